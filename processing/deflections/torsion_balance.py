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
    Flag,
    GridOutput,
    Help,
    LayerOutput,
    Number,
    NumberOutput,
    Run,
)
from . import fixed
from .observed import component_columns, describe_deflections, observed_level
from .torsion_inputs import (
    AXES,
    AXIS_AZIMUTH,
    CHECK,
    CONTROL,
    CONTROL_SD,
    INPUT,
    NORMAL_PART,
    SD,
    XY_FORM,
    read_archive,
    read_known,
    station_names,
)

if TYPE_CHECKING:
    from ...algorithms.torsion.result import TorsionSurvey

METHOD = Choice(
    "METHOD",
    "Method",
    ("network", "chain", "square-net", "collocation"),
    help="The network suits any survey, and collocation is best up to 1,000 stations. A chain "
    "solves only strips between the control points. The square net is Renner's method.",
)
FIXED = fixed.FIXED.but(advanced=True)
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
CHECKED = LayerOutput("CHECKED", "Misses at the check points", optional=True)
GEOID_GRID = GridOutput("GEOID_GRID", "Grid of the geoid", optional=True)
DEFLECTIONS_GRID = GridOutput("DEFLECTIONS_GRID", "Grid of the deflections", optional=True)
GEOID_SD_GRID = GridOutput("GEOID_SD_GRID", "Grid of the geoid's standard deviation", optional=True)
DEFLECTIONS_SD_GRID = GridOutput(
    "DEFLECTIONS_SD_GRID", "Grid of the deflections' standard deviation", optional=True
)
GRIDS = GEOID_GRID, GEOID_SD_GRID, DEFLECTIONS_GRID, DEFLECTIONS_SD_GRID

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
        *(OUTPUT, SIDES, CHECKED, *GRIDS, REPORT),
    )
    RETURNS = (VARIANCE_FACTOR, GRADIENT_SD, OUTLIERS, CHECK_RMS)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.fixed_heights import FITTED_TO
        from ...algorithms.deflections.plumb_line_ground import DEM_REACH
        from ...algorithms.grids import Extent
        from ...algorithms.torsion.survey import adjust_torsion_survey

        if run.has(CHECKED) and not run.has(CHECK):
            raise InputError("CHECKED has no points to list: give CHECK, or do not ask for it.")
        stations, known = run[INPUT], _describe_control(run)
        place, names = (stations.longitude, stations.latitude), station_names(stations)
        control = read_known(run, run[CONTROL])
        check = read_known(run, run[CHECK]) if run.has(CHECK) else None
        survey = adjust_torsion_survey(
            *place,
            **read_archive(run),
            control=control,
            method=run[METHOD],
            observed_at=observed_level(run, run[CONTROL]),
            dem=run.grid_within(DEM, Extent.around(*place).grown(DEM_REACH)),
            check=check,
            fixed=fixed.read_fixed(run, known.datum),
            longest_side=run.get(LONGEST_SIDE),
            square_side=run.get(SQUARE_SIDE),
            drop_outliers=run[DROP_OUTLIERS],
            names=names,
            ellipsoid=read_ellipsoid(run),
            progress=run.progress.part(0, 0.85),
        )
        geoid = replace(
            known,
            quantity=Quantity.GEOID,
            level="geoid",
            fitted_to=FITTED_TO if run.has(FIXED) else None,
        )
        _write_layers(run, survey, geoid, known)
        _write_grids(run, survey, geoid, known)
        run.output(VARIANCE_FACTOR, survey.variance_factor)
        run.output(GRADIENT_SD, survey.gradient_sd)
        run.output(OUTLIERS, survey.outlier.sum())
        run.output(CHECK_RMS, survey.check_rms)
        if run.has(REPORT):
            from ...ui.reports.torsion_balance import torsion_report

            run.write_report(REPORT, torsion_report(survey, *place, names, control, check))


def _describe_control(run: Run) -> Metadata:
    """The control's datum and level, which the results share and the check points should."""
    known = describe_deflections(run, run[CONTROL])
    if run.has(CHECK) and describe_deflections(run, run[CHECK]).datum != known.datum:
        run.progress.warn(
            "CHECK and CONTROL are on different datums, whose deflections can differ by several "
            "arcseconds: shift one to the other's."
        )
    return replace(known, ellipsoid=known.ellipsoid or run[ELLIPSOID], fitted_to=None)


def _write_layers(run: Run, survey: TorsionSurvey, geoid: Metadata, deflections: Metadata) -> None:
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
    if run.has(CHECKED):
        columns = component_columns("_res", "Known − computed {}", survey.check_misses)
        run.write_points(CHECKED, run[CHECK], columns, survey.check_notes)


def _write_grids(run: Run, survey: TorsionSurvey, geoid: Metadata, deflections: Metadata) -> None:
    if not any(map(run.has, GRIDS)):
        return
    grids = survey.grids(
        extent=run.get(GRID_EXTENT),
        spacing=run.get(GRID_SPACING),
        progress=run.progress.part(0.9, 1),
    )
    for output, grid, metadata in zip(
        GRIDS,
        (grids.geoid, grids.geoid_sd, grids.deflections, grids.deflections_sd),
        (geoid, geoid.for_sd(), deflections, deflections.for_sd()),
    ):
        described = replace(metadata, settings=grid.metadata.settings)
        run.write_grid(output, replace(grid, metadata=described))
