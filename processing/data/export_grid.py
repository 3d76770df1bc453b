"""The algorithm ``exportgrid``."""

from __future__ import annotations

from pathlib import Path

from ..framework import Algorithm, Choice, FileOutput, GridInput, Help, Run, Text, TextOutput

INPUT = GridInput("INPUT", "Grid", help="A geoid, deflections or any other grid.")
# Text, because the CRS selector of QGIS offers no vertical CRS.
TARGET_CRS = Text(
    "TARGET_CRS",
    "Vertical CRS that the geoid leads to",
    optional=True,
    advanced=True,
    help="Such as EPSG:5720. It is recorded in a .tif or an .isg file.",
)
ISG_LIMITS = Choice(
    "ISG_LIMITS",
    "Limits in an ISG header",
    ("auto", "edges", "nodes"),
    advanced=True,
    help="The cells' outer edges, or the outer nodes. auto takes those that this QGIS can open.",
)
OUTPUT = FileOutput(
    "OUTPUT",
    "Exported grid",
    kinds="Geodetic TIFF (*.tif *.tiff);;GTX (*.gtx);;ISG 2.0 (*.isg);;GRAVSOFT (*.gri);;"
    "ICGEM (*.gdf)",
    help="Its extension picks the format.",
)
PIPELINE = TextOutput("PIPELINE", "PROJ pipeline that applies the file")


class ExportGrid(Algorithm):
    """Writes a grid for other geodetic software."""

    ID = "exportgrid"
    TITLE = "Export grid"
    TAGS = ("proj", "geodetic tiff", "gtx", "isg", "gravsoft", "icgem", "publish", "write")
    HELP = Help(
        purpose="Writes a grid for PROJ, GNSS software and other geoid programs.",
        needs="A grid. GTX and ISG hold only geoids; the other formats hold any quantity.",
        gives="A Geodetic TIFF (.tif), GTX (.gtx), ISG 2.0 (.isg), GRAVSOFT (.gri) or ICGEM (.gdf) "
        "file and, for a geoid that PROJ can apply, the pipeline that does so.",
        method="A geographic grid keeps its nodes and its gaps. Any other is resampled bicubically "
        "to parallels and meridians, with a warning.",
        next_step="Apply the file with PROJ's cct, or read it again with Import grid.",
    )
    PARAMETERS = (INPUT, TARGET_CRS, ISG_LIMITS, OUTPUT)
    RETURNS = (PIPELINE,)

    def compute(self, run: Run) -> None:
        from ...formats.grids.export import encode_grid, proj_pipeline
        from ...formats.tables.points import as_crs

        grid, path = run[INPUT], Path(run[OUTPUT].source)
        target_crs = as_crs(run.get(TARGET_CRS))
        with run.draft(OUTPUT).open("wb") as file:
            file.writelines(encode_grid(path, grid, target_crs, run[ISG_LIMITS], run.progress))
        run.output(PIPELINE, proj_pipeline(path, grid))
