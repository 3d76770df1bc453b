"""What netCDF needs beyond GDAL: its variables, its axes, and noticing a file cut short."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.earth.frames import GEOGRAPHIC
from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from .meaning import deflection_order
from .raster_drivers import DriverError, Header, Read, open_raster

_CLASSIC = (b"CDF\x01", b"CDF\x02")
_BOUNDS = ("_bnds", "_bounds")
_EAST = re.compile(r"degrees?_?e(ast)?", re.IGNORECASE)


def choose_parts(parts: Sequence[str], variable: str | None, name: str) -> list[str]:
    """The sources to read of a file that holds several rasters: one, or those of ξ and η."""
    by_name = {part.rpartition(":")[2].strip('/"'): part for part in parts}
    names = [known for known in by_name if not known.endswith(_BOUNDS)]
    if variable in by_name:
        return [by_name[variable]]
    if variable is None and (len(names) == 1 or deflection_order(names)):
        return [by_name[known] for known in names]
    if not names:
        raise InputError(f"{name} holds no grid: give a raster.")
    raise InputError(
        f"{name} holds the grids {', '.join(map(repr, names[:20]))}: name one of them as VARIABLE "
        "in importgrid."
    )


def with_axes(
    source: str, header: Header, read: Read, name: str, progress: Progress
) -> tuple[Header, Read]:
    """The raster with its longitudes along the rows, and on WGS 84 if it has them and no CRS.

    GDAL takes the last dimension for x whatever it is, and xarray stores them in either order.
    """
    if not any("NETCDF_VARNAME" in band.tags for band in header.bands):
        return header, read
    eastward = [key.partition("#")[0] for key, text in header.tags.items() if _EAST.fullmatch(text)]
    longitudes = _read_axis(source, [*eastward, "lon", "longitude"], header)
    if not header.wkt and (eastward or longitudes.size):
        progress.info(f"{name} names no datum, so its degrees are taken to be on WGS 84.")
        header = replace(header, wkt=GEOGRAPHIC.to_wkt())
    left, dx, _, top, _, dy = header.transform
    if _is_axis(longitudes, left, dx, header.width) or not _is_axis(
        longitudes, top, dy, header.height
    ):
        return header, read

    def read_turned(column: int, row: int, width: int, height: int) -> Floats:
        return np.swapaxes(read(row, column, height, width), 1, 2)

    turned = (top, dy, 0, left, 0, dx)
    return replace(header, width=header.height, height=header.width, transform=turned), read_turned


def is_cut_short(path: Path) -> bool:
    """Whether a classic netCDF file ends early; its library would read zeros from there on."""
    from scipy.io import netcdf_file

    with path.open("rb") as file:
        if file.read(4) not in _CLASSIC:
            return False
        file.seek(0)
        try:
            netcdf_file(file, mmap=True).close()
        except (IndexError, KeyError, MemoryError, OverflowError, TypeError, ValueError):
            return True
    return False


def _read_axis(source: str, variables: Sequence[str], header: Header) -> Floats:
    """The first of the variables that is as long as a side of the raster; empty if none is."""
    is_part = source.upper().startswith("NETCDF:")
    file = source.rpartition(":")[0] if is_part else f'NETCDF:"{source}"'
    for variable in variables:
        with suppress(DriverError), open_raster(f"{file}:{variable}") as (axis, read):
            if len(axis.bands) == axis.height == 1 and axis.width in (header.width, header.height):
                return read(0, 0, axis.width, 1).ravel()
    return np.empty(0)


def _is_axis(longitudes: Floats, edge: float, step: float, count: int) -> bool:
    """Whether the longitudes are those of ``count`` pixels from ``edge`` on, but for full turns."""
    if longitudes.size != count:
        return False
    ends = sorted([edge + step / 2, edge + step * (count - 0.5)])
    offsets = (own - end for own, end in zip(sorted(longitudes[[0, -1]].tolist()), ends))
    return all(abs((offset + 180) % 360 - 180) < abs(step) / 4 for offset in offsets)
