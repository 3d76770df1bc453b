"""NOAA's GTX: a 40-byte header, then big-endian singles, row by row from the south-west."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...algorithms.grids import Grid

_HEADER = struct.Struct(">4d2i")  # south, west, their steps, rows, columns
_NO_VALUE = -88.8888
_CLEAR = 5e-5  # m; readers compare with the marker loosely


def encode_gtx(grid: Grid) -> Iterator[bytes]:
    """The file for one band on a graticule."""
    lattice, values = grid.lattice, grid.bands[0]
    yield _HEADER.pack(lattice.y0, lattice.x0, lattice.dy, lattice.dx, *lattice.shape)
    # The geoid does pass through the marker's value, south of India.
    beside = _NO_VALUE + np.copysign(_CLEAR, values - _NO_VALUE)
    values = np.where(np.abs(values - _NO_VALUE) < _CLEAR, beside, values)
    yield np.where(np.isnan(values), _NO_VALUE, values).astype(">f4").tobytes()


def is_cut_short(path: Path) -> bool:
    """Whether a GTX file has fewer values than its header says."""
    if path.suffix.lower() != ".gtx":
        return False
    with path.open("rb") as file:
        *_, rows, columns = _HEADER.unpack(file.read(_HEADER.size).ljust(_HEADER.size))
    return bool(path.stat().st_size < _HEADER.size + 4 * rows * columns)
