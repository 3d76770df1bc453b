"""A continent's gravity stations, from observed gravity to a grid."""

from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.gravity.gridding import grid_anomalies
from geoidkit.algorithms.gravity.reduction import reduce_gravity
from geoidkit.algorithms.grids import Grid, Lattice

from ._surveys import area, masses_under, scatter

TITLE = "A million stations reduced and gridded, DEM terrain aside"
TARGET = "5 minutes, 4 GB"
SIZES = (0.1, 1)


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Stations 2 km apart with 0.5 mGal of noise, on as many nodes, with standard deviations."""
    extent, generator = area(18 * np.sqrt(size)), np.random.default_rng(0)
    lattice = Lattice.over(extent, 0.019)
    # One patch of sources, mirrored over and over, keeps the truth cheap.
    patch = Lattice.over(area(2.5), 0.019)
    anomalies = masses_under(patch.extent, 300).at(*patch.nodes())["anomaly"]
    padding = [(0, whole - part) for whole, part in zip(lattice.shape, patch.shape)]
    truth = Grid(np.pad(anomalies, padding, "reflect"), lattice)
    longitude, latitude = scatter(lattice.extent, round(1e6 * size), generator)
    height = 500 + 400 * np.sin(3 * longitude) * np.cos(2 * latitude)
    gravity = GRS80.normal_gravity(latitude, height) + truth.sample(longitude, latitude)
    gravity, quiet = generator.normal(gravity, 0.5), Progress().quiet()
    with stopwatch():
        free_air = reduce_gravity(longitude, latitude, height, gravity, progress=quiet).free_air
        result = grid_anomalies(
            longitude, latitude, free_air, lattice, height=height, progress=quiet
        )
    error = rms(result.grid.values - truth.values)
    if not error < 0.5:
        raise AssertionError(f"The anomalies are wrong by {error:.2f} mGal RMS.")
    return result.grid.values
