"""The ground around some stations at ever coarser levels, each with the variance that it hides."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Flags, Floats
from ..progress import Progress
from .block_sums import BlockSums, Source
from .blocks import Blocks
from .geometry import Box, box_around, cut, grown, overlap, probes, unwrapped, widened
from .kernels import Singles, singles
from .masses import Masses
from .rings import Sampling, Zone
from .topography import Topography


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
        moments = cut(self.moments, self.box, box)
        if self.known is None and overlap(self.box, box) == box:
            return Level(self.blocks, box, moments, None)
        everywhere = np.broadcast_to(singles(1), self.moments.shape[1:])
        known = cut(everywhere if self.known is None else self.known, self.box, box)
        return Level(self.blocks, box, moments, None if known.min() == 1 else known)

    def packed(self) -> Level:
        """The same with each array in one piece of memory."""
        known = None if self.known is None else np.ascontiguousarray(self.known)
        return Level(self.blocks, self.box, np.ascontiguousarray(self.moments), known)


class Pyramid:
    """The zones and the levels for stations inside a ``box`` of the DEM's nodes."""

    def __init__(
        self, ground: Topography, masses: Masses, box: Box, sampling: Sampling, progress: Progress
    ) -> None:
        self.lattice = ground.dem.lattice
        near, far = Source(ground, masses, box), None
        if ground.far is not None and near.has_gaps:
            lattice = ground.far.dem.lattice
            row, column = lattice.index(*self.lattice.locate(*probes(box)))
            far = Source(ground.far, masses, box_around(row, unwrapped(lattice, column, column[4])))
        self.cell = near.cell
        self.zones = sampling.zones(
            masses.reach, near.cell, far.cell if far else 0, masses.quantity
        )
        self.core = [zone for zone in self.zones if zone.distance[-1] < sampling.core * near.cell]
        self.layers = masses.layers(with_sea=near.has_sea or (far is not None and far.has_sea))

        numbers = range(max(zone.level for zone in self.zones) + 1)
        reaches = [self._reach(n) + sampling.spread * near.cell * 2**n for n in numbers]
        sums = near.sums(self.layers, reaches, progress)
        if far is not None:
            # Each level is filled from the far DEM's coarsest one that is no coarser.
            matches = [max(math.floor(n + math.log2(near.cell / far.cell)), 0) for n in numbers]
            far_reaches = np.zeros(matches[-1] + 1)
            np.maximum.at(far_reaches, matches, reaches)
            far_sums = far.sums(self.layers, far_reaches.tolist(), progress)
            for level, match in zip(sums, matches):
                level.fill_from(far_sums[match])
        self.levels = [_level(level) for level in sums]

    def zones_of(self, level: int) -> list[Zone]:
        """The zones that read one level."""
        return [zone for zone in self.zones if zone.level == level]

    def levels_around(self, box: Box) -> list[Level]:
        """The parts of the levels that the stations in a smaller box read."""
        return [
            level.part(
                widened(level.blocks.holding(grown(self.lattice, box, self._reach(n))), 3, 3)
            )
            for n, level in enumerate(self.levels)
        ]

    def _reach(self, level: int) -> float:
        return max((zone.read_at.max() for zone in self.zones_of(level)), default=0.0)


def _level(sums: BlockSums) -> Level:
    share = sums.values[0]
    moments, squares = np.split(sums.values[1:], 2)
    if sums.blocks.size != (1, 1):
        mean = moments / np.maximum(share, 1e-12)
        variance = squares / np.maximum(share, 1e-12) - mean**2
        _sharpen(mean, variance, sums.blocks, share > 0.999)
        moments = np.concatenate([mean, variance]) * share
    known = singles(share)
    return Level(sums.blocks, sums.box, singles(moments), None if known.min() == 1 else known)


def _sharpen(mean: Floats, variance: Floats, blocks: Blocks, whole: Flags) -> None:
    """Undo what averaging and bilinear interpolation do to smooth ground.

    Both flatten a summit, and a block's variance counts a slope that the samples see themselves.
    Left in, these would bias a terrain correction by about a per cent.
    """
    centre = np.s_[..., 1:-1, 1:-1]
    neighbours = (
        (np.s_[..., :-2, 1:-1], np.s_[..., 2:, 1:-1]),
        (np.s_[..., 1:-1, :-2], np.s_[..., 1:-1, 2:]),
    )
    lift = np.zeros_like(mean[centre])
    for size, (before, after) in zip(blocks.size, neighbours):
        usable = whole[before] & whole[centre] & whole[after]
        blur = (1 - 1 / size**2) / 12  # the variance of the nodes' places in a block
        lift -= (blur + 1 / 6) / 2 * usable * (mean[before] - 2 * mean[centre] + mean[after])
        variance[centre] -= blur / 4 * usable * (mean[after] - mean[before]) ** 2
    mean[centre] += lift
