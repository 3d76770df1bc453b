"""The ground under the anomalies, and the part of its relief that a global model lacks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..constants import KILOMETRE
from ..errors import InputError
from ..grids import Grid, Lattice, Quantity
from ..plausible import DEEPEST_SEA, HIGHEST_GROUND
from ..progress import Progress
from ..terrain.grid import terrain_grid
from ..terrain.masses import HAYFORD_RADIUS
from ..terrain.smoothing import smooth_ground
from .anomalies import has_terrain
from .molodensky import vertical_gradient
from .options import StokesOptions
from .regridding import bridge_gaps, coarsened, resampled, widened

TERRAIN_REACH = 2.0
"""The degrees of arc beyond the anomalies in which a DEM is used."""

_COMPENSATED_DEGREE = 150  # longer waves of the ground float, and hardly show in the anomalies
_DEM_NODES = 4_000_000  # a DEM with more nodes than this and than the anomalies is averaged
_TERRAIN_RANGE = (-50.0, 500.0)  # mGal
_NOTHING = np.zeros((1, 1))


@dataclass(frozen=True, eq=False)
class Ground:
    """The ground on the anomalies' graticule. What is not known or not needed is a single zero.

    ``height`` is in m above sea level, and ``terrain`` is the terrain correction in mGal.
    ``rough_terrain`` is the part of it that is to be integrated, if any. Where that stands in for
    Molodensky's series, ``relief`` is the height above the smooth ground that the model sees.
    """

    height: Floats
    terrain: Floats
    rough_terrain: Floats | None
    relief: Floats


def read_ground(
    anomalies: Grid, options: StokesOptions, model_degree: int | None, progress: Progress
) -> Ground:
    """The ground at the nodes of ``anomalies``, from the options' DEM and terrain corrections."""
    given, lattice = None, anomalies.lattice
    if options.terrain is not None and at_sea_level(anomalies):
        progress.warn("The terrain corrections are not used: the anomalies hold at sea level.")
    elif options.terrain is not None:
        given = _given_terrain(options.terrain, anomalies, progress)
    if options.dem is None:
        if options.topography == "second-order":
            raise InputError("Molodensky's series needs the heights of the ground: give a DEM.")
        _warn_of_no_dem(anomalies, given is not None or has_terrain(anomalies), progress)
        terrain = _NOTHING if given is None else bridge_gaps(given)
        return Ground(_NOTHING, terrain, None if given is None else terrain, _NOTHING)

    dem = _land(options.dem, lattice, options.lowest_ground, progress)
    heights = _on_nodes(dem, anomalies, "the DEM", "are taken to lie at sea level", progress)
    height = np.maximum(bridge_gaps(heights), options.lowest_ground)
    is_finer = _fineness(dem, lattice) > 1.5
    by_series = options.topography != "terrain-correction"
    is_needed = is_finer or not by_series or given is not None or has_terrain(anomalies)
    if at_sea_level(anomalies) or not is_needed:
        progress.info("Molodensky's series holds all the relief that the DEM shows.")
        return Ground(height, _NOTHING, None, _NOTHING)

    first, second = progress.part(0.1, 0.6), progress.part(0.6, 1)
    terrain = _terrain_correction(dem, lattice, options, first) if given is None else given
    if not by_series:
        relief, held = _beyond_model(dem, Grid(heights, lattice), options, model_degree, second)
    elif is_finer or given is not None:
        cells = _cell_means(dem, lattice) if is_finer else dem
        relief, held = _NOTHING, _terrain_correction(cells, lattice, options, second)
    else:
        relief, held = _NOTHING, terrain
    rough = bridge_gaps(terrain - held)
    if by_series and given is not None:
        # Hidden relief only adds. A deficit comes from a shorter radius, or from a flat Earth.
        rough = np.maximum(rough, 0)
    if by_series:
        progress.info(
            "Molodensky's series holds the relief between the nodes. For that inside the cells, "
            f"the terrain corrections add {rough.mean():.2f} mGal on average."
        )
    return Ground(height, bridge_gaps(terrain), rough, bridge_gaps(relief))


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


def _land(dem: Grid, lattice: Lattice, lowest: float, progress: Progress) -> Grid:
    """The DEM around a lattice, no finer than can be afforded, and nowhere below ``lowest``."""
    dem.require("the DEM", Quantity.ELEVATION)
    try:
        dem = dem.crop(lattice.extent.grown(TERRAIN_REACH), margin=2)
    except InputError:
        raise _misses("the DEM", dem, lattice) from None
    if (dem.values < DEEPEST_SEA).any() or (dem.values > HIGHEST_GROUND).any():
        raise InputError(
            f"The DEM runs from {np.nanmin(dem.values):g} to {np.nanmax(dem.values):g}, which no "
            "ground does in metres: check its unit and its no-data value."
        )
    affordable = math.ceil(math.sqrt(dem.lattice.size / _DEM_NODES))
    factor = int(min(affordable, _fineness(dem, lattice) + 0.01))
    if factor > 1:
        progress.info(
            f"The DEM is averaged to {factor * max(dem.lattice.steps):.0f} m. To use its finer "
            "detail, give terrain corrections that were computed from it."
        )
    return coarsened(dem, factor, lowest)


def _fineness(dem: Grid, lattice: Lattice) -> float:
    """How many of the DEM's steps make one of the lattice's."""
    return math.sqrt(math.prod(lattice.steps) / math.prod(dem.lattice.steps))


def _cell_means(dem: Grid, lattice: Lattice) -> Grid:
    """The DEM on the lattice's own nodes, continued as far as the DEM goes."""
    wider = widened(lattice, TERRAIN_REACH)[0]
    return dem.resample(wider.window(dem.lattice.extent, margin=1)[0])


def _beyond_model(
    dem: Grid, heights: Grid, options: StokesOptions, model_degree: int | None, progress: Progress
) -> tuple[Floats, Floats]:
    """The relief that the model lacks, and the part of the terrain correction that it holds.

    That is the smooth ground's own correction, and the gradient of its attraction over the relief,
    which the model has dealt with by being evaluated on the true ground.
    """
    resolution = 20_000 / max(model_degree or 0, _COMPENSATED_DEGREE)
    progress.info(
        "The terrain corrections are applied less those of the ground smoothed to "
        f"{resolution:.0f} km, which the model holds or isostasy compensates."
    )
    smooth, lattice = _smoothed(dem, resolution), heights.lattice
    at_nodes = heights.with_values(resampled(smooth, lattice))
    relief = heights.values - at_nodes.values
    gradient = options.plate * vertical_gradient(at_nodes, options.figure, progress.part(0, 0.5))
    correction = _terrain_correction(smooth, lattice, options, progress.part(0.5, 1))
    return relief, correction - relief * gradient


def _smoothed(dem: Grid, resolution: float) -> Grid:
    """The ground as a model sees it, on nodes that are just fine enough.

    A model keeps its long waves whole, which one Gaussian does not. Smoothing what it leaves over
    twice more does, and halves the same wave if the Gaussian is half as wide again.
    """
    coarse = coarsened(dem, int(resolution * KILOMETRE / 12 / max(dem.lattice.steps)))
    smooth = np.zeros(coarse.lattice.shape)
    for _ in range(3):
        smooth += smooth_ground(coarse.with_values(coarse.values - smooth), 1.5 * resolution).values
    return coarse.with_values(np.clip(smooth, DEEPEST_SEA, HIGHEST_GROUND))


def _terrain_correction(
    dem: Grid, lattice: Lattice, options: StokesOptions, progress: Progress
) -> Floats:
    if max(dem.lattice.steps) > HAYFORD_RADIUS * KILOMETRE / 4:
        return np.zeros(lattice.shape)  # cells of over 40 km show no slopes to speak of
    extent = lattice.extent.grown(3 * max(*dem.lattice.steps, *lattice.steps) / 111e3)
    correction = terrain_grid(
        dem,
        density=options.density,
        extent=extent,
        negative_heights="land",
        progress=progress.quiet(),
    )
    return resampled(correction, lattice)


def _given_terrain(terrain: Grid, anomalies: Grid, progress: Progress) -> Floats:
    role = "the terrain corrections"
    terrain.require(role, Quantity.TERRAIN_CORRECTION)
    low, high = np.nanmin(terrain.values), np.nanmax(terrain.values)
    if low < _TERRAIN_RANGE[0] or high > _TERRAIN_RANGE[1] or -low > max(high, 2.0):
        raise InputError(
            f"The terrain corrections run from {low:g} to {high:g}: give them in mGal, positive, "
            "as they are added to the anomalies."
        )
    return _on_nodes(terrain, anomalies, role, "get no terrain correction", progress)


def _on_nodes(grid: Grid, anomalies: Grid, role: str, outcome: str, progress: Progress) -> Floats:
    """A grid's cell means at the anomalies, of which it must cover some and should cover all."""
    values, wanted = resampled(grid, anomalies.lattice), np.isfinite(anomalies.values)
    lacking = np.sum(wanted & np.isnan(values))
    if lacking == wanted.sum():
        raise _misses(role, grid, anomalies.lattice)
    if lacking:
        progress.warn(
            f"{lacking:,} of the {wanted.sum():,} anomalies ({lacking / wanted.sum():.1%}) lie "
            f"outside {role} or in gaps, and {outcome}: on high ground the result is wrong there."
        )
    return values


def _misses(role: str, grid: Grid, lattice: Lattice) -> InputError:
    return InputError(
        f"What was given as {role} covers {grid.lattice.extent} and misses the anomalies in "
        f"{lattice.extent}: give a grid of their area, or check its CRS."
    )
