"""How far a weighted mean of some places misses the mean over a block, from the variogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, spatial

from ..arrays import Floats, Integers
from ..earth.frames import unit_vectors

_SCALES = 2.0 ** np.arange(-5, 5)  # of the spacing
_LAGS = 2.0 ** np.arange(-6, 3.6, 0.5)  # of the spacing
_CENTRES, _NEIGHBOURS = 4000, 8
_FEWEST_PAIRS = 10


@dataclass(frozen=True, eq=False)
class Variogram:
    """Half the mean squared difference of two values: Σ sill · (1 − 1/√(1 + d²/scale²)).

    The scales are in degrees of arc. The ``nugget`` is noise that the stations did not declare.
    """

    scales: Floats
    sills: Floats
    nugget: float

    @classmethod
    def fitted(
        cls, longitude: Floats, latitude: Floats, values: Floats, variance: Floats, spacing: float
    ) -> Variogram | None:
        """The fit to pairs of stations up to some ``spacing``s apart; None if there are too few."""
        first, second, distance = _pairs(longitude, latitude)
        half_square = ((values[first] - values[second]) ** 2) / 2
        noise = (variance[first] + variance[second]) / 2
        if distance.size < _FEWEST_PAIRS:
            return None
        # Where the stations are sparse, the shortest distances that there are have to do.
        reach = max(_LAGS[-1] * spacing, np.sort(distance)[_FEWEST_PAIRS - 1])
        near = distance <= reach
        lag = np.unique(np.searchsorted(_LAGS * spacing, distance[near]), return_inverse=True)[1]
        count, scales = np.bincount(lag), _SCALES * spacing
        terms = [half_square, noise, np.ones_like(noise), *_shapes(distance, scales).T]
        observed, declared, *shapes = (np.bincount(lag, term[near]) / count for term in terms)
        weight = np.sqrt(count) / np.maximum(observed, 1e-4 * observed.max() + 1e-30)
        weight *= count >= min(_FEWEST_PAIRS, count.max())
        sills = optimize.nnls((shapes * weight).T, (observed - declared) * weight, maxiter=1000)[0]
        return cls(scales, sills[1:], float(sills[0]))

    def between_cells(self, count: int, height: float, width: float) -> Floats:
        """Its mean between each two of ``count`` × ``count`` cells of this size in degrees."""
        steps = np.arange(count)
        # Two points of one cell are apart by a sixth of its squared diagonal, in the mean square.
        distance = np.hypot(
            height * np.sqrt(steps[:, np.newaxis] ** 2 + 1 / 6), width * np.sqrt(steps**2 + 1 / 6)
        )
        row, column = (
            np.abs(index[:, np.newaxis] - index) for index in divmod(np.arange(count**2), count)
        )
        return (_shapes(distance, self.scales) @ self.sills)[row, column]


def contrast_variance(contrast: Floats, between: Floats) -> Floats:
    """The variance of sums of cells' means, whose weights (sums, cells) each add up to zero."""
    return np.maximum(-np.einsum("sc,sc->s", contrast @ between, contrast), 0)


def _shapes(distance: Floats, scales: Floats) -> Floats:
    return 1 - 1 / np.hypot(1, distance[..., np.newaxis] / scales)


def _pairs(longitude: Floats, latitude: Floats) -> tuple[Integers, Integers, Floats]:
    """Neighbours among all the stations and among ever fewer, and their distances in degrees."""
    order = np.lexsort((longitude % 360, latitude))  # so that the rows' order does not matter
    chosen = np.random.default_rng(0).permutation(order)
    places = unit_vectors(longitude, latitude)
    found = [np.empty((2, 0), np.intp)]
    while chosen.size > 1:
        centres = chosen[:_CENTRES]
        count = min(_NEIGHBOURS + 1, chosen.size)
        nearest = chosen[spatial.cKDTree(places[chosen]).query(places[centres], count)[1]]
        found.append(np.sort([np.repeat(centres, count), nearest.ravel()], axis=0))
        chosen = chosen[: chosen.size // 3]
    first, second = np.unique(np.hstack(found), axis=1)
    first, second = first[first != second], second[first != second]
    return first, second, np.degrees(np.linalg.norm(places[first] - places[second], axis=1))
