"""The field of a vertical column of unit density and cross-section, on a sphere.

A column stands at the angle ψ from a station, and Δ is a height on it less the station's. With
R the Earth's radius, c = 2R sin(ψ/2) and e = 1 + Δ/R, that point lies at the distance
l = √(Δ² + c²e). Nothing here assumes a gentle slope or a short distance. Columns keep their
cross-section at all heights, which errs by the share h/R of an effect, and makes a root that is
in balance by its thickness also equal in mass.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, NDArray
from ..constants import MEAN_RADIUS

Singles = NDArray[Any]
"""Single-precision values: good to a millimetre in height, and twice as fast as doubles."""


def singles(values: Any) -> Singles:
    """The values in single precision, not copied if they already are."""
    return np.asarray(values, dtype=np.float32)


class Kernel:
    """Columns on rings at ``distance`` m from stations at ``height`` m.

    Heights on the columns broadcast to (rings, azimuths, stations).
    """

    def __init__(self, distance: Floats, height: Singles) -> None:
        angle = distance[:, np.newaxis, np.newaxis] / MEAN_RADIUS
        self._height = height
        self._chord_squared = singles((2 * MEAN_RADIUS * np.sin(angle / 2)) ** 2)
        self._drop = singles(2 * MEAN_RADIUS * np.sin(angle / 2) ** 2)
        self._sine, self._cosine = singles(np.sin(angle)), singles(np.cos(angle))

    def column(self, top: Singles | float) -> Singles:
        """The integral of :meth:`sheet` up to ``top``: a column's field is a difference of two."""
        raise NotImplementedError

    def sheet(self, level: Singles | float) -> Singles:
        """The field of a unit mass at the height ``level``, divided by G."""
        raise NotImplementedError

    def _sight(self, level: Singles | float) -> tuple[Singles, Singles, Singles]:
        """Δ, e and l."""
        rise = level - self._height
        stretch = rise * np.float32(1 / MEAN_RADIUS)
        stretch += 1
        length = self._chord_squared * stretch
        length += rise * rise
        return rise, stretch, np.sqrt(length, out=length)


class Downward(Kernel):
    """The attraction along the station's plumb line."""

    def column(self, top: Singles | float) -> Singles:
        _, stretch, length = self._sight(top)
        return np.divide(stretch, length, out=length)

    def sheet(self, level: Singles | float) -> Singles:
        rise, stretch, length = self._sight(level)
        return (stretch * self._drop - rise) / (length * length * length)


class Potential(Kernel):
    """The potential."""

    def column(self, top: Singles | float) -> Singles:
        return np.arcsinh((top - self._height + self._drop) / (self._sine * singles(MEAN_RADIUS)))

    def sheet(self, level: Singles | float) -> Singles:
        return 1 / self._sight(level)[2]


class Sideways(Kernel):
    """The horizontal attraction, towards the column."""

    def column(self, top: Singles | float) -> Singles:
        rise, _, length = self._sight(top)
        across = self._sine * singles(MEAN_RADIUS)
        return ((rise + self._drop) * (self._cosine / across) - self._sine) / length

    def sheet(self, level: Singles | float) -> Singles:
        _, stretch, length = self._sight(level)
        return stretch * (self._sine * singles(MEAN_RADIUS)) / (length * length * length)


KERNELS = {"gravity": Downward, "geoid": Potential, "deflections": Sideways}
