"""What netCDF needs beyond GDAL: choosing among variables, and noticing a file cut short."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..algorithms.errors import InputError
from .meaning import deflection_order

_CLASSIC = (b"CDF\x01", b"CDF\x02")
_BOUNDS = ("_bnds", "_bounds")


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
