"""Terrain corrections at scattered stations, beside harmonica's prisms."""

import multiprocessing
import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.constants import CRUST_DENSITY, MEAN_RADIUS
from geoidkit.algorithms.earth.frames import GEOGRAPHIC, transform
from geoidkit.algorithms.grids import Grid
from geoidkit.algorithms.terrain.points import terrain_effect
from geoidkit.formats.grids.raster import read_raster

TITLE = "Terrain corrections, 20,000 stations, 30 m DEM, 10 km"
TARGET = "200 ×, within 0.1 mGal"
PEER = "harmonica"

STATIONS = 20_000
RADIUS = 10_000  # m
PEER_SHARE = 100  # the peer does one station in so many


@cache
def _hills() -> tuple[Grid, np.ndarray]:
    """The DEM, and the east, north, height and exact correction of 40 stations on it."""
    folder = Path(os.environ["GEOIDKIT_TEST_DATA"]) / "closed-loop"
    table = np.loadtxt(folder / "hills_stations.csv", delimiter=",", skiprows=1)
    return read_raster(folder / "hills_dem.tif"), table.T


def _stations(count: int) -> np.ndarray:
    """East, north and height of the 40 known stations, and of more at random among them."""
    dem, known = _hills()
    index = np.random.default_rng(0).uniform(340, 660, (count - known.shape[1], 2)).T
    others = *dem.lattice.coordinates(*index), dem.sample(*dem.lattice.locate(*index))
    return np.hstack([known[:3], others])


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """All the stations in one call."""
    dem, known = _hills()
    east, north, height = _stations(round(STATIONS * size))
    longitude, latitude = transform(dem.lattice.crs, GEOGRAPHIC, east, north)
    with stopwatch():
        result = terrain_effect(longitude, latitude, height, dem, radius=RADIUS / 1000)
    return result.values[: known.shape[1]]


def peer(stopwatch: Any) -> np.ndarray:
    """The first hundredth of the same stations, on all cores.

    harmonica's own threads share out stations that have the same prisms. Here each has its own,
    so processes share them out, with ``parallel=False`` as its manual advises for that case.
    """
    stations = _stations(STATIONS // PEER_SHARE).T
    _prism_correction(stations[0])  # compiles, before the workers are forked
    workers = multiprocessing.get_context("fork").Pool(len(os.sched_getaffinity(0)))
    with workers, stopwatch(scale=PEER_SHARE):
        corrections = workers.map(_prism_correction, stations, chunksize=1)
    return np.array(corrections[: _hills()[1].shape[1]])


def _prism_correction(station: np.ndarray) -> float:
    """A prism for each cell within the radius, from the station's level to the ground."""
    import harmonica

    dem, (east, north, height) = _hills()[0], station
    squared = (dem.lattice.x - east) ** 2 + (dem.lattice.y[:, np.newaxis] - north) ** 2
    near = row, column = np.nonzero(squared <= RADIUS**2)
    x, y, half = dem.lattice.x[column], dem.lattice.y[row], dem.lattice.dx / 2
    ground, drop = dem.values[near], squared[near] / (2 * MEAN_RADIUS)
    levels = np.minimum(ground, height) - drop, np.maximum(ground, height) - drop
    prisms = np.column_stack([x - half, x + half, y - half, y + half, *levels])
    density = np.where(ground > height, -CRUST_DENSITY, CRUST_DENSITY)
    return harmonica.prism_gravity(
        tuple(station), prisms, density, "g_z", parallel=False, disable_checks=True
    ).item()


def agreement(ours: np.ndarray, peer: np.ndarray) -> str:
    """Both against the exact surface, from which flat-topped prisms depart beside the station."""
    exact = _hills()[1][3]
    error, prisms_error = rms(ours - exact), rms(peer - exact)
    if error > 0.1 or prisms_error > 0.5:
        raise AssertionError(f"Off by {error:.2f} mGal, and the prisms by {prisms_error:.2f}")
    return f"{error:.3f} mGal RMS from the exact values; the prisms {prisms_error:.2f}"
