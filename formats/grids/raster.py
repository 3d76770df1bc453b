"""Rasters that GDAL reads, and the GeoTIFFs that results are stored in."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from ...algorithms.arrays import Floats, batches
from ...algorithms.errors import InputError
from ...algorithms.grids import Extent, Grid, Lattice
from ...algorithms.limits import require_memory
from ...algorithms.progress import UNWATCHED, Progress
from ..staging import staged
from ..tags import from_tags, to_tags
from ..text.markers import blank_markers
from . import gtx, netcdf
from .geodetic_tiff import read_type
from .georeferencing import own_crs, to_lattice, to_transform
from .meaning import interpret
from .raster_drivers import Band, DriverError, Header, Read, encode_geotiff, open_raster

MARGIN = 3
"""The nodes that are read beyond an extent on each side, for interpolation."""

_STRIP = 2**22  # nodes that are read at once
_PACKED_ENDS = (32767, 65535)  # where packing into 16 bits puts the least and the greatest value


def read_raster(
    source: str | Path,
    *,
    extent: Extent | None = None,
    crs: pyproj.CRS | None = None,
    variable: str | None = None,
    progress: Progress = UNWATCHED,
) -> Grid:
    """Read a raster, with its scale, offset, unit and no-data applied.

    With ``extent`` only that part is read, and three more nodes on each side. ``crs`` replaces the
    file's own, and ``variable`` chooses among the grids of a netCDF file.
    """
    path, name = Path(source), Path(source).name
    if path.is_file() and (gtx.is_cut_short(path) or netcdf.is_cut_short(path)):
        raise InputError(f"{name} is damaged or cut short: fetch or write it again.")
    try:
        with open_raster(str(source)) as (header, _):
            parts = (
                [str(source)] if header.bands else netcdf.choose_parts(header.parts, variable, name)
            )
    except DriverError as error:
        raise InputError(
            f"{name} cannot be read as a raster: give a whole GeoTIFF, or another grid file."
        ) from error
    if header.bands and variable not in (None, *(_variable(band) for band in header.bands)):
        raise InputError(f"{name} has no variable {variable!r}, and only one grid: name none.")
    if header.bands and header.parts:
        progress.warn(f"{name} holds {len(header.parts)} grids, of which the first is read.")
    grids, bands = zip(*(_read_part(part, name, extent, crs, progress) for part in parts))
    grid = grids[0]
    if len(grids) > 1:
        if any(other.lattice != grid.lattice for other in grids):
            raise InputError(f"The grids of {name} lie on different nodes: name one as VARIABLE.")
        grid = grid.with_values(np.concatenate([other.bands for other in grids]))
    return interpret(grid, [band for part in bands for band in part], name, progress)


def write_raster(path: str | Path, grid: Grid) -> None:
    """Write a north-up GeoTIFF of doubles that holds the grid's metadata, with NaN for no-data."""
    lattice, quantity = grid.lattice, grid.metadata.quantity
    names = quantity.bands if quantity else [""] * len(grid.bands)
    bands = [Band(name, grid.metadata.unit) for name in names]
    place = to_transform(lattice), lattice.crs.to_wkt()
    header = Header(lattice.columns, lattice.rows, *place, bands, to_tags(grid.metadata))
    with staged(path) as draft:
        draft.write_bytes(encode_geotiff(header, grid.bands[:, ::-1]))


def _read_part(
    source: str, name: str, extent: Extent | None, crs: pyproj.CRS | None, progress: Progress
) -> tuple[Grid, list[Band]]:
    try:
        with open_raster(source) as opened:
            header, read = netcdf.with_axes(
                source, *opened, name, progress.quiet() if crs else progress
            )
            metadata, places = read_type(header, from_tags(header.tags, name), name)
            crs = crs or own_crs(header, name)
            lattice, values = _read_window(header, read, crs, extent, name, progress)
    except DriverError as error:
        raise InputError(f"{name} is damaged or cut short: fetch or write it again.") from error
    if len(places) < len(values):
        progress.info(f"Band {places[0] + 1} of {name} holds its geoid, and is the one read.")
        values = values[places]
    height_unit = crs.axis_info[-1].unit_name if crs.is_compound else ""
    bands = [
        replace(band, name=band.name or _variable(band), unit=band.unit or height_unit)
        for band in (header.bands[place] for place in places)
    ]
    is_ours = "GEOIDKIT_FORMAT" in header.tags
    for layer, band in zip(values, bands):
        layer[np.isinf(layer)] = np.nan
        if not (is_ours or (band.scale != 1 and np.isin(np.abs(layer), _PACKED_ENDS).any())):
            blank_markers(layer, name, progress)
        layer *= band.scale
        layer += band.offset
    return Grid(values[0] if len(values) == 1 else values, lattice, metadata), bands


def _read_window(
    header: Header,
    read: Read,
    crs: pyproj.CRS,
    extent: Extent | None,
    name: str,
    progress: Progress,
) -> tuple[Lattice, Floats]:
    """The nodes that cover the extent, and their stored values from the south-west on."""
    whole, north_up, east_first = to_lattice(header, crs, name)
    remedy = "give a smaller or a coarser raster"
    require_memory(32 * whole.columns, name, remedy)
    lattice, rows, columns = whole, slice(0, whole.rows), np.arange(whole.columns)
    if extent is not None:
        lattice, rows, columns = whole.window(extent, MARGIN)
    require_memory(24 * len(header.bands) * lattice.size, name, remedy)
    values = np.empty((len(header.bands), *lattice.shape))
    # A window across the seam of a global raster is in two runs of columns.
    for run in np.split(np.arange(columns.size), np.flatnonzero(np.diff(columns) != 1) + 1):
        left = int(whole.columns - 1 - columns[run[-1]] if east_first else columns[run[0]])
        for strip in batches(lattice.rows, _STRIP // run.size):
            progress.check()
            top = whole.rows - rows.start - strip.stop if north_up else rows.start + strip.start
            stored = read(left, top, run.size, strip.stop - strip.start)
            upright = stored[:, :: -1 if north_up else 1, :: -1 if east_first else 1]
            values[:, strip, run[0] : run[-1] + 1] = upright
    return lattice, values


def _variable(band: Band) -> str:
    return band.tags.get("NETCDF_VARNAME", "")
