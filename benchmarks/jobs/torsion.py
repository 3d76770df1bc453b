"""A national archive of torsion balance stations, solved as one network."""

from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent
from geoidkit.algorithms.sample.point_masses import PointMasses
from geoidkit.algorithms.torsion.control import KnownDeflections
from geoidkit.algorithms.torsion.survey import adjust_torsion_survey

TITLE = "60,000 torsion balance stations, with standard deviations"
TARGET = "1 minute, 2 GB"
SIZES = (0.1, 1)


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """ξ, η and the geoid at stations 2 km apart, with 1 E of noise and ten control points."""
    count, reach = round(60_000 * size), np.sqrt(size)
    extent = Extent(19 - 3.2 * reach, 19 + 3.2 * reach, 47 - 2.2 * reach, 47 + 2.2 * reach)
    generator = np.random.default_rng(0)
    longitude = generator.uniform(extent.west, extent.east, count)
    latitude = generator.uniform(extent.south, extent.north, count)
    masses = PointMasses.random(extent, count=count // 100, depths=(3, 15), anomaly=8)
    truth = masses.at(longitude, latitude, gradients=True)
    w_delta = truth["t_yy"] - truth["t_xx"] + GRS80.curvature_gradient(latitude)
    w_delta, w_xy = generator.normal([w_delta, truth["t_xy"]], 1.0)
    known = generator.normal([truth["xi"][:10], truth["eta"][:10]], 0.1)
    control = KnownDeflections(longitude[:10], latitude[:10], *known)
    with stopwatch():
        survey = adjust_torsion_survey(
            longitude, latitude, w_delta, w_xy, control, progress=Progress().quiet()
        )
    error = rms([survey.xi - truth["xi"], survey.eta - truth["eta"]])
    if not error < 0.15:
        raise AssertionError(f"The deflections are wrong by {error:.2f}″ RMS.")
    return np.array([survey.xi, survey.eta, survey.geoid])
