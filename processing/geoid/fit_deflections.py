"""The algorithm ``fitdeflections``."""

from __future__ import annotations

from ...algorithms.metadata import Quantity
from ..common import GEOID, OUTPUT_SD, REPORT
from ..deflections import observed
from ..framework import (
    Algorithm,
    Choice,
    Column,
    GridOutput,
    Help,
    LayerOutput,
    NumberOutput,
    PointInput,
    Run,
)

INPUT = PointInput(
    "INPUT",
    "Astronomical stations",
    fields=observed.DEFLECTION_FIELDS,
    help="Observed deflections, on the geoid's datum.",
)
SD = observed.SD.but(
    default=1.0,
    optional=False,
    help="Of each difference between an observed deflection and the geoid's. The tests rest on it.",
)
TERMS = Choice(
    "TERMS",
    "Terms of δξ and δη",
    ("bilinear", "bias", "along", "across", "plane"),
    help="All have a bias. along adds φ to δξ and λ to δη, across the reverse, plane both to "
    "each, and bilinear also φλ.",
)
OUTPUT = GridOutput("OUTPUT", "Corrected geoid")
RESIDUALS = LayerOutput("RESIDUALS", "Residuals", optional=True)

XI_BIAS = NumberOutput("XI_BIAS", "Observed minus the geoid's ξ at the stations' centre (″)")
ETA_BIAS = NumberOutput("ETA_BIAS", "Observed minus the geoid's η at the stations' centre (″)")
NORTH_TILT = NumberOutput("NORTH_TILT", "Rise of the correction northwards over the stations (m)")
EAST_TILT = NumberOutput("EAST_TILT", "Rise of the correction eastwards over the stations (m)")
OUTLIERS = NumberOutput("OUTLIERS", "Number of stations that are outliers")


class FitDeflections(Algorithm):
    """Compares a geoid's slopes with observed deflections, and corrects it."""

    ID = "fitdeflections"
    TITLE = "Fit geoid to deflections"
    TAGS = ("astrogeodetic", "validate", "tilt", "featherstone", "lichti", "data snooping")
    HELP = Help(
        purpose="Finds a geoid's tilts and warps from astronomical deflections, which owe nothing "
        "to levelling, and removes them.",
        needs="A geoid or quasigeoid grid, and stations with observed ξ and η.",
        gives="The corrected grid, labelled as fitted and unchanged at the centre of the stations. "
        "RESIDUALS has, in arcseconds, xi_diff and eta_diff (observed minus the geoid's), xi_res "
        "and eta_res (minus the corrected geoid's), and the flag outlier.",
        method="Featherstone and Lichti's polynomials for δξ and δη, with data snooping at 99.9 %. "
        "The terms that are significant at 95 % are refitted and integrated. A negative δξ raises "
        "the geoid northwards.",
        next_step="Fit geoid to GNSS/levelling with a bias fixes the constant.",
    )
    PARAMETERS = (
        *(GEOID, INPUT, SD, TERMS, *observed.PLUMB_LINE_OPTIONS),
        *(OUTPUT, RESIDUALS, OUTPUT_SD, REPORT),
    )
    RETURNS = (XI_BIAS, ETA_BIAS, NORTH_TILT, EAST_TILT, OUTLIERS)

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.fitting import fit_deflections

        geoid, points = run[GEOID], run[INPUT]
        level = "surface" if geoid.metadata.quantity is Quantity.HEIGHT_ANOMALY else "geoid"
        control = observed.read_deflections(run, points, level, compared_with=geoid.metadata)
        fit = fit_deflections(
            points.longitude,
            points.latitude,
            control.xi,
            control.eta,
            geoid,
            xi_sd=run[SD] if control.xi_sd is None else control.xi_sd,
            eta_sd=run[SD] if control.eta_sd is None else control.eta_sd,
            terms=run[TERMS],
            datum=control.metadata.datum,
            progress=run.progress,
        )
        run.write_grid(OUTPUT, fit.grid)
        run.write_grid(OUTPUT_SD, fit.grid_sd)
        columns = [
            *observed.component_columns("_diff", "Observed − the geoid's {}", fit.differences),
            *observed.component_columns("_res", "Observed − the corrected {}", fit.residuals),
            Column("outlier", "Outlier (1 if so)", fit.outlier),
        ]
        observed.write_residuals(run, RESIDUALS, points, columns, fit.notes)
        for output, value in zip(self.RETURNS, [*fit.bias, *fit.tilts, fit.outlier.sum()]):
            run.output(output, value)
        if run.has(REPORT):
            from ...ui.reports.fit_deflections import deflection_fit_report

            places = points.longitude, points.latitude, points.row_numbers
            run.write_report(REPORT, deflection_fit_report(fit, *places))
