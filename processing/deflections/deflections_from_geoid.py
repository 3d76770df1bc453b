"""The algorithm ``deflectionsfromgeoid``."""

from __future__ import annotations

from ..common import CROP, GEOID
from ..framework import Algorithm, Choice, GridOutput, Help, Run

SURFACE = Choice(
    "SURFACE",
    "What the grid holds",
    ("geoid", "quasigeoid"),
    optional=True,
    advanced=True,
    help="For a grid that does not say so itself, which is otherwise taken to be a geoid.",
)
OUTPUT = GridOutput("OUTPUT", "Deflections")


class DeflectionsFromGeoid(Algorithm):
    """Differentiates a geoid grid."""

    ID = "deflectionsfromgeoid"
    TITLE = "Deflections from a geoid"
    TAGS = ("slope", "gradient", "xi", "eta", "plumb line", "pizzetti")
    HELP = Help(
        purpose="Gives the deflections of the vertical as the slopes of any geoid grid.",
        needs="A geoid or quasigeoid grid in metres, in any CRS.",
        gives="Two bands on the grid's nodes, ξ = −∂N/∂x (true north) and η = −∂N/∂y (east), in "
        "arcseconds. A geoid's slopes hold on the geoid. A quasigeoid's are close to the "
        "deflections on the ground, except on steep slopes. The result records which.",
        method="Differences of the eighth order on the ellipsoid, falling to the fourth at edges "
        "and gaps. A global grid is differenced across its seam.",
        next_step="Interpolate deflections ties them to astronomical stations, and Reduce "
        "observations applies them to angles.",
    )
    PARAMETERS = (GEOID, SURFACE, CROP, OUTPUT)

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.slopes import deflections_from_geoid

        deflections = deflections_from_geoid(
            run[GEOID], extent=run.get(CROP), surface=run.get(SURFACE), progress=run.progress
        )
        run.write_grid(OUTPUT, deflections)
