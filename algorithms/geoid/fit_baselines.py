"""How well a geoid gives height differences: its agreement with control over baselines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..constants import KILOMETRE, MEAN_RADIUS
from ..earth.frames import unit_vectors

_MOST_PAIRS = 2_000_000  # all the pairs of 2,000 points; beyond that, a seeded sample of them
_SHORTEST = 100.0  # m; a shorter baseline only repeats a point, and its ppm would swamp the rest
_CLASSES = np.array([0, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 20_100], dtype=float)  # km


@dataclass(frozen=True, eq=False)
class Baselines:
    """The misfit of height differences between pairs of points, by class of length.

    Each class has its mean ``length`` in km, its ``count`` of pairs, the ``rms`` misfit in m and
    the mean of |misfit|/length in ``ppm``.
    """

    length: Floats
    count: Integers
    rms: Floats
    ppm: Floats

    @property
    def mean_ppm(self) -> float:
        """The mean of |misfit|/length over all pairs; NaN if there are none."""
        return float(np.average(self.ppm, weights=self.count)) if self.count.size else np.nan


def compare_baselines(longitude: Floats, latitude: Floats, misfit: Floats) -> Baselines:
    """Difference the misfits, in m, between all pairs of the points that have one."""
    known = np.isfinite(misfit)
    normals, misfit = unit_vectors(longitude[known], latitude[known]), misfit[known]
    if misfit.size * (misfit.size - 1) // 2 <= _MOST_PAIRS:
        start, end = np.triu_indices(misfit.size, 1)
    else:
        start, end = np.random.default_rng(0).integers(misfit.size, size=(2, _MOST_PAIRS))
    half_chord = np.linalg.norm(normals[end] - normals[start], axis=1) / 2
    length = 2 * MEAN_RADIUS * np.arcsin(np.minimum(half_chord, 1))
    apart = length >= _SHORTEST
    length, difference = length[apart], np.abs(misfit[end] - misfit[start])[apart]

    _, group, count = np.unique(
        np.digitize(length, _CLASSES * KILOMETRE), return_inverse=True, return_counts=True
    )
    mean_length, mean_square, mean_ratio = (
        np.bincount(group, values) / count
        for values in (length, difference**2, difference / length)
    )
    return Baselines(mean_length / KILOMETRE, count, np.sqrt(mean_square), mean_ratio * 1e6)
