"""A range of longitudes and latitudes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, floats
from ..earth.frames import GEOGRAPHIC, transform, wrap_longitude
from ..errors import InputError


@dataclass(frozen=True)
class Extent:
    """The area from ``west`` eastwards to ``east``, and from ``south`` to ``north``, in degrees.

    An area across 180° can be given either way; ``east`` is kept above ``west``.

    >>> Extent(178, -178, -20, -16)
    Extent(west=178, east=182, south=-20, north=-16)
    """

    west: float
    east: float
    south: float
    north: float

    def __post_init__(self) -> None:
        if self.east < self.west:
            object.__setattr__(self, "east", self.east + 360)
        if not (-90 <= self.south <= self.north <= 90 and 0 <= self.east - self.west <= 360):
            raise InputError(
                f"The extent {self} is not on the Earth: give west, east, south and north in "
                "degrees, or say which CRS they are in."
            )

    def __str__(self) -> str:
        return f"{self.west:g}…{self.east:g}° E, {self.south:g}…{self.north:g}° N"

    @classmethod
    def around(cls, longitude: ArrayLike, latitude: ArrayLike) -> Extent:
        """The smallest extent that holds the points, on whichever side of 180° they lie."""
        longitude, latitude = floats(longitude).ravel(), floats(latitude).ravel()
        known = np.isfinite(longitude + latitude)
        if not known.any():
            raise InputError("No position lies on the Earth: check the data's CRS.")
        turned = longitude[known] % 360
        order = np.argsort(turned)
        gaps = np.diff(turned[order], prepend=turned[order[-1]] - 360)
        west = float(longitude[known][order[np.argmax(gaps)]])
        south, north = float(latitude[known].min()), float(latitude[known].max())
        return cls(west, west + max(360 - float(gaps.max()), 0.0), south, north)

    @classmethod
    def in_crs(
        cls, crs: pyproj.CRS, left: float, right: float, bottom: float, top: float
    ) -> Extent:
        """The extent of a rectangle in any CRS. It cuts a grid in that CRS along the rectangle."""
        if right < left or top < bottom:
            raise InputError("The extent is inside out: give xmin, xmax, ymin, ymax in that order.")
        rectangle = (left, right, bottom, top)
        around = cls.around(*transform(crs, GEOGRAPHIC, *_mesh(*rectangle)))
        return _ProjectedExtent(
            around.west, around.east, around.south, around.north, crs, rectangle
        )

    def mesh(self) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of a net of points that spans the area."""
        return _mesh(self.west, self.east, self.south, self.north)

    @property
    def centre(self) -> tuple[float, float]:
        """The middle longitude and latitude."""
        return (self.west + self.east) / 2, (self.south + self.north) / 2

    def grown(self, distance: float) -> Extent:
        """The extent that holds everything within ``distance`` degrees of arc of this one."""
        south, north = max(self.south - distance, -90.0), min(self.north + distance, 90.0)
        margin = 180.0
        if south > -90 and north < 90:
            poleward = math.radians(max(abs(self.south), abs(self.north)))
            margin = math.degrees(math.asin(math.sin(math.radians(distance)) / math.cos(poleward)))
        if self.east - self.west + 2 * margin >= 360:
            west = float(math.floor(self.centre[0] - 180))
            return Extent(west, west + 360, south, north)
        return Extent(self.west - margin, self.east + margin, south, north)

    def contains(self, longitude: ArrayLike, latitude: ArrayLike, margin: float = 1e-9) -> Flags:
        """Which points lie inside, or within ``margin`` degrees of the edge."""
        middle_longitude, middle_latitude = self.centre
        across = np.abs(wrap_longitude(floats(longitude) - middle_longitude))
        along = np.abs(floats(latitude) - middle_latitude)
        return (across <= (self.east - self.west) / 2 + margin) & (
            along <= (self.north - self.south) / 2 + margin
        )


@dataclass(frozen=True)
class _ProjectedExtent(Extent):
    crs: pyproj.CRS
    rectangle: tuple[float, float, float, float]

    def mesh(self) -> tuple[Floats, Floats]:
        return transform(self.crs, GEOGRAPHIC, *_mesh(*self.rectangle))


def _mesh(left: float, right: float, bottom: float, top: float) -> tuple[Floats, Floats]:
    x, y = np.meshgrid(np.linspace(left, right, 65), np.linspace(bottom, top, 65))
    return x, y
