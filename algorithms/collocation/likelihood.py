"""Variance components by restricted maximum likelihood.

The covariance of each block of observations is a known diagonal plus Σ θⱼ Kⱼ with θⱼ ≥ 0. Newton
steps use the average information, and non-negative least squares
keeps them in bounds, so that components which the data do not need become exactly zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import nnls

from ..arrays import Floats
from ..progress import UNWATCHED, Progress

JITTER = 1e-11
"""Of each variance: added to it, so that rounding cannot make a matrix indefinite."""

_SCALING_STEPS = 4
_MAX_STEPS = 40
_CONVERGED = 0.02  # in the logarithm of the likelihood, where 0.5 is one standard deviation


@dataclass(frozen=True, eq=False)
class Block:
    """Observations whose covariance is Σ θⱼ ``matrices``ⱼ + Σ θₖ ``diagonals``ₖ + ``known``.

    ``fixed`` is a further matrix with no factor, or 0. ``design`` has independent columns.
    """

    values: Floats
    design: Floats
    matrices: Floats
    diagonals: Floats
    known: Floats
    fixed: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class _Score:
    """The log-likelihood, whose gradient is (``seen`` − ``expected``)/2."""

    likelihood: float
    seen: Floats
    expected: Floats
    information: Floats


def maximise(
    blocks: Sequence[Block], start: Floats, floor: Floats, progress: Progress = UNWATCHED
) -> Floats:
    """The factors θ ≥ ``floor`` that make the blocks, taken as independent, most likely."""
    factors = np.maximum(start, floor)
    for _ in range(_SCALING_STEPS):  # a fixed-point iteration finds the orders of magnitude
        score = _score(blocks, factors, progress)
        factors = np.maximum(factors * score.seen / np.maximum(score.expected, 1e-300), floor)
    score = _score(blocks, factors, progress)
    for done in range(_MAX_STEPS):
        progress.update(done / _MAX_STEPS)
        step = _newton_target(score, factors, floor) - factors
        for share in (1.0, 0.7, 0.3, 0.1, 0.01):
            trial = _score(blocks, factors + share * step, progress)
            if trial.likelihood > score.likelihood:
                break
        else:
            break
        gain = trial.likelihood - score.likelihood
        factors, score = factors + share * step, trial
        if gain < _CONVERGED * share:
            break
    return factors


def invert(matrix: Floats) -> tuple[Floats, float]:
    """The inverse of a covariance matrix, and the logarithm of its determinant."""
    root = linalg.cholesky(matrix, lower=True, check_finite=False)
    half = linalg.lapack.dpotri(root, lower=True)[0]
    inverse = half + half.T
    np.fill_diagonal(inverse, half.diagonal())
    return inverse, 2 * float(np.log(root.diagonal()).sum())


def _newton_target(score: _Score, factors: Floats, floor: Floats) -> Floats:
    """The highest point, within bounds, of the parabola that has this score."""
    unit = np.sqrt(np.maximum(score.information.diagonal(), 1e-300))
    curvature = score.information / unit / unit[:, np.newaxis] + 1e-7 * np.eye(unit.size)
    root = linalg.cholesky(curvature)
    gradient = (score.seen - score.expected) / (2 * unit)
    aim = root @ ((factors - floor) * unit) + linalg.solve_triangular(root, gradient, trans="T")
    return floor + nnls(root, aim, maxiter=100 * unit.size)[0] / unit


def _score(blocks: Sequence[Block], factors: Floats, progress: Progress) -> _Score:
    parts = []
    for block in blocks:
        progress.check()
        try:
            parts.append(_block_score(block, factors))
        except linalg.LinAlgError:
            return _Score(-np.inf, np.ones_like(factors), np.ones_like(factors), np.diag(factors))
    likelihood, seen, expected, information = (np.sum(terms, axis=0) for terms in zip(*parts))
    return _Score(likelihood, seen, expected, information)


def _block_score(block: Block, factors: Floats) -> tuple[float, Floats, Floats, Floats]:
    count, size = len(block.matrices), block.values.size
    matrix = np.tensordot(factors[:count], block.matrices, 1) + block.fixed
    noise = block.known + factors[count:] @ block.diagonals
    np.fill_diagonal(matrix, matrix.diagonal() * (1 + JITTER) + noise)
    weight, log_determinant = invert(matrix)
    if block.design.size:
        weighted = weight @ block.design
        cofactor, log_normal = invert(block.design.T @ weighted)
        weight -= weighted @ cofactor @ weighted.T
        log_determinant += log_normal
    solved = weight @ block.values
    pulls = np.vstack([block.matrices @ solved, block.diagonals * solved])
    traces = block.matrices.reshape(count, size**2) @ weight.ravel()
    return (
        -(log_determinant + float(block.values @ solved)) / 2,
        np.maximum(pulls @ solved, 0),
        np.concatenate([traces, block.diagonals @ weight.diagonal()]),
        pulls @ weight @ pulls.T / 2,
    )
