"""Exact fields and real data for the tests of Stokes's and Vening Meinesz's integrals."""

from functools import lru_cache

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent, Grid, Lattice
from geoidkit.algorithms.sample.point_masses import PointMasses
from geoidkit.algorithms.sample.region import make_sample_region
from geoidkit.formats.grids.reading import read_grid
from geoidkit.formats.models.icgem import read_model

QUIET = Progress().quiet()
PLATE = 0.11197  # mGal/m

sample_region = lru_cache(make_sample_region)


@lru_cache
def model(data, name):
    return read_model(data / "models" / name, progress=QUIET)


@lru_cache
def auvergne(data):
    """The anomalies, the DEM and the terrain corrections."""
    names = ("free_air", "elevation", "terrain_correction")
    return [read_grid(str(data / "auvergne" / f"{name}.xyz"), progress=QUIET) for name in names]


def auvergne_scores(data, grid):
    """The standard deviations at the 45 points in cm, as they are and after four parameters."""
    latitude, longitude, observed = np.loadtxt(data / "auvergne" / "gnss_levelling.dat").T
    misfit = observed - grid.sample(longitude, latitude)
    design = np.column_stack([np.ones(45), GRS80.to_cartesian(longitude, latitude) / 6.4e6])
    fitted = design @ np.linalg.lstsq(design, misfit, rcond=None)[0]
    return 100 * misfit.std(ddof=1), 100 * (misfit - fitted).std(ddof=1)


@lru_cache
def buried_masses(longitude, latitude):
    """Anomalies at 1′ over masses under the middle of a grid, and the truth at 200 points there."""
    half_width = round(1.7 / np.cos(np.radians(latitude)), 1)
    extent = Extent(longitude - half_width, longitude + half_width, latitude - 2, latitude + 2)
    inner = longitude + half_width * np.array([-0.3, 0.3]), latitude + np.array([-0.6, 0.6])
    masses = PointMasses.random(Extent(*inner[0], *inner[1]), count=20, anomaly=10, seed=4)
    lattice = Lattice.over(extent, 1 / 60)
    random = np.random.default_rng(5)
    points = random.uniform(*inner[0], 200), random.uniform(*inner[1], 200)
    return Grid(masses.at(*lattice.nodes())["anomaly"], lattice), points, masses.at(*points)


def gaussian_mountain(lattice):
    """2,000 m high with σ = 70 km, in the middle of the lattice."""
    here, summit = (GRS80.to_cartesian(*p) for p in (lattice.nodes(), lattice.extent.centre))
    return Grid(2000 * np.exp(-np.sum((here - summit) ** 2, axis=-1) / (2 * 70e3**2)), lattice)
