"""The algorithm ``geoidfromdeflections``."""

from __future__ import annotations

from ..common import EXTENT, OUTPUT_SD, REPORT, SPACING, read_lattice
from ..framework import (
    Algorithm,
    Choice,
    GridOutput,
    Help,
    Integer,
    NumberOutput,
    PointInput,
    Run,
)
from .fixed import FIXED, read_fixed
from .observed import (
    DEFLECTION_FIELDS,
    PLUMB_LINE_OPTIONS,
    SD,
    read_deflections,
    warn_of_shared_errors,
)

INPUT = PointInput(
    "INPUT",
    "Deflections",
    fields=DEFLECTION_FIELDS,
    help="Observed or interpolated deflections, spread over an area.",
)
METHOD = Choice(
    "METHOD",
    "Method",
    ("network", "polynomial", "collocation"),
    help="A network is quick and assumes least, a polynomial is smooth, and collocation is the "
    "most accurate where the stations are few or noisy.",
)
DEGREE = Integer(
    "DEGREE",
    "Degree of the polynomial in each coordinate",
    minimum=1,
    maximum=30,
    optional=True,
    advanced=True,
    help="By default it is chosen from the data, and logged.",
)
OUTPUT = GridOutput("OUTPUT", "Geoid from deflections")

SCATTER = NumberOutput("SCATTER", "Error of a deflection that the misclosures imply (″)")
RMS_SD = NumberOutput("RMS_SD", "RMS standard deviation of the geoid (m)")


class GeoidFromDeflections(Algorithm):
    """Integrates deflections over an area."""

    ID = "geoidfromdeflections"
    TITLE = "Geoid from deflections"
    TAGS = ("astrogeodetic", "astrogravimetric", "astronomical levelling", "helmert", "network")
    HELP = Help(
        purpose="Gives the geoid of an area from deflections of the vertical at its stations.",
        needs="At least three stations with ξ and η, not on one line. In hills, a DEM, or heights "
        "and gravity, to reduce them to the geoid.",
        gives="The geoid in metres on the deflections' datum, with no value outside the stations. "
        "OUTPUT_SD holds both the noise and the detail that the stations or the polynomial miss.",
        method="network levels along the sides of a triangulation, adjusts them, and interpolates "
        "with the slopes. polynomial is Merry and Vaníček's surface. collocation fits a "
        "covariance to the deflections by maximum likelihood.",
        next_step="Fit geoid to GNSS/levelling checks it, and Convert heights applies it.",
    )
    PARAMETERS = (
        *(INPUT, SD, METHOD, DEGREE, FIXED, EXTENT, SPACING, *PLUMB_LINE_OPTIONS),
        *(OUTPUT, OUTPUT_SD, REPORT),
    )
    RETURNS = (SCATTER, RMS_SD)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.arrays import rms
        from ...algorithms.deflections.astrogeodetic import geoid_from_deflections

        lattice, points = read_lattice(run), run[INPUT]
        observed = read_deflections(run, points, "geoid")
        warn_of_shared_errors(run, observed)
        known = observed.metadata
        result = geoid_from_deflections(
            points.longitude,
            points.latitude,
            observed.xi,
            observed.eta,
            lattice,
            xi_sd=observed.xi_sd,
            eta_sd=observed.eta_sd,
            method=run[METHOD],
            degree=run.get(DEGREE),
            fixed=read_fixed(run, known.datum),
            datum=known.datum,
            progress=run.progress.part(0.1, 1),
        )
        inherited = {"ellipsoid": known.ellipsoid, "corrections": known.corrections}
        for output, grid in ((OUTPUT, result.grid), (OUTPUT_SD, result.grid_sd)):
            run.write_grid(output, grid.with_values(grid.values, **inherited))
        run.output(SCATTER, result.scatter)
        run.output(RMS_SD, rms(result.grid_sd.values))
        if run.has(REPORT):
            from ...ui.reports.geoid_from_deflections import astrogeodetic_report

            stations = points.longitude, points.latitude, observed.xi, observed.eta
            run.write_report(REPORT, astrogeodetic_report(result, *stations))
