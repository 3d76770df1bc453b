"""Where the ground is sampled around a station: on rings that widen outwards.

Each doubling of the distance has its own Gauss–Legendre rule, and reads a level of the pyramid
whose cells are as wide as its samples are apart. Towards the rim the rings read ever finer levels,
and the last ones are drawn in, so that no stencil reaches a node beyond the radius. A radius of a
few cells has no room for that, and its rings are read where they lie.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, floats
from ..constants import MEAN_RADIUS

_GOLDEN = (math.sqrt(5) - 1) / 2
_RIM_CELLS = 100  # the rim's level has at least this many cells to the radius
_FEWEST_CELLS = 4  # to a radius whose rings are drawn in

LINEAR, CUBIC, QUINTIC = 2, 4, 6  # nodes along the side of a stencil

# How far from a sample, in cells, lie the nodes that can change it.
_STENCIL = {LINEAR: 1.42, CUBIC: 2.83, QUINTIC: 4.25}
_AVERAGED_STENCIL, _FAR_STENCIL = 2.92, 2.13


@dataclass(frozen=True, eq=False)
class Zone:
    """Rings with equally many samples, read from one level with stencils ``taps`` nodes wide.

    Each ring stands for an ``area`` in m² at a ``distance`` in m, and is read at ``read_at``.
    ``azimuth`` is in radians, as (rings, samples). A ring with a ``width`` is a band: its samples
    are means over that many metres inside ``read_at``, all the way round, weighted by the distance
    to the power −``fading``. If it has several, each also weighs the band by 1 + cos α, with α
    counted from its own azimuth.
    """

    level: int
    taps: int
    distance: Floats
    area: Floats
    read_at: Floats
    azimuth: Floats
    width: float = 0.0
    fading: int = 0

    def offsets(self) -> tuple[Floats, Floats]:
        """How far north and east each sample is read, in m, ring after ring."""
        radius = self.read_at[:, np.newaxis]
        return (radius * np.cos(self.azimuth)).ravel(), (radius * np.sin(self.azimuth)).ravel()


class _Reading(NamedTuple):
    level: int
    taps: int
    limit: float
    """The furthest that a sample can be read in this way, in m."""


@dataclass(frozen=True)
class Sampling:
    """How finely to sample.

    Each level serves out to ``span`` of its cells. ``spread`` is how far, in those cells, a result
    is carried from where it was computed. The samples keep inside the share ``rim`` of the radius.
    With ``bands``, rings that must read too fine a level are averaged instead of sampled.
    """

    span: int
    spread: float
    rim: float
    bands: bool

    @property
    def _halvings(self) -> int:
        """How often the finest level's span is halved towards the station."""
        return round(math.log2(self.span**2 / 9))

    @property
    def core(self) -> float:
        """Where the second doubling ends, in cells."""
        return self.span * 2.0 ** (1 - self._halvings)

    def zones(self, radius: float, cell: float, far_cell: float, quantity: str) -> list[Zone]:
        """The zones out to ``radius`` m, for a DEM and a far DEM with cells of these sizes."""
        zones = []
        for level, distance, area, edges, samples in self._panels(radius, cell, quantity):
            is_core = bool(distance[-1] < self.core * cell)
            choices = self._readings(level, is_core, radius, cell, far_cell)
            needed = edges[1:] if self.bands and level else distance
            readings = [next((c for c in choices if s <= c.limit), choices[-1]) for s in needed]
            for reading, group in groupby(range(area.size), readings.__getitem__):
                (read, taps, limit), rings = reading, np.array(list(group))
                is_rim = read < level - (quantity == "gravity") or edges[rings[-1] + 1] > limit
                if is_rim and self.bands and level:
                    zones += [
                        _band(reading, cell, edges[ring], edges[ring + 1], area[ring], quantity)
                        for ring in map(int, rings)
                    ]
                else:
                    more = min(2 ** (level - read), 2 if quantity == "gravity" else 4)
                    azimuth = _azimuths(_GOLDEN * (rings + len(zones)), samples * more)
                    read_at = np.minimum(distance[rings], limit)
                    zones.append(Zone(read, taps, distance[rings], area[rings], read_at, azimuth))
        return zones

    def _panels(
        self, radius: float, cell: float, quantity: str
    ) -> Iterator[tuple[int, Floats, Floats, Floats, int]]:
        """Each doubling's level, its rings' radii, areas and edges, and their sample count."""
        inner, level = 0.0, -self._halvings
        while inner < radius:
            full = self.span * 2.0**level * cell
            outer = min(full, radius)
            across = self.span * min(math.sqrt(0.9 * 2.0**level), 1) if level else self.span
            if quantity == "geoid" and outer > radius / 4 and not self.bands:
                across *= 3  # the potential fades so slowly that the rim counts as much as any ring
            rings = math.ceil(across * min((outer - inner) / full, 0.5) - 0.1)
            distance, area = gauss_rings(inner, outer, max(rings, 2))
            edges = np.sqrt(np.interp([0, *area.cumsum()], [0, area.sum()], [inner**2, outer**2]))
            yield max(level, 0), distance, area, edges, 4 * max(round(across), 2)
            inner, level = outer, level + 1

    def _readings(
        self, level: int, is_core: bool, radius: float, cell: float, far_cell: float
    ) -> list[_Reading]:
        """The ways to read a ring that belongs on ``level``, the best first."""
        if radius < _FEWEST_CELLS * cell:
            return [_Reading(0, CUBIC, radius)]
        if radius < _FEWEST_CELLS * far_cell:
            far_cell = 0
        finest = min(max(math.floor(math.log2(radius / _RIM_CELLS / cell)), 0), level)
        ways = [(n, LINEAR) for n in range(level, -1, -1)]
        if level == 0:  # a cubic rounds off rough ground, which tells beside the station
            ways = [(0, QUINTIC)] * is_core + [(0, CUBIC), *ways]
        readings = []
        for number, taps in ways:
            size = cell * 2**number
            stencil = _AVERAGED_STENCIL + self.spread if number else _STENCIL[taps]
            guard = stencil * size + (
                max(_FAR_STENCIL * size, _STENCIL[LINEAR] * far_cell) if far_cell else 0
            )
            if number >= finest:
                readings.append(_Reading(number, taps, max(self.rim * radius - guard, 1e-3)))
        return readings


def _band(
    reading: _Reading, cell: float, inner: float, outer: float, area: float, quantity: str
) -> Zone:
    """An annulus, at the distance where the field of distant ground has its mean over it."""
    if quantity == "geoid":
        fading, distance = 1, (inner + outer) / 2
    else:
        fading, distance = 2, math.sqrt((outer**2 - inner**2) / (2 * math.log(outer / inner)))
    read_at = min(outer, reading.limit)
    width = max(read_at - inner, min(cell * 2**reading.level, read_at))
    azimuth = _azimuths(np.zeros(1), 3 if quantity == "deflections" else 1)
    ring = floats([[distance], [area], [read_at]])
    return Zone(reading.level, LINEAR, ring[0], ring[1], ring[2], azimuth, width, fading)


def _azimuths(turn: Floats, samples: int) -> Floats:
    """Evenly spaced samples, each ring's turned by a share of their step lest they line up."""
    return 2 * np.pi / samples * (turn[:, np.newaxis] + np.arange(samples))


_gauss_legendre = lru_cache(np.polynomial.legendre.leggauss)


def gauss_rings(inner: float, outer: float, count: int) -> tuple[Floats, Floats]:
    """The radii in m and areas in m² of the rings that integrate an annulus on the sphere."""
    node, weight = _gauss_legendre(count)
    distance = inner + (outer - inner) * (node + 1) / 2
    return distance, np.pi * MEAN_RADIUS * np.sin(distance / MEAN_RADIUS) * (outer - inner) * weight


def disc_rings(radius: float) -> tuple[Floats, Floats]:
    """Rings that integrate a level disc however thin it is, by crowding towards its centre."""
    edges = [0, *np.geomspace(min(0.25, radius / 4), radius, max(round(math.log(radius)), 2))]
    distance, area = np.hstack([gauss_rings(a, b, 4) for a, b in zip(edges, edges[1:])])
    return distance, area
