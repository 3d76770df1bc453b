"""Astronomical levelling over a net of triangles.

Helmert's N_B − N_A = −∫ε ds (Heiskanen and Moritz 1967, section 5-7) is integrated along each side
by Hermite's rule, and the sides are adjusted. Every step is a sparse matrix, so one network serves
any number of sets of deflections.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..arrays import Flags, Floats, Integers, floats
from ..constants import ARCSECOND
from ..earth.frames import local_axes
from ..statistics.sparse_adjustment import SparseAdjustment
from .fixed_heights import FixedHeights
from .triangulation import Net

_HELD = 1e-3  # the standard deviation that holds a height, over that of the best side
_DAMPING = np.diag([1e-3] * 3 + [1e-2] * 4)  # of second and third derivatives that are barely seen


class LevellingNetwork:
    """The geoid as a linear function of the deflections at a net's stations.

    ``xi_sd`` and ``eta_sd``, in arcseconds, weight the stations. A connected part with no ``fixed``
    height gets a mean of zero. ``deflections`` are always ξ at every station followed by η, in
    arcseconds, with a column for each realisation if there are several.
    """

    def __init__(
        self,
        net: Net,
        xi_sd: ArrayLike = 1.0,
        eta_sd: ArrayLike = 1.0,
        fixed: FixedHeights | None = None,
    ) -> None:
        self.net, self.fixed = net, fixed
        side_variance = _along_sides(net, floats(xi_sd), floats(eta_sd))
        self._curvature = _curvature(net, side_variance)
        self.differences = _hermite_rule(net, self._curvature)
        """The matrix that gives the rise of the geoid along each side, in m."""

        # Long sides lose weight faster than their noise grows, since the rule fails on them first.
        stretch = np.hypot(1, net.length / np.median(net.length))
        side_sd = ARCSECOND * net.length * np.sqrt(side_variance) / 2 * stretch / np.sqrt(2)
        design, sd = [net.at_ends(-1.0, 1.0)], [side_sd]
        self._free = np.ones(net.part.max() + 1, dtype=bool)
        if fixed is not None:
            _, by_height, self._by_slope = self.surface(fixed.longitude, fixed.latitude)
            self._free[net.part[by_height.indices]] = False
            design.append(by_height)
            sd.append(np.maximum(fixed.sd, _HELD * np.median(side_sd)))
        anchors = np.unique(net.part, return_index=True)[1][self._free]
        design.append(sparse.identity(net.size, format="csr")[anchors])
        sd.append(np.full(anchors.size, np.median(side_sd)))
        self._adjustment = SparseAdjustment(sparse.vstack(design), np.concatenate(sd))

    def heights(self, deflections: Floats, fixed_heights: Floats | None = None) -> Floats:
        """The geoid at the stations, in m.

        ``fixed_heights`` take the place of the known ones: for realisations of the errors, give
        those of the fixed heights too.
        """
        observed = [self.differences @ deflections]
        if self.fixed is not None:
            known = self.fixed.height if fixed_heights is None else fixed_heights
            observed.append((known.T - (self._by_slope @ deflections).T).T)
        observed.append(np.zeros((self._free.sum(), *deflections.shape[1:])))
        heights = self._adjustment.solve(np.concatenate(observed))
        part = self.net.part
        share = self._free[part] / np.bincount(part)[part]
        means = sparse.csr_matrix((share, (part, np.arange(part.size)))) @ heights
        return heights - means[part]

    def surface(
        self, longitude: Floats, latitude: Floats
    ) -> tuple[Flags, sparse.csr_matrix, sparse.csr_matrix]:
        """Which points are inside, and A and B in their geoid, A @ heights + B @ deflections.

        Each corner gives N + ⅔ d·∇N + ⅙ d·∇∇N·d at its offset d, and the barycentric mean of the
        three is exact for any cubic. A point outside gets the tangent plane of the nearest station.
        """
        net = self.net
        inside, corners, weights = net.locate(longitude, latitude)
        stations = net.ellipsoid.to_cartesian(net.longitude, net.latitude)
        chords = net.ellipsoid.to_cartesian(longitude, latitude)[:, np.newaxis] - stations[corners]
        axes = local_axes(net.longitude, net.latitude)[:, :2]
        north, east = np.einsum("pcij,pcj->ipc", axes[corners], chords)
        linear = weights * np.where(inside, 2 / 3, 1.0)[:, np.newaxis]
        quadratic = weights * (inside / 6)[:, np.newaxis]
        by_slope = _gather(corners, net.size, linear * north, linear * east)
        by_curvature = _gather(corners, net.size, *(quadratic * _squares(north, east)))
        by_deflection = -ARCSECOND * (by_slope + by_curvature @ self._curvature)
        return inside, _gather(corners, net.size, weights), by_deflection


def _gather(stations: Integers, size: int, *weights: Floats) -> sparse.csr_matrix:
    """The matrix that sums each row's stations, in blocks of ``size`` with their own weights."""
    values = np.concatenate(weights, axis=1)
    indices = np.concatenate([stations + k * size for k in range(len(weights))], axis=1)
    starts = np.arange(0, values.size + 1, values.shape[1])
    shape = len(stations), len(weights) * size
    return sparse.csr_matrix((values.ravel(), indices.ravel(), starts), shape)


def _squares(north: Floats, east: Floats) -> Floats:
    """What multiplies N_xx, N_xy and N_yy in the second derivative along a vector."""
    return np.stack([north**2, 2 * north * east, east**2])


def _along_sides(net: Net, xi_sd: Floats, eta_sd: Floats) -> Floats:
    """The sum of the variances of ε = ξ cos α + η sin α at the two ends of each side."""
    xi_sd, eta_sd = (np.broadcast_to(sd, net.size)[net.pairs] for sd in (xi_sd, eta_sd))
    return np.sum((xi_sd * np.cos(net.azimuth)) ** 2 + (eta_sd * np.sin(net.azimuth)) ** 2, axis=1)


def _hermite_rule(net: Net, curvature: sparse.csr_matrix) -> sparse.csr_matrix:
    """ΔN = −s (ε_A + ε_B)/2 − s² (ε′_A − ε′_B)/12, where ε′ is the change of ε along the side."""
    north, east = (net.length[:, np.newaxis] * f(net.azimuth) for f in (np.cos, np.sin))
    trapezoid = _gather(net.pairs, net.size, north / 2, east / 2)
    bend = _gather(net.pairs, net.size, *(_squares(north, east) * [1 / 12, -1 / 12]))
    return -ARCSECOND * (trapezoid + bend @ curvature)


def _curvature(net: Net, side_variance: Floats) -> sparse.csr_matrix:
    """The matrix that gives ∂ξ/∂x, ∂ξ/∂y = ∂η/∂x and ∂η/∂y at the stations, per metre.

    They belong to the cubic surface whose slopes best fit those at the station's neighbours.
    """
    here, there = np.concatenate([net.pairs, net.pairs[:, ::-1]]).T
    outward, arriving = np.concatenate([net.azimuth, net.azimuth[:, ::-1] + np.pi]).T
    length, variance = np.tile(net.length, 2), np.tile(side_variance, 2)
    total = sparse.csr_matrix(
        (np.ones(here.size), (here, np.arange(here.size))), (net.size, here.size)
    )
    count = np.bincount(here, minlength=net.size)[here]
    unit = (total @ length)[here] / count
    weight = (count / (total @ (1 / variance))[here]) / variance / (0.25 + (length / unit) ** 4)

    x, y, zero = length / unit * np.cos(outward), length / unit * np.sin(outward), 0 * length
    by_xi = [x, y, zero, x * x / 2, x * y, y * y / 2, zero]
    by_eta = [zero, x, y, zero, x * x / 2, x * y, y * y / 2]
    design = np.array([by_xi, by_eta]).T  # neighbours, derivatives, components
    weighted = design * weight[:, np.newaxis, np.newaxis]
    normal = total @ (weighted @ design.transpose(0, 2, 1)).reshape(here.size, -1)
    inverse = np.linalg.inv(normal.reshape(-1, 7, 7) + _DAMPING)[:, :3]
    of_xi, of_eta = (inverse[here] @ weighted).T / unit

    # A neighbour's north is turned against the station's by the convergence of the meridians.
    cos, sin = np.cos(outward - arriving), np.sin(outward - arriving)
    of_their_xi, of_their_eta = of_xi * cos + of_eta * sin, of_eta * cos - of_xi * sin
    ends = np.column_stack([here, there])
    blocks = [
        total
        @ _gather(
            ends,
            net.size,
            *(
                np.column_stack([-own[k], their[k]])
                for own, their in ((of_xi, of_their_xi), (of_eta, of_their_eta))
            ),
        )
        for k in range(3)
    ]
    return sparse.vstack(blocks, format="csr")
