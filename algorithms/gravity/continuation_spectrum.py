"""The signal and the noise in a grid, by wavelength: what regularises a downward step."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize

from ..arrays import Flags, Floats

LEAST_NOISE = 0.01  # mGal: the best that relative gravimetry does
_RINGS = 40
_ENOUGH = 100  # waves in a ring; with more, the model's misfit outweighs the ring's scatter


def wavenumbers(shape: Sequence[int], steps: tuple[float, float]) -> Floats:
    """|k| in rad/m of each term of a real two-dimensional FFT, for steps in m."""
    north, east = fft.fftfreq(shape[0], steps[0]), fft.rfftfreq(shape[1], steps[1])
    return 2 * np.pi * np.hypot(north[:, np.newaxis], east)


@dataclass(frozen=True)
class Spectrum:
    """White ``noise`` in mGal, and a signal whose power is exp(level − 2k·depth)/k^slope.

    That is the power of sources below a ``depth`` in m (Spector and Grant 1970). Powers are scaled
    so that their mean over all the waves of a grid is a variance in mGal².
    """

    noise: float
    level: float
    slope: float
    depth: float

    def log_signal(self, k: Floats) -> Floats:
        """The logarithm of the signal's power."""
        return self.level - self.slope * np.log(np.maximum(k, 1e-9)) - 2 * k * self.depth

    def log_kept(self, k: Floats) -> Floats:
        """The logarithm of Wiener's filter, signal/(signal + noise)."""
        return -np.logaddexp(0, 2 * math.log(self.noise) - self.log_signal(k))


def fit_spectrum(
    values: Floats, known: Flags, steps: tuple[float, float], noise: float | None
) -> Spectrum:
    """The spectrum of a grid with filled gaps. Unless given, the noise is its shortest waves."""
    k, power = wavenumbers(values.shape, steps).ravel(), _periodogram(values, known).ravel()
    if noise is None:
        noise = max(math.sqrt(power[k > 0.6 * k.max()].mean()), LEAST_NOISE)

    # The window blurs the longest waves, and they are never damped.
    longest = min(4 * np.pi / min(np.multiply(values.shape, steps)), k.max() / 4)
    ring = np.digitize(k, np.geomspace(longest, k.max(), _RINGS))
    count = np.bincount(ring)
    used = np.flatnonzero(count[1:]) + 1
    centre, mean = (np.bincount(ring, array)[used] / count[used] for array in (k, power))
    observed, weight = np.log(np.maximum(mean, noise**2)), np.sqrt(np.minimum(count[used], _ENOUGH))
    cell, floor = min(steps), 2 * math.log(noise)

    def spectrum(unknowns: Floats) -> Spectrum:
        level, slope, depth = unknowns.tolist()
        return Spectrum(noise, level - slope * math.log(cell), slope, depth * cell)

    def misfit(unknowns: Floats) -> Floats:
        return weight * (np.logaddexp(spectrum(unknowns).log_signal(centre), floor) - observed)

    start = [observed[0] + 2 * math.log(centre[0] * cell), 2, 1]
    return spectrum(optimize.least_squares(misfit, start, bounds=([-np.inf, 0, 0], np.inf)).x)


def _periodogram(values: Floats, known: Flags) -> Floats:
    """The power of each wave, under a Hann window that keeps the edges out of it."""
    rows, columns = (np.hanning(count + 2)[1:-1] for count in values.shape)
    window = np.outer(rows, columns)
    centred = values - np.average(values, weights=window)
    return np.abs(fft.rfft2(centred * window)) ** 2 / np.sum(window[known] ** 2)
