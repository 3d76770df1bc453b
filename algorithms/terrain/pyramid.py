"""The ground around some stations at ever coarser levels, each with the variance that it hides."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..arrays import Floats
from ..constants import KILOMETRE
from ..earth.frames import wrap_longitude
from ..errors import InputError
from ..grids import Lattice
from ..grids.interpolation import interpolate
from ..limits import require_memory
from .blocks import Blocks
from .geometry import Box, cell_sides, cut, grown, probes, widened, within
from .kernels import Singles, singles
from .masses import Layer, Masses
from .rings import Sampling, Zone
from .topography import Topography

_FEWEST_CELLS = 3  # to the radius
_LARGEST_ASPECT = 32


@dataclass(frozen=True, eq=False)
class Level:
    """The ground on a ``box`` of ``blocks``.

    ``moments`` holds the mean height of each layer and then, if the blocks are more than single
    nodes, the variance of each. All are multiplied by ``known``, the share of the block that has
    heights, which is None if nothing is missing.
    """

    blocks: Blocks
    box: Box
    moments: Singles
    known: Singles | None

    def part(self, box: Box) -> Level:
        """Only these blocks, so that a task carries no more than it needs."""
        known = np.broadcast_to(np.float32(1), self.moments.shape[1:])
        known = cut(known if self.known is None else self.known, self.box, box)
        return Level(
            self.blocks, box, cut(self.moments, self.box, box), None if known.min() == 1 else known
        )

    def packed(self) -> Level:
        """The same with each array in one piece of memory."""
        known = None if self.known is None else np.ascontiguousarray(self.known)
        return Level(self.blocks, self.box, np.ascontiguousarray(self.moments), known)


class Pyramid:
    """The zones and the levels for stations inside a ``box`` of the DEM's nodes."""

    def __init__(self, ground: Topography, masses: Masses, box: Box, sampling: Sampling) -> None:
        self.lattice = ground.dem.lattice
        near = _Source(ground, masses, box)
        far = None
        if ground.far is not None:
            row, column = ground.far.dem.lattice.index(*self.lattice.locate(*probes(box)))
            far = _Source(ground.far, masses, _box_of(ground.far.dem.lattice, row, column))
        self.cell = near.cell
        self.zones = sampling.zones(
            masses.reach, near.cell, far.cell if far else 0, masses.quantity
        )
        self.layers = masses.layers(with_sea=near.has_sea or (far is not None and far.has_sea))
        self.levels: list[Level] = []
        far_levels = far.levels(self.layers) if far else iter(())
        filler = next(far_levels, None)
        top = max(zone.level for zone in self.zones)
        for number, sums in zip(range(top + 1), near.levels(self.layers)):
            reach = max(zone.read_at.max() for zone in self.zones_of(number))
            reach += sampling.spread * sums.cell
            wanted = widened(sums.blocks.holding(grown(self.lattice, box, reach)), 4, 4)
            values = cut(sums.values, sums.box, wanted)
            while filler is not None and 2 * filler.cell <= sums.cell:
                filler = next(far_levels)
            if filler is not None:
                values = _filled(values, sums, wanted, filler)
            self.levels.append(_level(values, sums.blocks, wanted, len(self.layers)))

    def zones_of(self, level: int) -> list[Zone]:
        """The zones that read one level."""
        return [zone for zone in self.zones if zone.level == level]


@dataclass(frozen=True, eq=False)
class _Sums:
    """The block means of 1, of each layer's height and of its square, with zero for a gap."""

    lattice: Lattice
    blocks: Blocks
    box: Box
    cell: float
    values: Floats


class _Source:
    """The part of one DEM that lies within the radius of a box of its nodes."""

    def __init__(self, ground: Topography, masses: Masses, box: Box) -> None:
        self._lattice, self._masses = ground.dem.lattice, masses
        sides = np.linalg.norm(cell_sides(self._lattice, *probes(box)), axis=2).max(axis=0)
        self._aspect = np.clip(sides.max() / sides * 1.02, 1, _LARGEST_ASPECT)
        # Rounded up to a fixed scale, so that the rings do not depend on where the stations are.
        self.cell = 2 ** (math.ceil(8 * math.log2(1.03 * sides.max())) / 8)
        if masses.reach < _FEWEST_CELLS * sides.max():
            raise InputError(
                f"The radius of {masses.radius:g} km spans under {_FEWEST_CELLS} cells of a DEM "
                f"that has one every {sides.max() / KILOMETRE:.3g} km: give a finer DEM or a "
                "larger radius."
            )
        self._shift = _anchor(self._lattice, box)
        self._box = ground.clipped(widened(grown(self._lattice, box, masses.reach), 3, 3))
        require_memory(
            60 * len(self._box[0]) * len(self._box[1]),
            "The DEM within the radius",
            "give a smaller radius, or a fine DEM for the near zone and a coarse one for the far",
        )
        self._heights = ground.heights(self._box)
        self.has_sea = masses.below_sea_level == "sea" and any(
            (heights < 0).any() for heights in self._heights
        )

    def levels(self, layers: Sequence[Layer]) -> Iterator[_Sums]:
        """The DEM's own nodes, and then blocks that are nearly square and double each time."""
        known = np.isfinite(self._heights[0] + self._heights[-1])
        values = np.zeros((1 + 2 * len(layers), *known.shape))
        values[0] = known
        for number, layer in enumerate(layers, 1):
            surface = self._masses.surface(self._heights[layer.reference], wet=layer.wet)
            np.copyto(values[number], surface, where=known)
            np.square(values[number], out=values[number + len(layers)])
        blocks = Blocks((1, 1), self._shift)
        box = blocks.holding(self._box)
        down, across = (2 * self._aspect).astype(int).tolist()
        for level in count():
            yield _Sums(self._lattice, blocks, box, self.cell * 2**level, values)
            finer, blocks = blocks, Blocks((down << level, across << level), self._shift)
            values, box = blocks.averaged(values, box, finer)


def _anchor(lattice: Lattice, box: Box) -> tuple[int, int]:
    """The first node's number from the CRS's origin: blocks are the same however a DEM is cut."""
    x0 = lattice.x0
    if lattice.is_graticule:
        middle = x0 + lattice.dx * (box[1][0] + box[1][-1]) / 2
        x0 += float(wrap_longitude(middle)) - middle
    if not (lattice.dx and lattice.dy):
        return 0, 0
    return math.floor(lattice.y0 / lattice.dy + 0.25), math.floor(x0 / lattice.dx + 0.25)


def _box_of(lattice: Lattice, row: Floats, column: Floats) -> Box:
    if lattice.period:
        column = column[4] + wrap_longitude((column - column[4]) * lattice.dx) / lattice.dx
    rows, columns = (range(math.floor(i.min()), math.ceil(i.max()) + 1) for i in (row, column))
    return rows, columns


def _filled(values: Floats, near: _Sums, box: Box, far: _Sums) -> Floats:
    """The sums on a ``box``, with the share of each block that is missing taken from ``far``."""
    row, column = np.nonzero(values[0] < 1)
    places = near.lattice.locate(
        near.blocks.to_dem(box[0], 0)[row], near.blocks.to_dem(box[1], 1)[column]
    )
    far_row, far_column = far.lattice.index(*places)
    if far.lattice.period:
        middle = far.blocks.to_dem(far.box[1], 1).mean()
        far_column = (
            middle + wrap_longitude((far_column - middle) * far.lattice.dx) / far.lattice.dx
        )
    far_row = far.blocks.from_dem(far_row, 0) - far.box[0].start
    far_column = far.blocks.from_dem(far_column, 1) - far.box[1].start
    found = np.nan_to_num([interpolate(v, far_row, far_column, cubic=False) for v in far.values])
    values = values.copy()
    values[:, row, column] += (1 - values[0, row, column]) * found
    return values


def _level(sums: Floats, blocks: Blocks, box: Box, layers: int) -> Level:
    known = singles(sums[0])
    moments = sums[1 : 1 + layers]
    if blocks.size != (1, 1):
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = moments / sums[0]
            variance = sums[1 + layers :] / sums[0] - mean**2
        _sharpen(mean, variance, blocks, sums[0] > 0.999)
        moments = np.nan_to_num(np.concatenate([mean, variance]) * sums[0], copy=False)
    return Level(blocks, box, singles(moments), None if known.min() == 1 else known)


def _sharpen(mean: Floats, variance: Floats, blocks: Blocks, whole: Floats) -> None:
    """Undo what averaging and bilinear interpolation do to smooth ground.

    Both flatten a summit, and a block's variance counts a slope that the samples see themselves.
    Left in, these would bias a terrain correction by about a per cent.
    """
    box = range(mean.shape[1]), range(mean.shape[2])
    inner = widened(box, -1, -1)
    centre = within(box, inner)
    lift = np.zeros_like(mean[centre])
    for size, (down, across) in zip(blocks.size, ((1, 0), (0, 1))):
        before, after = (
            within((_moved(box[0], sign * down), _moved(box[1], sign * across)), inner)
            for sign in (1, -1)
        )
        usable = whole[before] & whole[centre] & whole[after]
        blur = (1 - 1 / size**2) / 12
        bend = mean[before] - 2 * mean[centre] + mean[after]
        lift -= (blur + 1 / 6) / 2 * np.where(usable, bend, 0)
        variance[centre] -= blur / 4 * np.where(usable, mean[after] - mean[before], 0) ** 2
    mean[centre] += lift


def _moved(side: range, steps: int) -> range:
    return range(side.start + steps, side.stop + steps)
