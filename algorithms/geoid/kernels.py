"""Stokes's function, and its modifications for an integral over a cap.

Each is K(ψ) = S(ψ) − Σ (2n + 1) sₙ Pₙ(cos ψ) inside the cap and zero outside. Over the whole
sphere it would turn degree n of the anomalies into (R/γ)(1/(n − 1) − sₙ) Δgₙ of the geoid.

Sources: Heiskanen and Moritz (1967), sections 2-16, 2-22 and 7-4; Meissl (1971); Wong and Gore
(1969); Heck and Grüninger (1987); Vaníček and Kleusberg (1987); Featherstone, Evans and Olliver
(1998); Sjöberg (1991).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy import interpolate, special

from ..arrays import Floats, floats
from ..grids.quadrature import Kernel
from .degree_variances import DegreeVariances, stokes_spectrum

WHOLE_SPHERE = 180.0

_TAPER_START = 0.5  # of the degree
_TRUNCATION = 1e-6  # of the largest singular value: smaller ones only build huge coefficients


def stokes_function(psi: Floats) -> Floats:
    """S(ψ), for ψ in radians (Heiskanen and Moritz, equation 2-164).

    >>> stokes_function(np.radians([1.0, 90.0])).round(3)
    array([124.737,  -1.828])
    """
    s, cosine = np.sin(psi / 2), np.cos(psi)
    return 1 / s - 6 * s + 1 - cosine * (5 + 3 * np.log(s + s**2))


def stokes_slope(psi: Floats) -> Floats:
    """dS/dψ, Vening Meinesz's function (Heiskanen and Moritz, equation 2-211)."""
    s, c = np.sin(psi / 2), np.cos(psi / 2)
    of_logarithm = np.cos(psi) * c * (0.5 + s) / (s + s**2)
    return -c / (2 * s**2) - 3 * (c + of_logarithm) + np.sin(psi) * (5 + 3 * np.log(s + s**2))


@dataclass(frozen=True, eq=False)
class StokesKernel:
    """A kernel by its toolbox ``name``, with its ``cap`` in degrees and its ``removed`` sₙ."""

    name: str
    cap: float
    removed: Floats

    @property
    def degree(self) -> int:
        """The highest degree that is modified."""
        return self.removed.size - 1

    def value(self, psi: Floats) -> Floats:
        """K(ψ), continued smoothly beyond the cap."""
        return stokes_function(psi) - self._series(psi)

    def slope(self, psi: Floats) -> Floats:
        """dK/dψ."""
        return stokes_slope(psi) - self._series(psi, 1)

    def for_heights(self) -> Kernel:
        """The kernel of N = R/(4πγ) ∬ K Δg dσ."""
        return Kernel(self.value, self.cap)

    def for_deflections(self) -> Kernel:
        """The kernel of (ξ, η) = 1/(4πγ) ∬ dK/dψ (cos α, sin α) Δg dσ."""
        return Kernel(self.slope, self.cap, odd=True)

    def spectrum(self, last_degree: int) -> Floats:
        """kₙ = ½ ∫ K Pₙ sin ψ dψ over the cap, from n = 0. The ideal is 1/(n − 1)."""
        if self.cap >= WHOLE_SPHERE:
            removed = np.pad(self.removed, (0, last_degree))[: last_degree + 1]
            return stokes_spectrum(last_degree) - removed
        psi, weights = _cap_rule(self.cap, last_degree + self.degree)
        return (weights * self.value(psi)) @ legendre.legvander(np.cos(psi), last_degree)

    def shifted(self) -> StokesKernel:
        """The kernel less its value at the edge of the cap, as Meissl proposed."""
        if self.cap >= WHOLE_SPHERE:
            return self
        removed = self.removed.copy()
        removed[0] += self.value(np.radians(self.cap))
        return replace(self, removed=removed)

    @cached_property
    def _series(self) -> interpolate.CubicSpline:
        psi = np.linspace(0, np.pi, 24 * self.degree + 2)
        coefficients = (2 * np.arange(self.degree + 1) + 1) * self.removed
        series = legendre.legval(np.cos(psi), coefficients)
        return interpolate.CubicSpline(psi, series, bc_type="clamped")


def make_kernel(name: str, cap: float, degree: int, variances: DegreeVariances) -> StokesKernel:
    """The kernel of that ``name``, modified up to ``degree`` if it is one that has a degree."""
    if name in ("stokes", "meissl"):
        removed = np.zeros(1)
    elif name in ("wong-gore", "heck-gruninger"):
        removed = stokes_spectrum(degree)
    elif name in ("vanicek-kleusberg", "featherstone"):
        removed = _least_outside(cap, degree)
    elif name == "least-squares":
        removed = _least_error(cap, degree, variances)
    else:
        share = np.clip((1 - np.arange(degree + 1) / degree) / (1 - _TAPER_START), 0, 1)
        removed = stokes_spectrum(degree) * share
    kernel = StokesKernel(name, cap, removed)
    return kernel if name in ("stokes", "wong-gore", "vanicek-kleusberg") else kernel.shifted()


def _cap_rule(cap: float, degree: int) -> tuple[Floats, Floats]:
    """Gauss's nodes ψ and weights for ½ ∫ … sin ψ dψ over a cap, good up to ``degree``."""
    edge = math.radians(cap)
    nodes, weights = special.roots_legendre(int(0.3 * degree * edge) + 48)
    psi = edge * (nodes + 1) / 2
    return psi, edge / 4 * weights * np.sin(psi)


def _least_outside(cap: float, degree: int) -> Floats:
    """The sₙ that leave the least of the kernel outside the cap, in the mean square.

    In orthonormal polynomials the normal equations are (I − AAᵀ) t = −A k, where A holds their
    values on the cap and k Wong and Gore's kernel there. A's few singular values solve them.
    """
    removed = stokes_spectrum(degree)
    psi, weights = _cap_rule(cap, 2 * degree)
    norms = np.sqrt(2 * np.arange(2, degree + 1) + 1)
    design = legendre.legvander(np.cos(psi), degree)[:, 2:] * norms * np.sqrt(weights)[:, None]
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    inside = left.T @ (np.sqrt(weights) * StokesKernel("", cap, removed).value(psi))
    outside = 1 - singular**2
    gain = np.divide(singular, outside, out=np.zeros_like(outside), where=outside > 1e-4)
    return removed - np.pad(right.T @ (gain * inside) / norms, (2, 0))


def _least_error(cap: float, degree: int, variances: DegreeVariances) -> Floats:
    """The sₙ with the least expected error: Sjöberg's unbiased modification.

    The error is Σ kₙ² σₙ² + (1/(n − 1) − kₙ)² dₙ, with σₙ² the anomalies' errors and dₙ what the
    model lacks or has wrong. On a small cap the Pₙ are nearly alike, so the problem is solved by a
    truncated singular value decomposition, among kernels that are zero at the edge of the cap.
    """
    last = variances.last_degree
    total = variances.anomaly_errors + variances.residual
    ideal = stokes_spectrum(last) * variances.residual / np.maximum(total, 1e-300)
    if cap >= WHOLE_SPHERE:
        return (stokes_spectrum(last) - ideal)[: degree + 1]
    psi, weights = _cap_rule(cap, last + degree)
    edge = legendre.legvander(math.cos(math.radians(cap)), degree)
    polynomials = legendre.legvander(np.cos(psi), last)
    shapes = (polynomials[:, : degree + 1] - edge) * (2 * np.arange(degree + 1) + 1)
    meissl = StokesKernel("", cap, np.zeros(1)).shifted()
    weight = np.sqrt(total)
    design = weight[:, np.newaxis] * (polynomials.T * weights) @ shapes
    excess = weight * (meissl.spectrum(last) - ideal)
    return floats(np.linalg.lstsq(design, excess, rcond=_TRUNCATION)[0])
