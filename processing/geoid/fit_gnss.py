"""The algorithm ``fitgnss``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Quantity
from ..common import GEOID, OUTPUT_SD, REPORT
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    Flag,
    GridOutput,
    Help,
    LayerOutput,
    NumberOutput,
    PointInput,
    Run,
)

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats
    from ..framework.point_layer import PointLayer

FIELD = Field(
    "FIELD",
    "Observed geoid height, h − H (m)",
    likely="geoid",
    optional=True,
    help="Give this, or the two heights.",
)
ELLIPSOIDAL_FIELD = Field(
    "ELLIPSOIDAL_FIELD", "Or: ellipsoidal height, h (m)", optional=True, help="From GNSS."
)
LEVELLED_FIELD = Field(
    "LEVELLED_FIELD", "and levelled height, H (m)", optional=True, help="Orthometric or normal."
)
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation of h − H (m)",
    likely="sd",
    optional=True,
    advanced=True,
    help="Each point is weighted by 1/SD². Without it, all weigh the same.",
)
INPUT = PointInput(
    "INPUT",
    "GNSS/levelling points",
    fields=[FIELD, ELLIPSOIDAL_FIELD, LEVELLED_FIELD, SD_FIELD],
    help="Benchmarks with both an ellipsoidal and a levelled height.",
)
HEIGHT_SYSTEM = Choice(
    "HEIGHT_SYSTEM",
    "Kind of levelled heights",
    ("orthometric", "normal"),
    optional=True,
    help="Orthometric heights go with a geoid, normal ones with a quasigeoid: a mismatch is named.",
)
TREND = Choice(
    "TREND",
    "Trend",
    ("4-parameter", "bias", "plane", "bilinear"),
    help="4-parameter is a constant and a shift of the ellipsoid's centre. A plane and a bilinear "
    "surface are in latitude and longitude.",
)
COLLOCATE = Flag(
    "COLLOCATE",
    "Add a smooth residual surface (hybrid geoid)",
    help="Follows the control by collocation, with a covariance fitted to the misfits.",
)
DROP_OUTLIERS = Flag(
    "DROP_OUTLIERS",
    "Leave outliers out of the fit",
    advanced=True,
    help="Outliers are always flagged, and always count in the statistics.",
)
OUTPUT = GridOutput("OUTPUT", "Fitted geoid")
RESIDUALS = LayerOutput("RESIDUALS", "Residuals", optional=True)

MEAN = NumberOutput("MEAN", "Mean of observed minus geoid, before the fit (m)")
SD = NumberOutput("SD", "Standard deviation before the fit (m)")
SD_FIT = NumberOutput("SD_FIT", "Standard deviation after the fit (m)")
SD_CROSS = NumberOutput("SD_CROSS", "Standard deviation with each point left out (m)")
PPM = NumberOutput("PPM", "Mean misfit over baselines, before the fit (ppm)")
PPM_CROSS = NumberOutput("PPM_CROSS", "Mean misfit over baselines, each point left out (ppm)")
OUTLIERS = NumberOutput("OUTLIERS", "Number of outliers")


class FitGnss(Algorithm):
    """Compares a geoid with GNSS/levelling, and fits it."""

    ID = "fitgnss"
    TITLE = "Fit geoid to GNSS/levelling"
    TAGS = ("gps", "validate", "hybrid", "corrector surface", "benchmark", "vertical datum")
    HELP = Help(
        purpose="Says how well a geoid agrees with GNSS/levelling, and fits it to that control.",
        needs="A geoid or quasigeoid grid, and points with h − H or with both heights.",
        gives="The fitted grid, labelled as fitted. RESIDUALS has, in metres, n_grid (the geoid), "
        "misfit (observed minus that), residual (after the fit) and cross (after a fit without "
        "the point), and the flag outlier. SD_CROSS is what to expect at a new point.",
        method="A trend by weighted least squares, or trend and signal together by collocation. "
        "Outliers are found by data snooping at 99.9 %. Standard deviations divide by n − 1.",
        next_step="Convert heights applies the fitted geoid, and Export grid publishes it.",
    )
    PARAMETERS = (
        *(GEOID, INPUT, HEIGHT_SYSTEM, TREND, COLLOCATE, DROP_OUTLIERS),
        *(OUTPUT, RESIDUALS, OUTPUT_SD, REPORT),
    )
    RETURNS = (MEAN, SD, SD_FIT, SD_CROSS, PPM, PPM_CROSS, OUTLIERS)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.geoid.fitting import fit_gnss

        points = run[INPUT]
        fit = fit_gnss(
            points.longitude,
            points.latitude,
            _observed(points, run),
            run[GEOID],
            sd=points.get(SD_FIELD),
            trend=run[TREND],
            collocate=run[COLLOCATE],
            drop_outliers=run[DROP_OUTLIERS],
            height_system=run.get(HEIGHT_SYSTEM),
            progress=run.progress,
        )
        run.write_grid(OUTPUT, fit.grid)
        run.write_grid(OUTPUT_SD, fit.grid_sd)
        columns = [
            Column("n_grid", "Geoid height from the grid (m)", fit.geoid, run[GEOID].metadata),
            Column("misfit", "Observed − geoid (m)", fit.misfit),
            Column("residual", "Observed − fitted geoid (m)", fit.residual),
            Column("cross", "Observed − geoid fitted without this point (m)", fit.cross),
            Column("outlier", "Outlier (1 if so)", fit.outlier),
        ]
        run.write_points(RESIDUALS, points, columns, fit.notes)
        if not run.has(RESIDUALS) and (off := int((fit.geoid != fit.geoid).sum())):
            run.progress.warn(f"{off:,} points were left out: the geoid has no value there.")
        run.output(MEAN, fit.mean)
        run.output(SD, fit.sd)
        run.output(SD_FIT, fit.sd_fit)
        run.output(SD_CROSS, fit.sd_cross)
        run.output(PPM, fit.baselines.mean_ppm)
        run.output(PPM_CROSS, fit.baselines_cross.mean_ppm)
        run.output(OUTLIERS, fit.outlier.sum())
        if run.has(REPORT):
            from ...ui.reports.fit_gnss import gnss_report

            report = gnss_report(fit, points.longitude, points.latitude, points.row_numbers)
            run.write_report(REPORT, report)


def _observed(points: PointLayer, run: Run) -> Floats:
    """The control's h − H, from one field or from two."""
    given = [run.has(field) for field in (FIELD, ELLIPSOIDAL_FIELD, LEVELLED_FIELD)]
    if given == [True, False, False]:
        points.metadata(FIELD).require("h − H", Quantity.GEOID, Quantity.HEIGHT_ANOMALY)
        return points[FIELD]
    if given == [False, True, True]:
        return points[ELLIPSOIDAL_FIELD] - points[LEVELLED_FIELD]
    raise InputError(
        "The control's h − H must be given once: choose either FIELD, or both ELLIPSOIDAL_FIELD "
        "and LEVELLED_FIELD."
    )
