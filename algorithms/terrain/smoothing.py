"""The ground as a global model of some resolution sees it."""

from __future__ import annotations

import math

import numpy as np
from scipy import fft, ndimage

from ..arrays import Floats, batches, floats
from ..constants import KILOMETRE
from ..errors import InputError
from ..grids import Grid, Lattice, Quantity
from .blocks import Blocks
from .geometry import cell_sides, widened

_WIDTH = math.sqrt(2 * math.log(2)) / math.pi  # σ over the resolution
_NODES = Blocks((1, 1))


def smoothing_reach(resolution: float) -> float:
    """How far in km :func:`smooth_ground` looks from a node."""
    return 4 * _WIDTH * resolution


def smooth_ground(dem: Grid, resolution: float) -> Grid:
    """The DEM without its detail finer than ``resolution`` km, on the same nodes.

    The resolution is half a wavelength, 20,000 km/n for a model of degree n. The filter is a
    Gaussian that halves that wave. Gaps stay gaps, and neither they nor the edges count as zero.

    >>> from geoidkit.algorithms.grids import Extent
    >>> lattice = Lattice.over(Extent(0, 4, 0, 4), 0.05)
    >>> ridges = Grid(500 + 100 * np.cos(2 * np.pi * lattice.nodes()[0]), lattice)
    >>> round(float(smooth_ground(ridges, 55.6).sample(2, 2)))
    550
    """
    dem.require("the DEM", Quantity.ELEVATION)
    if not 0 < resolution <= 20_000:
        raise InputError(f"The resolution is {resolution:g}: give a length in km, such as 55.")
    lattice, sigma = dem.lattice, _WIDTH * resolution * KILOMETRE
    down, across = (
        min(max(int(sigma / 4 / step), 1), count)
        for step, count in zip(lattice.steps, lattice.shape)
    )
    while lattice.period and lattice.period % across:
        across -= 1
    blocks = Blocks((down, across))
    sums = _block_means(dem.bands[0][:, : lattice.period], blocks)
    held = widened((range(sums.shape[1]), range(sums.shape[2])), 2, 2)
    share, total = _blurred(sums, lattice, blocks, sigma)
    coarse = total / np.maximum(share, 1e-12)

    smooth = np.empty(lattice.shape)
    for rows in batches(lattice.rows, 1_000_000 // lattice.columns):
        box = range(rows.start, rows.stop), range(lattice.columns)
        needed = blocks.around(box, _NODES)[0]
        strip = coarse[needed.start + 2 : needed.stop + 2]
        smooth[rows] = blocks.spread(strip, (needed, held[1]), box, _NODES)
    smooth[np.isnan(dem.bands[0])] = np.nan
    return dem.with_values(smooth, settings={"resolution": resolution})


def _block_means(heights: Floats, blocks: Blocks) -> Floats:
    """The share of each block that is known, and that share times its mean height."""
    strips = []
    for rows in batches(len(heights), blocks.size[0] * max(256 // blocks.size[0], 1)):
        known = np.isfinite(heights[rows])
        box = range(rows.start, rows.stop), range(heights.shape[1])
        sums = np.stack([known, np.where(known, heights[rows], 0)])
        strips.append(blocks.averaged(sums, box, _NODES)[0])
    return np.concatenate(strips, axis=1)


def _blurred(sums: Floats, lattice: Lattice, blocks: Blocks, sigma: float) -> Floats:
    """Gaussian means of the blocks, with two more rows and three more columns around them."""
    sums = np.pad(sums, ((0, 0), (2, 2), (0, 0)))
    rows = np.clip(blocks.to_dem(range(-2, sums.shape[1] - 2), 0), 0, lattice.rows - 1)
    sides = cell_sides(lattice, rows, np.full(rows.size, lattice.columns / 2))
    cells = np.maximum(np.linalg.norm(sides, axis=2), 1e-3)
    # The blocks have smoothed a little already.
    variance = (sigma / cells) ** 2 - (floats(blocks.size) ** 2 - 1) / 12
    width = np.sqrt(np.maximum(variance, 1e-4)) / blocks.size

    count = sums.shape[2]
    length = count if lattice.period else fft.next_fast_len(2 * count + 6, real=True)
    lag = np.minimum(np.arange(length), length - np.arange(length))
    weights = np.exp(-0.5 * np.minimum(lag / width[:, 1:], 30) ** 2)  # each row has its own
    weights /= weights.sum(axis=1, keepdims=True)
    sums = fft.irfft(fft.rfft(sums, length) * fft.rfft(weights), length)
    sums = sums.take(np.arange(-2, count + 3), axis=2, mode="wrap")
    return ndimage.gaussian_filter1d(sums, np.median(width[:, 0]), axis=1, mode="constant")
