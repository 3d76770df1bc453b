"""The potential and its gradients as series in X, Y and Z, which have no singularity at a pole.

Source: Grafarend (1980), appendices B to E, with the usual sign: the potential is positive.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, batches, floats
from ..earth.ellipsoid import Ellipsoid
from ..errors import InputError
from ..harmonics.model import GravityModel

_MAX_DEGREE = 20  # the monomials grow as the cube of the degree
_NORMAL_DEGREE = 10  # J₁₂ is 2e-16
_BATCH = 256  # points, whose monomials fit the processor's cache


@dataclass(frozen=True, eq=False)
class CartesianPotential:
    """W = (R/r) p(Rx/r²) + ω²(X² + Y²)/2 in m²/s², outside a sphere that holds all the masses.

    The harmonic polynomial p has ``coefficients`` indexed by the powers of X, Y and Z. Its part of
    degree n gives the paper's term (2n − 1)!!/n! · I…xⁿ/r²ⁿ⁺¹. ``radius`` R is only a scale.
    Positions are Earth-fixed, in m, along a last axis of length 3.

    >>> from geoidkit.algorithms.earth import GRS80
    >>> normal = CartesianPotential.of_ellipsoid(GRS80)
    >>> round(float(normal.gravity([0, 0, GRS80.semiminor_axis])), 8)
    9.83218637
    """

    coefficients: Floats
    radius: float
    angular_velocity: float = 0.0

    @classmethod
    def of_masses(cls, positions: ArrayLike, gm: ArrayLike, degree: int) -> CartesianPotential:
        """The series of point masses (``gm`` in m³/s²): Σ (−x′·∇)ⁿ(1/r)/n! up to ``degree``."""
        positions = floats(positions).reshape(-1, 3)
        radius = float(np.linalg.norm(positions, axis=1).max()) or 1.0
        total = 0 * _monopole(degree)
        for position, mass in zip(positions / radius, np.broadcast_to(gm, len(positions))):
            term = _monopole(degree) * mass / radius
            for n in range(1, degree + 1):
                total += term
                term = -sum(position[axis] * _derivative(term, axis) for axis in range(3)) / n
            total += term
        return cls(total, radius)

    @classmethod
    def of_model(
        cls, model: GravityModel, degree: int, angular_velocity: float = 0.0
    ) -> CartesianPotential:
        """A model's series up to ``degree``, by Maxwell's derivatives of 1/r."""
        degree = min(degree, model.max_degree)
        sectoral = _monopole(degree) + 0j
        total = np.zeros(sectoral.shape)
        for m in range(degree + 1):
            term = sectoral  # (∂X + i∂Y)ᵐ ∂Zⁿ⁻ᵐ (1/r) = (−1)ⁿ (n − m)! Pₙₘ exp(imλ)/rⁿ⁺¹
            for n in range(m, degree + 1):
                square = (
                    (2 - (m == 0)) * (2 * n + 1) / math.factorial(n + m) / math.factorial(n - m)
                )
                harmonic = model.cosine[n, m] * term.real + model.sine[n, m] * term.imag
                total += (-1) ** n * math.sqrt(square) * harmonic
                term = _derivative(term, 2)
            sectoral = _derivative(sectoral, 0) + 1j * _derivative(sectoral, 1)
        return cls(total * model.gm / model.radius, model.radius, angular_velocity)

    @classmethod
    def of_ellipsoid(cls, ellipsoid: Ellipsoid) -> CartesianPotential:
        """The normal potential U, to the last digit."""
        cosine = np.zeros((_NORMAL_DEGREE + 1,) * 2)
        cosine[:, 0] = ellipsoid.zonal_coefficients(_NORMAL_DEGREE)
        model = GravityModel(
            ellipsoid.name, ellipsoid.gm, ellipsoid.semimajor_axis, cosine, 0 * cosine
        )
        return cls.of_model(model, _NORMAL_DEGREE, ellipsoid.angular_velocity)

    def moment(self, degree: int) -> Floats:
        """G times the paper's mass moment I of this degree, symmetric and with no trace, in SI."""
        if not 0 <= degree < min(len(self.coefficients), 13):
            raise InputError(f"There is no moment of degree {degree} to give: ask for a lower one.")
        indices = np.indices((3,) * degree)
        powers = tuple((indices == axis).sum(axis=0) for axis in range(3))
        factorials = np.cumprod([1.0, *range(1, degree + 1)])
        scale = self.radius ** (degree + 1) / math.prod(range(1, 2 * degree, 2))
        return self.coefficients[powers] * factorials[list(powers)].prod(axis=0) * scale

    def derivatives(self, position: ArrayLike, order: int = 2) -> list[Floats]:
        """W and its derivatives up to ``order``, in SI: the nth has n more axes of length 3."""
        position = floats(position)
        level, tensors = [np.pad(self.coefficients, (0, order))], []
        polynomials = list(level)
        for _ in range(order):
            level = [_derivative(p, axis) / self.radius for p in level for axis in range(3)]
            polynomials += level
        values = _evaluate(np.array(polynomials), position.reshape(-1, 3) / self.radius)
        for n, part in enumerate(np.split(values, np.cumsum(3 ** np.arange(order)), axis=1)):
            tensors.append(part.reshape(position.shape[:-1] + (3,) * n))
        spin = self.angular_velocity**2 * np.array([1.0, 1.0, 0.0])
        centrifugal = (position**2 @ spin / 2, position * spin, np.diag(spin))
        pairs = itertools.zip_longest(tensors, centrifugal[: order + 1], fillvalue=0.0)
        return [floats(tensor + extra) for tensor, extra in pairs]

    def gravity(self, position: ArrayLike) -> Floats:
        """The length of the gradient, in m/s²."""
        return np.linalg.norm(self.derivatives(position, 1)[1], axis=-1)


def _monopole(degree: int) -> Floats:
    """1/r, with room for the terms up to ``degree``."""
    if not 0 <= degree <= _MAX_DEGREE:
        raise InputError(
            f"A Cartesian series cannot have degree {degree}: give 0 to {_MAX_DEGREE}."
        )
    coefficients = np.zeros((degree + 1,) * 3)
    coefficients[0, 0, 0] = 1.0
    return coefficients


def _derivative(p: np.ndarray, axis: int) -> np.ndarray:
    """The series' derivative, which is such a series again. The highest degree must have room.

    For P of degree n, ∂ᵢ(P/r²ⁿ⁺¹) = [r² ∂ᵢP − (2n + 1) xᵢP]/r²ⁿ⁺³.
    """
    powers = np.indices(p.shape)
    lowered = np.roll(p * powers[axis], -1, axis)
    raised = np.roll(p * (2 * powers.sum(axis=0) + 1), 1, axis)
    return sum(np.roll(lowered, 2, other) for other in range(3)) - raised


def _evaluate(polynomials: Floats, position: Floats) -> Floats:
    """p(x/r²)/r for each point and polynomial."""
    used = np.nonzero(polynomials.any(axis=0))
    weights = polynomials[:, used[0], used[1], used[2]]
    values = np.empty((len(position), len(polynomials)))
    for batch in batches(len(position), _BATCH):
        square = np.sum(position[batch] ** 2, axis=1)
        x, y, z = (
            np.vander(column / square, polynomials.shape[1], increasing=True).T.copy()
            for column in position[batch].T
        )
        values[batch] = (weights @ (x[used[0]] * y[used[1]] * z[used[2]]) / np.sqrt(square)).T
    return values
