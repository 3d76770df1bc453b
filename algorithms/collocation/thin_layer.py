"""The potential of residual terrain that is condensed into a thin layer.

A potential falls off slowly. Summed within a circle that moves with the point, it changes by
centimetres of geoid as mountains come in, and no harmonic field can follow that. One convolution
takes in all the ground. What the heights of the masses add to it is small, and local.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats
from ..constants import MEAN_RADIUS
from ..grids import Grid, Lattice
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel

_MAX_NODES = 2_000_000
_CAP = 20.0  # degrees; hills and valleys that are further away cancel


def layer_potential(plate: Grid) -> Grid:
    """V = ∬ Gσ/l dA in mGal·m, from the attraction of the terrain's plate, 2πGσ, in mGal."""
    spacing = math.degrees(min(plate.lattice.steps) / MEAN_RADIUS)
    extent = plate.lattice.extent.grown(2 * spacing)
    area = (extent.east - extent.west) * (extent.north - extent.south)
    lattice = plate.lattice
    if not lattice.is_graticule or lattice.size > _MAX_NODES:
        lattice = Lattice.over(extent, max(spacing, math.sqrt(area / _MAX_NODES)))
    sums = convolve(plate.resample(lattice), Kernel(_reciprocal_distance, _CAP))
    return Grid(sums * MEAN_RADIUS / (2 * math.pi), lattice)


def _reciprocal_distance(psi: Floats) -> Floats:
    return 1 / (2 * np.sin(psi / 2))
