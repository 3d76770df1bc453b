"""Terrain corrections at scattered stations, beside harmonica's prisms."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.constants import CRUST_DENSITY, MEAN_RADIUS
from geoidkit.algorithms.earth.frames import GEOGRAPHIC, transform
from geoidkit.algorithms.grids import Grid
from geoidkit.algorithms.terrain.points import terrain_effect
from geoidkit.formats.raster import read_raster

TITLE = "Terrain corrections, 20,000 stations, 30 m DEM, 10 km"
TARGET = "200 ×, within 0.1 mGal"
PEER = "harmonica"

STATIONS = 20_000
RADIUS = 10_000  # m


def _hills() -> tuple[Grid, np.ndarray]:
    """The DEM, and the east, north, height and exact correction of 40 stations on it."""
    folder = Path(os.environ["GEOIDKIT_TEST_DATA"]) / "closed-loop"
    table = np.loadtxt(folder / "hills_stations.csv", delimiter=",", skiprows=1)
    return read_raster(folder / "hills_dem.tif"), table.T


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """The 40 stations whose corrections are known, and the rest at random among them."""
    dem, (east, north, height, _) = _hills()
    more = np.random.default_rng(0).uniform(340, 660, (2, round(STATIONS * size) - east.size))
    others = dem.lattice.locate(*more)
    longitude, latitude = np.hstack([transform(dem.lattice.crs, GEOGRAPHIC, east, north), others])
    height = np.append(height, dem.sample(*others))
    with stopwatch():
        result = terrain_effect(longitude, latitude, height, dem, radius=RADIUS / 1000)
    return result.values[: east.size]


def peer(stopwatch: Any) -> np.ndarray:
    """A prism for each cell within the radius, from the station's level to the ground.

    The 40 known stations are timed, without the making of their prisms.
    """
    import harmonica

    dem, (east, north, height, _) = _hills()
    x, y = np.meshgrid(dem.lattice.x, dem.lattice.y)
    half = dem.lattice.dx / 2
    models = []
    for station in zip(east, north, height):
        distance = np.hypot(x - station[0], y - station[1])
        near = distance <= RADIUS
        drop = distance[near] ** 2 / (2 * MEAN_RADIUS)
        levels = np.sort([dem.values[near] - drop, station[2] - drop], axis=0)
        sides = x[near] - half, x[near] + half, y[near] - half, y[near] + half
        density = np.where(dem.values[near] > station[2], -CRUST_DENSITY, CRUST_DENSITY)
        models.append((station, np.column_stack([*sides, *levels]), density))

    def correction(model: tuple) -> float:
        return harmonica.prism_gravity(*model, "g_z", parallel=False, disable_checks=True).item()

    correction(models[0])  # compiles
    # harmonica spreads stations over the cores, but each of these has its own prisms: so it runs
    # on one, and is credited with a perfect speed-up on all.
    cores = len(os.sched_getaffinity(0))
    with stopwatch(scale=STATIONS / east.size / cores):
        return np.array([correction(model) for model in models])


def agreement(ours: np.ndarray, peer: np.ndarray) -> str:
    """Both against the exact surface, from which flat-topped prisms depart beside the station."""
    exact = _hills()[1][3]
    error, prisms_error = rms(ours - exact), rms(peer - exact)
    if error > 0.1 or prisms_error > 0.5:
        raise AssertionError(f"Off by {error:.2f} mGal, and the prisms by {prisms_error:.2f}")
    return f"{error:.3f} mGal RMS from the exact values; the prisms {prisms_error:.2f}"
