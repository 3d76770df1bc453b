"""Where the nodes of a grid lie."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers, floats
from ..constants import MEAN_RADIUS
from ..earth.frames import GEOGRAPHIC, transform, unit_vectors, wrap_longitude
from ..errors import InputError
from ..limits import MAX_NODES, require_memory
from .extent import Extent

NODE_TOLERANCE = 1e-3
"""Of a step: coordinates that files round to a few decimals still count as on their node."""


@dataclass(frozen=True)
class Lattice:
    """Evenly spaced nodes in a CRS: the centres of a raster's pixels.

    Node (row, column) lies at x = x0 + column·dx + row·x_skew, y = y0 + row·dy + column·y_skew.
    x is the easting or longitude. Rows run from south to north, and only rotated rasters have skew.

    >>> Lattice.over(Extent(178, -179, 10, 11), 1.0).x
    array([178., 179., 180., 181.])
    """

    x0: float
    y0: float
    dx: float
    dy: float
    rows: int
    columns: int
    crs: pyproj.CRS = GEOGRAPHIC
    x_skew: float = 0.0
    y_skew: float = 0.0

    @classmethod
    def over(cls, extent: Extent, spacing: float) -> Lattice:
        """Nodes ``spacing`` degrees apart, from the extent's south-west corner to its far edges."""
        if not spacing > 0:
            raise InputError(f"The spacing is {spacing:g}°: give a positive step in degrees.")
        rows = (extent.north - extent.south) // spacing + 1
        nodes = rows * ((extent.east - extent.west) // spacing + 1)
        what = f"A grid of {nodes:,.0f} nodes"
        remedy = "give a larger spacing or a smaller extent"
        if nodes > MAX_NODES:
            raise InputError(f"{what} is over the limit of {MAX_NODES:,}: {remedy}.")
        require_memory(24 * nodes, what, remedy)
        rows, y_step = _divide(extent.north - extent.south, spacing)
        columns, x_step = _divide(extent.east - extent.west, spacing)
        return cls(float(extent.west), float(extent.south), x_step, y_step, rows, columns)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.rows, self.columns

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.rows * self.columns

    @property
    def x(self) -> Floats:
        """The x of each column, in the first row. On a graticule, its longitude."""
        return self.x0 + self.dx * np.arange(self.columns, dtype=float)

    @property
    def y(self) -> Floats:
        """The y of each row, in the first column. On a graticule, its latitude."""
        return self.y0 + self.dy * np.arange(self.rows, dtype=float)

    @cached_property
    def is_graticule(self) -> bool:
        """Whether the rows are parallels and the columns meridians of a geocentric datum."""
        if self.x_skew or self.y_skew or not self.crs.is_geographic:
            return False
        x, y = self.coordinates(self.rows // 2, self.columns // 2)
        moved = unit_vectors(*transform(self.crs, GEOGRAPHIC, x, y)) - unit_vectors(x, y)
        return bool(np.linalg.norm(moved) * MEAN_RADIUS < 5)

    @property
    def period(self) -> int | None:
        """The number of columns after which a lattice that circles the Earth repeats, else None."""
        if not self.is_graticule:
            return None
        period = round(360 / self.dx)
        closes = abs(period * self.dx - 360) < 0.05 * self.dx
        return period if closes and self.columns >= period else None

    def coordinates(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """The x and y of fractional rows and columns."""
        row, column = floats(row), floats(column)
        return (
            self.x0 + column * self.dx + row * self.x_skew,
            self.y0 + row * self.dy + column * self.y_skew,
        )

    def locate(self, row: ArrayLike, column: ArrayLike) -> tuple[Floats, Floats]:
        """The longitude and latitude of fractional rows and columns."""
        x, y = self.coordinates(row, column)
        return (x, y) if self.is_graticule else transform(self.crs, GEOGRAPHIC, x, y)

    def nodes(self, rows: slice = slice(None)) -> tuple[Floats, Floats]:
        """The longitude and latitude of every node, or of some rows, as two-dimensional arrays."""
        return self.locate(np.arange(self.rows)[rows, np.newaxis], np.arange(self.columns))

    def index(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """The fractional row and column of points: the inverse of :meth:`locate`."""
        x, y = transform(
            GEOGRAPHIC, GEOGRAPHIC if self.is_graticule else self.crs, longitude, latitude
        )
        if self.crs.is_geographic and self.crs.axis_info[0].unit_name.lower() == "degree":
            x = wrap_longitude(x, self.x0 + self.dx * (self.columns - 1) / 2)
        x, y = x - self.x0, y - self.y0
        area = self.dx * self.dy - self.x_skew * self.y_skew
        return (y * self.dx - x * self.y_skew) / area, (x * self.dy - y * self.x_skew) / area

    @cached_property
    def steps(self) -> tuple[float, float]:
        """The distances between rows and between columns at the centre, in metres on the ground."""
        row, column = (self.rows - 1) / 2, (self.columns - 1) / 2
        here, up, right = unit_vectors(
            *self.locate([row, row + 0.01, row], [column, column, column + 0.01])
        )
        between_rows, between_columns = np.linalg.norm([up - here, right - here], axis=1)
        return float(between_rows * 100 * MEAN_RADIUS), float(between_columns * 100 * MEAN_RADIUS)

    @cached_property
    def extent(self) -> Extent:
        """The longitudes and latitudes that the nodes span."""
        if self.is_graticule:
            south, north = np.clip(self.y[[0, -1]], -90, 90).tolist()
            width = min(self.dx * (self.columns - 1), 360)
            return Extent(self.x0, self.x0 + width, south, north)
        share = np.linspace(0, 1, 65)
        rows, columns = share[:, np.newaxis] * (self.rows - 1), share * (self.columns - 1)
        extent = Extent.around(*self.locate(rows, columns))
        row, column = self.index([0.0, 0.0], [-90.0, 90.0])
        south_pole, north_pole = (
            (row >= 0) & (row <= self.rows - 1) & (column >= 0) & (column <= self.columns - 1)
        )
        if south_pole or north_pole:
            south, north = -90 if south_pole else extent.south, 90 if north_pole else extent.north
            return Extent(-180, 180, south, north)
        return extent

    def graticule(self) -> Lattice:
        """Parallels and meridians that cover this lattice as finely; itself if it is such."""
        if self.is_graticule:
            return self
        extent = self.extent
        dy = math.degrees(min(self.steps) / MEAN_RADIUS)
        equatorward = (
            0 if extent.south * extent.north < 0 else min(map(abs, (extent.south, extent.north)))
        )
        dx = dy / math.cos(math.radians(equatorward))
        height, width = extent.north - extent.south, extent.east - extent.west
        rows, columns = max(math.ceil(height / dy), 1), max(math.ceil(width / dx), 1)
        return Lattice(
            extent.west,
            extent.south,
            width / columns or dx,
            height / rows or dy,
            rows + 1,
            columns + (width < 360),
        )

    def window(self, extent: Extent, margin: int = 0) -> tuple[Lattice, slice, Integers]:
        """The part inside ``extent``, ``margin`` nodes wider, and its rows and columns here.

        The columns are indices, since a part of a global lattice can cross its seam.
        """
        if self.is_graticule:
            row_range, column_range = self._graticule_ranges(extent)
        else:
            row, column = self.index(*extent.mesh())
            row_range, column_range = _finite_range(row), _finite_range(column)
        rows = _whole_indices(row_range, margin, self.rows)
        columns = _whole_indices(column_range, margin, None if self.period else self.columns)
        if not (rows and columns):
            raise InputError(
                f"The grid covers {self.extent} and has no node in {extent}: "
                "give data and an extent that overlap."
            )
        if self.period and len(columns) > self.period:
            columns = columns[: self.period]
        x0, y0 = self.coordinates(rows.start, columns.start)
        part = replace(self, x0=float(x0), y0=float(y0), rows=len(rows), columns=len(columns))
        indices = np.arange(columns.start, columns.stop) % (self.period or self.columns)
        return part, slice(rows.start, rows.stop), indices

    def _graticule_ranges(self, extent: Extent) -> tuple[tuple[float, float], tuple[float, float]]:
        rows = (extent.south - self.y0) / self.dy, (extent.north - self.y0) / self.dy
        middle, half_width = extent.centre[0], (extent.east - extent.west) / 2
        if not self.period:  # a global lattice takes the extent's own longitudes
            middle = float(wrap_longitude(middle, self.extent.centre[0]))
            if half_width >= 180:
                return rows, (0, self.columns)
        return rows, (
            (middle - half_width - self.x0) / self.dx,
            (middle + half_width - self.x0) / self.dx,
        )


def _divide(length: float, spacing: float) -> tuple[int, float]:
    """The number of nodes along a length, and their step.

    A spacing such as 0.016667 is the rounded form of one that divides the length, and becomes it.
    """
    steps = round(length / spacing)
    if steps and abs(length / spacing - steps) < min(1e-4 * steps, 0.25):
        return steps + 1, length / steps
    return math.floor(length / spacing) + 1, float(spacing)


def _finite_range(indices: Floats) -> tuple[float, float]:
    known = indices[np.isfinite(indices)]
    return (float(known.min()), float(known.max())) if known.size else (-1e9, -1e9)


def _whole_indices(bounds: tuple[float, float], margin: int, count: int | None) -> range:
    """The whole numbers between two bounds, kept below ``count`` if there is one."""
    start = math.ceil(bounds[0] - NODE_TOLERANCE) - margin
    stop = math.floor(bounds[1] + NODE_TOLERANCE) + margin + 1
    return range(start, stop) if count is None else range(max(start, 0), min(stop, count))
