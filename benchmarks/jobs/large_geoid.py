"""A geoid of 3,000 × 4,000 nodes at 1′, with EGM96 and a DEM on the same nodes."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.grids import Grid, Lattice
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.formats.models.icgem import read_model

TITLE = "A 3,000 × 4,000 geoid with a model and a DEM"
TARGET = "2 minutes, 4 GB"
SIZES = (0.1, 1)


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Made-up hills, whose attraction the model lacks."""
    quiet, scale = Progress().quiet(), np.sqrt(size)
    lattice = Lattice(-15.0, 22.0, 1 / 60, 1 / 60, round(3000 * scale), round(4000 * scale))
    x, y = lattice.x, lattice.y[:, np.newaxis]
    hills = 300 * np.sin(23 * x + 3 * np.sin(y)) * np.cos(19 * y)
    height = 1500 + 1200 * np.sin(x / 2) * np.cos(y / 3) + hills
    model = read_model(Path(os.environ["GEOIDKIT_TEST_DATA"]) / "models" / "EGM96.gfc.gz")
    of_model = DisturbingField(model).on_lattice(["anomaly"], lattice, height)["anomaly"]
    anomalies, dem = Grid(of_model + 0.11 * hills, lattice), Grid(height, lattice)
    del hills, of_model
    with stopwatch():
        geoid = compute_geoid(anomalies, model=model, dem=dem, progress=quiet)
    return geoid.grid.values[::100, ::100]
