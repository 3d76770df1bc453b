"""Height anomalies of a model of degree 2190 at scattered points on the ground."""

from __future__ import annotations

from typing import Any

import numpy as np

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.harmonics.field import DisturbingField

from . import _models

TITLE = "Degree 2190 at 100,000 points in 4° × 6°, up to 4 km high"
TARGET = "20 ×, within 0.1 mm"
PEER = "pyharm"

_COUNT, _PEER_COUNT = 100_000, 2000

agreement = _models.within_a_tenth_of_a_millimetre


def _points(size: float) -> np.ndarray:
    area = _models.region(size)
    bounds = (area.west, area.south, 0), (area.east, area.north, 4000)
    return np.random.default_rng(1).uniform(*bounds, (int(_COUNT * size), 3)).T


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Ten times the size is ten times the points on ten times the area."""
    model, points = _models.random_model(), _points(size)
    with stopwatch():
        return DisturbingField(model).at_points(["zeta"], *points)["zeta"]


def peer(stopwatch: Any) -> np.ndarray:
    """Each point costs pyharm the same, so a part of them is timed."""
    import pyharm

    longitude, latitude, height = _points(1)[:, :_PEER_COUNT]
    geocentric, radius = GRS80.to_spherical(latitude, height)
    coefficients = _models.pyharm_coefficients()
    points = pyharm.crd.PointSctr.from_arrays(np.radians(geocentric), np.radians(longitude), radius)
    with stopwatch(scale=_COUNT / _PEER_COUNT):
        potential = pyharm.shs.point(points, coefficients, _models.DEGREE)
    return potential / _models.gamma(latitude, height)
