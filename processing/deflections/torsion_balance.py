"""The algorithm ``torsionbalance``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from ..common import DEM as ANY_DEM
from ..common import ELLIPSOID, EXTENT, OBSERVED_AT, REPORT, SPACING, read_ellipsoid
from ..framework import (
    Algorithm,
    Choice,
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
from .geoid_from_deflections import FIXED as ANY_FIXED
from .geoid_from_deflections import FIXED_FIELD, FIXED_SD_FIELD
from .observed import DEFLECTION_FIELDS, GRAVITY_FIELD, HEIGHT_FIELD

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats
    from ...algorithms.deflections.network import FixedHeights
    from ...algorithms.torsion.control import KnownDeflections
    from ...algorithms.torsion.result import TorsionSurvey
    from ..framework.point_layer import PointLayer

DELTA_FIELD = Field("DELTA_FIELD", "W_Δ (E)", likely="w_delta", help="W_yy − W_xx, with x north.")
XY_FIELD = Field("XY_FIELD", "W_xy or 2W_xy (E)", likely="w_xy", help="With x north and y east.")
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation of the gradients (E)",
    optional=True,
    advanced=True,
    help="Each station's own error of W_Δ and W_xy, in place of SD.",
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Station's name",
    text=True,
    optional=True,
    advanced=True,
    help="Names a station with a blunder. Without it, the row's number does.",
)
INPUT = PointInput(
    "INPUT",
    "Torsion balance stations",
    fields=[DELTA_FIELD, XY_FIELD, SD_FIELD, NAME_FIELD, HEIGHT_FIELD, GRAVITY_FIELD],
    help="Points with the two curvature gradients.",
)
XY_FORM = Choice(
    "XY_FORM", "The second field holds", ("w-xy", "2w-xy"), help="Many archives list 2W_xy."
)
NORMAL_PART = Choice(
    "NORMAL_PART",
    "The normal field's part of W_Δ is",
    ("included", "removed"),
    help="It is about 10.3 cos²φ E, and is included in values as they were observed.",
)
AXES = Choice(
    "AXES",
    "The x axis points to",
    ("true-north", "grid-north"),
    help="Grid north is that of the stations' own projected CRS.",
)
AXIS_AZIMUTH = Number(
    "AXIS_AZIMUTH",
    "Turn of the x axis from that north (°)",
    default=0.0,
    minimum=-360,
    maximum=360,
    advanced=True,
    help="Clockwise. For axes that were set by compass, it is the magnetic declination.",
)
SD = Number(
    "SD",
    "Standard deviation of W_Δ and W_xy (E)",
    positive=True,
    optional=True,
    advanced=True,
    help="The default is estimated from the survey. A torsion balance gives about 1.",
)

XI_FIELD, ETA_FIELD, XI_SD_FIELD, ETA_SD_FIELD = (
    field.but(gaps=True) for field in DEFLECTION_FIELDS[:4]
)
CONTROL = PointInput(
    "CONTROL",
    "Astronomical control",
    fields=[XI_FIELD, ETA_FIELD, XI_SD_FIELD, ETA_SD_FIELD],
    help="At least two points, far apart, among the stations or beside one. Either component may "
    "be empty.",
)
CONTROL_SD = Number(
    "CONTROL_SD",
    "Standard deviation of the control (″)",
    default=0.1,
    minimum=0,
    advanced=True,
    help="About 0.1 for a zenith camera, and 0.3 to 1 for older observations. 0 holds it fixed.",
)
METHOD = Choice(
    "METHOD",
    "Method",
    ("network", "chain", "square-net", "collocation"),
    help="The network suits any survey, and collocation is best up to 1,000 stations. A chain "
    "solves only strips between the control points. The square net is Renner's method.",
)
CHECK = PointInput(
    "CHECK",
    "Check points",
    fields=[XI_FIELD, ETA_FIELD],
    optional=True,
    help="Deflections that are only compared with the result, in fields named as the control's.",
)
FIXED = ANY_FIXED.but(
    advanced=True, help="Without any, the geoid has a mean of zero over the stations."
)
DEM = ANY_DEM.but(advanced=True, help="For the curvature of the plumb line under the stations.")
LONGEST_SIDE = Number(
    "LONGEST_SIDE",
    "Longest side (km)",
    positive=True,
    optional=True,
    advanced=True,
    help="The default is five times the spacing of the stations at the side's ends.",
)
SQUARE_SIDE = Number(
    "SQUARE_SIDE",
    "Side of the square net (km)",
    positive=True,
    optional=True,
    advanced=True,
    help="The default gives about one corner for each station.",
)
DROP_OUTLIERS = Flag(
    "DROP_OUTLIERS",
    "Leave blunders out of the solution",
    default=True,
    advanced=True,
    help="Blunders are named and flagged either way.",
)
GRID_EXTENT = EXTENT.but(optional=True, advanced=True, help="Of the grids. The default is the net.")
GRID_SPACING = SPACING.but(
    optional=True, advanced=True, help="Of the grids. The default is a third of the usual side."
)

OUTPUT = LayerOutput("OUTPUT", "Deflections and geoid at the stations")
SIDES = LayerOutput("SIDES", "Sides of the net", geometry="line", optional=True)
MISSES = LayerOutput("MISSES", "Misses at the check points", optional=True)
GEOID_GRID = GridOutput("GEOID_GRID", "Grid of the geoid", optional=True)
DEFLECTION_GRID = GridOutput("DEFLECTION_GRID", "Grid of the deflections", optional=True)

VARIANCE_FACTOR = NumberOutput("VARIANCE_FACTOR", "Variance factor")
GRADIENT_SD = NumberOutput("GRADIENT_SD", "Noise of the gradients, given or estimated (E)")
OUTLIERS = NumberOutput("OUTLIERS", "Number of stations with a blunder")
CHECK_RMS = NumberOutput("CHECK_RMS", "RMS miss at the check points (″)")


class TorsionBalance(Algorithm):
    """Integrates curvature gradients to deflections and a geoid."""

    ID = "torsionbalance"
    TITLE = "Deflections from torsion balance"
    TAGS = ("eötvös", "curvature", "gradients", "völgyesi", "renner", "interpolation", "geoid")
    HELP = Help(
        purpose="Turns a torsion balance survey into deflections of the vertical and a fine geoid.",
        needs="Stations with W_Δ and W_xy, and astronomical deflections at two points or more. "
        "Three let the control check the gradients' sign, scale and normal part.",
        gives="The stations with xi and eta (″), geoid (m), their standard deviations, and the "
        "flag outlier, on the control's datum. The log names blunders, and says when the "
        "misclosures point to a wrong factor, sign or axis.",
        method="Völgyesi's equation on geodesic sides, adjusted by least squares, and astronomical "
        "levelling. Standard deviations come from repeating it all on simulated fields.",
        next_step="Fit geoid to GNSS/levelling ties the geoid's grid to benchmarks.",
    )
    PARAMETERS = (
        *(INPUT, XY_FORM, NORMAL_PART, AXES, CONTROL, METHOD, CHECK),
        *(AXIS_AZIMUTH, SD, CONTROL_SD, OBSERVED_AT, DEM, FIXED, LONGEST_SIDE, SQUARE_SIDE),
        *(DROP_OUTLIERS, GRID_EXTENT, GRID_SPACING, ELLIPSOID),
        *(OUTPUT, SIDES, MISSES, GEOID_GRID, DEFLECTION_GRID, REPORT),
    )
    RETURNS = (VARIANCE_FACTOR, GRADIENT_SD, OUTLIERS, CHECK_RMS)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.plumb_line_ground import DEM_REACH
        from ...algorithms.grids import Extent
        from ...algorithms.torsion.survey import adjust_torsion_survey

        stations = run[INPUT]
        if run[DELTA_FIELD] == run[XY_FIELD]:
            raise InputError("DELTA_FIELD and XY_FIELD are the same field: choose one for each.")
        if run.has(MISSES) and not run.has(CHECK):
            raise InputError("MISSES has no points to list: give CHECK, or do not ask for it.")
        for field in (DELTA_FIELD, XY_FIELD):
            stations.metadata(field).require(field.name, Quantity.GRADIENTS)
        control, metadata = _known(run, run[CONTROL])
        check = _known(run, run[CHECK], metadata)[0] if run.has(CHECK) else None
        names, place = _names(stations), (stations.longitude, stations.latitude)
        survey = adjust_torsion_survey(
            *place,
            stations[DELTA_FIELD],
            stations[XY_FIELD],
            control,
            method=run[METHOD],
            sd=stations[SD_FIELD] if run.has(SD_FIELD) else run.get(SD),
            doubled_xy=run[XY_FORM] == "2w-xy",
            normal_part=run[NORMAL_PART],
            axis_azimuth=_axis_azimuth(run, stations),
            observed_at="geoid" if metadata.level == "geoid" else "surface",
            height=stations.get(HEIGHT_FIELD),
            gravity=stations.get(GRAVITY_FIELD),
            dem=run.grid_within(DEM, Extent.around(*place).grown(DEM_REACH)),
            check=check,
            fixed=_fixed(run),
            longest_side=run.get(LONGEST_SIDE),
            square_side=run.get(SQUARE_SIDE),
            drop_outliers=run[DROP_OUTLIERS],
            names=names,
            ellipsoid=read_ellipsoid(run),
            progress=run.progress.part(0, 0.85),
        )
        _write(run, survey, replace(metadata, ellipsoid=metadata.ellipsoid or run[ELLIPSOID]))
        run.output(VARIANCE_FACTOR, survey.variance_factor)
        run.output(GRADIENT_SD, survey.gradient_sd)
        run.output(OUTLIERS, survey.outlier.sum())
        run.output(CHECK_RMS, survey.check_rms)
        if run.has(REPORT):
            from ...ui.reports.torsion_balance import torsion_report

            run.write_report(REPORT, torsion_report(survey, *place, names, control, check))


def _known(
    run: Run, points: PointLayer, like: Metadata | None = None
) -> tuple[KnownDeflections, Metadata]:
    """Control, or check points that must be on the same datum, and what they refer to."""
    import numpy as np

    from ...algorithms.torsion.control import KnownDeflections

    for field in (XI_FIELD, ETA_FIELD):
        points.metadata(field).require(field.name, Quantity.DEFLECTIONS)
    if run[XI_FIELD] == run[ETA_FIELD]:
        raise InputError("XI_FIELD and ETA_FIELD are the same field: choose one for each.")
    recorded = points.metadata(XI_FIELD)
    metadata = Metadata(
        Quantity.DEFLECTIONS,
        recorded.ellipsoid,
        level=recorded.level or run[OBSERVED_AT],
        datum=recorded.datum if recorded.quantity else points.datum,
    )
    if like is not None and metadata.datum != like.datum:
        run.progress.warn(
            "CHECK and CONTROL are on different datums, whose deflections can differ by several "
            "arcseconds: shift one to the other's."
        )
    errors = [points.get(field) for field in (XI_SD_FIELD, ETA_SD_FIELD)]
    usual = run[CONTROL_SD]
    sd = [usual if own is None else np.nan_to_num(own, nan=usual) for own in errors]
    place = points.longitude, points.latitude
    return KnownDeflections(*place, points[XI_FIELD], points[ETA_FIELD], *sd), metadata


def _names(stations: PointLayer) -> list[str]:
    given = stations.get(NAME_FIELD)
    rows = [f"in row {number}" for number in stations.row_numbers]
    if given is None:
        return rows
    return [row if name is None else f"{name} {row}" for name, row in zip(given, rows)]


def _axis_azimuth(run: Run, stations: PointLayer) -> Floats | float:
    from ...algorithms.torsion.gradients import grid_north

    if run[AXES] == "true-north":
        return run[AXIS_AZIMUTH]
    run.progress.info(f"The axes follow the grid north of {stations.rows.crs.name}.")
    return grid_north(stations.rows.crs, stations.longitude, stations.latitude) + run[AXIS_AZIMUTH]


def _fixed(run: Run) -> FixedHeights | None:
    import numpy as np

    from ...algorithms.deflections.network import FixedHeights

    if not run.has(FIXED):
        return None
    points = run[FIXED]
    points.metadata(FIXED_FIELD).require("FIXED_FIELD", Quantity.GEOID, Quantity.HEIGHT_ANOMALY)
    sd = points[FIXED_SD_FIELD] if run.has(FIXED_SD_FIELD) else np.zeros(len(points))
    return FixedHeights(points.longitude, points.latitude, points[FIXED_FIELD], sd)


def _write(run: Run, survey: TorsionSurvey, deflections: Metadata) -> None:
    geoid = replace(deflections, quantity=Quantity.GEOID, level=None)
    if run.has(FIXED):
        geoid = replace(geoid, fitted_to="fixed geoid heights")
    columns = [
        Column("xi", "ξ (″)", survey.xi, deflections),
        Column("eta", "η (″)", survey.eta, deflections),
        Column("geoid", "Geoid height (m)", survey.geoid, geoid),
        Column("xi_sd", "SD of ξ (″)", survey.xi_sd, deflections.for_sd()),
        Column("eta_sd", "SD of η (″)", survey.eta_sd, deflections.for_sd()),
        Column("geoid_sd", "SD of the geoid height (m)", survey.geoid_sd, geoid.for_sd()),
        Column("outlier", "Blunder (1 if so)", survey.outlier),
    ]
    run.write_points(OUTPUT, run[INPUT], columns, survey.notes)

    sides = survey.sides
    columns = [
        Column("length", "Length (m)", sides.length),
        Column("observed", "Change of ξ sin α − η cos α, from the gradients (″)", sides.observed),
        Column("residual", "Observed − adjusted (″)", sides.residual),
    ]
    run.write_rows(SIDES, columns, *zip(sides.longitude.T, sides.latitude.T))
    if run.has(MISSES):
        columns = [
            Column("xi_res", "Known − computed ξ (″)", survey.check_misses[0]),
            Column("eta_res", "Known − computed η (″)", survey.check_misses[1]),
        ]
        run.write_points(MISSES, run[CHECK], columns, survey.check_notes)
    if run.has(GEOID_GRID) or run.has(DEFLECTION_GRID):
        grids = survey.grids(run.get(GRID_EXTENT), run.get(GRID_SPACING), run.progress.part(0.9, 1))
        for output, grid, metadata in zip(
            (GEOID_GRID, DEFLECTION_GRID), grids, (geoid, deflections)
        ):
            described = replace(metadata, settings=grid.metadata.settings)
            run.write_grid(output, replace(grid, metadata=described))
