"""Collocation of gravity anomalies on the ground, among the stations of one small tile."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist, pdist, squareform

from ..arrays import Flags, Floats, batches
from ..constants import KILOMETRE, MEAN_RADIUS
from .covariance import Covariance
from .likelihood import JITTER
from .system import factorise

BLUNDER = 5.0
"""Standard deviations. Gravity has longer tails than the normal law, so 3 would flag geology."""

_WITNESSES = 20  # the neighbours whose scatter a blunder must stand out from
_MEDIAN_TO_SD = 1.4826
_PAIRS_A_BATCH = 30_000
_TABLE_SIZE = 16_384
_TABLE_ERROR = 1e-4  # of the variance: noise that drowns the table's errors in a whole tile


class LevelCovariance:
    """The covariance of anomalies on one level, from a table if the ``noise`` variance allows.

    The table is five times faster than the layers, and within a millionth of the variance.
    """

    def __init__(self, covariance: Covariance, noise: float) -> None:
        self.variance, self._exact = covariance.variance, covariance
        self._is_tabled = noise > _TABLE_ERROR * covariance.variance
        self._unit = (min(covariance.depths) * KILOMETRE / MEAN_RADIUS) ** 2
        self._step = math.log1p(4.001 / self._unit) / _TABLE_SIZE  # even in ln(1 + chord²/unit)
        self._table = covariance.at_level(
            self._unit * np.expm1(self._step * np.arange(_TABLE_SIZE + 1))
        )
        self._slopes = np.diff(self._table)

    def at_level(self, chord2: Floats) -> Floats:
        """The covariance in mGal² for the squares of chords on the unit sphere."""
        if not self._is_tabled:
            return self._exact.at_level(chord2)
        position = np.log(chord2 * (1 / self._unit) + 1)
        position *= 1 / self._step
        index = position.astype(np.intp)
        position -= index
        return self._table.take(index) + position * self._slopes.take(index)


@dataclass(frozen=True, eq=False)
class SurfaceTile:
    """Stations at the unit vectors ``up``, with their ``noise`` variances.

    Beside the signal, the values hold each column of ``covariates`` times a factor of unit
    variance, which changes slowly across the tile. The last ``own`` stations are the tile's own.
    """

    up: Floats
    values: Floats
    noise: Floats
    covariates: Floats
    own: int

    def cross_validate(self, covariance: LevelCovariance) -> tuple[Floats, Floats, Flags]:
        """Each own station less its prediction from the others, the SD, and if it is a blunder.

        The worst station is a blunder if it misses by ``BLUNDER`` standard deviations, and by as
        many times the scatter that its neighbours have without it. Then it predicts no other, and
        the next worst is tested.
        """
        chord2 = pdist(self.up, "sqeuclidean")
        root = linalg.lapack.dtrtri(self._root(covariance, chord2), lower=True)[0]
        weight = root.T @ root
        residual, sd = self._leave_one_out(weight)
        blunder, tested = np.zeros((2, self.values.size), dtype=bool)
        while (score := np.where(tested, 0, np.abs(residual) / sd)).max() > BLUNDER:
            worst = int(np.argmax(score))
            tested[worst] = True
            without = weight - np.outer(weight[worst], weight[worst] / weight[worst, worst])
            others = ~blunder & (np.arange(blunder.size) != worst)
            new_residual, new_sd = self._leave_one_out(without, others)
            near = np.argsort(np.sum((self.up[others] - self.up[worst]) ** 2, axis=1))[:_WITNESSES]
            scatter = _MEDIAN_TO_SD * np.median(np.abs(new_residual / new_sd)[near])
            if score[worst] > BLUNDER * scatter:
                blunder[worst], weight = True, without
                residual[others], sd[others] = new_residual, new_sd
        return residual[-self.own :], sd[-self.own :], blunder[-self.own :]

    def predict(self, covariance: LevelCovariance, up: Floats, covariates: Floats) -> Floats:
        """The values at other points, and their error variances, as two rows."""
        root = self._root(covariance, pdist(self.up, "sqeuclidean"))
        whitened = linalg.solve_triangular(root, self.values, lower=True, check_finite=False)
        middle = self.covariates.mean(axis=0)
        covariates, own = covariates - middle, self.covariates - middle
        result = np.empty((2, len(up)))
        for batch in batches(len(up), _PAIRS_A_BATCH // self.values.size):
            chord2 = cdist(up[batch], self.up, "sqeuclidean")
            cross = covariance.at_level(chord2)
            if own.size:
                cross += covariates[batch] @ own.T * self._likeness(chord2)
            weights = linalg.solve_triangular(root, cross.T, lower=True, check_finite=False)
            prior = covariance.variance + np.sum(covariates[batch] ** 2, axis=1)
            result[:, batch] = whitened @ weights, np.maximum(prior - np.sum(weights**2, axis=0), 0)
        return result

    def _root(self, covariance: LevelCovariance, chord2: Floats) -> Floats:
        matrix = squareform(covariance.at_level(chord2))
        np.fill_diagonal(matrix, covariance.variance * (1 + JITTER) + self.noise)
        if self.covariates.size:
            centred = self.covariates - self.covariates.mean(axis=0)
            matrix += centred @ centred.T * self._likeness(squareform(chord2))
        return factorise(matrix)

    def _likeness(self, chord2: Floats) -> Floats:
        """The correlation of a covariate's factor, which halves over the tile's RMS radius."""
        radius2 = self.up.var(axis=0).sum() + 1e-20
        return radius2 / (radius2 + chord2)

    def _leave_one_out(
        self, weight: Floats, rows: Flags | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        diagonal = weight.diagonal()[rows]
        return (weight @ self.values)[rows] / diagonal, 1 / np.sqrt(diagonal)
