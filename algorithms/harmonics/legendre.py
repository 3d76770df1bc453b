"""Sums of Legendre functions over degree, stable to any degree and at the poles.

The functions are P̃ₙₘ = √[(2n + 1)(n − m)!/(n + m)!] Pₙₘ, which is the fully normalised P̄ₙₘ without
its √2 for m > 0, and P̃ₙ,₋ₘ = (−1)ᵐ P̃ₙₘ. The recursion is the forward column one of Holmes and
Featherstone (2002), run for many orders and parallels at once.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers, batches

_STEPS = 64  # degrees between rescalings; a function grows by under 2³⁰⁰ in that many
_NEGLIGIBLE = -500  # a power of two that stays negligible after such growth


def highest_order(degree: int, cosine: float) -> int:
    """The order beyond which functions to ``degree`` are under 1e-12 where cos ψ ≤ ``cosine``."""
    turning_point = degree * cosine
    return min(degree, int(turning_point + 10 * turning_point ** (1 / 3) + 15))


def sum_over_degree(
    coefficients: Floats, orders: Integers, latitude: Floats, ratio: Floats, scales: Floats
) -> Floats:
    """Σₙ c[order, series, n − |m|] (ratio·scale)ⁿ⁺¹ P̃ₙₘ(sin ψ), by order, series, scale, parallel.

    Each parallel has a geocentric ``latitude`` ψ in radians and a ``ratio`` R/r. The ``scales``
    give the sums on other radii too, from the same Legendre functions.
    """
    count, series, length = coefficients.shape
    m = np.abs(orders)
    factors, norms = _recursion(m, length)
    slope = np.sin(latitude) * ratio
    square = np.tile(ratio**2, (count, 1))
    powers = scales[:, np.newaxis] ** np.arange(length)

    # Few sums are quickest from functions still in the cache, and many from long matrix products.
    stride = _STEPS // 4 if series * scales.size <= 16 else _STEPS
    values = np.zeros((stride + 2, count, latitude.size))
    values[1], deficit = _sectorals(orders, latitude, ratio)
    sums = np.zeros((count, series * scales.size, latitude.size))
    product, spare = np.empty_like(sums), np.empty_like(square)
    for steps in batches(length, stride):
        size = steps.stop - steps.start
        if steps.start % _STEPS == 0:
            _rescale(values[:2], deficit)
        for step in range(size):
            following = values[step + 2]
            np.dot(factors[steps.start + step, :, np.newaxis], slope[np.newaxis], out=following)
            following *= values[step + 1]
            following -= np.multiply(square, values[step], out=spare)
        weights = coefficients[:, :, steps] * norms[steps].T[:, np.newaxis]
        weights = (weights[:, :, np.newaxis] * powers[:, steps]).reshape(count, -1, size)
        sums += np.matmul(weights, values[1 : size + 1].transpose(1, 0, 2), out=product)
        values[:2] = values[size : size + 2]
    sums = sums.reshape(count, series, scales.size, latitude.size)
    sums *= (scales ** (m[:, np.newaxis] + 1))[:, np.newaxis, :, np.newaxis]
    return sums


def _recursion(m: Integers, length: int) -> tuple[Floats, Floats]:
    """The a and α of pⱼ₊₁ = aⱼ sin ψ pⱼ − pⱼ₋₁, where P̃ₘ₊ⱼ,ₘ = αⱼ pⱼ, as (j, order).

    With εₙ = √[(n² − m²)/(4n² − 1)] the usual form is εₙ₊₁P̃ₙ₊₁ = sin ψ P̃ₙ − εₙP̃ₙ₋₁. The α take
    up its second factor, which saves a multiplication for each function.
    """
    n = m + np.arange(1.0, length + 1)[:, np.newaxis]
    epsilon = np.sqrt((n**2 - m**2) / (4 * n**2 - 1))
    norms = np.ones((length + 1, m.size))
    norms[2:] = epsilon[:-1] / epsilon[1:]
    for parity in (0, 1):
        np.cumprod(norms[parity::2], axis=0, out=norms[parity::2])
    return norms[:-1] / (norms[1:] * epsilon), norms[:-1]


def _sectorals(orders: Integers, latitude: Floats, ratio: Floats) -> tuple[Floats, Integers]:
    """The starting values ratioᵐ⁺¹ P̃ₘₘ, times powers of two that keep them from underflow."""
    m = np.abs(orders)[:, np.newaxis]
    norms = np.cumprod(np.sqrt(np.append(1, 1 + 0.5 / np.arange(1, m.max() + 1))))
    exponent = m * np.log2(np.maximum(np.cos(latitude), 1e-20) * ratio) + np.log2(norms[m] * ratio)
    deficit = np.maximum(np.ceil(_NEGLIGIBLE - exponent), 0)
    sign = (-1.0) ** np.minimum(orders, 0)[:, np.newaxis]
    return sign * np.exp2(exponent + deficit), deficit.astype(np.intc)


def _rescale(latest: Floats, deficit: Integers) -> None:
    """Pay back the powers of two that the functions have outgrown.

    A function that still owes some is kept so small that it can be summed as it stands.
    """
    if deficit.any():
        excess = np.clip(np.frexp(latest[1])[1] - _NEGLIGIBLE, 0, deficit)
        np.ldexp(latest, -excess, out=latest)
        deficit -= excess
