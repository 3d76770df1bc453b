"""The weights that turn an integral over a spherical cap into a sum over a graticule's nodes.

A node's weight is the kernel times its cell's area. That fails where the kernel is singular, so
the 13 innermost weights are corrected until the discrete kernel integrates a constant, a slope and
every other polynomial up to degree four as the true one does.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..arrays import Floats, Integers
from ..constants import MEAN_RADIUS
from ..earth.ellipsoid import Ellipsoid

# The corrected nodes as (row, column), and the monomials north^i east^j that they answer for.
# The western half follows by symmetry.
_EVEN_NODES = np.array([(0, 0), (1, 0), (-1, 0), (2, 0), (-2, 0), (0, 1), (1, 1), (-1, 1), (0, 2)])
_EVEN_POWERS = np.array([(0, 0), (1, 0), (2, 0), (3, 0), (4, 0), (0, 2), (1, 2), (2, 2), (0, 4)])
_ODD_NODES = _EVEN_NODES[5:]
_ODD_POWERS = np.array([(0, 1), (1, 1), (2, 1), (0, 3)])
_WINDOW_REACH = 11.0  # cells, where the window has fallen to 1e-9

ZONE_RATIO = 0.9
"""Of the polar distances of a zone's edges. Within a zone the weights are smooth in latitude."""


def zone_edge(latitude: ArrayLike) -> Floats:
    """The distance in degrees from the nearer pole to the far edge of a latitude's zone."""
    share = np.maximum(1 - np.abs(latitude) / 90, 1e-9)
    return 90 * ZONE_RATIO ** np.floor(np.log(share) / math.log(ZONE_RATIO) + 1e-9)


@dataclass(frozen=True)
class Kernel:
    """A weight that depends on the spherical distance ψ, inside a ``cap`` given in degrees.

    ``function`` takes ψ > 0 in radians, up to eleven cells even if the cap is smaller, and must be
    picklable. An ``odd`` kernel is multiplied by the cosine and by the sine of the azimuth. One of
    ``differences`` weighs f − f(P) instead of f, and may be as singular as 1/ψ³.
    """

    function: Callable[[Floats], Floats]
    cap: float = 180.0
    odd: bool = False
    differences: bool = False


@dataclass(frozen=True)
class Quadrature:
    """A kernel on a graticule whose steps are ``dx`` and ``dy`` degrees.

    Distances, azimuths and areas are the ellipsoid's own, in units of the mean radius: ψ is the
    angle that has the same chord on the mean sphere. With no ellipsoid they are that sphere's.
    """

    kernel: Kernel
    dx: float
    dy: float
    ellipsoid: Ellipsoid | None

    @property
    def reach(self) -> float:
        """The degrees of arc beyond which every weight is zero."""
        return 1.01 * self.kernel.cap + 3 * max(self.dx, self.dy)

    def columns_within(self, distance: float, latitude: float) -> int:
        """How many columns to either side lie within ``distance`` degrees of arc of a node."""
        if abs(latitude) + distance >= 90:
            return int(180 / self.dx + 1e-6)
        sine = math.sin(math.radians(distance)) / math.cos(math.radians(latitude))
        return math.ceil(math.degrees(math.asin(sine)) / self.dx)

    def weights(self, latitude: float, rows: Integers, width: int) -> Floats:
        """The weights of the consecutive ``rows`` and the columns −width…width around a node.

        Rows and columns count from the node. The shape is (1 or 2, rows, 2·width + 1).
        """
        chord, azimuth, area = self._geometry(latitude, rows[:, np.newaxis], np.arange(width + 1))
        psi = _angle(chord)
        # Cells on the edge of the cap count with the share of them that lies inside.
        inside = (math.radians(self.kernel.cap) - psi) / self._cell(latitude) + 0.5
        share = np.clip(inside, 0, 1) if self.kernel.cap < 180 else np.ones_like(psi)
        radial = self._sampled(psi, share * area)
        tables = []
        for turn, parity in self._components():
            east = radial * turn(azimuth)
            for (row, column), extra in zip(*self._corrections(latitude, turn, parity)):
                if rows[0] <= row <= rows[-1] and column <= width:
                    east[row - rows[0], column] += extra
            tables.append(np.hstack([parity * east[:, :0:-1], east]))
        return np.stack(tables)

    def _components(self) -> list[tuple[Callable[[Floats], Floats], int]]:
        """Each component's factor by azimuth, and the sign that it takes in the west."""
        return [(np.cos, 1), (np.sin, -1)] if self.kernel.odd else [(np.ones_like, 1)]

    def _cell(self, latitude: float) -> float:
        return math.radians(max(self.dy, self.dx * math.cos(math.radians(latitude))))

    def _sampled(self, psi: Floats, area: Floats) -> Floats:
        """The kernel times the area, and zero on the singularity."""
        weights = np.zeros_like(psi)
        used = (psi > 1e-12) & (area != 0)
        weights[used] = self.kernel.function(psi[used]) * area[used]
        return weights

    def _geometry(
        self, latitude: float, row: Integers, column: Integers
    ) -> tuple[Floats, Floats, Floats]:
        """The chord, the azimuth and the cell's area of nodes. Past a pole the area is negative."""
        latitudes = latitude + row * self.dy
        axial, z, meridian = self._meridian(latitudes)
        own_axial, own_z, _ = self._meridian(np.array(latitude))
        phi, lam = math.radians(latitude), np.radians(column * self.dx)
        outward = axial - own_axial - 2 * axial * np.sin(lam / 2) ** 2
        east = axial * np.sin(lam)
        north = (z - own_z) * math.cos(phi) - outward * math.sin(phi)
        chord = np.sqrt(outward**2 + east**2 + (z - own_z) ** 2)
        area = axial * meridian * math.radians(self.dx) * math.radians(self.dy)
        return chord, np.arctan2(east, north), np.broadcast_to(area, chord.shape)

    def _meridian(self, latitude: Floats) -> tuple[Floats, Floats, Floats]:
        """The distances from the axis and from the equator's plane, and the meridian's radius."""
        if self.ellipsoid is None:
            phi = np.radians(latitude)
            return np.cos(phi), np.sin(phi), np.ones_like(phi)
        axial, z = self.ellipsoid.meridian_coordinates(latitude)
        radius = self.ellipsoid.meridian_radius(latitude)
        return axial / MEAN_RADIUS, z / MEAN_RADIUS, radius / MEAN_RADIUS

    def _corrections(
        self, latitude: float, turn: Callable[[Floats], Floats], parity: int
    ) -> tuple[Integers, Floats]:
        """The innermost nodes of the eastern half, and what their weights lack."""
        nodes, powers = (_EVEN_NODES, _EVEN_POWERS) if parity > 0 else (_ODD_NODES, _ODD_POWERS)
        cell = self._cell(latitude)
        reach = math.degrees(_WINDOW_REACH * cell)
        height = math.ceil(reach / self.dy)
        columns = np.arange(self.columns_within(reach, latitude) + 1)
        rows = np.arange(-height, height + 1)[:, np.newaxis]
        chord, azimuth, area = self._geometry(latitude, rows, columns)
        weights = self._sampled(_angle(chord), np.maximum(area, 0)) * turn(azimuth)
        weights *= self._copies(columns) * _window(chord / cell)
        summed = np.sum(_monomials(chord / cell, azimuth, powers) * weights, axis=(1, 2))
        lacking = self._moments(cell, turn, powers) - summed
        if self.kernel.differences:
            lacking[0] = 0.0

        # Where meridians crowd, differences between neighbouring columns would amplify noise.
        crowding = self.dy / (self.dx * math.sin(math.radians(zone_edge(latitude))))
        nodes = nodes * (1, max(round(min(crowding, 45 / self.dx)), 1))
        nodes = nodes[np.abs(latitude + nodes[:, 0] * self.dy) <= 90 + 1e-9]
        chord, azimuth, _ = self._geometry(latitude, nodes[:, 0], nodes[:, 1])
        design = _monomials(chord / cell, azimuth, powers) * self._copies(nodes[:, 1])
        return nodes, np.linalg.lstsq(design, lacking, rcond=1e-4)[0]

    def _copies(self, column: Integers) -> Floats:
        """How often a column of the eastern half occurs on the whole parallel."""
        return np.where((column == 0) | np.isclose(column * self.dx, 180), 1.0, 2.0)

    def _moments(self, cell: float, turn: Callable[[Floats], Floats], powers: Integers) -> Floats:
        """The true integrals, by the trapezoid rule in azimuth and in the chord's logarithm."""
        logarithm, step = np.linspace(
            -18, math.log(min(_WINDOW_REACH, 2 / cell)), 200, retstep=True
        )
        radius, azimuth = np.exp(logarithm), np.arange(8) * np.pi / 4
        chord = radius * cell
        rings = self.kernel.function(_angle(chord)) * _window(radius) * 2 * np.pi * chord**2 * step
        north, east = powers.T[:, :, np.newaxis]
        around = np.mean(np.cos(azimuth) ** north * np.sin(azimuth) ** east * turn(azimuth), axis=1)
        return np.where(np.abs(around) > 1e-9, around * (radius ** (north + east) @ rings), 0.0)


def _angle(chord: Floats) -> Floats:
    return 2 * np.arcsin(np.minimum(chord / 2, 1))


def _window(radius: Floats) -> Floats:
    """1 around the centre, and so smooth further out that a sum over cells is its integral."""
    return special.gammaincc(4, (radius / 2) ** 2)


def _monomials(radius: Floats, azimuth: Floats, powers: Integers) -> Floats:
    north, east = radius * np.cos(azimuth), radius * np.sin(azimuth)
    return np.stack([north**i * east**j for i, j in powers.tolist()])
