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

from ..arrays import Floats, Integers, batches
from ..constants import ARCSECOND
from ..errors import InputError
from ..limits import require_memory
from ..progress import Progress
from ..statistics.least_squares import Undetermined, adjust
from .network import FixedHeights
from .survey import Survey, by_network
from .triangulation import Net

MAX_DEGREE = 30
_MAX_TRIED = 24
_MAX_TRIED_SIZE = 2e7  # observations times terms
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

    def deflections(self) -> Floats:
        """ξ of each term at every station, and then η, in arcseconds."""
        net, (i, j) = self.net, self.orders
        place = self._place(net.longitude, net.latitude)
        x, y = legendre.legvander(place, self.degree)
        derivative = legendre.legder(np.eye(self.degree + 1))
        dx, dy = legendre.legvander(place, self.degree - 1) @ derivative
        by_x, by_y = dx[:, i] * y[:, j], x[:, i] * dy[:, j]
        rows = []
        for azimuth in (0.0, 90.0):
            heading, step = np.full(net.size, azimuth), np.full(net.size, _NUDGE)
            ahead, behind = (
                self._place(*net.ellipsoid.geod.fwd(net.longitude, net.latitude, heading, s)[:2])
                for s in (step, -step)
            )
            along_x, along_y = (ahead - behind)[..., np.newaxis] / (2 * _NUDGE)
            rows.append(-(by_x * along_x + by_y * along_y) / ARCSECOND)
        return np.concatenate(rows)

    def _place(self, longitude: Floats, latitude: Floats) -> Floats:
        low, high = self.net.delaunay.min_bound, self.net.delaunay.max_bound
        places = np.column_stack(self.net.plane(longitude, latitude))
        return ((2 * places - low - high) / (high - low)).T


def choose_degree(survey: Survey, progress: Progress) -> int:
    """The degree whose polynomial comes closest to the network's geoid between the stations.

    A lower one is too smooth, and a higher one swings in the gaps and at the rim.
    """
    net, count = survey.net, survey.deflections.size
    most = math.isqrt(int(min(count * 2 / 3, _MAX_TRIED_SIZE / count))) - 1
    basis = _Basis(net, int(np.clip(most, 1, _MAX_TRIED)))
    design = basis.deflections()[:, 1:] / survey.sd[:, np.newaxis]
    scale = np.linalg.norm(design, axis=0)
    # The terms come in order of degree, so one triangular factor serves every degree.
    augmented = np.column_stack([design / scale, survey.deflections / survey.sd])
    factor = np.linalg.qr(augmented, mode="r")

    middles = net.plane(*net.delaunay.points[net.pairs].mean(axis=1).T, inverse=True)
    levelled, terms = survey.levelled(*middles), basis.heights(*middles)[:, 1:] / scale
    misses = []
    for degree in range(1, basis.degree + 1):
        progress.check()
        size = (degree + 1) ** 2 - 1
        if degree > 1 and np.abs(np.diag(factor)[:size]).min() < _BARELY_FIXED:
            break
        coefficients = solve_triangular(factor[:size, :size], factor[:size, -1])
        miss = terms[:, :size] @ coefficients - levelled
        misses.append(np.cov(miss, aweights=net.length**2, ddof=0) ** 0.5)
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
    require_memory(48 * survey.deflections.size * terms, f"Degree {degree}", "lower the degree")
    if fixed is None:  # any height will do, since the mean is removed
        fixed = FixedHeights(longitude[:1], latitude[:1], np.zeros(1), np.zeros(1))
    try:
        model = adjust(
            np.concatenate([basis.deflections(), basis.heights(fixed.longitude, fixed.latitude)]),
            np.concatenate([survey.deflections, fixed.height]),
            np.concatenate([survey.sd, np.maximum(fixed.sd, _HELD)]),
        )
    except Undetermined as error:
        raise InputError(
            f"The {survey.net.size:,} stations cannot fix the {terms} terms of degree {degree}: "
            "lower the degree, or give none."
        ) from error

    parts = list(batches(longitude.size, 2_000_000 // terms))
    mean = np.zeros(terms)
    for done, batch in enumerate(parts if survey.fixed is None else []):
        progress.update(0.2 * done / len(parts))
        mean += basis.heights(longitude[batch], latitude[batch]).sum(axis=0) / longitude.size
    values, noise = np.empty((2, longitude.size))
    for done, batch in enumerate(parts):
        progress.update(0.2 + 0.4 * done / len(parts))
        design = basis.heights(longitude[batch], latitude[batch]) - mean
        values[batch], noise[batch] = model.predict(design)

    detailed, detailed_sd = by_network(survey, longitude, latitude, progress.part(0.6, 1))
    by_chance = max(np.mean(detailed_sd**2 - noise**2), 0.0)
    omitted = max(np.mean((detailed - values) ** 2) - by_chance, 0.0)
    if omitted > 4 * np.mean(detailed_sd**2):
        progress.warn(
            f"The polynomial of degree {degree} misses {omitted**0.5:.4f} m RMS of the geoid that "
            "the stations show: the network or collocation would follow it."
        )
    return values, np.sqrt(noise**2 + omitted)
