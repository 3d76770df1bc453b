"""Made-up surveys, for the jobs that grid and combine them."""

import numpy as np

from geoidkit.algorithms.grids import Extent
from geoidkit.algorithms.sample.point_masses import PointMasses


def area(degrees: float) -> Extent:
    """A region about 25° S that is this many degrees high, and as wide on the ground."""
    return Extent(135 - 0.55 * degrees, 135 + 0.55 * degrees, -25 - degrees / 2, -25 + degrees / 2)


def scatter(extent: Extent, count: int, generator: np.random.Generator) -> np.ndarray:
    """Longitudes and latitudes."""
    corners = (extent.west, extent.south), (extent.east, extent.north)
    return generator.uniform(*corners, (count, 2)).T


def masses_under(extent: Extent, count: int) -> PointMasses:
    """Sources from 4 to 40 km deep."""
    return PointMasses.random(extent, count=count, depths=(4, 40), anomaly=10)
