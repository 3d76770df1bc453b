"""The algorithm ``levelprofile``."""

from __future__ import annotations

from dataclasses import replace

from ...algorithms.metadata import Quantity
from ...algorithms.plausible import LARGEST_GEOID_HEIGHT
from ..common import REPORT
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    Help,
    LayerOutput,
    Number,
    NumberOutput,
    PointInput,
    Run,
)
from .observed import (
    DEFLECTION_FIELDS,
    PLUMB_LINE_OPTIONS,
    SD,
    read_deflections,
    warn_of_shared_errors,
)

ORDER_FIELD = Field(
    "ORDER_FIELD",
    "Order along the line",
    optional=True,
    help="A number that rises along the line. Without it, the stations are taken as they come.",
)
INPUT = PointInput(
    "INPUT",
    "Stations along a line",
    fields=[*DEFLECTION_FIELDS, ORDER_FIELD],
    help="Observed deflections, on the datum of the layer's CRS.",
)
START_HEIGHT = Number(
    "START_HEIGHT",
    "Geoid height at the first station (m)",
    default=0.0,
    minimum=-LARGEST_GEOID_HEIGHT,
    maximum=LARGEST_GEOID_HEIGHT,
    help="Deflections give only differences.",
)
LOOP = Choice(
    "LOOP",
    "The line is a loop",
    ("auto", "yes", "no"),
    advanced=True,
    help="With auto it is one if its last point lies within 1 m of its first.",
)
OUTPUT = LayerOutput("OUTPUT", "Geoid profile")

LENGTH = NumberOutput("LENGTH", "Distance from the first station to the last (m)")
MISCLOSURE = NumberOutput("MISCLOSURE", "Rise all the way round a loop (m)")
MISCLOSURE_SD = NumberOutput("MISCLOSURE_SD", "Standard deviation of the misclosure (m)")


class LevelProfile(Algorithm):
    """Integrates deflections along a line."""

    ID = "levelprofile"
    TITLE = "Geoid profile by astronomical levelling"
    TAGS = ("helmert", "traverse", "section", "loop", "misclosure", "astrogeodetic")
    HELP = Help(
        purpose="Gives the geoid along a line from the deflections at its stations.",
        needs="Stations with ξ and η, in order or with a field that orders them. In hills, a DEM, "
        "or heights and gravity, to reduce them to the geoid.",
        gives="The stations with distance, geoid and geoid_sd, in metres. The misclosure of a loop "
        "is reported, and not spread over the stations; LOOP=yes closes an open line with one more "
        "side. The report plots the profile.",
        method="Helmert's ΔN = −s (ε₁ + ε₂)/2 along each geodesic, with ε = ξ cos α + η sin α.",
        next_step="Geoid from deflections adjusts a whole net of stations.",
    )
    PARAMETERS = (INPUT, SD, START_HEIGHT, LOOP, *PLUMB_LINE_OPTIONS, OUTPUT, REPORT)
    RETURNS = (LENGTH, MISCLOSURE, MISCLOSURE_SD)

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.profile import level_profile

        points = run[INPUT]
        observed = read_deflections(run, points, "geoid")
        warn_of_shared_errors(run, observed)
        stations = points.longitude, points.latitude, observed.xi, observed.eta
        profile = level_profile(
            *stations,
            xi_sd=observed.xi_sd,
            eta_sd=observed.eta_sd,
            order=points.get(ORDER_FIELD),
            start_height=run[START_HEIGHT],
            loop=run[LOOP],
            progress=run.progress,
        )
        geoid = replace(observed.metadata, quantity=Quantity.GEOID)
        columns = [
            Column("distance", "Distance along the line (m)", profile.distance),
            Column("geoid", "Geoid height (m)", profile.geoid, geoid),
            Column("geoid_sd", "SD of the geoid (m)", profile.geoid_sd, geoid.for_sd()),
        ]
        run.write_points(OUTPUT, points, columns)
        run.output(LENGTH, profile.distance.max())
        run.output(MISCLOSURE, profile.misclosure)
        run.output(MISCLOSURE_SD, profile.misclosure_sd)
        if run.has(REPORT):
            from ...ui.reports.level_profile import profile_report

            run.write_report(REPORT, profile_report(profile, *stations))
