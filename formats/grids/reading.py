"""Any grid file, by what it holds."""

from __future__ import annotations

import re
from pathlib import Path

import pyproj

from ...algorithms.errors import InputError, require_choice
from ...algorithms.grids import Extent, Grid
from ...algorithms.progress import UNWATCHED, Progress
from ..tables.points import as_crs
from ..text.lines import opening_text, read_lines
from .gdf import parse_gdf
from .gravsoft import is_gravsoft, parse_gravsoft
from .isg import parse_isg
from .meaning import declare
from .node_list import parse_node_list
from .raster import MARGIN, read_raster

# Text that is GDAL's to read: the grids of Esri, GRASS, Surfer, ER Mapper and Geosoft, and VRT.
_TEXT_RASTER = re.compile(
    r"\s*(?:(?:ncols|nrows|[xy]llc\w+)\s+[-\d]|north:|DSAA|DatasetHeader|<)|.*?^#POINTS",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
_GDAL_NAME = re.compile(r"/vsi|\w{2,}:", re.IGNORECASE)  # such as NETCDF:file.nc:geoid


def read_grid(
    source: str | Path,
    *,
    extent: Extent | None = None,
    crs: pyproj.CRS | str | None = None,
    order: str = "auto",
    quantity: str | None = None,
    variable: str | None = None,
    progress: Progress = UNWATCHED,
) -> Grid:
    """Read a raster, a list of nodes, or a GRAVSOFT, ICGEM or ISG grid, as ``importgrid`` does.

    The values come in the toolbox's units. ``extent`` keeps only that part, and three more nodes
    on each side. ``crs`` replaces the file's own. ``order`` is ``lat-lon`` or ``lon-lat`` for a
    list; ``auto`` warns when it cannot be sure. ``quantity``, such as ``geoid``, says what the
    values are, and ``variable`` chooses among the grids of a netCDF file or the columns of a list.
    """
    require_choice("The order", order, ("auto", "lat-lon", "lon-lat"))
    path, crs = Path(source), as_crs(crs)
    is_for_gdal = path.is_dir() or (not path.exists() and _GDAL_NAME.match(str(source)))
    opening = None if is_for_gdal else opening_text(path)
    if opening is None or _TEXT_RASTER.match(opening):
        grid = read_raster(source, extent=extent, crs=crs, variable=variable, progress=progress)
    else:
        grid = _read_text(path, opening, crs, order, variable, progress).crop(extent, MARGIN)
    return grid if quantity is None else declare(grid, quantity, path.name, progress)


def _read_text(
    path: Path,
    opening: str,
    crs: pyproj.CRS | None,
    order: str,
    variable: str | None,
    progress: Progress,
) -> Grid:
    def has(keywords: str) -> bool:
        return re.search(rf"^[ \t]*(?:{keywords})\b", opening, re.I | re.M) is not None

    if has("earth_gravity_constant|gfc"):
        raise InputError(f"{path.name} is a global model, not a grid: make one with modelgrid.")
    lines = read_lines(path, progress=progress)
    if has("nrows|ncols|ISG format") and has("begin_of_head|end_of_head"):
        parse = parse_isg
    elif has("end_of_head|latlimit_north"):
        parse = parse_gdf
    elif is_gravsoft(opening) or path.suffix.lower() == ".gri":
        parse = parse_gravsoft
    else:
        return parse_node_list(lines, path.name, crs, order, variable, progress)
    if variable is not None:
        raise InputError(f"{path.name} has no variables to choose from: name none.")
    return parse(lines, path.name, crs, progress)
