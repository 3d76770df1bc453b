"""South Africa's free-air anomalies on a grid of 0.05°, beside verde's spline.

Both sides get the same stations, heights and DEM, remove the topography and restore it, and
predict every tenth station from the rest.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.earth.frames import local_plane
from geoidkit.algorithms.gravity.gridding import grid_anomalies
from geoidkit.algorithms.gravity.gridding_stations import GravityStations
from geoidkit.algorithms.grids import Extent, Grid, Lattice
from geoidkit.formats.grids import read_grid

TITLE = "Gridding South Africa, no less accurately"
TARGET = "10 ×"
PEER = "verde's spline"

EXTENT = Extent(16, 33, -35, -22)
DAMPING = 1e-10


def _south_africa(copies: int) -> tuple[GravityStations, GravityStations, Grid]:
    """The stations, the check points and the DEM, with the country repeated eastwards."""
    folder = Path(os.environ["GEOIDKIT_TEST_DATA"], "south-africa")
    latitude, longitude, height, gravity = np.tile(np.loadtxt(folder / "gravity.ast").T, copies)
    dem = read_grid(folder / "topography.tif")
    width = dem.lattice.columns * dem.lattice.dx
    longitude += np.repeat(np.arange(copies) * width, longitude.size // copies)
    dem = Grid(
        np.tile(dem.values, copies), replace(dem.lattice, columns=dem.lattice.columns * copies)
    )
    free_air = gravity - GRS80.normal_gravity(latitude, height.clip(0))
    every = GravityStations(longitude, latitude, free_air, height=height)
    check = every.part(np.arange(0, len(every), 10))
    return every.part(~every.coincide_with(check)), check, dem


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """The misfits of the check points. The standard deviations and the blunders come too."""
    stations, check, dem = _south_africa(round(size))
    lattice = Lattice.over(replace(EXTENT, east=EXTENT.east + 21.1 * (size - 1)), 0.05)
    place = stations.longitude, stations.latitude
    options = {
        "height": stations.height,
        "dem": dem,
        "check": check,
        "progress": Progress().quiet(),
    }
    with stopwatch():
        return grid_anomalies(*place, stations.anomaly, lattice, **options).check


def peer(stopwatch: Any) -> np.ndarray:
    """The same from a biharmonic spline of the Bouguer anomalies, lightly damped."""
    import verde

    stations, check, dem = _south_africa(1)
    plane, nodes = local_plane(*EXTENT.centre), Lattice.over(EXTENT, 0.05).nodes()

    def plate(height: np.ndarray) -> np.ndarray:
        return np.where(height < 0, 0.06877, 0.11197) * height

    spline = verde.Chain([("trend", verde.Trend(1)), ("spline", verde.Spline(damping=DAMPING))])
    few = plane(check.longitude[:50], check.latitude[:50])
    spline.fit(few, check.anomaly[:50]).predict(few)  # compiles
    with stopwatch():
        bouguer = stations.anomaly - plate(stations.height)
        spline.fit(plane(stations.longitude, stations.latitude), bouguer)
        np.add(spline.predict(plane(*nodes)), plate(dem.sample(*nodes)))
        predicted = spline.predict(plane(check.longitude, check.latitude)) + plate(check.height)
    return check.anomaly - predicted


def agreement(ours: np.ndarray, peer: np.ndarray) -> str:
    """Our check points must miss by no more than the peer's."""
    text = f"{rms(ours):.2f} mGal at the check points, against {rms(peer):.2f}"
    if not rms(ours) <= rms(peer):
        raise AssertionError(text)
    return text
