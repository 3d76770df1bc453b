"""The algorithm ``blockmeans``."""

from __future__ import annotations

from ...algorithms.errors import InputError
from ..common import EXTENT, OUTPUT_SD, SPACING, read_lattice
from ..framework import Algorithm, Field, Flag, GridOutput, Help, PointInput, Run

FIELD = Field("FIELD", "Anomaly (mGal)", likely="free_air", help="The values to average.")
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation (mGal)",
    likely="freeair_sd",
    optional=True,
    help="Each station's own error. Without it all weigh the same.",
)
INPUT = PointInput(
    "INPUT", "Stations", fields=[FIELD, SD_FIELD], help="A point layer or a text table."
)
FILL = Flag(
    "FILL",
    "Fill empty blocks from their neighbours",
    help="From the nearest two or more blocks with stations, up to 4.5 blocks away.",
)
OUTPUT = GridOutput("OUTPUT", "Block means")
OUTPUT_COUNT = GridOutput("OUTPUT_COUNT", "Stations in each block", optional=True)


class BlockMeans(Algorithm):
    """Averages stations over blocks."""

    ID = "blockmeans"
    TITLE = "Block means"
    TAGS = ("mean anomalies", "average", "bin", "cells", "merry", "vanicek")
    HELP = Help(
        purpose="Gives the mean anomaly of each block of a grid, with its error.",
        needs="Stations with an anomaly. Each block is SPACING wide and centred on a node. In "
        "mountains average Bouguer anomalies, since stations keep to the valleys.",
        gives="The means in mGal, and on request their standard deviations and the number of "
        "stations in each block. An empty block is no-data unless it is filled.",
        method="After Merry and Vaníček: the mean of a biquadratic surface where a block has 15 "
        "well-spread stations, else their weighted mean. The errors follow from the stations' "
        "places and variogram.",
        next_step="Give mean free-air anomalies to the geoid. Gridding by collocation does better "
        "where stations are sparse.",
    )
    PARAMETERS = (INPUT, EXTENT, SPACING, FILL, OUTPUT, OUTPUT_SD, OUTPUT_COUNT)

    def compute(self, run: Run) -> None:
        from ...algorithms.gravity.blocks import block_means

        points = run[INPUT]
        errors = points.metadata(SD_FIELD)
        if errors.quantity is not None and not errors.is_sd:
            raise InputError(f"SD_FIELD holds {errors.label}: choose their standard deviations.")
        result = block_means(
            points.longitude,
            points.latitude,
            points[FIELD],
            read_lattice(run),
            sd=points.get(SD_FIELD),
            fill=run[FILL],
            metadata=points.metadata(FIELD),
            progress=run.progress,
        )
        run.write_grid(OUTPUT, result.grid)
        run.write_grid(OUTPUT_SD, result.grid_sd)
        run.write_grid(OUTPUT_COUNT, result.count)
