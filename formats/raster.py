"""Rasters that GDAL reads, and the GeoTIFFs that results are stored in."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyproj

from ..algorithms.errors import InputError
from ..algorithms.grids import Extent, Grid, Lattice
from ..algorithms.limits import require_memory
from .raster_drivers import Band, DriverError, Header, encode_geotiff, open_raster
from .staging import staged
from .tags import from_tags, to_tags


def read_raster(
    source: str | Path, *, extent: Extent | None = None, crs: pyproj.CRS | None = None
) -> Grid:
    """Read a raster, with its scale, offset and no-data applied.

    With ``extent`` only that part is read, and three more nodes on each side for interpolation.
    ``crs`` replaces the file's own.
    """
    name = Path(source).name
    try:
        with open_raster(str(source)) as (header, read):
            whole, north_up, east_first = _lattice(header, crs, name)
            lattice, rows, columns = whole, slice(0, whole.rows), np.arange(whole.columns)
            if extent is not None:
                lattice, rows, columns = whole.window(extent, margin=3)
            require_memory(
                24 * len(header.bands) * lattice.size, name, "give a smaller or a coarser raster"
            )
            top = whole.rows - rows.stop if north_up else rows.start
            runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
            parts = [
                read(
                    int(whole.columns - 1 - run[-1] if east_first else run[0]),
                    top,
                    run.size,
                    lattice.rows,
                )[:, :: -1 if north_up else 1, :: -1 if east_first else 1]
                for run in runs
            ]
    except DriverError as error:
        raise InputError(f"{name} cannot be read as a raster: give a whole GeoTIFF.") from error
    values = np.concatenate(parts, axis=2)
    for layer, band in zip(values, header.bands):
        layer *= band.scale
        layer += band.offset
    values[np.isinf(values)] = np.nan
    return Grid(values[0] if len(values) == 1 else values, lattice, from_tags(header.tags, name))


def write_raster(path: str | Path, grid: Grid) -> None:
    """Write a north-up GeoTIFF of doubles that holds the grid's metadata, with NaN for no-data."""
    lattice, quantity = grid.lattice, grid.metadata.quantity
    left, top = lattice.coordinates(lattice.rows - 0.5, -0.5)
    transform = (
        float(left),
        lattice.dx,
        0.0 - lattice.x_skew,
        float(top),
        lattice.y_skew,
        -lattice.dy,
    )
    names = quantity.bands if quantity else [""] * len(grid.bands)
    bands = [Band(name, grid.metadata.unit) for name in names]
    header = Header(
        lattice.columns,
        lattice.rows,
        transform,
        lattice.crs.to_wkt(),
        bands,
        to_tags(grid.metadata),
    )
    with staged(path) as draft:
        draft.write_bytes(encode_geotiff(header, grid.bands[:, ::-1]))


def _lattice(header: Header, crs: pyproj.CRS | None, name: str) -> tuple[Lattice, bool, bool]:
    """The raster's nodes, and whether its rows and its columns are stored in reverse."""
    if crs is None:
        if not header.wkt:
            raise InputError(f"{name} has no CRS: assign one with Assign Projection.")
        crs = pyproj.CRS(header.wkt)
    left, dx, x_skew, top, y_skew, dy = header.transform
    north_up, east_first = dy < 0, dx < 0
    row = header.height - 0.5 if north_up else 0.5
    column = header.width - 0.5 if east_first else 0.5
    lattice = Lattice(
        x0=left + column * dx + row * x_skew,
        y0=top + row * dy + column * y_skew,
        dx=abs(dx),
        dy=abs(dy),
        rows=header.height,
        columns=header.width,
        crs=crs,
        x_skew=0.0 - x_skew if north_up else x_skew,
        y_skew=0.0 - y_skew if east_first else y_skew,
    )
    return lattice, north_up, east_first
