"""GRAVSOFT grids: south, north, west, east and the two steps, then rows from the north.

The limits are the outer nodes, 9999 and above mean "no value", and the components of a quantity
follow each other, each under the same label.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyproj

from ...algorithms.earth.frames import GEOGRAPHIC
from ...algorithms.errors import InputError
from ...algorithms.grids import Grid, Lattice
from ...algorithms.progress import Progress
from ..text.markers import blank_markers
from ..text.numbers import parse_number
from .blocks import exact, read_block, split_numbers, write_rows
from .georeferencing import require_on_earth

_NO_VALUE = 9999.0
_LABEL = 6  # numbers
_UTM_LABEL = 8  # with the codes of an ellipsoid and a zone


def is_gravsoft(opening: str) -> bool:
    """Whether the first line of a file is a label."""
    lines = (line for line in opening.split("\n") if line.strip() and not line.startswith("#"))
    label = [parse_number(word) for word in split_numbers(next(lines, ""))]
    return len(label) == _LABEL and _nodes(label, GEOGRAPHIC) is not None


def parse_gravsoft(
    lines: Sequence[str], source: str, crs: pyproj.CRS | None, progress: Progress
) -> Grid:
    """The grid in the lines of the file named ``source``. One in UTM needs its ``crs``."""
    numbers = read_block(lines, 0, source, progress)
    lattice = (
        _nodes(numbers[:_LABEL].tolist(), crs or GEOGRAPHIC) if numbers.size > _LABEL else None
    )
    if lattice is None:
        raise InputError(
            f"{source} does not start with a GRAVSOFT label: give south, north, west, east and "
            "two steps that divide them."
        )
    require_on_earth(lattice, source)
    for label in (_LABEL,) if lattice.crs.is_geographic else (_LABEL, _UTM_LABEL):
        if numbers.size % (label + lattice.size) == 0:
            grids = numbers.reshape(-1, label + lattice.size)
            if (grids[:, :label] == grids[0, :label]).all():
                values = grids[:, label:].reshape(-1, *lattice.shape)[:, ::-1]
                values = np.where(values >= _NO_VALUE, np.nan, values)
                blank_markers(values, source, progress)
                return Grid(values[0] if len(values) == 1 else values, lattice)
    raise InputError(
        f"{source} has {numbers.size - _LABEL:,} values, but its label calls for {lattice.rows:,} "
        f"rows of {lattice.columns:,}: check that it is whole, and its label."
    )


def encode_gravsoft(grid: Grid) -> Iterator[bytes]:
    """The file for a grid on a graticule."""
    if (grid.values >= _NO_VALUE).any():
        raise InputError(
            f'GRAVSOFT reads 9999 and above as "no value", and this grid reaches '
            f"{np.nanmax(grid.values):g}: choose another format."
        )
    lattice = grid.lattice
    label = *lattice.y[[0, -1]], *lattice.x[[0, -1]], lattice.dy, lattice.dx
    for band in grid.bands:
        yield f" {'  '.join(map(exact, label))}\n\n".encode()
        yield from write_rows(band[::-1], _NO_VALUE, 8, after_row="\n")


def _nodes(label: Sequence[float], crs: pyproj.CRS) -> Lattice | None:
    """The nodes of a label. Steps are often rounded, so the limits decide."""
    south, north, west, east, dy, dx = label
    if crs.is_geographic and east < west:
        east += 360
    axes = []
    for length, step in ((north - south, dy), (east - west, dx)):
        if not (1e-9 < step < 1e9 and 0 <= length < 1e9):
            return None
        steps = round(length / step)
        if abs(length / step - steps) > min(0.02 + 0.003 * steps, 0.45):
            return None
        axes.append((length / steps if steps else step, steps + 1))
    (dy, rows), (dx, columns) = axes
    return Lattice(west, south, dx, dy, rows, columns, crs)
