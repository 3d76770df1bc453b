"""The algorithm ``interpolatedeflections``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ..common import OUTPUT_SD, REPORT
from ..framework import (
    Algorithm,
    Column,
    GridInput,
    GridOutput,
    Help,
    Integer,
    LayerOutput,
    NumberOutput,
    PointInput,
    Run,
)
from .observed import (
    DEFLECTION_FIELDS,
    PLUMB_LINE_OPTIONS,
    SD,
    component_columns,
    observed_level,
    read_deflections,
    write_residuals,
)

if TYPE_CHECKING:
    from ...algorithms.deflections.interpolation import InterpolatedDeflections

DEFLECTIONS = GridInput(
    "DEFLECTIONS",
    "Gravimetric deflections (″)",
    help="A grid with two bands, ξ then η. One that does not say its level is taken to hold where "
    "the control does.",
)
SD_GRID = GridInput(
    "SD_GRID",
    "Standard deviation of the gravimetric deflections (″)",
    optional=True,
    advanced=True,
    help="Their OUTPUT_SD. Without it, their error is estimated from the control.",
)
CONTROL = PointInput(
    "CONTROL",
    "Astronomical stations",
    fields=DEFLECTION_FIELDS,
    help="Observed deflections, on the datum of the layer's CRS.",
)
INPUT = PointInput(
    "INPUT", "Points to interpolate at", optional=True, help="They are written to POINTS."
)
DEGREE = Integer(
    "DEGREE",
    "Degree in each coordinate",
    maximum=2,
    optional=True,
    advanced=True,
    help="Lowered if the stations are too few. By default it is chosen by cross-validation.",
)
OUTPUT = GridOutput("OUTPUT", "Astrogravimetric deflections")
POINTS = LayerOutput("POINTS", "Deflections at the points", optional=True)
RESIDUALS = LayerOutput("RESIDUALS", "Residuals", optional=True)

XI_CROSS = NumberOutput("XI_CROSS", "RMS miss in ξ with each station left out (″)")
ETA_CROSS = NumberOutput("ETA_CROSS", "RMS miss in η with each station left out (″)")
OUTLIERS = NumberOutput("OUTLIERS", "Number of outliers")


class InterpolateDeflections(Algorithm):
    """Ties gravimetric deflections to astronomical stations."""

    ID = "interpolatedeflections"
    TITLE = "Interpolate deflections"
    TAGS = ("astrogravimetric", "astrogeodetic", "merry", "vanicek", "datum", "xi", "eta")
    HELP = Help(
        purpose="Gives astrogeodetic deflections anywhere, from a gravimetric grid and a few "
        "astronomical stations.",
        needs="A grid of gravimetric deflections, and stations with observed ξ and η around the "
        "area.",
        gives="The grid on the stations' datum, and xi, eta, xi_sd and eta_sd at any POINTS. "
        "RESIDUALS has xi_res and eta_res (observed minus the result), xi_cross and eta_cross (the "
        "same without that station) and the flag outlier. All are in arcseconds.",
        method="Merry and Vaníček's weighted polynomials are fitted to the observed less the "
        "gravimetric deflections, and added to the grid. They take up the datum, and the gravity "
        "that was too far away to be integrated.",
        next_step="Geoid from deflections turns the POINTS into an astrogravimetric geoid.",
    )
    PARAMETERS = (
        *(DEFLECTIONS, CONTROL, SD, INPUT, SD_GRID, DEGREE, *PLUMB_LINE_OPTIONS),
        *(OUTPUT, POINTS, RESIDUALS, OUTPUT_SD, REPORT),
    )
    RETURNS = (XI_CROSS, ETA_CROSS, OUTLIERS)

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.interpolation import interpolate_deflections

        if run.has(POINTS) and not run.has(INPUT):
            raise InputError("POINTS needs points to interpolate at: give INPUT, or no POINTS.")
        if run.has(INPUT) and not run.has(POINTS):
            run.progress.warn("INPUT is not used, since POINTS was not asked for.")
        grid, control = run[DEFLECTIONS], run[CONTROL]
        level = _common_level(run, grid.metadata.level, observed_level(run, control))
        observed = read_deflections(run, control, level, compared_with=grid.metadata)
        result = interpolate_deflections(
            control.longitude,
            control.latitude,
            observed.xi,
            observed.eta,
            grid.with_values(grid.values, level=level),
            xi_sd=observed.xi_sd,
            eta_sd=observed.eta_sd,
            sd_grid=run.get(SD_GRID),
            degree=run.get(DEGREE),
            datum=observed.metadata.datum,
            progress=run.progress.part(0.1, 1),
        )
        run.write_grid(OUTPUT, result.grid)
        run.write_grid(OUTPUT_SD, result.grid_sd)
        if run.has(POINTS):
            _write_points(run, result)
        columns = [
            *component_columns("_res", "Observed − interpolated {}", result.residuals),
            *component_columns("_cross", "Miss in {} without this station", result.cross),
            Column("outlier", "Outlier (1 if so)", result.outlier),
        ]
        write_residuals(run, RESIDUALS, control, columns, result.notes)
        run.output(XI_CROSS, result.cross_rms[0])
        run.output(ETA_CROSS, result.cross_rms[1])
        run.output(OUTLIERS, result.outlier.sum())
        if run.has(REPORT):
            from ...ui.reports.interpolate_deflections import interpolation_report

            places = control.longitude, control.latitude, control.row_numbers
            run.write_report(REPORT, interpolation_report(result, *places))


def _common_level(run: Run, of_grid: str | None, of_control: str) -> str:
    """The level of the result: the grid's, if observed deflections can be brought to it."""
    if of_grid in ("surface", "geoid"):
        return of_grid
    if of_grid is None:
        run.progress.info(f"The grid does not say its level: taken to be the {of_control}.")
    elif (of_grid, of_control) != ("ellipsoid", "geoid"):
        run.progress.warn(
            f"The grid's level is {of_grid!r}, and it is used on the {of_control} as it is. In "
            "mountains the plumb line curves by several arcseconds between the two: compute the "
            "grid with a DEM."
        )
    return of_control


def _write_points(run: Run, result: InterpolatedDeflections) -> None:
    import numpy as np

    points = run[INPUT]
    values, sd = result.at(points.longitude, points.latitude)
    columns = [
        *component_columns("", "Deflection {}", values, result.grid.metadata),
        *component_columns("_sd", "Standard deviation of {}", sd, result.grid_sd.metadata),
    ]
    notes = np.where(np.isnan(values[0]), "the grid of deflections has no value here", "")
    run.write_points(POINTS, points, columns, notes)
