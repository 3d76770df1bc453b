"""Weighted least squares for large networks, and the propagation of errors through it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from ..arrays import Floats, batches, floats
from ..errors import InputError
from ..progress import UNWATCHED, Progress
from .least_squares import Undetermined

_SMALLEST_PIVOT = 1e-12  # of normal equations with a unit diagonal
_EXACT_UP_TO = 2000  # measurements
_DRAWS = 256  # gives a standard deviation to 4 %
_BATCH = 1_000_000  # measurements times realisations


class SparseAdjustment:
    """The normal equations of a sparse design, factorised once for any number of solutions.

    ``sd`` weights the observations. If they are made from shared measurements, as the sides of a
    network are, the inverse of the normal matrix is not the covariance: use :func:`propagate`.

    >>> SparseAdjustment(sparse.csr_matrix([[1, 0], [1, 1], [1, 2]])).solve([1, 3, 5]).round(9)
    array([1., 2.])
    """

    def __init__(self, design: sparse.spmatrix, sd: ArrayLike = 1.0) -> None:
        sd = np.broadcast_to(floats(sd), design.shape[:1])
        if not (sd > 0).all():
            raise InputError("A standard deviation is zero or negative: give positive ones.")
        self.design = sparse.csr_matrix(design, dtype=float)
        weighted = sparse.diags(1 / sd) @ self.design
        norms = np.sqrt(np.asarray(weighted.power(2).sum(axis=0)).ravel())
        if not norms.all():
            raise self._undetermined()
        self._scale = sparse.diags(1 / norms)
        weighted = weighted @ self._scale
        self._projection = (weighted.T @ sparse.diags(1 / sd)).tocsr()
        try:
            self._factors = splu(
                (weighted.T @ weighted).tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        except RuntimeError as error:
            raise self._undetermined() from error
        if self._factors.U.diagonal().min() < _SMALLEST_PIVOT:
            raise self._undetermined()

    def solve(self, observations: ArrayLike) -> Floats:
        """The parameters for one set of observations, or for each column of a matrix of them."""
        return self._scale @ self._factors.solve(self._projection @ floats(observations))

    def _undetermined(self) -> Undetermined:
        return Undetermined(
            "The observations leave a part of the network free: add stations or control points."
        )


def propagate(
    linear: Callable[[Floats], Floats], sd: Floats, progress: Progress = UNWATCHED
) -> Floats:
    """The standard deviations of a linear function of independent measurements with errors ``sd``.

    ``linear`` takes a matrix with a column for each realisation of the errors, and returns an
    array whose last axis has those realisations. Up to 2,000 measurements the result is exact.
    For more it comes from a seeded simulation, and is good to 4 %.

    >>> propagate(lambda errors: np.cumsum(errors, axis=0), np.array([3.0, 4.0]))
    array([3., 5.])
    """
    is_exact = sd.size <= _EXACT_UP_TO
    count = sd.size if is_exact else _DRAWS
    generator = np.random.default_rng(0)
    variance = floats(0.0)
    for batch in batches(count, min(_BATCH // sd.size, _DRAWS)):
        progress.update(batch.start / count)
        shape = sd.size, batch.stop - batch.start
        if is_exact:
            errors = np.eye(*shape, -batch.start)
        else:
            errors = generator.standard_normal(shape) / np.sqrt(count)
        variance = variance + np.sum(linear(errors * sd[:, np.newaxis]) ** 2, axis=-1)
    return np.sqrt(variance)
