"""The algorithm ``gridpoints``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Quantity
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
    Column,
    Field,
    Flag,
    GridOutput,
    Help,
    LayerOutput,
    Number,
    NumberOutput,
    PointInput,
    Run,
)
from .terrain_parameters import NEGATIVE_HEIGHTS

if TYPE_CHECKING:
    from ...algorithms.gravity.gridding import GriddedAnomalies
    from ...algorithms.gravity.gridding_stations import GravityStations

FIELD = Field(
    "FIELD",
    "Free-air anomaly (mGal)",
    likely="free_air",
    help="Bouguer and isostatic anomalies can be gridded too, with no heights, DEM or model.",
)
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation (mGal)",
    optional=True,
    help="Each station's own error. Without it one noise is fitted for all.",
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height above sea level (m)",
    likely="height",
    optional=True,
    help="At sea, the depth as a negative number, or 0. Without it the DEM's height is taken.",
)
FIELDS = (FIELD, SD_FIELD, HEIGHT_FIELD)
INPUT = PointInput("INPUT", "Stations", fields=FIELDS, help="A point layer or a text table.")
CHECK = PointInput(
    "CHECK",
    "Check points",
    fields=FIELDS,
    optional=True,
    advanced=True,
    help="Points with the same fields, to be predicted. Stations at their places are left out.",
)
DROP_OUTLIERS = Flag(
    "DROP_OUTLIERS",
    "Leave blunders out of the solution",
    default=True,
    advanced=True,
    help="Those that miss by over five times both the usual and their neighbours' scatter.",
)
MAX_DISTANCE = Number(
    "MAX_DISTANCE",
    "Reach of a station (km)",
    positive=True,
    optional=True,
    advanced=True,
    help="Further nodes fade to the model, or get no value. The default follows the covariance.",
)
OUTPUT = GridOutput("OUTPUT", "Gridded anomalies")
RESIDUALS = LayerOutput(
    "RESIDUALS",
    "Stations with their leave-one-out residuals",
    optional=True,
    help="Adds cross, cross_sd and outlier.",
)
CHECKED = LayerOutput(
    "CHECKED",
    "Check points with their residuals",
    optional=True,
    advanced=True,
    help="Adds residual and resid_sd.",
)

CHECK_RMS = NumberOutput("CHECK_RMS", "RMS misfit of the check points (mGal)")
CROSS_RMS = NumberOutput("CROSS_RMS", "RMS misfit of the stations, each left out (mGal)")
OUTLIERS = NumberOutput("OUTLIERS", "Number of outliers")


class GridPoints(Algorithm):
    """Local collocation of free-air anomalies, with remove-compute-restore."""

    ID = "gridpoints"
    TITLE = "Grid gravity stations"
    TAGS = ("interpolation", "collocation", "kriging", "geogrid", "blunder", "cross-validation")
    HELP = Help(
        purpose="Makes a grid of free-air anomalies from scattered stations.",
        needs="Stations with anomalies. In hills, their heights and a DEM halve the error. A "
        "global model fills the areas that have no stations.",
        gives="The anomalies on the ground, which is the DEM's mean over each cell, and their "
        "standard deviation. Far from any station they fade to the model, or are no-data without "
        "one. Nodes that have no DEM are interpolated with no regard to heights.",
        method="The model and the residual terrain are removed, the rest is predicted by local "
        "collocation with a fitted covariance, and both are restored. Repeated stations are "
        "merged, and blunders are found by leaving each station out in turn.",
        next_step="Geoid takes the grid, and its standard deviation.",
    )
    PARAMETERS = (
        INPUT,
        DEM.but(help="Heights above sea level, in any CRS, with or without the sea floor."),
        MODEL.but(optional=True),
        *(EXTENT, SPACING, CHECK, DROP_OUTLIERS, MAX_DISTANCE),
        *(NEGATIVE_HEIGHTS.but(label="Negative heights are"), DENSITY),
        *(*MODEL_OPTIONS, W0, ELLIPSOID),
        *(OUTPUT, OUTPUT_SD, RESIDUALS, CHECKED, REPORT),
    )
    RETURNS = (CHECK_RMS, CROSS_RMS, OUTLIERS)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.collocation.reference import DEM_REACH, area_of
        from ...algorithms.gravity.gridding import grid_anomalies

        points, lattice, check = run[INPUT], read_lattice(run), _read_check(run)
        points.metadata(HEIGHT_FIELD).require(HEIGHT_FIELD.name, Quantity.ELEVATION)
        checked = [] if check is None else [(check.longitude, check.latitude)]
        result = grid_anomalies(
            points.longitude,
            points.latitude,
            points[FIELD],
            lattice,
            sd=points.get(SD_FIELD),
            height=points.get(HEIGHT_FIELD),
            dem=run.grid_within(DEM, area_of(lattice, *checked).grown(DEM_REACH)),
            model=read_model(run) if run.has(MODEL) else None,
            check=check,
            drop_outliers=run[DROP_OUTLIERS],
            max_distance=run.get(MAX_DISTANCE),
            density=run[DENSITY],
            negative_heights=run[NEGATIVE_HEIGHTS],
            metadata=points.metadata(FIELD),
            w0=run.get(W0),
            ellipsoid=read_ellipsoid(run),
            progress=run.progress.part(0.1, 0.95),
        )
        _write(run, result)
        if run.has(REPORT):
            from ...ui.reports.grid_points import gridding_report

            place = points.longitude, points.latitude
            run.write_report(REPORT, gridding_report(result, *place, points.row_numbers))


def _read_check(run: Run) -> GravityStations | None:
    from ...algorithms.gravity.gridding_stations import GravityStations

    if not run.has(CHECK):
        if run.has(CHECKED):
            raise InputError("CHECKED needs check points: give CHECK, or do not ask for it.")
        return None
    points = run[CHECK]
    quantity = run[INPUT].metadata(FIELD).quantity or Quantity.FREE_AIR_ANOMALY
    points.metadata(FIELD).require(CHECK.name, quantity)
    return GravityStations(
        points.longitude,
        points.latitude,
        points[FIELD],
        height=points.get(HEIGHT_FIELD),
        sd=points.get(SD_FIELD),
    )


def _write(run: Run, result: GriddedAnomalies) -> None:
    run.write_grid(OUTPUT, result.grid)
    run.write_grid(OUTPUT_SD, result.grid_sd)
    crossed = [
        Column("cross", "Observed − predicted from the others (mGal)", result.cross),
        Column("cross_sd", "SD of that difference (mGal)", result.cross_sd),
        Column("outlier", "Outlier (0 or 1)", result.outlier),
    ]
    run.write_points(RESIDUALS, run[INPUT], crossed, result.notes)
    if run.has(CHECKED):
        checked = [
            Column("residual", "Observed − predicted (mGal)", result.check),
            Column("resid_sd", "SD of that difference (mGal)", result.check_sd),
        ]
        run.write_points(CHECKED, run[CHECK], checked)
    run.output(CHECK_RMS, result.check_rms)
    run.output(CROSS_RMS, result.cross_rms)
    run.output(OUTLIERS, int(result.outlier.sum()))
