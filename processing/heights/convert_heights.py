"""The algorithm ``convertheights``."""

from __future__ import annotations

from ..common import GEOID
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    GridInput,
    Help,
    LayerOutput,
    PointInput,
    Run,
)

HEIGHT_FIELD = Field("HEIGHT_FIELD", "Height (m)", likely="height", help="The height to convert.")
INPUT = PointInput("INPUT", "Points", fields=[HEIGHT_FIELD], help="A point layer or a text table.")
TO = Choice(
    "TO",
    "Convert to",
    ("levelled", "ellipsoidal"),
    help="Levelled heights are orthometric with a geoid, and normal with a quasigeoid.",
)
SD_GRID = GridInput(
    "SD_GRID",
    "Standard deviation of the geoid (m)",
    optional=True,
    help="The OUTPUT_SD of the algorithm that made the geoid.",
)
OUTPUT = LayerOutput("OUTPUT", "Converted heights")


class ConvertHeights(Algorithm):
    """Applies a geoid grid to heights."""

    ID = "convertheights"
    TITLE = "Convert heights"
    TAGS = ("gnss", "levelling", "orthometric", "normal", "ellipsoidal", "vertical datum")
    HELP = Help(
        purpose="Turns GNSS heights into heights above sea level, or the reverse.",
        needs="Points with a height, and a geoid or quasigeoid grid.",
        gives="The points with geoid (N), height_out and, given SD_GRID, geoid_sd, all in metres. "
        "A point outside the grid or on no-data gets NULL and a note.",
        method="H = h − N, with N interpolated bilinearly, as PROJ does.",
        next_step="Export grid writes the geoid for PROJ and for GNSS receivers.",
    )
    PARAMETERS = (INPUT, GEOID, TO, SD_GRID, OUTPUT)

    def compute(self, run: Run) -> None:
        from ...algorithms.heights.conversion import convert_heights

        points, geoid = run[INPUT], run[GEOID]
        result = convert_heights(
            points.longitude,
            points.latitude,
            points[HEIGHT_FIELD],
            geoid,
            to=run[TO],
            geoid_sd=run.get(SD_GRID),
        )
        columns = [
            Column("geoid", "Geoid height (m)", result.geoid, geoid.metadata),
            Column("height_out", f"{run[TO].capitalize()} height (m)", result.height),
        ]
        if result.geoid_sd is not None:
            columns.append(
                Column("geoid_sd", "SD of the geoid (m)", result.geoid_sd, geoid.metadata.for_sd())
            )
        run.write_points(OUTPUT, points, columns, result.notes)
