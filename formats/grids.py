"""Any grid file, by what it holds."""

from __future__ import annotations

from pathlib import Path

import pyproj

from ..algorithms.grids import Extent, Grid
from ..algorithms.progress import UNWATCHED, Progress
from .raster import read_raster


def read_grid(
    source: str | Path,
    *,
    extent: Extent | None = None,
    crs: pyproj.CRS | None = None,
    progress: Progress = UNWATCHED,
) -> Grid:
    """Read a grid. ``extent`` limits what is read, and ``crs`` replaces the file's own."""
    return read_raster(source, extent=extent, crs=crs)
