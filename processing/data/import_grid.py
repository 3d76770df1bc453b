"""The algorithm ``importgrid``."""

from __future__ import annotations

from ...algorithms.metadata import Quantity
from ..framework import Algorithm, Choice, Crs, FileInput, GridOutput, Help, Run, Text

INPUT = FileInput(
    "INPUT",
    "Grid file",
    kinds="Grids (*.xyz *.txt *.dat *.csv *.gri *.gdf *.isg *.gtx *.tif *.nc *.grd *.asc *.gz)",
    help="A list of nodes, a GRAVSOFT, ICGEM or ISG grid, or any raster.",
)
ORDER = Choice(
    "ORDER",
    "Order of the coordinates in a list",
    ("auto", "lat-lon", "lon-lat"),
    help="With a projected CRS, lat-lon means northing first. auto warns when it cannot be sure.",
)
QUANTITY = Choice(
    "QUANTITY",
    "What the values are",
    [quantity.value for quantity in Quantity],
    optional=True,
    help="Lets later steps catch a mix-up. The default is what the file says, if it does.",
)
CRS = Crs(
    "CRS",
    "CRS of the grid",
    optional=True,
    help="Replaces the file's own. Degrees in a text file are on WGS 84 without it.",
)
VARIABLE = Text(
    "VARIABLE",
    "Variable to read",
    optional=True,
    advanced=True,
    help="For a netCDF file with several grids, or a list with several columns of values.",
)
OUTPUT = GridOutput("OUTPUT", "Imported grid")


class ImportGrid(Algorithm):
    """Turns a grid file into a raster."""

    ID = "importgrid"
    TITLE = "Import grid"
    TAGS = ("xyz", "gravsoft", "gri", "icgem", "gdf", "isg", "gtx", "netcdf", "read", "convert")
    HELP = Help(
        purpose="Turns a grid in one of geodesy's formats into a raster that knows what it holds.",
        needs="A list with two coordinates and a value on each line, in any order, or "
        "a GRAVSOFT, ICGEM, ISG, GTX, netCDF or other raster file.",
        gives="A GeoTIFF with a pixel centred on each node, in metres, mGal, arcseconds or Eötvös.",
        method="The format is told from the content, and no value is interpolated. A list that "
        "does not show which coordinate comes first gets a warning with the area that results.",
        next_step="Look at the grid over a map, then give it to any algorithm.",
    )
    PARAMETERS = (INPUT, ORDER, QUANTITY, CRS, VARIABLE, OUTPUT)

    def compute(self, run: Run) -> None:
        from ...formats.grids.reading import read_grid

        grid = read_grid(
            run[INPUT],
            crs=run.get(CRS),
            order=run[ORDER],
            quantity=run.get(QUANTITY),
            variable=run.get(VARIABLE),
            progress=run.progress.part(0, 0.8),
        )
        rows, columns = grid.lattice.shape
        run.progress.info(
            f"Read {rows:,} rows of {columns:,} {grid.metadata.label} over {grid.lattice.extent}."
        )
        run.write_grid(OUTPUT, grid)
