"""Height anomalies of a model of degree 2190 on a grid."""

from __future__ import annotations

from typing import Any

import numpy as np

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Lattice
from geoidkit.algorithms.harmonics.quantities import synthesise_grid

from . import _models

TITLE = "Degree 2190 on a 1′ grid of 4° × 6°"
TARGET = "at least ⅓ ×"
PEER = "pyharm"

agreement = _models.within_a_tenth_of_a_millimetre


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Ten times the size is ten times the area."""
    model, lattice = _models.random_model(), Lattice.over(_models.region(size), 1 / 60)
    with stopwatch():
        return synthesise_grid(model, lattice).values


def peer(stopwatch: Any) -> np.ndarray:
    """The same parallels, each at its own radius."""
    import pyharm

    lattice, coefficients = Lattice.over(_models.region(1), 1 / 60), _models.pyharm_coefficients()
    geocentric, radius = GRS80.to_spherical(lattice.y)
    nodes = pyharm.crd.PointGrid.from_arrays(np.radians(geocentric), np.radians(lattice.x), radius)
    with stopwatch():
        potential = pyharm.shs.point(nodes, coefficients, _models.DEGREE)
    return potential / _models.gamma(lattice.y)[:, np.newaxis]
