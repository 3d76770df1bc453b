"""The parameters that many algorithms have, so that each is worded and read once."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..algorithms.constants import CRUST_DENSITY
from ..algorithms.limits import MAX_DEGREE as HIGHEST_DEGREE
from .framework import (
    Choice,
    ExtentInput,
    Field,
    FileInput,
    FileOutput,
    GridInput,
    GridOutput,
    Integer,
    Number,
    Run,
    Text,
)

if TYPE_CHECKING:
    from ..algorithms.earth import Ellipsoid
    from ..algorithms.grids import Lattice
    from ..algorithms.harmonics.model import GravityModel

ELLIPSOID = Choice(
    "ELLIPSOID",
    "Ellipsoid (the normal field)",
    ("grs80", "wgs84", "grs67", "hayford"),
    advanced=True,
    help="The level ellipsoid that anomalies, geoid heights and deflections refer to.",
)


def read_ellipsoid(run: Run) -> Ellipsoid:
    """The chosen ``ELLIPSOID``."""
    from ..algorithms.earth import ELLIPSOIDS

    return ELLIPSOIDS[run[ELLIPSOID]]


EXTENT = ExtentInput(
    "EXTENT", "Extent", help="The outer nodes: west,east,south,north in degrees, or with a [CRS]."
)
SPACING = Number(
    "SPACING", "Spacing (°)", positive=True, maximum=180, help="The step between nodes."
)
CROP = EXTENT.but(
    optional=True, advanced=True, help="Keeps only the nodes of the result inside it."
)


def read_lattice(run: Run) -> Lattice:
    """The nodes that ``EXTENT`` and ``SPACING`` describe."""
    from ..algorithms.grids import Lattice

    return Lattice.over(run[EXTENT], run[SPACING])


MODEL = FileInput(
    "MODEL",
    "Global model",
    kinds="Gravity field models (*.gfc *.gz *.zip *.txt)",
    help="Spherical harmonic coefficients in the ICGEM format, or as a table with no header.",
)
MAX_DEGREE = Integer(
    "MAX_DEGREE",
    "Highest degree of the model",
    minimum=2,
    maximum=HIGHEST_DEGREE,
    optional=True,
    advanced=True,
    help="The default is all that the file has.",
)
EPOCH = Text(
    "EPOCH",
    "Epoch of a time-variable model",
    optional=True,
    advanced=True,
    help="A date (2020-07-01) or a decimal year. The default is the model's reference epoch.",
)
MODEL_GM = Number(
    "MODEL_GM",
    "GM of a model with no header (km³/s²)",
    minimum=398_000,
    maximum=399_000,
    optional=True,
    advanced=True,
    help="The default is 398600.4415, which most models use.",
)
MODEL_RADIUS = Number(
    "MODEL_RADIUS",
    "Radius of a model with no header (m)",
    minimum=6_300_000,
    maximum=6_400_000,
    optional=True,
    advanced=True,
    help="The default is 6378136.3, which most models use.",
)
MODEL_OPTIONS = (MAX_DEGREE, EPOCH, MODEL_GM, MODEL_RADIUS)


def read_model(run: Run) -> GravityModel:
    """The ``MODEL``, as its ``MODEL_OPTIONS`` say."""
    from .. import formats

    gm = run.get(MODEL_GM)
    return formats.read_model(
        run[MODEL],
        max_degree=run.get(MAX_DEGREE),
        epoch=run.get(EPOCH),
        gm=None if gm is None else gm * 1e9,
        radius=run.get(MODEL_RADIUS),
        progress=run.progress.part(0, 0.1),
    )


TIDE_SYSTEM = Choice(
    "TIDE_SYSTEM",
    "Tide system of the result",
    ("tide-free", "zero-tide", "mean-tide"),
    optional=True,
    advanced=True,
    help="The default is the model's own.",
)
W0 = Number(
    "W0",
    "Potential of the geoid, W0 (m²/s²)",
    minimum=62_630_000,
    maximum=62_645_000,
    optional=True,
    advanced=True,
    help="The default is the ellipsoid's U0; on hayford it must be given. The IHRS has 62636853.4.",
)

DEM = GridInput("DEM", "DEM (m)", optional=True, help="Heights above sea level, in any CRS.")
GEOID = GridInput("GEOID", "Geoid or quasigeoid (m)", help="Its heights above the ellipsoid.")
DENSITY = Number(
    "DENSITY",
    "Density of the topography (kg/m³)",
    default=CRUST_DENSITY,
    minimum=100,
    maximum=10_000,
    advanced=True,
    help="The conventional value is 2670.",
)

XI_FIELD = Field("XI_FIELD", "ξ, north–south (″)", likely="xi", help="ξ = Φ − φ = −∂N/∂x.")
ETA_FIELD = Field("ETA_FIELD", "η, east–west (″)", likely="eta", help="η = (Λ − λ) cos φ = −∂N/∂y.")
OBSERVED_AT = Choice(
    "OBSERVED_AT",
    "Where the deflections hold",
    ("surface", "geoid"),
    advanced=True,
    help="On the ground, as observed, or already reduced for the curvature of the plumb line.",
)

OUTPUT_SD = GridOutput("OUTPUT_SD", "Standard deviation", optional=True)
REPORT = FileOutput("REPORT", "Report", kinds="HTML files (*.html)", optional=True)
