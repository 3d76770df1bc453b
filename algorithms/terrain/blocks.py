"""A DEM's nodes gathered into blocks, and values carried from the blocks back to finer nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from ..grids.interpolation import lagrange_weights
from .geometry import Box, cut


@dataclass(frozen=True)
class Blocks:
    """Blocks of ``size`` rows and columns. The DEM's first node is ``shift`` nodes into block 0."""

    size: tuple[int, int]
    shift: tuple[int, int] = (0, 0)

    def from_dem(self, index: Floats, axis: int) -> Floats:
        """Fractional rows (axis 0) or columns (axis 1) of the DEM as those of the blocks."""
        return (index + self.shift[axis] + 0.5) / self.size[axis] - 0.5

    def to_dem(self, index: Floats | range, axis: int) -> Floats:
        """The inverse of :meth:`from_dem`."""
        return (floats(index) + 0.5) * self.size[axis] - 0.5 - self.shift[axis]

    def holding(self, box: Box) -> Box:
        """The blocks that hold a box of the DEM's nodes."""
        rows, columns = (
            range((side.start + shift) // size, (side[-1] + shift) // size + 1)
            for side, size, shift in zip(box, self.size, self.shift)
        )
        return rows, columns

    def nodes(self, box: Box) -> Box:
        """The DEM's nodes in a box of blocks."""
        rows, columns = (
            range(side.start * size - shift, side.stop * size - shift)
            for side, size, shift in zip(box, self.size, self.shift)
        )
        return rows, columns

    def averaged(self, values: Floats, box: Box, finer: Blocks) -> tuple[Floats, Box]:
        """The means of arrays that cover a box of ``finer`` blocks and are zero beyond it."""
        coarse = self.holding(finer.nodes(box))
        values = cut(values, box, finer.holding(self.nodes(coarse)))
        down, across = (size // fine for size, fine in zip(self.size, finer.size))
        rows = sum(values[..., first::down, :] for first in range(down))
        total = sum(floats(rows)[..., first::across] for first in range(across))
        return floats(total) / (down * across), coarse

    def around(self, box: Box, finer: Blocks) -> Box:
        """The blocks that :meth:`spread` needs for a box of ``finer`` ones."""
        rows, columns = (
            range(math.floor(index[0]) - 1, math.floor(index[-1]) + 3)
            for index in (self.from_dem(finer.to_dem(box[axis], axis), axis) for axis in (0, 1))
        )
        return rows, columns

    def spread(self, values: Floats, held: Box, box: Box, finer: Blocks) -> Floats:
        """Arrays that cover the blocks ``held``, interpolated bicubically to ``finer`` ones."""
        for axis in (1, 0):
            index = self.from_dem(finer.to_dem(box[axis], axis), axis) - held[axis].start
            first = np.floor(index).astype(np.intp) - 1
            weights = lagrange_weights(index - first, 4)
            weights = weights if axis else weights[..., np.newaxis]
            total = values.take(first, axis - 2) * weights[0]
            for node in (1, 2, 3):
                total += values.take(first + node, axis - 2) * weights[node]
            values = total
        return values
