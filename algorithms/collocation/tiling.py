"""Overlapping tiles that hold equally many observations, and the weights that blend them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Integers
from .observations import Pool

_PROBES_A_SIDE = 6
_MIN_OF_EACH_SET = 16  # neighbours that even the sparsest set lends to every tile
_BLEND_NEIGHBOUR = 8  # tiles are blended over the distance to this neighbour, on either side


@dataclass(frozen=True, eq=False)
class _Box:
    """A rectangle: cut in two across ``axis`` at ``cut``, or the tile with that ``index``."""

    corners: Floats
    index: int = -1
    axis: int = 0
    cut: float = 0.0
    halves: tuple[_Box, ...] = ()


class Tiling:
    """Cuts the map into boxes of at most ``core`` observations, each with about ``rim`` around it.

    ``cores`` are the rows of each tile's own observations. Every row is in exactly one.
    """

    def __init__(self, pool: Pool, core: int, rim: int) -> None:
        self._pool, self._rim = pool, rim
        self.cores: list[Integers] = []
        self._boxes: list[Floats] = []
        corners = np.array([pool.places.min(axis=0), pool.places.max(axis=0)])
        self._root = self._divide(np.arange(len(pool)), corners, math.ceil(len(pool) / core))
        self._trees = [cKDTree(pool.places[span]) for span in pool.spans]
        self._tree = self._trees[0] if len(self._trees) == 1 else cKDTree(pool.places)

    def __len__(self) -> int:
        return len(self.cores)

    def rim(self, tile: int) -> Integers:
        """The rows around a tile: the nearest to each of some points along its edge.

        A dense survey on one side therefore does not crowd out the sparse points on another.
        """
        if len(self) == 1:
            return np.empty(0, dtype=np.intp)
        low, high = self._boxes[tile]
        probes, core = low + _OUTLINE * (high - low), self.cores[tile]
        ranked = self._tree.query(probes, min(self._rim // 2, len(self._pool)))[1].T.ravel()
        rows, first = np.unique(ranked, return_index=True)
        outside = ~np.isin(rows, core, assume_unique=True)
        chosen = [rows[outside][np.argsort(first[outside])[: self._rim]]]
        if len(self._trees) > 1:
            for start, tree in zip(self._pool.starts, self._trees):
                nearest = tree.query((low + high) / 2, range(1, min(_MIN_OF_EACH_SET, tree.n) + 1))
                chosen.append(start + nearest[1])
        return np.setdiff1d(np.concatenate(chosen), core)

    def shares(self, places: Floats) -> Iterator[tuple[int, Integers, Floats]]:
        """Each tile that has a say at some of the places: its index, which ones, and its weights.

        The weights at a place sum to 1, and change smoothly from place to place.
        """
        width = self._tree.query(places, [min(_BLEND_NEIGHBOUR, self._tree.n)])[0][:, 0]
        pending = [(self._root, np.arange(len(places)), np.ones(len(places)))]
        while pending:
            box, chosen, weights = pending.pop()
            if not box.halves:
                yield box.index, chosen, weights
                continue
            length = box.corners[1, box.axis] - box.corners[0, box.axis]
            reach = np.maximum(np.minimum(width[chosen], length / 4), 0.01)
            across = np.clip((places[chosen, box.axis] - box.cut) / reach, -1, 1)
            upper = 0.5 + across * (0.75 - 0.25 * across**2)
            for half, share in zip(box.halves, (1 - upper, upper)):
                if (has := share > 0).any():
                    pending.append((half, chosen[has], (weights * share)[has]))

    def _divide(self, rows: Integers, corners: Floats, count: int) -> _Box:
        if count == 1:
            self.cores.append(np.sort(rows))
            self._boxes.append(corners)
            return _Box(corners, index=len(self.cores) - 1)
        places = self._pool.places[rows]
        axis = int(np.argmax(np.ptp(places, axis=0)))
        order = np.argsort(places[:, axis], kind="stable")
        middle = rows.size * (count // 2) // count
        cut = float(places[order[middle - 1 : middle + 1], axis].mean())
        lower, upper = corners.copy(), corners.copy()
        lower[1, axis] = upper[0, axis] = cut
        halves = (
            self._divide(rows[order[:middle]], lower, count // 2),
            self._divide(rows[order[middle:]], upper, count - count // 2),
        )
        return _Box(corners, axis=axis, cut=cut, halves=halves)


_NET = np.mgrid[: _PROBES_A_SIDE + 1, : _PROBES_A_SIDE + 1].reshape(2, -1).T / _PROBES_A_SIDE
_OUTLINE = _NET[((_NET == 0) | (_NET == 1)).any(axis=1)]  # of the unit square
