"""Reading a pyramid on rings around every node of a tile at once.

The nodes of a tile are so alike that a sample lies the same rows and columns away from each. So it
is a fixed blend of a few shifted copies of the level, and a zone is one product of matrices. The
bands at the rim blend thousands of nodes, and are convolutions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..arrays import Floats, Integers, batches, floats
from ..grids import Lattice
from ..grids.interpolation import lagrange_weights
from .blocks import Blocks
from .geometry import Box, cell_sides, circle, probes, steps_per_metre, steps_to, widened, within
from .kernels import Singles, singles
from .pyramid import Level
from .rings import LINEAR, Zone
from .summation import Samples

_DISTORTION = 0.012  # how much the cells of one tile may differ in size
_LARGEST = 128, 1024  # rows and columns
_PATCH, _PATCH_ROWS = 1024, 8  # nodes that are summed at once, inside the processor's cache


def split(box: Box, rows: int, columns: int) -> list[Box]:
    """The box in nearly equal parts of at most so many rows and columns."""
    down, across = (
        [side[part] for part in batches(len(side), math.ceil(len(side) / -(-len(side) // most)))]
        for side, most in zip(box, (rows, columns))
    )
    return [(some_rows, some_columns) for some_rows in down for some_columns in across]


def tiles_of(lattice: Lattice, blocks: Blocks, box: Box) -> list[Box]:
    """A box of blocks in tiles whose cells are alike."""
    row, column = probes(widened(blocks.nodes(box), 1, 1))
    sides = cell_sides(lattice, row, column)
    metric = (sides @ sides.transpose(0, 2, 1)).reshape(3, 3, 2, 2)
    length = np.sqrt(np.diagonal(metric, axis1=2, axis2=3).mean(axis=(0, 1)))
    metric /= np.outer(length, length)
    most = []
    for axis in (0, 1):
        change = np.abs(np.diff(metric, axis=axis)).max() / len(box[axis])  # of a length, a block
        most.append(int(np.clip(_DISTORTION / max(change, 1e-12), 1, _LARGEST[axis])))
    return split(box, *most)


def bearing(lattice: Lattice, row: Floats, column: Floats) -> Floats:
    """The azimuth in radians of the columns, towards the higher rows."""
    north, east = steps_per_metre(lattice, row, column)[1]
    return np.arctan2(-north, east)  # the direction in which the column stays the same


class Tile:
    """Some zones around each block of a ``box``. Azimuths count from the :func:`bearing`."""

    def __init__(self, lattice: Lattice, level: Level, zones: Sequence[Zone], box: Box) -> None:
        self.box, self._lattice, self._size = box, lattice, floats(level.blocks.size)
        row, column = (level.blocks.to_dem(box[axis], axis).mean(keepdims=True) for axis in (0, 1))
        self._centre = row, column
        self._turn = 1 if lattice.is_graticule else np.exp(1j * bearing(lattice, row, column))
        self._rings = [zone for zone in zones if not zone.width]
        self._bands = [zone for zone in zones if zone.width]
        self._near, self._wide = (self._around(level, some) for some in (self._rings, self._bands))

    def samples(self) -> Iterator[tuple[Zone, Box, Samples]]:
        """Each zone's samples for a part of the box at a time, with that part."""
        if self._near is not None:
            yield from self._ring_samples(self._near)
        if self._wide is not None:
            yield from self._band_samples(self._wide)

    def _steps(self, north: Floats, east: Floats) -> Floats:
        """The rows and columns of blocks to points so many metres away, as (2, points)."""
        turned = (north + 1j * east) * self._turn
        steps = steps_to(self._lattice, *self._centre, turned.real, turned.imag)[..., 0]
        return steps / self._size[:, np.newaxis]

    def _around(self, level: Level, zones: Sequence[Zone]) -> Level | None:
        if not zones:
            return None
        reach = np.abs(self._steps(*circle(max(zone.read_at.max() for zone in zones), 64)))
        margin = max(zone.taps for zone in zones) // 2 + 1
        rows, columns = np.ceil(1.02 * reach.max(axis=1)).astype(int) + margin
        if self._lattice.is_graticule and columns * self._size[1] * self._lattice.dx > 60:
            columns = math.ceil(180 / self._lattice.dx / self._size[1]) + margin  # round a pole
        return level.part(widened(self.box, rows, columns))

    def _ring_samples(self, level: Level) -> Iterator[tuple[Zone, Box, Samples]]:
        stencils = [_stencil(self._steps(*zone.offsets()), zone.taps) for zone in self._rings]
        top, left = (self.box[axis].start - level.box[axis].start for axis in (0, 1))
        rows = min(len(self.box[0]), _PATCH_ROWS)
        for patch in split(self.box, rows, _PATCH // rows):
            near = level.part(widened(patch, top, left))  # most patches have no gap to mind
            windows = [
                sliding_window_view(array, (len(patch[0]), len(patch[1])))
                for array in (*near.moments, near.known)
                if array is not None
            ]
            count = len(patch[0]) * len(patch[1])
            for zone, (down, across, weights) in zip(self._rings, stencils):
                values = np.empty((len(windows), len(weights), count), np.float32)
                for value, window in zip(values, windows):
                    shifted = window[top + down, left + across].reshape(-1, count)
                    np.matmul(weights, shifted, out=value)
                yield zone, patch, _samples(zone, values, near)

    def _band_samples(self, level: Level) -> Iterator[tuple[Zone, Box, Samples]]:
        mean = level.moments if level.blocks.size == (1, 1) else np.split(level.moments, 2)[0]
        square = mean**2 if level.known is None else mean**2 / np.maximum(level.known, 1e-6)
        if level.blocks.size != (1, 1):
            square += level.moments[len(mean) :]
        arrays = [array for array in (*mean, *square, level.known) if array is not None]
        shape = [fft.next_fast_len(len(side), real=True) for side in level.box]
        spectra = fft.rfft2(floats(arrays), shape)  # in singles, rounding would leak over the rim
        _, rows, columns = within(level.box, self.box)
        for zone in self._bands:
            product = spectra[:, np.newaxis] * fft.rfft2(self._band_weights(zone, shape))
            along_rows = fft.ifft(product, axis=-2, overwrite_x=True)[..., rows, :]
            values = singles(fft.irfft(along_rows, shape[1])[..., columns])
            yield zone, self.box, _samples(zone, values, level)

    def _band_weights(self, zone: Zone, shape: list[int]) -> Floats:
        """The kernels whose convolutions with a level are a band's samples."""
        outer = zone.read_at.item()
        step = 0.8 * outer / np.hypot(*self._steps(*circle(outer, 4))).min()
        count = math.ceil(zone.width / step)
        radius = outer - zone.width * (np.arange(count)[:, np.newaxis] + 0.5) / count
        north, east = circle(1, 4 * math.ceil(np.pi / 2 * outer / step))
        rows, columns, weights = _taps(
            -self._steps((radius * north).ravel(), (radius * east).ravel()), LINEAR
        )
        node = (rows % shape[0] * shape[1] + columns % shape[1]).ravel()
        kernels = []
        for azimuth in zone.azimuth[0]:
            towards = north * np.cos(azimuth) + east * np.sin(azimuth)
            lobe = 1 + towards * (zone.azimuth.size > 1)
            share = (radius ** (1 - zone.fading) * lobe).reshape(-1, 1, 1)
            kernels.append(
                np.bincount(node, (weights * share).ravel() / share.sum(), np.prod(shape))
            )
        return floats(kernels).reshape(-1, *shape)


def _samples(zone: Zone, values: Singles, level: Level) -> Samples:
    if level.known is None:
        return Samples.of(zone, values, None)
    return Samples.of(zone, values[:-1], values[-1])


def _taps(steps: Floats, width: int) -> tuple[Integers, Integers, Floats]:
    """The rows, columns and weights of the nodes that interpolate each point, to broadcast."""
    first = np.floor(steps).astype(np.intp) - (width - 1) // 2
    down, across = (lagrange_weights(offset, width).T for offset in steps - first)
    rows, columns = first[..., np.newaxis] + np.arange(width)
    return (
        rows[..., np.newaxis],
        columns[:, np.newaxis],
        down[..., np.newaxis] * across[:, np.newaxis],
    )


def _stencil(steps: Floats, width: int) -> tuple[Integers, Integers, Singles]:
    """The nodes that some samples read, and the matrix that makes the samples from those."""
    rows, columns, weights = _taps(steps, width)
    nodes, which = np.unique((rows + 1j * columns).ravel(), return_inverse=True)
    matrix = np.zeros((len(weights), nodes.size), np.float32)
    np.put_along_axis(matrix, which.reshape(len(weights), -1), weights.reshape(len(weights), -1), 1)
    return nodes.real.astype(np.intp), nodes.imag.astype(np.intp), matrix
