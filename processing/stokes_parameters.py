"""The parameters of every algorithm that integrates gridded anomalies, and how they are read."""

from __future__ import annotations

from typing import Any

from ..algorithms.errors import InputError
from . import common
from .common import CROP, DENSITY, ELLIPSOID, MODEL_OPTIONS, read_ellipsoid, read_model
from .framework import Choice, Flag, GridInput, GridOutput, Integer, Number, Run
from .framework.parameters import Parameter

ANOMALIES = GridInput(
    "ANOMALIES",
    "Free-air anomalies (mGal)",
    help="On the ground, in any CRS, and reaching about 1° beyond the area of interest.",
)
MODEL = common.MODEL.but(
    optional=True, help="It supplies the long wavelengths, and all that lies beyond the cap."
)
DEM = common.DEM.but(help="Heights above sea level, in any CRS.")
NEGATIVE_HEIGHTS = Choice(
    "NEGATIVE_HEIGHTS",
    "Negative heights in the DEM are",
    ("sea", "land"),
    advanced=True,
    help="The floor of the sea, whose anomalies hold on its surface; or dry land.",
)
TERRAIN = GridInput(
    "TERRAIN",
    "Terrain corrections (mGal)",
    optional=True,
    advanced=True,
    help="The cells' mean corrections, best out to 167 km, from a finer DEM than the one given.",
)
SURFACE = Choice(
    "SURFACE",
    "Surface",
    ("geoid", "quasigeoid"),
    help="The geoid goes with orthometric heights, and the quasigeoid with normal heights.",
)
KERNEL = Choice(
    "KERNEL",
    "Kernel",
    (
        *("auto", "stokes", "meissl", "wong-gore", "heck-gruninger"),
        *("vanicek-kleusberg", "featherstone", "least-squares"),
    ),
    advanced=True,
    help="auto hands over smoothly from the model to the anomalies, and logs where and why.",
)
CAP = Number(
    "CAP",
    "Radius of the cap (°)",
    positive=True,
    maximum=180,
    optional=True,
    advanced=True,
    help="The default suits the model and the grid. With no model it is the whole grid.",
)
KERNEL_DEGREE = Integer(
    "KERNEL_DEGREE",
    "Degree of the kernel",
    minimum=2,
    optional=True,
    advanced=True,
    help="The last degree that is modified, at most the model's. The default suits the model.",
)
ATMOSPHERE = Flag(
    "ATMOSPHERE",
    "Add the atmospheric correction",
    default=True,
    advanced=True,
    help="0.87 mGal at sea level. It is never added to anomalies that say that they have it.",
)
TOPOGRAPHY = Choice(
    "TOPOGRAPHY",
    "Treatment of the topography",
    ("first-order", "second-order", "terrain-correction"),
    advanced=True,
    help="Molodensky's series, with terrain corrections for the relief inside the cells; or the "
    "terrain correction alone.",
)
ELLIPSOIDAL = Flag(
    "ELLIPSOIDAL",
    "Apply the ellipsoidal correction",
    default=True,
    advanced=True,
    help="Off gives the spherical approximation, for comparing with other programs.",
)
SD = Number(
    "SD",
    "Standard deviation of the anomalies (mGal)",
    default=1.0,
    positive=True,
    advanced=True,
    help="For the result's standard deviation, and for the least-squares kernel.",
)
SD_GRID = GridInput(
    "SD_GRID",
    "Standard deviation of each anomaly (mGal)",
    optional=True,
    advanced=True,
    help="The OUTPUT_SD of the algorithm that gridded them. It replaces the single number.",
)
CORRELATION_LENGTH = Number(
    "CORRELATION_LENGTH",
    "Correlation length of the anomalies' errors (km)",
    default=10.0,
    positive=True,
    maximum=1000,
    advanced=True,
    help="The distance at which their correlation is ½: about the spacing of the stations.",
)
OUTPUT_COVERAGE = GridOutput(
    "OUTPUT_COVERAGE",
    "Share of the cap that has anomalies",
    optional=True,
    help="1 where the result is sound, less on the rim and near gaps, and 0 inside them.",
)

INPUTS = (ANOMALIES, MODEL, DEM)
KERNEL_OPTIONS = (KERNEL, CAP, KERNEL_DEGREE)
OPTIONS = (
    *(TERRAIN, TOPOGRAPHY, NEGATIVE_HEIGHTS, DENSITY, ATMOSPHERE, *MODEL_OPTIONS),
    *(SD, SD_GRID, CORRELATION_LENGTH, ELLIPSOID, ELLIPSOIDAL),
)

_KEYWORDS: dict[str, Parameter[Any]] = {
    "topography": TOPOGRAPHY,
    "negative_heights": NEGATIVE_HEIGHTS,
    "density": DENSITY,
    "kernel": KERNEL,
    "cap": CAP,
    "kernel_degree": KERNEL_DEGREE,
    "atmosphere": ATMOSPHERE,
    "ellipsoidal": ELLIPSOIDAL,
    "correlation_length": CORRELATION_LENGTH,
    "extent": CROP,
    "tide_system": common.TIDE_SYSTEM,
    "w0": common.W0,
}


def read_stokes_options(run: Run, **overrides: Any) -> dict[str, Any]:
    """The keyword arguments for ``StokesOptions``, from the parameters that the algorithm has."""
    from ..algorithms.geoid.options import StokesOptions
    from ..algorithms.geoid.remove_restore import ground_extent

    if not run.has(MODEL) and (given := [p.name for p in MODEL_OPTIONS if run.has(p)]):
        raise InputError(f"{given[0]} belongs to a global model: give MODEL, or leave it out.")
    options = {
        **{keyword: run[p] for keyword, p in _KEYWORDS.items() if run.has(p)},
        "model": read_model(run) if run.has(MODEL) else None,
        "anomaly_sd": run.get(SD_GRID) or run[SD],
        "ellipsoid": read_ellipsoid(run),
        **overrides,
    }
    around = ground_extent(run[ANOMALIES], StokesOptions(**options))
    for keyword, parameter in (("dem", DEM), ("terrain", TERRAIN)):
        try:
            options[keyword] = run.grid_within(parameter, around)
        except InputError as error:  # say which of the grids it is
            raise InputError(str(error).replace("The grid", f"The {parameter.name} grid")) from None
    return options
