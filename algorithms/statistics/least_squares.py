"""Weighted least squares, with the tests of its parameters and observations.

Source of the tests: Baarda's data snooping, as Featherstone and Lichti (2009) apply it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..arrays import Flags, Floats, floats
from ..errors import InputError
from ..progress import UNWATCHED, Progress

_RANK_TOLERANCE = 1e-10  # the smallest singular value over the largest, with unit columns
_UNCHECKED = 1e-9  # a redundancy number below this: no other observation checks this one


class Undetermined(InputError):
    """The observations leave some combination of the parameters free."""


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The solution of ``design @ parameters ≈ observations``.

    ``covariance`` follows from the observations' ``sd`` as given: multiply it by
    :attr:`variance_factor` when those are only relative. ``residuals`` are observed minus model,
    for every observation, ``used`` or not. ``leverage`` is the model's variance at an
    observation over that observation's own.
    """

    parameters: Floats
    covariance: Floats
    residuals: Floats
    sd: Floats
    leverage: Floats
    used: Flags

    @property
    def redundancy(self) -> int:
        """The observations used, less the parameters."""
        return int(self.used.sum()) - self.parameters.size

    @property
    def variance_factor(self) -> float:
        """vᵀPv over the redundancy: near 1 if ``sd`` is right. NaN with no redundancy."""
        squares = np.sum((self.residuals / self.sd)[self.used] ** 2)
        return float(squares / self.redundancy) if self.redundancy else np.nan

    @property
    def parameter_sd(self) -> Floats:
        """The standard deviation of each parameter."""
        return np.sqrt(np.diag(self.covariance))

    @property
    def standardised(self) -> Floats:
        """Baarda's w: each residual over its own standard deviation. NaN where it is unchecked."""
        share = np.where(self.used, self._redundancy_numbers, 1 + self.leverage)
        return self.residuals / (self.sd * np.sqrt(share))

    @property
    def leave_one_out(self) -> Floats:
        """Each observation less the model fitted without it. NaN where it is unchecked."""
        return self.residuals / np.where(self.used, self._redundancy_numbers, 1.0)

    def significant(self, confidence: float = 0.95) -> Flags:
        """Which parameters differ from zero, by a two-sided normal test."""
        return np.abs(self.parameters) > critical_value(confidence) * self.parameter_sd

    def predict(self, design: Floats) -> tuple[Floats, Floats]:
        """The model and its standard deviation at rows of another design matrix."""
        variance = np.einsum("...i,...i->...", design @ self.covariance, design)
        return design @ self.parameters, np.sqrt(np.maximum(variance, 0))

    @property
    def _redundancy_numbers(self) -> Floats:
        return np.where(self.leverage < 1 - _UNCHECKED, 1 - self.leverage, np.nan)


def critical_value(confidence: float) -> float:
    """The two-sided limit of a standard normal variable.

    >>> round(critical_value(0.999), 2)
    3.29
    """
    return float(ndtri((1 + confidence) / 2))


def adjust(
    design: ArrayLike, observations: ArrayLike, sd: ArrayLike = 1.0, used: Flags | None = None
) -> Adjustment:
    """Minimise Σ((observation − design @ parameters)/sd)² over the ``used`` observations.

    It is solved by the singular values of the weighted design, never by normal equations, and
    raises :class:`Undetermined` instead of returning one of many solutions.

    >>> adjust([[1, 0], [1, 1], [1, 2]], [1, 3, 5]).parameters.round(9)
    array([1., 2.])
    """
    design, observations = floats(design), floats(observations)
    sd = np.broadcast_to(floats(sd), observations.shape)
    if not (sd > 0).all():
        raise InputError("A standard deviation is zero or negative: give positive ones.")
    used = np.ones(observations.size, dtype=bool) if used is None else used
    weighted = design / sd[:, np.newaxis]
    scale = np.linalg.norm(weighted[used], axis=0)
    if used.sum() < design.shape[1] or not scale.all():
        raise _undetermined(used, design)
    left, singular, right = np.linalg.svd(weighted[used] / scale, full_matrices=False)
    if singular.size and singular[-1] < _RANK_TOLERANCE * singular[0]:
        raise _undetermined(used, design)
    root = right.T / singular / scale[:, np.newaxis]  # covariance = root @ root.T
    parameters = root @ (left.T @ (observations / sd)[used])
    return Adjustment(
        parameters=parameters,
        covariance=root @ root.T,
        residuals=observations - design @ parameters,
        sd=sd,
        leverage=np.sum((weighted @ root) ** 2, axis=1),
        used=used,
    )


def snoop(
    design: ArrayLike,
    observations: ArrayLike,
    sd: ArrayLike = 1.0,
    confidence: float = 0.999,
    *,
    progress: Progress = UNWATCHED,
) -> Adjustment:
    """Adjust, drop the observation with the largest w if it fails its test, and repeat.

    One blunder spreads into its neighbours' residuals, so only one goes at a time. The outliers
    are those that the result has not ``used``.
    """
    adjustment = adjust(design, observations, sd)
    while adjustment.redundancy > 1:
        progress.check()
        w = np.where(adjustment.used, np.nan_to_num(np.abs(adjustment.standardised)), 0.0)
        if w.max() <= critical_value(confidence):
            break
        used = adjustment.used.copy()
        used[np.argmax(w)] = False
        adjustment = adjust(design, observations, sd, used)
    return adjustment


def _undetermined(used: Flags, design: Floats) -> Undetermined:
    return Undetermined(
        f"These {used.sum()} observations cannot fix {design.shape[1]} parameters: add points "
        "that are spread over the area and not on one line, or choose a model with fewer terms."
    )
