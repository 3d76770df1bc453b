"""Mean anomalies of blocks (Merry and Vaníček, chapter 2)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Integers, columns, floats
from ..errors import InputError
from ..grids import Grid, Lattice, Metadata, Quantity
from ..progress import UNWATCHED, Progress
from .block_errors import Variogram, contrast_variance

_FEWEST_FOR_SURFACE = 15  # stations: half as many again as the surface has terms
_CELLS = 8  # along a block's side, for its error
_SEARCHES = (1.5, 3.0, 4.5)  # blocks
_WINDOW = 9  # blocks: holds the widest search
_CORRELATION_LENGTH = 1.5  # degrees


@dataclass(frozen=True, eq=False)
class BlockMeans:
    """Each block's mean, its standard deviation, and how many stations it has."""

    grid: Grid
    grid_sd: Grid
    count: Grid


class _Stations(NamedTuple):
    """Stations sorted by block, with their places in it from −½ to ½."""

    column: Integers
    north: Floats
    east: Floats
    values: Floats
    weight: Floats
    variance: Floats


def block_means(
    longitude: ArrayLike,
    latitude: ArrayLike,
    values: ArrayLike,
    lattice: Lattice,
    *,
    sd: ArrayLike | None = None,
    fill: bool = False,
    metadata: Metadata | None = None,
    progress: Progress = UNWATCHED,
) -> BlockMeans:
    """The means of ``values`` over blocks centred on the nodes of a geographic ``lattice``.

    A block with 15 stations, and one in each quarter, gets the mean of the biquadratic surface
    through them, unless that is the less certain; any other gets their mean. The weights are
    1/``sd``². With ``fill``, an empty block gets the mean of the nearest two or more within 4.5
    blocks, weighted by exp(−ψ/1.5°)/σ². Each standard deviation is that of the error in the
    block's true mean, from the stations' variogram and places. ``metadata`` describes the values.

    >>> from geoidkit.algorithms.grids import Extent
    >>> lattice = Lattice.over(Extent(10, 11, 50, 50), 1.0)
    >>> longitude = [9.7, 10.0, 10.3, 10.8, 11.2]
    >>> block_means(longitude, 50.1, [1, 2, 6, 10, 20], lattice).grid.values.round(6)
    array([[ 3., 15.]])
    """
    longitude, latitude, values, error = columns(
        longitude=longitude, latitude=latitude, values=values, sd=0 if sd is None else sd
    )
    if sd is not None and error.min() <= 0:
        raise InputError("A standard deviation is not above 0: give each station a real error.")
    if not lattice.is_graticule:
        raise InputError("Blocks lie between parallels and meridians: give a geographic lattice.")
    width = lattice.period or lattice.columns
    north, east = lattice.index(longitude, latitude)
    # A station on a border goes north or east, however its coordinates were rounded.
    row, column = (np.floor(index + 0.5 + 1e-9).astype(np.intp) for index in (north, east))
    north, east = north - row, east - column
    column = column % width if lattice.period else column
    inside = np.flatnonzero((row >= 0) & (row < lattice.rows) & (column >= 0) & (column < width))
    if not inside.size:
        raise InputError(
            f"No station lies in the blocks of {lattice.extent}: give an extent that holds some."
        )
    if inside.size < values.size:
        progress.info(f"{values.size - inside.size:,} stations lie outside the blocks.")
    variogram = Variogram.fitted(
        longitude[inside], latitude[inside], values[inside], error[inside] ** 2, lattice.dy
    )
    if variogram is None:
        progress.warn(
            "Under five stations cannot show how the field varies: no block has an error."
        )

    inside = inside[np.lexsort((column[inside], row[inside]))]
    weight = np.ones_like(error) if sd is None else error**-2
    stations = _Stations(column, north, east, values, weight, error**2)
    mean, variance = np.full((2, lattice.rows, width), np.nan)
    count = np.zeros(mean.shape)
    for some in np.split(inside, np.flatnonzero(np.diff(row[inside])) + 1):
        here = row[some[0]]
        progress.update(here / lattice.rows)
        blocks = _Row(_Stations._make(array[some] for array in stations))
        between = _between(variogram, lattice, here, _CELLS, 1 / _CELLS)
        found = blocks.means(between, variogram.nugget if variogram else np.nan)
        mean[here, blocks.columns], variance[here, blocks.columns] = found
        count[here, blocks.columns] = blocks.count
    if fill:
        mean, variance = _filled(mean, variance, lattice, variogram, progress)
    if empty := int(np.isnan(mean).sum()):
        lack = "nor two neighbours within 4.5 blocks" if fill else "and were not filled"
        progress.warn(f"{empty:,} of the {mean.size:,} blocks have no station, {lack}.")

    mean, variance, count = (
        array.take(np.arange(lattice.columns), 1, mode="wrap") for array in (mean, variance, count)
    )
    metadata = replace(metadata or Metadata(), inputs={}, settings={})
    return BlockMeans(
        Grid(mean, lattice, metadata),
        Grid(np.sqrt(variance), lattice, metadata.for_sd()),
        Grid(count, lattice, Metadata(Quantity.COUNT)),
    )


def _between(
    variogram: Variogram | None, lattice: Lattice, row: int, count: int, size: float
) -> Floats:
    """The variogram between ``count`` × ``count`` cells of ``size`` blocks, in a row of blocks."""
    if variogram is None:
        return np.full((count**2, count**2), np.nan)
    width = lattice.dx * np.cos(np.radians(lattice.y0 + row * lattice.dy))
    return variogram.between_cells(count, size * lattice.dy, size * width)


class _Row:
    """The blocks of one row that have stations."""

    def __init__(self, stations: _Stations) -> None:
        self._stations = stations
        self.columns, self._first, self._block, self.count = np.unique(
            stations.column, return_index=True, return_inverse=True, return_counts=True
        )

    def means(self, between: Floats, nugget: float) -> tuple[Floats, Floats]:
        """Each block's mean and its variance."""
        plain = self._stations.weight / self._sums(self._stations.weight)[self._block]
        surface = self._surface_weights(plain)
        variances = [self._variance(weights, between, nugget) for weights in (plain, surface)]
        weights = np.where((variances[1] <= variances[0])[self._block], surface, plain)
        return self._sums(weights * self._stations.values), np.minimum(*variances)

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._first)

    def _by_cell(self, weights: Floats, cells: int) -> Floats:
        """The sums in each of ``cells`` × ``cells`` parts of each block."""
        row, column = (
            np.clip(((place + 0.5) * cells).astype(np.intp), 0, cells - 1)
            for place in (self._stations.north, self._stations.east)
        )
        cell = (self._block * cells + row) * cells + column
        return floats(np.bincount(cell, weights, self.count.size * cells**2)).reshape(-1, cells**2)

    def _surface_weights(self, plain: Floats) -> Floats:
        """The weights that give the mean of the biquadratic, in blocks that can bear one."""
        fit: Flags = (self.count >= _FEWEST_FOR_SURFACE) & self._by_cell(plain, 2).all(axis=1)
        if not fit.any():
            return plain
        # Legendre's polynomials average to zero over the block, so its mean is the first term.
        places = 2 * self._stations.north, 2 * self._stations.east
        terms = np.polynomial.legendre.legvander2d(*places, (2, 2))
        weighted = terms * plain[:, np.newaxis]
        normal = np.stack([self._sums(weighted * term[:, np.newaxis]) for term in terms.T], axis=1)
        fit[fit] = np.linalg.cond(normal[fit]) < 1e10
        first = np.zeros((fit.size, 9))
        first[fit] = np.linalg.inv(normal[fit])[:, 0]
        return np.where(fit[self._block], np.sum(weighted * first[self._block], axis=1), plain)

    def _variance(self, weights: Floats, between: Floats, nugget: float) -> Floats:
        own = self._stations.variance + nugget + between[0, 0]
        contrast = self._by_cell(weights, _CELLS) - 1 / _CELLS**2
        return contrast_variance(contrast, between) + self._sums(weights**2 * own)


def _filled(
    mean: Floats,
    variance: Floats,
    lattice: Lattice,
    variogram: Variogram | None,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """The means and variances with the empty blocks predicted from the observed ones."""
    half = _WINDOW // 2
    both = np.pad([mean, variance], ((0, 0), (half, half), (0, 0)), constant_values=np.nan)
    sides = (0, 0), (0, 0), (half, half)
    both = (
        np.pad(both, sides, "wrap")
        if lattice.period
        else np.pad(both, sides, constant_values=np.nan)
    )
    windows = sliding_window_view(both, (_WINDOW, _WINDOW), axis=(1, 2))
    down, across = (index - half for index in divmod(np.arange(_WINDOW**2), _WINDOW))
    searches = np.hypot(down, across) <= np.array(_SEARCHES)[:, np.newaxis]

    mean, variance = mean.copy(), variance.copy()
    for row in np.flatnonzero(np.isnan(mean).any(axis=1)).tolist():
        progress.check()
        empty = np.flatnonzero(np.isnan(mean[row]))
        values, variances = windows[:, row, empty].reshape(2, empty.size, -1)
        enough = np.isfinite(values).astype(float) @ searches.T >= 2
        used = np.isfinite(values) & searches[enough.argmax(axis=1)]
        narrowing = np.cos(np.radians(lattice.y0 + row * lattice.dy))
        angle = np.hypot(down * lattice.dy, across * lattice.dx * narrowing)
        weights = used * np.exp(-angle / _CORRELATION_LENGTH) / np.fmax(variances, 1e-12)
        weights /= np.where(enough[:, -1], weights.sum(axis=1), np.nan)[:, np.newaxis]
        mean[row, empty] = np.sum(weights * np.nan_to_num(values), axis=1)
        between = _between(variogram, lattice, row, _WINDOW, 1)
        variance[row, empty] = contrast_variance(weights - (angle == 0), between) + np.sum(
            weights**2 * np.nan_to_num(variances), axis=1
        )
    return mean, variance
