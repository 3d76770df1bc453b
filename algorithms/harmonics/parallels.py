"""The field along parallels, as Fourier series in longitude: the exact part of the synthesis.

A parallel is named by its reduced latitude β and its level s. It lies on the ellipsoid enlarged
by exp(s): ρ = eˢ a cos β and z = eˢ b sin β. The levels of one β lie on one ray from the Earth's
centre, and so share their Legendre functions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, NDArray, batches, floats
from ..earth.ellipsoid import Ellipsoid
from ..limits import require_memory
from ..parallel import map_tasks
from ..progress import Progress
from .functionals import Recipe, differentiate, recipe, shifts
from .legendre import highest_order, sum_over_degree

Complexes = NDArray[np.complex128]

_FUNCTIONS_AT_ONCE = 24_000  # orders × parallels: the recursion then stays in the cache
_TERMS_A_TASK = 8_000_000  # orders × degrees × series × levels: well under a second
_FADED = 28.0  # a degree n is left out above the level where exp(−ns) is under 1e-12


@dataclass(frozen=True, eq=False)
class Potential:
    """T = Re Σ c[m, n] (R/r)ⁿ⁺¹ P̃ₙₘ exp(imλ) + tide·(z² − ρ²/2), in m²/s², over an ellipsoid.

    The last term is the direct pull of the Sun and the Moon. ``offset`` is W₀ − U₀, which Bruns's
    formula takes from T.
    """

    coefficients: Complexes
    radius: float
    ellipsoid: Ellipsoid
    offset: float = 0.0
    tide: float = 0.0

    def degree_at(self, level: float) -> int:
        """The highest degree that is felt on or above a level."""
        degree = len(self.coefficients) - 1
        return degree if degree * level < _FADED else int(_FADED / level)


def reduced_latitude(ellipsoid: Ellipsoid, latitude: ArrayLike, height: ArrayLike) -> Floats:
    """β in radians, at geodetic latitudes in degrees and heights in m."""
    axial, z = ellipsoid.meridian_coordinates(latitude, height)
    return np.arctan2(z, axial * (1 - ellipsoid.flattening))


def level_of(ellipsoid: Ellipsoid, latitude: ArrayLike, height: Floats) -> Floats:
    """The level s of points: about their height over the Earth's radius."""
    quadratic, linear = _level_terms(ellipsoid, latitude)
    return np.log1p(height * (quadratic * height + 2 * linear)) / 2


def height_of(ellipsoid: Ellipsoid, latitude: ArrayLike, level: Floats) -> Floats:
    """The height in m at which the normals reach a level: the inverse of :func:`level_of`."""
    quadratic, linear = _level_terms(ellipsoid, latitude)
    excess = np.expm1(2 * level)
    return excess / (linear + np.sqrt(linear**2 + quadratic * excess))


def _level_terms(ellipsoid: Ellipsoid, latitude: ArrayLike) -> tuple[Floats, Floats]:
    """A and B in exp(2s) = ρ²/a² + z²/b² = 1 + 2Bh + Ah²."""
    phi, a, b = np.radians(floats(latitude)), ellipsoid.semimajor_axis, ellipsoid.semiminor_axis
    quadratic = (np.cos(phi) / a) ** 2 + (np.sin(phi) / b) ** 2
    return quadratic, ellipsoid.prime_vertical_radius(latitude) / a**2


def fourier_series(
    potential: Potential,
    functionals: Sequence[str],
    beta: Floats,
    levels: Floats,
    progress: Progress,
) -> Complexes:
    """The F of each functional Re Σ Fₘ exp(imλ), as (functional, level, parallel, order)."""
    ellipsoid, enlargement = potential.ellipsoid, np.exp(levels)[:, np.newaxis]
    axial = enlargement * ellipsoid.semimajor_axis * np.cos(beta)
    z = enlargement * ellipsoid.semiminor_axis * np.sin(beta)
    _, latitude, height = ellipsoid.from_cartesian(np.stack([axial, 0 * z, z], axis=-1))
    recipes = [recipe(name, ellipsoid, latitude, height) for name in functionals]

    geocentric, degree = np.arctan2(z[0], axial[0]), potential.degree_at(levels[0])
    orders = highest_order(degree, np.cos(geocentric).max()) + 1
    shape = (len(recipes), levels.size, beta.size, orders)
    require_memory(16 * np.prod(shape, dtype=float), "The model's synthesis", "lower its degree")
    terms = degree * len(set().union(*recipes)) * levels.size
    blocks = list(
        batches(orders, min(_FUNCTIONS_AT_ONCE // beta.size, _TERMS_A_TASK // terms, 256))
    )
    work = partial(
        _some_orders,
        recipes=recipes,
        radius=potential.radius,
        latitude=geocentric,
        distance=np.hypot(axial[0], z[0]),
        scales=np.exp(levels[0] - levels),
    )
    tasks = [(m.start, potential.coefficients[m, m.start : degree + 1]) for m in blocks]
    series = np.empty(shape, dtype=complex)
    for block, part in zip(blocks, map_tasks(work, tasks, progress)):
        series[..., block] = part

    zonal = _zonal_terms(potential, axial, z)
    for one, factors in zip(series, recipes):
        one[..., 0] += sum(factor * zonal.get(name, 0) for name, factor in factors.items())
    return series


def _zonal_terms(potential: Potential, axial: Floats, z: Floats) -> Recipe:
    """The derivatives of what is no outer harmonic: the direct tide, and W₀ − U₀."""
    tide = potential.tide
    direct = tide * (z**2 - axial**2 / 2)
    return {
        "": direct - potential.offset,
        "r": -2 * direct,
        "+": -tide * axial,
        "-": -tide * axial,
        "z": 2 * tide * z,
        "zz": 2 * tide,
    }


def _some_orders(
    task: tuple[int, Complexes],
    recipes: Sequence[Recipe],
    radius: float,
    latitude: Floats,
    distance: Floats,
    scales: Floats,
) -> Complexes:
    """The Fourier coefficients of a block of orders, whose degrees start at its first order."""
    first, coefficients = task
    derivatives = sorted(set().union(*recipes))
    reach = max(shifts(derivative)[0] for derivative in derivatives)
    orders = np.arange(first - reach, first + len(coefficients) + reach)
    laid_out = _by_legendre_order(coefficients, first, derivatives, reach, radius)
    sums = sum_over_degree(laid_out, orders, latitude, radius / distance, scales)

    series = np.zeros((len(recipes), len(coefficients), *sums.shape[2:]), dtype=complex)
    for index, derivative in enumerate(derivatives):
        own = sums[reach + shifts(derivative)[1] :][: len(coefficients)]
        lumped = own[:, 2 * index] + 1j * own[:, 2 * index + 1]
        for one, factors in zip(series, recipes):
            if derivative in factors:
                one += factors[derivative] * lumped
    return np.moveaxis(series, 1, -1)


def _by_legendre_order(
    coefficients: Complexes, first: int, derivatives: Sequence[str], reach: int, radius: float
) -> Floats:
    """The derivatives' real and imaginary parts, in the places of the functions they multiply."""
    count, length = coefficients.shape
    order, degree = first + np.arange(count)[:, np.newaxis], first + np.arange(float(length))
    laid_out = np.zeros((count + 2 * reach, len(derivatives), 2, length + 2 * reach))
    for index, derivative in enumerate(derivatives):
        raised, turned = shifts(derivative)
        terms = differentiate(coefficients, degree, order, derivative, radius)
        parts = np.stack([terms.real, terms.imag], axis=1)
        for row in range(count):
            start = first + row + raised - abs(first + row + turned)
            place = laid_out[row + reach + turned, index]
            place[:, start : start + length - row] = parts[row, :, row:]
    return laid_out.reshape(count + 2 * reach, 2 * len(derivatives), -1)
