"""One geoid from gravity, deflections, gradients and GNSS/levelling, in tiles."""

from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.collocation.combination import combine_observations
from geoidkit.algorithms.collocation.observations import Observations
from geoidkit.algorithms.grids import Lattice

from ._surveys import area, masses_under, scatter

TITLE = "Collocation of 50,000 mixed observations, with standard deviations"
TARGET = "2 minutes, 4 GB"
SIZES = (0.1, 1)

SURVEYS = (
    (35_700, {"anomaly": 0.5}),
    (3_000, {"xi": 0.1, "eta": 0.1}),
    (4_000, {"t_delta": 1.0, "t_xy": 1.0}),
    (300, {"zeta": 0.01}),
)


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """The geoid on 16,000 nodes, with the covariance, the noise and the residuals estimated."""
    extent, generator = area(6 * np.sqrt(size)), np.random.default_rng(0)
    masses, sets = masses_under(extent, round(1500 * size)), []
    for count, noises in SURVEYS:
        place = scatter(extent, round(count * size), generator)
        truth = masses.at(*place, gradients=True)
        truth["t_delta"] = truth["t_yy"] - truth["t_xx"]
        sets += [
            Observations(name, *place, 0, generator.normal(truth[name], sd), bias=name == "zeta")
            for name, sd in noises.items()
        ]
    lattice = Lattice.over(extent, 0.05)
    with stopwatch():
        result = combine_observations(sets, lattice, progress=Progress().quiet())
    error = rms(result.grid.values - masses.at(*lattice.nodes())["zeta"])
    if not error < 0.005:
        raise AssertionError(f"The geoid is wrong by {error:.4f} m RMS.")
    return result.grid.values
