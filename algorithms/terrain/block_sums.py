"""The moments of a DEM's heights in blocks that double in size from level to level."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, batches
from ..earth.frames import wrap_longitude
from ..grids import Lattice
from ..grids.interpolation import interpolate
from ..limits import require_memory
from ..progress import Progress
from .blocks import Blocks
from .geometry import Box, cell_sides, grown, overlap, probes, unwrapped, widened, within
from .masses import Layer, Masses
from .topography import Topography

_LARGEST_ASPECT = 32
_STRIP = 500_000  # nodes


@dataclass(frozen=True, eq=False)
class BlockSums:
    """The block means of 1, of each layer's height and of its square, with zero for a gap."""

    lattice: Lattice
    blocks: Blocks
    box: Box
    values: Floats

    def fill_from(self, far: BlockSums) -> None:
        """Take the share of each block that is missing from another DEM."""
        row, column = np.nonzero(self.values[0] < 1 - 1e-9)
        places = self.lattice.locate(
            self.blocks.to_dem(self.box[0], 0)[row], self.blocks.to_dem(self.box[1], 1)[column]
        )
        down, across = far.lattice.index(*places)
        across = unwrapped(far.lattice, across, far.blocks.to_dem(far.box[1], 1).mean())
        down = far.blocks.from_dem(down, 0) - far.box[0].start
        across = far.blocks.from_dem(across, 1) - far.box[1].start
        found = np.nan_to_num([interpolate(v, down, across, cubic=False) for v in far.values])
        self.values[:, row, column] += (1 - self.values[0, row, column]) * found


class Source:
    """One DEM, as seen from the stations in a ``box`` of its nodes."""

    def __init__(self, ground: Topography, masses: Masses, box: Box) -> None:
        self._ground, self._masses, self._box = ground, masses, box
        self._lattice = lattice = ground.dem.lattice
        self._within_reach = grown(lattice, box, masses.reach)
        places = np.hstack([probes(box), probes(self._within_reach)])
        sides = np.linalg.norm(cell_sides(lattice, *places), axis=2).max(axis=0)
        # Rounded up to a fixed scale, so that the rings do not depend on where the stations are.
        self.cell = 2 ** (math.ceil(8 * math.log2(1.03 * sides.max())) / 8)
        self._aspect = np.clip(1.02 * sides.max() / sides, 1, _LARGEST_ASPECT)
        self._shift = _anchor(lattice, box)
        self._nodes = ground.clipped(widened(self._within_reach, 3, 3))

    @property
    def has_gaps(self) -> bool:
        """Whether the DEM may end, or have holes, within the radius."""
        return self._ground.lacks(self._within_reach)

    @property
    def has_sea(self) -> bool:
        """Whether there may be sea within the radius."""
        return self._masses.below_sea_level == "sea" and self._ground.dips(self._nodes)

    def sums(
        self, layers: Sequence[Layer], reaches: Sequence[float], progress: Progress
    ) -> list[BlockSums]:
        """Each level, out to its reach in m. The DEM passes through in strips, to bound memory."""
        blocks = [self._blocks(level) for level in range(len(reaches))]
        boxes = [
            widened(some.holding(grown(self._lattice, self._box, reach)), 4, 4)
            for some, reach in zip(blocks, reaches)
        ]
        channels = 1 + 2 * len(layers)
        require_memory(
            20 * channels * sum(len(rows) * len(columns) for rows, columns in boxes),
            "The DEM around the stations",
            "give a coarser DEM, or beside a pole one in a polar projection",
        )
        levels = [
            BlockSums(self._lattice, some, box, np.zeros((channels, *map(len, box))))
            for some, box in zip(blocks, boxes)
        ]
        rows, columns = self._nodes
        for strip in batches(len(rows), _STRIP // len(columns)):
            progress.check()
            values = self._powers(layers, (rows[strip], columns))
            box = blocks[0].holding((rows[strip], columns))
            for number, level in enumerate(levels):
                if number:
                    values, box = level.blocks.averaged(values, box, blocks[number - 1])
                if all(common := overlap(box, level.box)):
                    level.values[within(level.box, common)] += values[within(box, common)]
        return levels

    def _blocks(self, level: int) -> Blocks:
        """The DEM's own nodes, and then blocks that are nearly square."""
        if level == 0:
            return Blocks((1, 1), self._shift)
        down, across = (int(2 * aspect) * 2 ** (level - 1) for aspect in self._aspect)
        return Blocks((down, across), self._shift)

    def _powers(self, layers: Sequence[Layer], box: Box) -> Floats:
        heights = self._ground.heights(box)
        known = np.isfinite(heights[0] + heights[-1])
        values = np.zeros((1 + 2 * len(layers), *known.shape))
        values[0] = known
        for number, layer in enumerate(layers, 1):
            surface = self._masses.surface(heights[layer.reference], wet=layer.wet)
            np.copyto(values[number], surface, where=known)
            np.square(values[number], out=values[number + len(layers)])
        return values


def _anchor(lattice: Lattice, box: Box) -> tuple[int, int]:
    """The first node's number from the CRS's origin: blocks are the same however a DEM is cut."""
    if lattice.x_skew or lattice.y_skew:
        return 0, 0
    x0 = lattice.x0
    if lattice.is_graticule:
        middle = x0 + lattice.dx * (box[1][0] + box[1][-1]) / 2
        x0 += float(wrap_longitude(middle)) - middle
    return math.floor(lattice.y0 / lattice.dy + 0.25), math.floor(x0 / lattice.dx + 0.25)
