"""Effects of the terrain at stations."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers, Notes, add_note, batches, blank_notes, columns, floats
from ..constants import CRUST_DENSITY
from ..errors import InputError
from ..grids import Grid, Lattice
from ..parallel import map_tasks
from ..progress import UNWATCHED, Progress
from .coverage import warn_of_coarseness, warn_of_gaps
from .geometry import box_around, region_shape
from .kernels import singles
from .masses import (
    HAYFORD_RADIUS,
    REFERENCE_RESOLUTION,
    USUAL_COMPENSATION,
    Compensation,
    Masses,
)
from .pyramid import Level, Pyramid
from .rings import Sampling, Zone
from .station_sampling import Surroundings, sample_level
from .summation import (
    BATCH,
    Footing,
    Summation,
    harmonic_correction,
    in_toolbox_units,
    weighed_gaps,
)
from .topography import Topography

_SAMPLING = Sampling(span=12, spread=0.0, rim=0.998, bands=False)
_REGION = 2500  # nodes along the side of a square whose stations share a pyramid
_TASK = 1024  # stations
_JOIN = 3.0  # cells within which the DEM is bent to meet a station
_MISFIT = 30.0  # m: more than a DEM's usual error, and about 3 mGal of Bouguer plate
_MISFIT_SLOPE = 0.25  # what the ground may add to that within half a cell


@dataclass(frozen=True, eq=False)
class TerrainEffect:
    """An effect at stations, NaN where the DEM has no height.

    ``values`` are in mGal, metres or arcseconds; deflections have a leading axis of ξ and η.
    ``missing`` is the share of the disc around each station that has no DEM, and
    ``missing_effect`` how much a value could change if that ground lay 500 m higher or lower.
    ``dem_height`` is the DEM's own height at the station in m.
    """

    values: Floats
    missing: Floats
    missing_effect: Floats
    dem_height: Floats
    notes: Notes


def terrain_effect(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    dem: Grid,
    *,
    effect: str = "terrain-correction",
    quantity: str = "gravity",
    density: float = CRUST_DENSITY,
    radius: float = HAYFORD_RADIUS,
    far_dem: Grid | None = None,
    negative_heights: str = "sea",
    reference: Grid | float = REFERENCE_RESOLUTION,
    compensation: Compensation = USUAL_COMPENSATION,
    ground: ArrayLike | None = None,
    progress: Progress = UNWATCHED,
) -> TerrainEffect:
    """An effect of the terrain at stations ``height`` m above sea level.

    The effects, their signs and the options are those of :func:`terrain_grid`. A station stands on
    the ground, or at height 0 floats on the DEM's sea. For any other, ``ground`` gives the height
    of the land or the sea floor beneath it, with NaN for the DEM's. Within three cells of a
    station the DEM is bent to meet that ground, and a large misfit gets a note.

    >>> from geoidkit.algorithms.grids import Extent
    >>> lattice = Lattice.over(Extent(9.9, 10.1, 45.9, 46.1), 0.001)
    >>> slope = Grid(2000 + 11_115 * (lattice.nodes()[1] - 46), lattice)  # 1 in 10
    >>> terrain_effect(10, 46, 2000, slope, radius=5).values.round(1)
    array([1.4])
    """
    masses = Masses(effect, quantity, density, radius, negative_heights, compensation)
    topography = Topography.checked(masses, dem, far_dem, reference)
    longitude, latitude, height = columns(longitude=longitude, latitude=latitude, height=height)

    dem_height, misfit_limit = np.full((2, height.size), np.nan)
    shares = []
    for source in filter(None, (topography, topography.far)):
        pending = np.flatnonzero(np.isnan(dem_height))
        found = source.dem.sample(longitude[pending], latitude[pending])
        if source.reference is not None:
            found += 0 * source.reference.sample(longitude[pending], latitude[pending])
        dem_height[pending] = found
        misfit_limit[pending] = _MISFIT + _MISFIT_SLOPE * min(
            max(source.dem.lattice.steps) / 2, 1e3
        )
        covered = pending[np.isfinite(found)]
        regions = _regions(source.dem.lattice, longitude[covered], latitude[covered])
        shares += [(source, covered[region]) for region in regions]
    if not shares:
        raise InputError(
            f"The DEM, which covers {dem.lattice.extent}, has no height at any of the stations: "
            "check their CRS, or give a DEM of their area."
        )
    footing, misfit = _footing(masses, height, ground, dem_height)

    values, gaps = (np.full((rows, height.size), np.nan) for rows in (masses.components, 2))
    done = 0
    for source, chosen in shares:
        part = progress.part(done / height.size, (done + chosen.size) / height.size)
        values[:, chosen], gaps[:, chosen] = _region(
            source, masses, longitude[chosen], latitude[chosen], footing.part(chosen), part
        )
        done += chosen.size

    notes = blank_notes(height.size)
    add_note(notes, np.isnan(dem_height), "the DEM has no height here")
    far_off = np.abs(misfit) > misfit_limit
    add_note(notes, far_off, np.array([_misfit_note(m) for m in misfit[far_off]], dtype=object))
    warn_of_coarseness(dem.lattice, masses, progress)
    warn_of_gaps(gaps, masses, "stations", progress)
    values = values if masses.components > 1 else values[0]
    return TerrainEffect(values, gaps[0], gaps[1], dem_height, notes)


def _misfit_note(misfit: float) -> str:
    return f"the DEM is {abs(misfit):.0f} m {'lower' if misfit > 0 else 'higher'} here"


def _footing(
    masses: Masses, height: Floats, ground: ArrayLike | None, dem_height: Floats
) -> tuple[Footing, Floats]:
    """What the stations stand on, and by how much that is above the DEM."""
    is_sea = masses.negative_heights != "land"
    if ground is None:
        ground = np.where(is_sea & (height == 0) & (dem_height < 0), np.nan, height)
    given = floats(ground).ravel()
    if given.size not in (1, height.size):
        raise InputError(f"{given.size} grounds do not fit {height.size} stations: give one each.")
    ground = np.where(np.isnan(given), np.minimum(dem_height, height), given)
    afloat = is_sea & (ground < 0) & (height >= 0)
    land = np.where(afloat, 0, ground)
    if masses.effect in ("rudzki", "helmert"):
        land = np.maximum(land, 0)
    floor = masses.surface(np.where(afloat, ground, 0), wet=True)
    height = 0 * height if masses.on_geoid else height
    return Footing(singles(height), singles(land), singles(floor)), ground - dem_height


def _regions(lattice: Lattice, longitude: Floats, latitude: Floats) -> Iterator[Integers]:
    """The stations of each square of the DEM that has any."""
    row, column = np.maximum(lattice.index(longitude, latitude), 0)
    rows, across = region_shape(lattice, _REGION)
    square = row // rows * lattice.columns + column // across
    order = np.argsort(square, kind="stable")
    if order.size:
        yield from np.split(order, np.flatnonzero(np.diff(square[order])) + 1)


class _Task(NamedTuple):
    summation: Summation
    lattice: Lattice
    zones: list[Zone]
    levels: list[Level]
    join: float
    row: Floats
    column: Floats
    footing: Footing


def _region(
    topography: Topography,
    masses: Masses,
    longitude: Floats,
    latitude: Floats,
    footing: Footing,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """The effect and the gaps at stations that share a pyramid."""
    progress.update(0)
    lattice = topography.dem.lattice
    row, column = lattice.index(longitude, latitude)
    pyramid = Pyramid(topography, masses, box_around(row, column), _SAMPLING, progress)
    summation = Summation(masses, pyramid.layers)

    groups = list(_neighbours(np.arange(row.size), row, column))
    tasks = [
        _Task(
            summation,
            lattice,
            pyramid.zones,
            pyramid.levels_around(box_around(row[group], column[group])),
            min(_JOIN * pyramid.cell, masses.reach),
            row[group],
            column[group],
            footing.part(group),
        )
        for group in groups
    ]
    sums = np.empty((masses.components + 2, row.size))
    for group, result in zip(groups, map_tasks(_sum_around_stations, tasks, progress)):
        sums[:, group] = result

    field, surface = sums[:-2], None
    if topography.reference is not None:
        surface = topography.reference.sample(longitude, latitude)
        depth = np.maximum(masses.surface(surface) - footing.height, 0)
        field += harmonic_correction(masses, topography.reference, longitude, latitude, depth)
    field += summation.disc(footing, surface, pyramid.core)
    gaps = weighed_gaps(masses, sums[-2:], pyramid.zones, latitude)
    return in_toolbox_units(masses, field, latitude), gaps


def _neighbours(chosen: Integers, row: Floats, column: Floats) -> Iterator[Integers]:
    """Compact groups of stations, by halving along the longer side."""
    if chosen.size <= _TASK:
        yield chosen
        return
    along = max(row[chosen], column[chosen], key=np.ptp)
    for half in np.array_split(chosen[np.argsort(along)], 2):
        yield from _neighbours(half, row, column)


def _sum_around_stations(task: _Task) -> Floats:
    """The components of the relief's field, and then the two sums of the gaps, at each station."""
    masses, layers = task.summation.masses, task.summation.layers
    around = Surroundings(task.lattice, task.row, task.column, masses.reach)
    levels = [level.packed() for level in task.levels]
    misfits = _misfits(task, around, levels[0])
    sums = np.zeros((masses.components + 2, task.row.size))
    for zone in task.zones:
        taper = singles(np.maximum(1 - (zone.distance / task.join) ** 2, 0) ** 2)
        for batch in batches(task.row.size, BATCH // zone.azimuth.size):
            samples = sample_level(levels[zone.level], zone, around, batch)
            if taper.any():
                for mean, layer, misfit in zip(samples.mean, layers, misfits):
                    mean += taper[:, np.newaxis, np.newaxis] * misfit[batch]
                    if layer.wet:
                        np.minimum(mean, 0, out=mean)
            sums[:-2, batch] += task.summation.relief(zone, samples, task.footing.part(batch))
            sums[-2:, batch] += task.summation.gaps(zone, samples)
    return sums


def _misfits(task: _Task, around: Surroundings, finest: Level) -> list[Floats]:
    """How far the ground at each station lies above each layer of the DEM."""
    origin = np.zeros(1)
    centre = Zone(0, task.zones[0].taps, origin, origin, origin, np.zeros((1, 1)))
    surfaces = sample_level(finest, centre, around, slice(None)).mean[:, 0, 0]
    return [
        task.footing.beneath(layer) - surface
        for layer, surface in zip(task.summation.layers, surfaces)
        if not layer.reference
    ]
