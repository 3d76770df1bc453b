"""Made-up fields, and scattered observations of them, for collocation and gridding."""

import numpy as np

from geoidkit.algorithms.collocation.observations import Observations
from geoidkit.algorithms.constants import GRAVITATIONAL_CONSTANT
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent, Grid, Lattice
from geoidkit.algorithms.sample.point_masses import PointMasses

PLATE = 0.11197  # mGal/m at 2670 kg/m³
NOISE = {"anomaly": 0.3, "xi": 0.05, "eta": 0.05, "t_delta": 1.0, "t_xy": 1.0, "zeta": 0.005}


def square(longitude, latitude, km):
    """The extent that is ``km`` wide and high around a point."""
    half = km / 2 / 111.2
    across = half / np.cos(np.radians(latitude))
    return Extent(longitude - across, longitude + across, latitude - half, latitude + half)


def scatter(extent, count, random):
    """Longitudes and latitudes."""
    return (
        random.uniform(extent.west, extent.east, count),
        random.uniform(extent.south, extent.north, count),
    )


def exact(masses, functional, longitude, latitude, height=0.0):
    """A functional of collocation, from point masses."""
    field = masses.at(longitude, latitude, height, gradients=functional.startswith("t_"))
    return field["t_yy"] - field["t_xx"] if functional == "t_delta" else field[functional]


def observe(masses, functional, place, random, height=0.0, offset=0.0, **options):
    """Observations with their usual noise."""
    values = random.normal(exact(masses, functional, *place, height), NOISE[functional])
    return Observations(functional, *place, height, values + offset, **options)


def even_field(longitude, latitude, km, seed):
    """Masses under and well around a square, so that the field is alike all over it."""
    count = round((1.6 * km) ** 2 / 250)
    return PointMasses.random(square(longitude, latitude, 1.6 * km), count=count, seed=seed)


class Hills:
    """Gaussian hills of 2670 kg/m³, whose field is a plain sum over small cubes of rock."""

    def __init__(self, longitude, latitude, seed=0):
        random = np.random.default_rng(seed)
        self._tops = GRS80.to_cartesian(*scatter(square(longitude, latitude, 50), 14, random))
        self._heights, self._widths = random.uniform(200, 600, 14), random.uniform(3e3, 6e3, 14)
        lattice = Lattice.over(square(longitude, latitude, 130), 0.008)
        self.dem = Grid(self.height(*lattice.nodes()), lattice)

    def height(self, longitude, latitude):
        offsets = GRS80.to_cartesian(longitude, latitude)[..., np.newaxis, :] - self._tops
        return np.exp(-np.sum(offsets**2, axis=-1) / (2 * self._widths**2)) @ self._heights

    def masses(self):
        """The rock as one mass a cell, which is exact enough from 2 km above the ground."""
        lattice, rock = self.dem.lattice, self.dem.values > 0.5
        longitude, latitude = (coordinate[rock] for coordinate in lattice.nodes())
        height = self.dem.values[rock]
        radius = GRS80.gaussian_radius(latitude)
        area = np.radians(lattice.dx) * np.radians(lattice.dy) * radius**2
        gm = GRAVITATIONAL_CONSTANT * 2670 * area * np.cos(np.radians(latitude)) * height
        return PointMasses(GRS80.to_cartesian(longitude, latitude, height / 2), gm)
