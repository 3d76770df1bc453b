"""An effect on a box of nodes, at a cost that does not grow with the radius.

Distant ground acts smoothly. So the zones of each level are summed only at that level's blocks, for
three heights, and handed down to the next finer level as a parabola in the station's height. Only
the nearest zones are summed at every node.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..arrays import Floats, floats
from ..parallel import map_tasks
from ..progress import Progress
from .geometry import Box, cut, within
from .kernels import Singles, singles
from .masses import Masses
from .pyramid import Pyramid
from .rings import Sampling, Zone
from .summation import Footing, Summation, harmonic_correction, in_toolbox_units, weighed_gaps
from .tiles import Tile, bearing, tiles_of
from .topography import Topography

_SAMPLING = Sampling(span=9, spread=4.3, rim=0.99, bands=True)
# A terrain correction has no term linear in the relief, and is as good from half the samples.
_FOR_CORRECTIONS = replace(_SAMPLING, span=6)


def effect_on_nodes(
    topography: Topography, masses: Masses, box: Box, progress: Progress
) -> tuple[Floats, Floats]:
    """The effect's components on a box of the DEM's nodes, and the gaps around each."""
    progress.update(0)
    heights, *reference = topography.heights(box)
    known = np.isfinite(heights + reference[0] if reference else heights)
    if not known.any():
        return floats(np.nan), floats(0)
    sampling = _FOR_CORRECTIONS if masses.is_correction else _SAMPLING
    pyramid = Pyramid(topography, masses, box, sampling, progress)
    heights = np.where(known, heights, 0)
    land, floor = masses.surface(heights), masses.surface(heights, wet=True)
    footing = _footing(masses, land, floor)

    field, gaps = _outer_zones(pyramid, masses, box, land, floor, progress.part(0, 0.4))
    nodes = pyramid.levels[0].blocks.holding(box)
    surface = np.nan_to_num(reference[0]) if reference else None
    near = _level_sums(pyramid, masses, 0, nodes, [footing], progress.part(0.4, 1), surface)
    field += near[:-2]

    longitude, latitude = floats(0), floats(0)
    row, column = np.meshgrid(floats(box[0]), floats(box[1]), indexing="ij")
    if masses.quantity != "gravity":
        longitude, latitude = pyramid.lattice.locate(row, column)
    if masses.quantity == "deflections" and not pyramid.lattice.is_graticule:
        turn = np.exp(1j * bearing(pyramid.lattice, row, column)).reshape(row.shape)
        turned = (field[0] + 1j * field[1]) * turn
        field = np.stack([turned.real, turned.imag])
    if topography.reference is not None and surface is not None:
        depth = np.maximum(masses.surface(surface) - land, 0).ravel()
        field += harmonic_correction(
            masses, topography.reference, longitude.ravel(), latitude.ravel(), depth
        ).reshape(field.shape)
    values = np.where(known, in_toolbox_units(masses, field, latitude), np.nan)
    return values, weighed_gaps(masses, gaps + near[-2:], pyramid.zones, latitude)


def _footing(masses: Masses, land: Floats, floor: Floats) -> Footing:
    return Footing(singles(0 * land if masses.on_geoid else land), singles(land), singles(floor))


def _outer_zones(
    pyramid: Pyramid, masses: Masses, box: Box, land: Floats, floor: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The field of all but the finest level at the nodes, and the gaps in those levels.

    A node on land varies in its height and one at sea in its depth, so each has its own parabola.
    """
    levels = pyramid.levels
    boxes = [levels[0].blocks.holding(box)]
    for finer, level in zip(levels, levels[1:]):
        boxes.append(level.blocks.around(boxes[-1], finer.blocks))
    at_sea = floor < 0
    kinds = [wet for wet in (False, True) if (at_sea == wet).any()]
    shape = len(kinds), 3, masses.components
    carried = np.zeros((np.prod(shape) + 2, *map(len, boxes[-1])))
    for number in range(len(levels) - 1, 0, -1):
        part = progress.part(4.0**-number, 4.0 ** (1 - number))
        carried += _parabolas(pyramid, masses, number, boxes[number], kinds, part)
        carried = levels[number].blocks.spread(
            carried, boxes[number], boxes[number - 1], levels[number - 1].blocks
        )
    field = np.zeros((masses.components, *land.shape))
    for wet, (constant, linear, square) in zip(kinds, carried[:-2].reshape(*shape, *land.shape)):
        height = floor if wet else land
        np.copyto(field, constant + height * (linear + height * square), where=at_sea == wet)
    return field, carried[-2:]


def _parabolas(
    pyramid: Pyramid, masses: Masses, number: int, box: Box, kinds: list[bool], progress: Progress
) -> Floats:
    """The coefficients of one level's parabolas on a box of its blocks, and then its gaps."""
    level = pyramid.levels[number].part(box)
    moments = floats(level.moments)
    if level.known is not None:
        gaps = level.known < 1e-6
        moments = moments / np.maximum(level.known, 1e-6)
        if not gaps.all():
            row, column = ndimage.distance_transform_edt(
                gaps, return_distances=False, return_indices=True
            )
            moments = moments[:, row, column]
    mean, variance = np.split(moments, 2)
    middles = [mean[int(wet)] for wet in kinds]
    least = pyramid.cell * 2**number / 16
    steps = [np.sqrt(np.maximum(variance[int(wet)], 0)) + least for wet in kinds]
    footings = [
        _footing(masses, 0 * height, height) if wet else _footing(masses, height, 0 * height)
        for wet, middle, step in zip(kinds, middles, steps)
        for height in (middle - step, middle, middle + step)
    ]
    sums = _level_sums(pyramid, masses, number, box, footings, progress)
    fields = sums[:-2].reshape(len(kinds), 3, masses.components, *sums.shape[1:])
    coefficients = []
    for middle, step, (below, at, above) in zip(middles, steps, fields):
        slope, square = (above - below) / (2 * step), (above - 2 * at + below) / (2 * step**2)
        coefficients += [
            at - middle * (slope - middle * square),
            slope - 2 * middle * square,
            square,
        ]
    return np.concatenate([*coefficients, sums[-2:]])


class _Task(NamedTuple):
    summation: Summation
    tile: Tile
    footings: list[Footing]
    inner: list[Zone]
    """The innermost zones, if the level disc is to be added."""
    reference: Singles | None


def _level_sums(
    pyramid: Pyramid,
    masses: Masses,
    number: int,
    box: Box,
    footings: list[Footing],
    progress: Progress,
    reference: Floats | None = None,
) -> Floats:
    """The field of one level's zones for each footing, and then its gaps, on a box."""
    level, summation = pyramid.levels[number], Summation(masses, pyramid.layers)
    tasks = [
        _Task(
            summation,
            Tile(pyramid.lattice, level, pyramid.zones_of(number), tile),
            [footing.part(within(box, tile)) for footing in footings],
            pyramid.core if number == 0 else [],
            None if reference is None else cut(reference, box, tile),
        )
        for tile in tiles_of(pyramid.lattice, level.blocks, box)
    ]
    sums = np.empty((len(footings) * masses.components + 2, *map(len, box)))
    for task, result in zip(tasks, map_tasks(_sum_on_tile, tasks, progress)):
        sums[within(box, task.tile.box)] = result
    return sums


def _sum_on_tile(task: _Task) -> Floats:
    summation, box = task.summation, task.tile.box
    fields = np.zeros((len(task.footings), summation.masses.components, *map(len, box)))
    gaps = np.zeros((2, *fields.shape[2:]))
    for zone, part, samples in task.tile.samples():
        nodes, shape = within(box, part), (-1, *map(len, part))
        if samples.known is not None:
            gaps[nodes] += summation.gaps(zone, samples).reshape(shape)
        for field, footing in zip(fields, task.footings):
            field[nodes] += summation.relief(zone, samples, footing.part(nodes).flat()).reshape(
                shape
            )
    if task.inner:
        reference = None if task.reference is None else task.reference.ravel()
        disc = summation.disc(task.footings[0].flat(), reference, task.inner)
        fields[0] += disc.reshape(gaps.shape[1:])
    return np.concatenate([*fields, gaps])
