"""The equations of collocation with parameters, for the observations of one tile.

With design A, observations l and their covariance C, the parameters are x = (AᵀC⁻¹A)⁻¹AᵀC⁻¹l and
a prediction is aᵀx + cᵀC⁻¹(l − Ax).
With no parameters that is the prediction of Heiskanen and Moritz (1967), section 7-6.

When there are many tiles, the long wavelengths become parameters too: the potential at a net of
anchors above the whole area. What the anchors leave of the signal is correlated over short
distances only, so a tile can predict it from its own observations.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..arrays import Floats
from .covariance import Covariance
from .likelihood import JITTER
from .observations import Patch
from .sites import Sites

_UNCHECKED = 1e-8  # of an observation's weight: if less is left, nothing else predicts it


@dataclass(frozen=True, eq=False)
class Signal:
    """A covariance, split into what the ``anchors`` explain and the rest.

    ``whitening`` turns the anchors into independent parameters of unit variance.
    """

    covariance: Covariance
    anchors: Sites | None = None
    whitening: Floats | None = None

    @classmethod
    def anchored(cls, covariance: Covariance, anchors: Sites) -> Signal:
        """The split at these anchors, less the combinations of them that are lost in rounding."""
        values, vectors = linalg.eigh(covariance.between([anchors]))
        kept = values > values[-1] * 1e-10
        return cls(covariance, anchors, vectors[:, kept] / np.sqrt(values[kept]))

    @property
    def size(self) -> int:
        """The number of parameters that stand for the anchors."""
        return 0 if self.whitening is None else self.whitening.shape[1]

    def design(self, sites: Sequence[Sites]) -> Floats:
        """How the signal at the sites depends on those parameters."""
        if self.anchors is None or self.whitening is None:
            return np.empty((sum(map(len, sites)), 0))
        return self.covariance.between(sites, [self.anchors]) @ self.whitening


@dataclass(frozen=True, eq=False)
class Estimate:
    """The parameters, anchors first, and a ``root`` of their covariance: root @ root.T."""

    values: Floats
    root: Floats


class System:
    """A tile's observations, with their covariance matrix factorised.

    ``matrix`` is the signal's covariance among them, if that is at hand. It is overwritten.
    """

    def __init__(self, signal: Signal, patch: Patch, matrix: Floats | None = None) -> None:
        self._signal, self._sites = signal, patch.sites
        self._anchored = signal.design(patch.sites)
        if matrix is None:
            matrix = signal.covariance.between(patch.sites)
        np.fill_diagonal(matrix, matrix.diagonal() * (1 + JITTER) + patch.noise)
        if signal.size:
            matrix -= self._anchored @ self._anchored.T
        self._root = factorise(matrix)
        self._values = self._whiten(patch.values)
        self._design = self._whiten(np.hstack([self._anchored, patch.design]))

    def normal_equations(self, count: int) -> tuple[Floats, Floats]:
        """What the last ``count`` observations add to those before them: AᵀC⁻¹A and AᵀC⁻¹l."""
        design = self._design[-count:]
        return design.T @ design, design.T @ self._values[-count:]

    def leave_one_out(self, estimate: Estimate, count: int) -> tuple[Floats, Floats]:
        """Each of the last ``count`` observations less its prediction from all others, and its SD.

        Both are NaN for an observation that alone fixes a parameter.
        """
        inverse = linalg.lapack.dtrtri(self._root[-count:, -count:], lower=True)[0]
        design = self._design[-count:]
        solved = inverse.T @ (self._values[-count:] - design @ estimate.values)
        whole = _squares(inverse.T)
        weight = whole - _squares(inverse.T @ design @ estimate.root)
        weight[weight < _UNCHECKED * whole] = np.nan
        return solved / weight, 1 / np.sqrt(weight)

    def predict(
        self, estimate: Estimate, sites: Sites, trend: Floats, centre: Centre | None = None
    ) -> tuple[Floats, Floats]:
        """The signal plus ``trend`` @ the sets' parameters at the sites, and its error variance.

        With a ``centre`` the variance is that of the difference from the mean over its sites.
        """
        covariance = self._signal.covariance
        anchored = self._signal.design([sites])
        cross, variance = covariance.between([sites], self._sites), covariance.at(sites)
        values, local, design = self._interpolate(estimate, cross, anchored, trend)
        if centre is not None:
            cross -= covariance.between([centre.sites], self._sites).mean(axis=0)
            variance += centre.variance - 2 * covariance.between([sites], [centre.sites]).mean(1)
            anchored -= centre.anchored
            _, local, design = self._interpolate(estimate, cross, anchored, trend - centre.trend)
        variance += _squares(design @ estimate.root) - _squares(anchored) - _squares(local)
        return values, np.maximum(variance, 0)

    def _interpolate(
        self, estimate: Estimate, cross: Floats, anchored: Floats, trend: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The predictions, as weights on the whitened observations and on the parameters."""
        if self._signal.size:
            cross = cross - anchored @ self._anchored.T
        local = self._whiten(cross.T).T
        design = np.hstack([anchored, trend]) - local @ self._design
        return local @ self._values + design @ estimate.values, local, design

    def _whiten(self, columns: Floats) -> Floats:
        if not columns.size:
            return columns
        return linalg.solve_triangular(self._root, columns, lower=True, check_finite=False)


@dataclass(frozen=True, eq=False)
class Centre:
    """The mean of the signal over some sites: its prior variance and its rows of the design."""

    sites: Sites
    variance: float
    anchored: Floats
    trend: Floats

    @classmethod
    def of(cls, signal: Signal, sites: Sites, trend: Floats) -> Centre:
        """The mean over these sites, which have these ``trend`` columns."""
        variance = float(signal.covariance.between([sites]).mean())
        return cls(sites, variance, signal.design([sites]).mean(axis=0), trend.mean(axis=0))


def factorise(matrix: Floats) -> Floats:
    """The lower Cholesky factor. Errorless observations at one place may need a little noise."""
    for jitter in (1e-8, 1e-6, 1e-4):
        try:
            return linalg.cholesky(matrix, lower=True, check_finite=False)
        except linalg.LinAlgError:
            np.fill_diagonal(matrix, np.abs(matrix.diagonal()) * (1 + jitter))
    return linalg.cholesky(matrix, lower=True, check_finite=False)


def _squares(rows: Floats) -> Floats:
    return np.einsum("ij,ij->i", rows, rows)
