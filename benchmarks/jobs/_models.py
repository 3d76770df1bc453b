"""A made-up model of degree 2190, and pyharm's way to its height anomalies."""

from __future__ import annotations

from typing import Any

import numpy as np

from geoidkit.algorithms.constants import MGAL
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent
from geoidkit.algorithms.harmonics.model import GravityModel

DEGREE = 2190


def region(size: float) -> Extent:
    """4° × 6° in France, or ``size`` times that area."""
    return Extent(0, 6 * size**0.5, 46 - 2 * size**0.5, 46 + 2 * size**0.5)


def random_model(degree: int = DEGREE) -> GravityModel:
    """GRS80's field plus coefficients of the size that Kaula's rule gives."""
    n = np.arange(degree + 1)[:, np.newaxis]
    size = np.tri(degree + 1) * (n >= 2) * 1e-5 / np.maximum(n, 1) ** 2
    cosine, sine = size * np.random.default_rng(0).normal(size=(2, degree + 1, degree + 1))
    sine[:, 0] = 0
    cosine[:21, 0] += GRS80.zonal_coefficients(20)
    return GravityModel("kaula", GRS80.gm, GRS80.semimajor_axis, cosine, sine, size, size)


def by_order(coefficients: np.ndarray) -> np.ndarray:
    """The coefficients in pyharm's order."""
    return coefficients.T[np.tri(len(coefficients), dtype=bool).T]


def pyharm_coefficients() -> Any:
    """The model less the normal field."""
    import pyharm

    model = random_model()
    model.cosine[:21, 0] -= GRS80.zonal_coefficients(20)
    cosine, sine = by_order(model.cosine), by_order(model.sine)
    return pyharm.shc.Shc.from_arrays(DEGREE, cosine, sine, model.gm, model.radius)


def gamma(latitude: np.ndarray, height: np.ndarray | float = 0.0) -> np.ndarray:
    """Normal gravity in m/s²."""
    return GRS80.normal_gravity(latitude, height) * MGAL


def within_a_tenth_of_a_millimetre(ours: np.ndarray, peer: np.ndarray) -> str:
    """Compare height anomalies. The peer may have only the first of them."""
    worst = np.abs(ours[: len(peer)] - peer).max()
    if not worst < 1e-4:
        raise AssertionError(f"The height anomalies differ by {worst:.2g} m.")
    return f"{worst:.0e} m at most"
