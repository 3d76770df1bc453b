"""Metres on the ground as rows and columns of a DEM, in any CRS."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, NDArray, floats
from ..earth import GRS80
from ..earth.frames import wrap_longitude
from ..grids import Lattice

_REGION = 1e6  # m

Box = tuple[range, range]
"""Rows and columns. They may run beyond a DEM's edges, and round the Earth."""


def steps_to(
    lattice: Lattice, row: ArrayLike, column: ArrayLike, north: Floats, east: Floats
) -> Floats:
    """The rows and columns from places to points ``north`` and ``east`` of them, in m.

    Those are the azimuth's cosine and sine times the distance along the ground. The result's
    shape is (2, points, places).
    """
    row, column = floats(row).ravel(), floats(column).ravel()
    longitude, latitude = lattice.locate(row, column)
    latitude = np.clip(latitude, -90, 90)
    north = north[:, np.newaxis] / GRS80.meridian_radius(latitude)
    east = east[:, np.newaxis] / GRS80.prime_vertical_radius(latitude)
    angle = np.hypot(north, east)
    north, east, up = north * np.sinc(angle / np.pi), east * np.sinc(angle / np.pi), np.cos(angle)
    sine, cosine = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    outward, polar = up * cosine - north * sine, up * sine + north * cosine
    turn = np.degrees(np.arctan2(east, outward))
    reached = np.degrees(np.arctan2(polar, np.hypot(east, outward)))
    if lattice.is_graticule:
        return np.stack([(reached - latitude) / lattice.dy, turn / lattice.dx])
    to_row, to_column = lattice.index(wrap_longitude(longitude + turn), reached)
    return np.nan_to_num(np.stack([to_row - row, to_column - column]))


def probes(box: Box) -> tuple[Floats, Floats]:
    """The rows and columns of a box's corners, the middles of its sides and its centre."""
    row, column = np.meshgrid(*(np.linspace(side[0], side[-1], 3) for side in box), indexing="ij")
    return row.ravel(), column.ravel()


def circle(radius: float, count: int = 16) -> tuple[Floats, Floats]:
    """Points evenly spaced on a circle, as metres north and east."""
    azimuth = 2 * np.pi * np.arange(count) / count
    return radius * np.cos(azimuth), radius * np.sin(azimuth)


def steps_per_metre(lattice: Lattice, row: ArrayLike, column: ArrayLike) -> Floats:
    """The rows, and then the columns, to a metre north and to a metre east: (2, 2, places)."""
    if lattice.is_graticule:  # at a pole itself the columns have no direction
        row = np.clip(floats(row), *((floats([-89.99, 89.99]) - lattice.y0) / lattice.dy))
    return steps_to(lattice, row, column, floats([1, 0]), floats([0, 1]))


def cell_sides(lattice: Lattice, row: ArrayLike, column: ArrayLike) -> Floats:
    """Metres north and east of a step to the next row and the next column: (places, 2, 2)."""
    return floats(np.linalg.pinv(steps_per_metre(lattice, row, column).T))


def grown(lattice: Lattice, box: Box, distance: float) -> Box:
    """The box that holds everything within ``distance`` m of this one."""
    reach = np.abs(steps_to(lattice, *probes(box), *circle(distance))).max(axis=(1, 2))
    if lattice.is_graticule and reach[1] * lattice.dx > 60:  # the circle passes close to a pole
        reach[1] = 180 / lattice.dx
    rows, columns = (math.ceil(1.05 * steps) for steps in reach)
    return widened(box, rows, columns)


def widened(box: Box, rows: int, columns: int) -> Box:
    """The box with more rows and columns on each side."""
    return (
        range(box[0].start - rows, box[0].stop + rows),
        range(box[1].start - columns, box[1].stop + columns),
    )


def box_around(row: Floats, column: Floats) -> Box:
    """The smallest box that holds some fractional rows and columns."""
    rows, columns = (range(math.floor(i.min()), math.ceil(i.max()) + 1) for i in (row, column))
    return rows, columns


def unwrapped(lattice: Lattice, column: Floats, middle: float) -> Floats:
    """The columns of a lattice that circles the Earth, moved by whole turns towards ``middle``."""
    if not lattice.period:
        return column
    return middle + wrap_longitude((column - middle) * lattice.dx) / lattice.dx


def region_shape(lattice: Lattice, most: int) -> tuple[int, int]:
    """The rows and columns, ``most`` at most, of regions in which the cells are much alike."""
    rows, columns = (int(np.clip(_REGION / step, 32, most)) for step in lattice.steps)
    return rows, columns


def overlap(one: Box, other: Box) -> Box:
    """What two boxes have in common: a side is empty if there is nothing."""
    rows, columns = (range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other))
    return rows, columns


def cut(values: NDArray[Any], held: Box, wanted: Box) -> NDArray[Any]:
    """The ``wanted`` part of arrays that cover the box ``held``, with zero beyond that."""
    common = overlap(held, wanted)
    if common == wanted:
        return values[within(held, wanted)]
    part = np.zeros((*values.shape[:-2], *map(len, wanted)), values.dtype)
    if all(common):
        part[within(wanted, common)] = values[within(held, common)]
    return part


def within(outer: Box, inner: Box) -> tuple[Any, slice, slice]:
    """The index of one box in arrays that cover another."""
    rows, columns = (slice(i.start - o.start, i.stop - o.start) for o, i in zip(outer, inner))
    return ..., rows, columns
