"""The ground under the anomalies, and the part of its relief that a global model lacks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, batches
from ..constants import KILOMETRE
from ..errors import InputError
from ..grids import Grid, Lattice, Quantity
from ..progress import Progress
from ..terrain.grid import terrain_grid
from ..terrain.smoothing import smooth_ground
from ..terrain.topography import DEEPEST, HIGHEST
from .anomalies import bridge_gaps, has_terrain
from .molodensky import vertical_gradient
from .options import StokesOptions

TERRAIN_REACH = 2.0
"""The degrees of arc beyond the anomalies in which a DEM is used."""

_COMPENSATED_DEGREE = 150  # longer waves of the ground float, and hardly show in the anomalies
_DEM_NODES = 4_000_000  # a DEM with more nodes than this and than the anomalies is averaged
_TERRAIN_RANGE = (-50.0, 500.0)  # mGal
_NOTHING = np.zeros((1, 1))


@dataclass(frozen=True, eq=False)
class Ground:
    """The ground on the anomalies' graticule. What is not known or not needed is a single zero.

    ``height`` is in m above sea level, and ``relief`` is the height above the smooth ground that
    the model sees. ``terrain`` is the terrain correction in mGal. ``rough_terrain`` is what it has
    more than the smooth ground's, and is None unless it is to be integrated.
    """

    height: Floats
    relief: Floats
    terrain: Floats
    rough_terrain: Floats | None


def read_ground(
    anomalies: Grid, options: StokesOptions, model_degree: int | None, progress: Progress
) -> Ground:
    """The ground at the nodes of ``anomalies``, from the options' DEM and terrain corrections."""
    by_correction = options.topography == "terrain-correction" and not at_sea_level(anomalies)
    needs_terrain = by_correction or has_terrain(anomalies)
    terrain = None
    if options.terrain is not None and needs_terrain:
        terrain = _given_terrain(options.terrain, anomalies, progress)
    elif options.terrain is not None:
        progress.warn("The terrain corrections are not used: the continuation takes their place.")
    if options.dem is None:
        _warn_of_no_dem(anomalies, terrain is not None or has_terrain(anomalies), progress)
        return Ground(_NOTHING, _NOTHING, _NOTHING if terrain is None else terrain, terrain)

    lattice = anomalies.lattice
    dem = _land(options.dem, lattice, progress)
    heights = _on_nodes(dem, anomalies, "the DEM", "are taken to lie at sea level", progress)
    height = np.maximum(bridge_gaps(heights), 0)
    if terrain is None and needs_terrain:
        terrain = _terrain_correction(dem, lattice, options.density, progress.part(0.1, 0.8))
    if terrain is None or not by_correction:
        return Ground(height, _NOTHING, _NOTHING if terrain is None else terrain, None)

    resolution = 20_000 / max(model_degree or 0, _COMPENSATED_DEGREE)
    progress.info(
        "The terrain corrections are applied less those of the ground smoothed to "
        f"{resolution:.0f} km, which {'the model holds' if model_degree else 'is compensated'}."
    )
    smooth = _smoothed(dem, resolution)
    of_smooth = _terrain_correction(smooth, lattice, options.density, progress.part(0.8, 0.9))
    smooth_heights = Grid(_resampled(smooth, lattice), lattice)
    relief = heights - smooth_heights.values
    # The difference also holds the relief times the gradient of the smooth ground's attraction,
    # which the model has accounted for by being evaluated on the true ground.
    gradient = vertical_gradient(smooth_heights, options.figure, progress.part(0.9, 1))
    rough = terrain - of_smooth + relief * options.plate * gradient
    return Ground(height, bridge_gaps(relief), terrain, bridge_gaps(rough))


def at_sea_level(anomalies: Grid) -> bool:
    """Whether the anomalies are the outer field continued down, as a model gives them."""
    return anomalies.metadata.level in ("ellipsoid", "geoid")


def _warn_of_no_dem(anomalies: Grid, corrected: bool, progress: Progress) -> None:
    lacking = "the heights of the anomalies" + ("" if corrected else ", the terrain correction")
    progress.warn(
        f"Without a DEM {'the height of the ground' if at_sea_level(anomalies) else lacking} and "
        "the distance between geoid and quasigeoid are left out: about 0.1 m where the ground is "
        "1,000 m high, and 0.5 m at 2,000 m."
    )


def _land(dem: Grid, lattice: Lattice, progress: Progress) -> Grid:
    """The DEM around a lattice, no finer than can be afforded, with the sea at its surface."""
    dem.require("the DEM", Quantity.ELEVATION)
    try:
        dem = dem.crop(lattice.extent.grown(TERRAIN_REACH), margin=2)
    except InputError:
        raise _misses("the DEM", dem, lattice) from None
    if (dem.values < DEEPEST).any() or (dem.values > HIGHEST).any():
        raise InputError(
            f"The DEM runs from {np.nanmin(dem.values):g} to {np.nanmax(dem.values):g}, which no "
            "ground does in metres: check its unit and its no-data value."
        )
    finer = min(new / old for new, old in zip(lattice.steps, dem.lattice.steps))
    factor = int(min(math.ceil(math.sqrt(dem.lattice.size / _DEM_NODES)), max(finer + 0.01, 1)))
    if factor > 1:
        progress.info(
            f"The DEM is averaged to {factor * max(dem.lattice.steps):.0f} m. To use its finer "
            "detail, give terrain corrections that were computed from it."
        )
    return _block_means(dem, factor, lowest=0.0)


def _block_means(grid: Grid, factor: int, lowest: float = -np.inf) -> Grid:
    """The means of square blocks of nodes, whose values count as at least ``lowest``."""
    lattice = grid.lattice
    factor = min(factor, *lattice.shape)
    while lattice.period and lattice.period % factor:
        factor -= 1
    if factor <= 1:
        return grid.with_values(np.maximum(grid.bands[0], lowest))
    rows, columns = (
        -(-count // factor) for count in (lattice.rows, lattice.period or lattice.columns)
    )
    means = np.empty((rows, columns))
    for batch in batches(rows, 2_000_000 // (lattice.columns * factor)):
        strip = grid.bands[0][batch.start * factor : batch.stop * factor, : columns * factor]
        shape = (batch.stop - batch.start) * factor, columns * factor
        strip = np.pad(strip, [(0, new - old) for new, old in zip(shape, strip.shape)], "edge")
        blocks = np.maximum(strip, lowest).reshape(-1, factor, columns, factor)
        count = np.isfinite(blocks).sum(axis=(1, 3))
        means[batch] = np.nansum(blocks, axis=(1, 3)) / np.where(count, count, np.nan)
    x0, y0 = map(float, lattice.coordinates((factor - 1) / 2, (factor - 1) / 2))
    steps = {name: factor * getattr(lattice, name) for name in ("dx", "dy", "x_skew", "y_skew")}
    return Grid(means, replace(lattice, x0=x0, y0=y0, rows=rows, columns=columns, **steps))


def _smoothed(dem: Grid, resolution: float) -> Grid:
    """The ground as a model sees it, on nodes that are just fine enough.

    A model keeps its long waves whole, which one Gaussian does not. Smoothing what it leaves over
    twice more does, and halves the same wave if the Gaussian is half as wide again.
    """
    coarse = _block_means(dem, int(resolution * KILOMETRE / 12 / max(dem.lattice.steps)))
    smooth = np.zeros(coarse.lattice.shape)
    for _ in range(3):
        smooth += smooth_ground(coarse.with_values(coarse.values - smooth), 1.5 * resolution).values
    return coarse.with_values(np.clip(smooth, DEEPEST, HIGHEST))


def _terrain_correction(dem: Grid, lattice: Lattice, density: float, progress: Progress) -> Floats:
    extent = lattice.extent.grown(3 * max(*dem.lattice.steps, *lattice.steps) / 111e3)
    correction = terrain_grid(
        dem, density=density, extent=extent, negative_heights="land", progress=progress.quiet()
    )
    return bridge_gaps(_resampled(correction, lattice))


def _given_terrain(terrain: Grid, anomalies: Grid, progress: Progress) -> Floats:
    role = "the terrain corrections"
    terrain.require(role, Quantity.TERRAIN_CORRECTION)
    low, high = np.nanmin(terrain.values), np.nanmax(terrain.values)
    if low < _TERRAIN_RANGE[0] or high > _TERRAIN_RANGE[1] or -low > max(high, 2.0):
        raise InputError(
            f"The terrain corrections run from {low:g} to {high:g}: give them in mGal, positive, "
            "as they are added to the anomalies."
        )
    return bridge_gaps(_on_nodes(terrain, anomalies, role, "get no terrain correction", progress))


def _on_nodes(grid: Grid, anomalies: Grid, role: str, outcome: str, progress: Progress) -> Floats:
    """A grid's cell means at the anomalies, of which it must cover some and should cover all."""
    values, wanted = _resampled(grid, anomalies.lattice), np.isfinite(anomalies.values)
    lacking = np.sum(wanted & np.isnan(values))
    if lacking == wanted.sum():
        raise _misses(role, grid, anomalies.lattice)
    if lacking:
        progress.warn(
            f"{lacking:,} of the {wanted.sum():,} anomalies ({lacking / wanted.sum():.1%}) lie "
            f"outside {role} or in gaps, and {outcome}: on high ground the result is wrong there."
        )
    return values


def _resampled(grid: Grid, lattice: Lattice) -> Floats:
    """The values on a lattice. Where its nodes are the grid's own, they are only picked out."""
    own = grid.lattice
    if own.is_graticule and np.allclose((own.dx, own.dy), (lattice.dx, lattice.dy), 1e-7, 0):
        index = np.array(own.index(lattice.x0, lattice.y0))
        row, column = np.round(index).astype(int)
        part = grid.bands[0][row : row + lattice.rows, column : column + lattice.columns]
        is_inside = min(row, column) >= 0 and part.shape == lattice.shape
        if is_inside and np.allclose(index, (row, column), 0, 1e-3):
            return part
    return grid.resample(lattice).bands[0]


def _misses(role: str, grid: Grid, lattice: Lattice) -> InputError:
    return InputError(
        f"What was given as {role} covers {grid.lattice.extent} and misses the anomalies in "
        f"{lattice.extent}: give a grid of their area, or check its CRS."
    )
