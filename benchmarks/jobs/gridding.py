"""South Africa's gravity on a grid of 0.05°, beside verde's spline.

Both sides get the same Bouguer anomalies, grid them and predict every tenth station from the rest.
The spline is solved whole, on all 13,000 stations, with about the least damping that its Cholesky
solver bears. With less it fits more closely, but verde falls back on an SVD that is far slower.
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
from geoidkit.algorithms.grids import Extent, Lattice

TITLE = "Gridding South Africa, no less accurately"
TARGET = "10 ×"
PEER = "verde's spline"

EXTENT = Extent(16, 33, -35, -22)
WIDTH = 21.1  # degrees from one copy of the country to the next
DAMPING = 2e-8


def _south_africa(copies: int) -> tuple[GravityStations, GravityStations]:
    """The stations and the check points, with the country repeated eastwards."""
    path = Path(os.environ["GEOIDKIT_TEST_DATA"], "south-africa", "gravity.ast")
    latitude, longitude, height, gravity = np.tile(np.loadtxt(path).T, copies)
    longitude += np.repeat(np.arange(copies) * WIDTH, longitude.size // copies)
    plate = np.where(height < 0, 0.06877, 0.11197) * height
    bouguer = gravity - GRS80.normal_gravity(latitude, height.clip(0)) - plate
    every = GravityStations(longitude, latitude, bouguer)
    check = every.part(np.arange(0, len(every), 10))
    return every.part(~every.coincide_with(check)), check


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """The misfits of the check points. The standard deviations and the blunders come too."""
    stations, check = _south_africa(round(size))
    lattice = Lattice.over(replace(EXTENT, east=EXTENT.east + WIDTH * (size - 1)), 0.05)
    given = stations.longitude, stations.latitude, stations.anomaly
    with stopwatch():
        return grid_anomalies(*given, lattice, check=check, progress=Progress().quiet()).check


def peer(stopwatch: Any) -> np.ndarray:
    """The same from a biharmonic spline, lightly damped."""
    import verde

    stations, check = _south_africa(1)
    plane, nodes = local_plane(*EXTENT.centre), Lattice.over(EXTENT, 0.05).nodes()
    spline = verde.Chain([("trend", verde.Trend(1)), ("spline", verde.Spline(damping=DAMPING))])
    few = plane(check.longitude[:50], check.latitude[:50])
    spline.fit(few, check.anomaly[:50]).predict(few)  # compiles
    with stopwatch():
        spline.fit(plane(stations.longitude, stations.latitude), stations.anomaly)
        spline.predict(plane(*nodes))
        predicted = spline.predict(plane(check.longitude, check.latitude))
    return check.anomaly - predicted


def agreement(ours: np.ndarray, peer: np.ndarray) -> str:
    """Our check points must miss by no more than the peer's."""
    text = f"{rms(ours):.2f} mGal at the check points, against {rms(peer):.2f}"
    if not rms(ours) <= rms(peer):
        raise AssertionError(text)
    return text
