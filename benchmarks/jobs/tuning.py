"""Tuning the quasigeoid of Auvergne against its 45 GNSS/levelling points."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.geoid.tuning import tune_geoid
from geoidkit.formats.grids.reading import read_grid
from geoidkit.formats.models.icgem import read_model

TITLE = "Tuning 100 settings on Auvergne, with a model and a DEM"
TARGET = "30 s"

QUIET = Progress().quiet()


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Five caps, or ten times as many, for each of 20 kernels. Reading the files is timed too."""
    data = Path(os.environ["GEOIDKIT_TEST_DATA"])
    latitude, longitude, observed = np.loadtxt(data / "auvergne" / "gnss_levelling.dat").T
    with stopwatch():
        anomalies, dem, terrain = (
            read_grid(str(data / "auvergne" / f"{name}.xyz"), progress=QUIET)
            for name in ("free_air", "elevation", "terrain_correction")
        )
        tuning = tune_geoid(
            longitude,
            latitude,
            observed,
            anomalies,
            model=read_model(data / "models" / "ITU_GGC16.gfc", progress=QUIET),
            dem=dem,
            terrain=terrain,
            surface="quasigeoid",
            caps=np.linspace(0.5, 2, round(5 * size)).tolist(),
            kernel_degrees=(60, 120, 180),
            progress=QUIET,
        )
    assert len(tuning.settings) == 100 * size
    return tuning.sd_cross
