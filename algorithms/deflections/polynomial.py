"""The geoid as one polynomial whose slopes fit the deflections.

Source: Merry and Vaníček (1974), chapter 6. Products of Legendre polynomials span the same surfaces
as the paper's powers, and stay distinct at high degree.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import solve_triangular

from ..arrays import Floats, Integers, batches, floats
from ..constants import ARCSECOND
from ..errors import InputError
from ..progress import Progress
from ..statistics.least_squares import Undetermined, adjust
from .fixed_heights import FixedHeights
from .survey import NOTICEABLE, Survey, by_network, excess_variance
from .triangulation import Net

MAX_DEGREE = 30
_MAX_TRIED = 24
_MAX_COMPARED = 10_000  # sides
_BARELY_FIXED = 1e-4  # of a term, the part that the terms before it cannot mimic
_WORTHWHILE = 1.1  # more terms must come this much closer
_HELD = 1e-4  # m
_NUDGE = 10.0  # m, to find north and east on the map


@dataclass(frozen=True, eq=False)
class _Basis:
    """Pᵢ(x) Pⱼ(y) over the stations' rectangle on a conformal map, in order of max(i, j)."""

    net: Net
    degree: int

    @property
    def orders(self) -> Integers:
        i, j = np.indices((self.degree + 1,) * 2).reshape(2, -1)
        return np.array([i, j])[:, np.argsort(np.maximum(i, j), kind="stable")]

    def heights(self, longitude: Floats, latitude: Floats) -> Floats:
        """Each term at points."""
        x, y = legendre.legvander(self._place(longitude, latitude), self.degree)
        i, j = self.orders
        return x[:, i] * y[:, j]

    def deflections(self, longitude: Floats, latitude: Floats) -> Floats:
        """ξ of each term at points, and then η, in arcseconds."""
        i, j = self.orders
        place = self._place(longitude, latitude)
        x, y = legendre.legvander(place, self.degree)
        derivative = legendre.legder(np.eye(self.degree + 1))
        dx, dy = legendre.legvander(place, self.degree - 1) @ derivative
        by_x, by_y = dx[:, i] * y[:, j], x[:, i] * dy[:, j]
        rows = []
        for azimuth in (0.0, 90.0):
            heading, step = np.full(latitude.size, azimuth), np.full(latitude.size, _NUDGE)
            ahead, behind = (
                self._place(*self.net.ellipsoid.geod.fwd(longitude, latitude, heading, s)[:2])
                for s in (step, -step)
            )
            along_x, along_y = (ahead - behind)[..., np.newaxis] / (2 * _NUDGE)
            rows.append(-(by_x * along_x + by_y * along_y) / ARCSECOND)
        return np.concatenate(rows)

    def _place(self, longitude: Floats, latitude: Floats) -> Floats:
        low, high = self.net.delaunay.min_bound, self.net.delaunay.max_bound
        places = np.column_stack(self.net.plane(longitude, latitude))
        return ((2 * places - low - high) / (high - low)).T


def _triangular_factor(basis: _Basis, survey: Survey, progress: Progress) -> Floats:
    """R in the QR of the weighted equations, without the constant, the deflections as last column.

    Its rows are as good as all of the equations. The terms come in order of degree, so its leading
    blocks serve every lower degree.
    """
    net, terms = survey.net, (basis.degree + 1) ** 2
    observed, sd = survey.deflections.reshape(2, -1), survey.sd.reshape(2, -1)
    factor = np.zeros((0, terms))
    for batch in batches(net.size, 500_000 // terms):
        progress.update(batch.start / net.size)
        design = basis.deflections(net.longitude[batch], net.latitude[batch])[:, 1:]
        rows = np.column_stack([design, observed[:, batch].ravel()]) / sd[:, batch].reshape(-1, 1)
        factor = floats(np.linalg.qr(np.concatenate([factor, rows]), mode="r"))
    return factor


def choose_degree(survey: Survey, progress: Progress) -> int:
    """The degree whose polynomial comes closest to the network's geoid between the stations.

    A lower one is too smooth, and a higher one swings in the gaps and at the rim.
    """
    net = survey.net
    basis = _Basis(net, int(np.clip(math.isqrt(4 * net.size // 3) - 1, 1, _MAX_TRIED)))
    factor = _triangular_factor(basis, survey, progress)
    independence = np.abs(np.diag(factor)[:-1]) / np.linalg.norm(factor[:, :-1], axis=0)

    sides = slice(None, None, math.ceil(net.length.size / _MAX_COMPARED))
    east, north = net.delaunay.points[net.pairs[sides]].mean(axis=1).T
    middles = net.plane(east, north, inverse=True)
    levelled, terms = survey.levelled(*middles), basis.heights(*middles)[:, 1:]
    variance = net.at_ends(1.0, 1.0) @ np.sum(np.split(survey.sd**2, 2), axis=0)
    weights, misses = (net.length**2 / variance)[sides], []
    for degree in range(1, basis.degree + 1):
        progress.check()
        size = (degree + 1) ** 2 - 1
        if degree > 1 and independence[:size].min() < _BARELY_FIXED:
            break
        coefficients = solve_triangular(factor[:size, :size], factor[:size, -1])
        miss = terms[:, :size] @ coefficients - levelled
        misses.append(np.cov(miss, aweights=weights, ddof=0) ** 0.5)
    degree = int(np.argmax(misses <= _WORTHWHILE * np.min(misses) + _HELD)) + 1
    progress.info(
        f"Chose degree {degree}, of 1 to {len(misses)}: it follows the geoid of the adjusted "
        f"network to {misses[degree - 1]:.4f} m RMS, and no other does much better."
    )
    return degree


def by_polynomial(
    survey: Survey, degree: int, longitude: Floats, latitude: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The polynomial's geoid at points and its standard deviation, in m.

    With no fixed height, both are relative to the mean over the points. What the polynomial is too
    smooth to follow is measured against the network's geoid, and counts as error.
    """
    basis, fixed = _Basis(survey.net, degree), survey.fixed
    terms = (degree + 1) ** 2
    factor = _triangular_factor(basis, survey, progress.part(0, 0.3))
    slopes = np.pad(factor[:, :-1], [(0, 0), (1, 0)])
    if fixed is None:  # any height will do, since the mean is removed
        fixed = FixedHeights(longitude[:1], latitude[:1], 0.0)
    try:
        model = adjust(
            np.concatenate([slopes, basis.heights(fixed.longitude, fixed.latitude)]),
            np.concatenate([factor[:, -1], fixed.height]),
            np.concatenate([np.ones(len(factor)), np.maximum(fixed.sd, _HELD)]),
        )
    except Undetermined as error:
        raise InputError(
            f"The {survey.net.size:,} stations cannot fix the {terms} terms of degree {degree}: "
            "lower the degree, or give none."
        ) from error

    parts = list(batches(longitude.size, 2_000_000 // terms))
    mean = np.zeros(terms)
    for done, batch in enumerate(parts if survey.fixed is None else []):
        progress.update(0.3 + 0.1 * done / len(parts))
        mean += basis.heights(longitude[batch], latitude[batch]).sum(axis=0) / longitude.size
    values, noise = np.empty((2, longitude.size))
    for done, batch in enumerate(parts):
        progress.update(0.4 + 0.2 * done / len(parts))
        design = basis.heights(longitude[batch], latitude[batch]) - mean
        values[batch], noise[batch] = model.predict(design)

    detailed, detailed_sd = by_network(survey, longitude, latitude, progress.part(0.6, 1))
    by_chance = np.maximum(detailed_sd**2 - noise**2, detailed_sd**2 / 10)
    omitted = excess_variance(detailed - values, by_chance)
    if omitted > max(4 * np.mean(detailed_sd**2), NOTICEABLE**2):
        progress.warn(
            f"The polynomial of degree {degree} misses {omitted**0.5:.4f} m RMS of the geoid that "
            "the stations show: the network or collocation would follow it."
        )
    # Where it plainly strays from the network, as at the rim, its error is no average one.
    strayed = ((detailed - values) ** 2 - by_chance) / 4
    return values, np.sqrt(noise**2 + np.maximum(omitted, strayed))
