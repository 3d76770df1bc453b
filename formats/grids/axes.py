"""The evenly spaced nodes that rounded coordinates, with some missing, were meant to be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...algorithms.arrays import Floats, Integers

_OFF_NODE = 0.1  # of a step: how far rounding may have moved a coordinate
_COARSELY_ROUNDED = 0.35  # of a step: 1′ written with two decimals of a degree is off by 0.2
_SPARSEST = 50  # nodes for each one that is there


@dataclass(frozen=True)
class Axis:
    """``count`` nodes that lie ``step`` apart from ``start``."""

    start: float
    step: float
    count: int

    def index(self, coordinates: Floats) -> Integers:
        """The number of the nearest node."""
        return np.rint((coordinates - self.start) / self.step).astype(np.intp)


def fit_axis(coordinates: Floats) -> Axis | None:
    """The axis that all the coordinates lie on; None if there is none, or only one node.

    >>> fit_axis(np.array([0.0, 0.0167, 0.0333, 0.0667])) == Axis(0.0, 1 / 60, 5)
    True
    """
    distinct = np.unique(coordinates)
    gaps = np.diff(distinct)
    if not gaps.size or gaps.max() < 1e-9:
        return None
    # The second try is for a node that is written in two ways, as 0.3 and 0.30000001.
    for noise in (1e-12 * gaps.max(), _OFF_NODE * gaps.max()):
        apart = gaps[gaps > noise]
        rough = apart[apart < 1.6 * apart.min()].mean()
        index = np.concatenate([[0], np.cumsum(np.rint(gaps / rough))])
        if index[-1] > _SPARSEST * distinct.size:
            continue
        axis = None
        if distinct.size >= 12 and index[-1] > 1.15 * distinct.size:
            axis = _fit(distinct, np.arange(distinct.size, dtype=float), _COARSELY_ROUNDED)
        if axis := axis or _fit(distinct, index, _OFF_NODE):
            return axis
    return None


def unwrapped(longitude: Floats) -> Floats:
    """The longitudes without the jump that 180° or 0° puts into a region that crosses it."""
    distinct = np.unique(longitude)
    gaps = np.diff(distinct)
    outside = 360 - (distinct[-1] - distinct[0])
    if not gaps.size or gaps.max() <= 1.5 * max(outside, np.sort(gaps)[:-1].max(initial=0)):
        return longitude
    west = distinct[np.argmax(gaps) + 1]
    return np.where(longitude < west, longitude + 360, longitude) - (360 if west > 180 else 0)


def _last_digit(coordinates: Floats) -> float:
    """The unit of the last decimal that the coordinates were written with, or singles hold."""
    is_rounded = [np.abs(coordinates - coordinates.round(d)).max() < 1e-9 for d in range(9)]
    return max(10.0 ** -[*is_rounded, True].index(True), 2e-7 * np.abs(coordinates).max())


def _fit(coordinates: Floats, index: Floats, tolerance: float) -> Axis | None:
    """The line through the coordinates, with a round step and start if they fit it as well."""
    centred = index - index.mean()
    step = float(centred @ (coordinates - coordinates[0]) / (centred @ centred))
    start = float(np.mean(coordinates - step * index))
    misfit = np.abs(coordinates - start - step * index).max()
    if misfit > min(tolerance * step, max(_last_digit(coordinates), 0.01 * step)):
        return None
    allowed = max(min(2 * misfit, tolerance * step), 1e-9 * step)
    for digits in range(4):
        for unit in (1, 60, 3600):
            neat = float(f"{step * unit:.{digits}e}") / unit
            offsets = coordinates - neat * index
            for origin in (round(2 * start / neat) * neat / 2, float(offsets.mean())):
                if np.abs(offsets - origin).max() <= allowed:
                    return Axis(round(origin, 12), neat, int(index[-1]) + 1)
    return Axis(start, step, int(index[-1]) + 1)
