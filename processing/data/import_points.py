"""The algorithm ``importpoints``."""

from __future__ import annotations

from ..framework import Algorithm, FileInput, Help, LayerOutput, Run, Text
from ..framework.inputs import TABLE_CRS

INPUT = FileInput(
    "INPUT",
    "Text table",
    kinds="Text tables (*.csv *.txt *.dat *.tsv *.xyz *.ast *.gz)",
    help="One point on each line, with commas, semicolons, tabs or spaces between its cells.",
)
COLUMNS = Text(
    "COLUMNS",
    "Names of the columns",
    optional=True,
    help="For a file with no header, such as: lat lon height gravity. They replace any header.",
)
CRS = TABLE_CRS.but(label="CRS of the coordinates", advanced=False)
ENCODING = Text(
    "ENCODING",
    "Code page of a file that is not Unicode",
    optional=True,
    advanced=True,
    help="Such as cp1250. The default is Windows-1252, with a warning.",
)
OUTPUT = LayerOutput("OUTPUT", "Imported points")


class ImportPoints(Algorithm):
    """Turns a text table into a point layer."""

    ID = "importpoints"
    TITLE = "Import points"
    TAGS = ("csv", "text", "table", "stations", "dms", "decimal comma", "read")
    HELP = Help(
        purpose="Turns a text table of stations into a point layer with numeric fields.",
        needs="Columns named lat and lon, or east and north with a CRS, in a header or in COLUMNS. "
        "Angles may be in degrees, minutes and seconds.",
        gives="A point for each row, with all its columns. A row with no position keeps its cells, "
        "and gets a note.",
        method="The encoding, delimiter, decimal mark, titles and comments are told from the "
        "content. What is ambiguous gets a warning or a refusal that names the line.",
        next_step="Give the layer to any algorithm. A table with a header needs no import.",
    )
    PARAMETERS = (INPUT, COLUMNS, CRS, ENCODING, OUTPUT)

    def compute(self, run: Run) -> None:
        from ...formats.tables.table import read_table
        from ..framework.point_layer import PointLayer
        from ..framework.rows import table_rows

        progress = run.progress.part(0, 0.3)
        table = read_table(
            run[INPUT], run.get(COLUMNS), encoding=run.get(ENCODING), progress=progress
        )
        run.write_points(OUTPUT, PointLayer(table_rows(table, run[INPUT], run), (), run), [])
