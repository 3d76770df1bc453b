"""Bringing the grids of a geoid onto one graticule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..arrays import Floats, batches
from ..grids import Grid, Lattice


def resampled(grid: Grid, lattice: Lattice) -> Floats:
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


def coarsened(grid: Grid, factor: int, lowest: float = -np.inf) -> Grid:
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


def widened(lattice: Lattice, margin: float) -> tuple[Lattice, tuple[slice, slice]]:
    """A graticule with ``margin`` degrees of arc more around it, and where it lies in that."""
    wide = lattice.extent.grown(margin)
    south = int((lattice.y0 - wide.south) / lattice.dy + 1e-6)
    north = int((wide.north - lattice.y[-1]) / lattice.dy + 1e-6)
    extra = max(int((wide.east - wide.west) / lattice.dx + 1e-6) - lattice.columns, 0)
    south, north, west = max(south, 0), max(north, 0), extra // 2
    wider = replace(
        lattice,
        x0=lattice.x0 - west * lattice.dx,
        y0=lattice.y0 - south * lattice.dy,
        rows=lattice.rows + south + north,
        columns=lattice.columns + extra,
    )
    return wider, (slice(south, south + lattice.rows), slice(west, west + lattice.columns))


def bridge_gaps(values: Floats) -> Floats:
    """Values with their gaps filled: by the neighbours' mean, which fades within a few cells."""
    known = np.isfinite(values)
    if known.all():
        return values
    total = ndimage.gaussian_filter(np.where(known, values, 0.0), 1.0)
    weight = ndimage.gaussian_filter(known.astype(float), 1.0)
    return np.where(known, values, total / np.maximum(weight, 0.02))
