"""Stokes's integral over Auvergne's anomalies, with Heck and Grüninger's kernel of degree 100."""

import contextlib
import io
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.grids import Extent, Grid
from geoidkit.formats.grids.reading import read_grid

TITLE = "Stokes's integral on Auvergne, 1° cap"
TARGET = "500 ×"
PEER = "geoidlab"

AREA = Extent(1.5, 4.5, 45.0, 47.0)
PEER_ROWS = 2  # of the area's 100, from its middle
DEGREE = 100
QUIET = Progress().quiet()


def _anomalies() -> Grid:
    path = Path(os.environ["GEOIDKIT_TEST_DATA"]) / "auvergne" / "free_air.xyz"
    return read_grid(str(path), progress=QUIET)


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """The whole of compute_geoid, with its checks and its coverage, and not the integral alone."""
    grid = _anomalies()
    if size != 1:
        step = grid.lattice.dx / np.sqrt(size)
        rows, columns = (round((count - 1) * np.sqrt(size)) for count in grid.lattice.shape)
        grid = grid.resample(replace(grid.lattice, dx=step, dy=step, rows=rows, columns=columns))
    options = {"kernel": "heck-gruninger", "kernel_degree": DEGREE, "cap": 1.0, "extent": AREA}
    with stopwatch():
        return compute_geoid(grid, atmosphere=False, progress=QUIET, **options).grid.values


def peer(stopwatch: Any) -> np.ndarray:
    """Two of the hundred parallels, which all cost the same."""
    import xarray
    from geoidlab.geoid import ResidualGeoid

    grid = _anomalies()
    coordinates = {"lat": grid.lattice.y, "lon": grid.lattice.x}
    dataset = xarray.Dataset({"Dg": (("lat", "lon"), grid.values)}, coordinates)

    def integrate(*bounds: float) -> np.ndarray:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            return ResidualGeoid(dataset, 1.0, bounds, "hg", "grs80", DEGREE).compute_geoid()

    integrate(3.0, 3.02, 46.0, 46.02)  # compiles
    with stopwatch(scale=100 / PEER_ROWS):
        return integrate(AREA.west, AREA.east, 46.0, 46.0 + 0.02 * PEER_ROWS)


def agreement(ours: np.ndarray, peer: np.ndarray) -> str:
    """Within 1 cm, of which the sphere and the central cell account for most."""
    difference = ours[50 : 50 + PEER_ROWS] - peer
    worst = np.abs(difference).max()
    assert worst < 0.01, f"{worst:.3f} m apart"
    return f"within {worst * 1000:.0f} mm of {np.abs(peer).max():.1f} m (the peer uses a sphere)"
