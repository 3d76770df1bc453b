"""Any grid file, by what it holds."""

from __future__ import annotations

from pathlib import Path

import pyproj

from ..algorithms.grids import Extent, Grid
from ..algorithms.progress import UNWATCHED, Progress
from .node_list import parse_node_list
from .raster import read_raster
from .text import read_lines


def read_grid(
    source: str | Path,
    *,
    extent: Extent | None = None,
    crs: pyproj.CRS | None = None,
    order: str = "auto",
    progress: Progress = UNWATCHED,
) -> Grid:
    """Read a grid. ``extent`` limits what is read, and ``crs`` replaces the file's own."""
    if Path(source).suffix == ".xyz":
        lines = read_lines(source, progress=progress)
        return parse_node_list(lines, Path(source).name, crs, order, progress).crop(extent, 3)
    return read_raster(source, extent=extent, crs=crs)
