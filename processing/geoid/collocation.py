"""The algorithm ``collocation``."""

from __future__ import annotations

from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ..common import (
    DEM,
    DENSITY,
    ELLIPSOID,
    EXTENT,
    MODEL,
    MODEL_OPTIONS,
    OUTPUT_SD,
    REPORT,
    SPACING,
    W0,
    read_ellipsoid,
    read_lattice,
    read_model,
)
from ..framework import (
    Algorithm,
    Choice,
    Column,
    GridOutput,
    Help,
    LayerOutput,
    NumberOutput,
    Run,
    Text,
    TextOutput,
)
from ..gravity.terrain_parameters import NEGATIVE_HEIGHTS
from . import observation_sets as sets

if TYPE_CHECKING:
    from ...algorithms.arrays import Integers
    from ...algorithms.collocation.combination import CombinedField
    from ...algorithms.collocation.observations import Observations
    from ...algorithms.grids import Grid

QUANTITY = Choice(
    "QUANTITY",
    "Quantity",
    ("geoid", "gravity-anomaly", "deflections"),
    help="Anomalies and deflections hold on the DEM, or without one at sea level.",
)
SURFACE = Choice(
    "SURFACE",
    "Surface of the result and of GNSS/levelling",
    ("geoid", "quasigeoid"),
    advanced=True,
    help="The geoid goes with orthometric heights, and the quasigeoid with normal heights.",
)
COVARIANCE = Text(
    "COVARIANCE",
    "Covariance (mGal² km, …)",
    optional=True,
    advanced=True,
    help="The variance and the depth of each layer, such as '25 3, 400 12', for what the model "
    "and the terrain leave. By default it is fitted.",
)
OUTPUT = GridOutput("OUTPUT", "Collocation")
RESIDUALS = LayerOutput(
    "RESIDUALS",
    "Leave-one-out residuals",
    optional=True,
    help="One point for each observation, with its kind, its row, cross, cross_sd and outlier.",
)

VARIANCE = NumberOutput("VARIANCE", "Variance of the residual anomalies (mGal²)")
CORRELATION_LENGTH = NumberOutput("CORRELATION_LENGTH", "Their correlation length (km)")
OUTLIERS = NumberOutput("OUTLIERS", "Number of outliers")
LAYERS = TextOutput("LAYERS", "The covariance that was used, as COVARIANCE takes it")
_SETS = {
    "anomaly": ("GRAVITY", "the anomalies (mGal)"),
    "xi": ("XI", "ξ (″)"),
    "eta": ("ETA", "η (″)"),
    "t_delta": ("DELTA", "W_Δ (E)"),
    "t_xy": ("XY", "W_xy (E)"),
    "zeta": ("GNSS", "GNSS/levelling (m)"),
}
NOISE = {k: NumberOutput(f"{name}_NOISE", f"Noise of {of}") for k, (name, of) in _SETS.items()}
OFFSET = {k: NumberOutput(f"{name}_OFFSET", f"Bias of {of}") for k, (name, of) in _SETS.items()}


class Collocation(Algorithm):
    """Least-squares collocation of gravity, deflections, gradients and GNSS/levelling."""

    ID = "collocation"
    TITLE = "Collocation"
    TAGS = ("least squares", "lsc", "geocol", "combination", "kriging", "airborne", "astrogeodetic")
    HELP = Help(
        purpose="Computes one geoid, or gravity field, from every kind of observation together.",
        needs="Any of: free-air anomalies, deflections, torsion balance gradients and "
        "GNSS/levelling. A global model supplies the long waves, and a DEM the short ones.",
        gives="A grid with its standard deviation, and each set's noise, bias and leave-one-out "
        "residuals. With GNSS/levelling the geoid is in its height datum. With neither that nor a "
        "model, the geoid and its errors have their means removed.",
        method="The model and the residual terrain are removed and restored. One covariance of the "
        "disturbing potential, fitted by maximum likelihood, relates all observations at their "
        "own heights. Over 2,000 are solved in blended tiles that share their long waves.",
        next_step="Convert heights applies the geoid, and Export grid writes it for PROJ.",
    )
    PARAMETERS = (
        *(kind.layer for kind in sets.KINDS),
        *(MODEL.but(optional=True), DEM, QUANTITY, EXTENT, SPACING, SURFACE, COVARIANCE),
        *(*sets.OPTIONS, NEGATIVE_HEIGHTS, DENSITY, *MODEL_OPTIONS, W0, ELLIPSOID),
        *(OUTPUT, OUTPUT_SD, RESIDUALS, REPORT),
    )
    RETURNS = (VARIANCE, CORRELATION_LENGTH, LAYERS, OUTLIERS, *NOISE.values(), *OFFSET.values())
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.collocation.combination import combine_observations
        from ...algorithms.collocation.covariance import Covariance
        from ...algorithms.collocation.reference import DEM_REACH, area_of

        covariance = Covariance.parse(run[COVARIANCE]) if run.has(COVARIANCE) else None
        kinds, lattice = sets.given_kinds(run), read_lattice(run)
        places = [(run[kind.layer].longitude, run[kind.layer].latitude) for kind in kinds]
        dem = run.grid_within(DEM, area_of(lattice, *places).grown(DEM_REACH))
        by_kind, known = _read(run, kinds, dem)
        result = combine_observations(
            [one for kind in kinds for one in by_kind[kind]],
            lattice,
            quantity=run[QUANTITY],
            surface=run[SURFACE],
            model=read_model(run) if run.has(MODEL) else None,
            dem=dem,
            covariance=covariance,
            density=run[DENSITY],
            negative_heights=run[NEGATIVE_HEIGHTS],
            w0=run.get(W0),
            ellipsoid=read_ellipsoid(run),
            progress=run.progress.part(0.1, 0.95),
        )
        for output, grid in ((OUTPUT, result.grid), (OUTPUT_SD, result.grid_sd)):
            title = grid.metadata.label
            run.write_grid(output, grid.with_values(grid.values, **known), title.capitalize())
        rows = [run[kind.layer].row_numbers for kind in kinds for _ in by_kind[kind]]
        _write_checks(run, result, rows)
        if run.has(REPORT):
            from ...ui.reports.collocation import collocation_report

            run.write_report(REPORT, collocation_report(result, rows))


def _read(
    run: Run, kinds: list[sets.Kind], dem: Grid | None
) -> tuple[dict[sets.Kind, list[Observations]], dict[str, Any]]:
    """The sets of each kind, and what they add to the result's metadata."""
    by_kind, known = {}, dict[str, Any]()
    has_atmosphere = run.has(MODEL)
    if sets.GRAVITY in kinds:
        gravity, is_corrected = sets.read_gravity(run, dem)
        by_kind[sets.GRAVITY], has_atmosphere = [gravity], has_atmosphere or is_corrected
    if has_atmosphere and run[QUANTITY] == "gravity-anomaly":
        known["corrections"] = ("atmosphere",)
    if sets.DEFLECTIONS in kinds:
        alone = not (run.has(MODEL) or sets.GRAVITY in kinds or sets.GNSS in kinds)
        by_kind[sets.DEFLECTIONS], known["datum"] = sets.read_slopes(run, alone=alone)
    if sets.GRADIENTS in kinds:
        by_kind[sets.GRADIENTS] = sets.read_gradients(run)
    if sets.GNSS in kinds:
        by_kind[sets.GNSS] = [sets.read_gnss(run)]
    return by_kind, known


def _write_checks(run: Run, result: CombinedField, rows: list[Integers]) -> None:
    import numpy as np

    def joined(name: str) -> Any:
        return np.concatenate([attrgetter(name)(one) for one in result.sets])

    names = [one.observations.functional for one in result.sets]
    columns = [
        Column("kind", "What was observed", np.repeat(names, list(map(len, rows))).astype(object)),
        Column("row", "Row in its layer", np.concatenate(rows)),
        Column("cross", "Observed − predicted from the others (its own unit)", joined("cross")),
        Column("cross_sd", "SD of that difference (its own unit)", joined("cross_sd")),
        Column("outlier", "Outlier (0 or 1)", joined("outlier")),
    ]
    place = joined("observations.longitude"), joined("observations.latitude")
    run.write_rows(RESIDUALS, columns, place)
    run.output(VARIANCE, result.covariance.variance)
    run.output(CORRELATION_LENGTH, result.covariance.correlation_length)
    run.output(LAYERS, str(result.covariance))
    run.output(OUTLIERS, int(joined("outlier").sum()))
    checked = {name.replace("disturb", "anomaly"): one for name, one in zip(names, result.sets)}
    for name in _SETS:
        run.output(NOISE[name], checked[name].noise if name in checked else None)
        run.output(OFFSET[name], checked[name].bias if name in checked else None)
