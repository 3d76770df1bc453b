"""What a global model needs of a DEM: where the ground is, and what its masses do to the geoid."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ..arrays import Floats
from ..constants import GRAVITATIONAL_CONSTANT, MEAN_RADIUS, MGAL
from ..earth.ellipsoid import GRS80
from ..errors import InputError
from ..grids import Grid, Lattice, Quantity
from ..plausible import DEEPEST_SEA, HIGHEST_GROUND
from ..progress import Progress

_NODES_A_WAVE = 12  # of the shortest wave in the model


def smoothing_reach(degree: int) -> float:
    """How far around a lattice, in degrees, the DEM matters to :func:`topographic_bias`."""
    return 540 / degree


def ground_heights(dem: Grid, lattice: Lattice, progress: Progress) -> Floats:
    """The heights above sea level at the nodes in m: 0 at sea, and NaN where the DEM has none."""
    dem.require("the DEM", Quantity.ELEVATION)
    height = dem.resample(lattice, average=False, progress=progress).values
    unknown = np.count_nonzero(np.isnan(height))
    if unknown == height.size:
        raise InputError(
            f"The DEM, which covers {dem.lattice.extent}, has no height in {lattice.extent}: give "
            "a DEM of that area."
        )
    low, high = np.nanmin(dem.values), np.nanmax(dem.values)
    if low < DEEPEST_SEA or high > HIGHEST_GROUND:
        raise InputError(
            f"The DEM runs from {low:.0f} to {high:.0f}, which the Earth does not in metres: "
            "check its unit and its no-data value."
        )
    if unknown:
        progress.warn(
            f"The DEM has no height at {unknown:,} of the {height.size:,} nodes, which are left "
            "empty. If they are at sea, fill the DEM with 0 there."
        )
    if (height < -1).any():
        progress.info(
            "Negative heights in the DEM are taken as sea, and the sea's surface is used."
        )
    return np.maximum(height, 0)


def plate_bias(height_squared: Floats, density: float) -> Floats:
    """2πGρH²/γ in m: by how much a field continued down through the masses lifts the geoid.

    Source: Sjöberg (2007); Barthelmes (2013) for its use with global models.
    """
    gamma = float(GRS80.normal_gravity(45.0)) * MGAL
    return 2 * math.pi * GRAVITATIONAL_CONSTANT * density / gamma * height_squared


def topographic_bias(dem: Grid, lattice: Lattice, degree: int, density: float) -> Floats:
    """The :func:`plate_bias` of a model of ``degree`` at the nodes.

    The model lacks the field of the hills that it does not resolve, so it has no bias from them
    either: the waves of H² fade out between ``degree`` and twice that.
    """
    squares = dem.with_values(np.maximum(dem.values, 0) ** 2)
    wavelength = 2 * math.pi * MEAN_RADIUS / degree
    squares = squares.resample(_thinned(dem.lattice, wavelength / _NODES_A_WAVE))
    gaps = np.isnan(squares.values)
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    spectrum = fft.dctn(np.nan_to_num(squares.values[tuple(nearest)]))
    rows, columns = (
        np.arange(count) * wavelength / (2 * count * step)
        for count, step in zip(gaps.shape, squares.lattice.steps)
    )
    beyond = np.clip(np.hypot(rows[:, np.newaxis], columns) - 1, 0, 1)
    smooth = squares.with_values(fft.idctn(spectrum * np.cos(np.pi / 2 * beyond) ** 2))
    return plate_bias(smooth.resample(lattice, average=False).values, density)


def _thinned(lattice: Lattice, step: float) -> Lattice:
    """The same pixels' area in fewer pixels, of at most ``step`` metres if the old ones are."""
    rows, columns = (
        min(max(math.ceil(count * old / step), 8), count)
        for count, old in zip(lattice.shape, lattice.steps)
    )
    up, across = lattice.rows / rows, lattice.columns / columns
    x0, y0 = lattice.coordinates((up - 1) / 2, (across - 1) / 2)
    return replace(
        lattice,
        x0=float(x0),
        y0=float(y0),
        dx=lattice.dx * across,
        dy=lattice.dy * up,
        rows=rows,
        columns=columns,
        x_skew=lattice.x_skew * up,
        y_skew=lattice.y_skew * across,
    )
