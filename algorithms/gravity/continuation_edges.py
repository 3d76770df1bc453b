"""What stands in for the field beyond a grid's edges and in its gaps, and what that costs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from ..arrays import Flags, Floats
from ..constants import KILOMETRE
from ..grids import Grid, Lattice

_MEMORY = 50 * KILOMETRE  # how far beyond an edge its anomalies still tell something
_FEWEST_MARGIN_NODES = 12


@dataclass(frozen=True, eq=False)
class Extension:
    """A ``grid`` with no gaps and a margin that fades to zero, and the ``inside`` that was given.

    ``border`` holds the values around the old edge. Their mean stands for the field far away, and
    has been taken from the grid.
    """

    grid: Grid
    inside: tuple[slice, slice]
    border: Floats

    @property
    def background(self) -> float:
        """The constant that the field is taken to be far away."""
        return float(self.border.mean())


def extend(anomalies: Grid) -> Extension:
    """Bridge the gaps of a grid of one band, and let it fade out beyond its edges."""
    lattice, gaps = anomalies.lattice, np.isnan(anomalies.bands[0])
    nearest = ndimage.distance_transform_edt(gaps, return_distances=False, return_indices=True)
    values = anomalies.bands[0][tuple(nearest)]
    border = np.concatenate([values[0], values[:, -1], values[-1, ::-1], values[::-1, 0]])
    margins = _margins(lattice)
    values = np.pad(values - border.mean(), margins, "linear_ramp")
    made_up = np.pad(gaps, margins, constant_values=True)
    for reach in (8, 4, 2, 1, 1):
        values[made_up] = ndimage.uniform_filter(values, 2 * reach + 1)[made_up]
    (south, _), (west, _) = margins
    x0, y0 = map(float, lattice.coordinates(-south, -west))
    wider = replace(lattice, x0=x0, y0=y0, rows=values.shape[0], columns=values.shape[1])
    inside = slice(south, south + lattice.rows), slice(west, west + lattice.columns)
    return Extension(Grid(values, wider), inside, border)


def distance_from_unknown(lattice: Lattice, known: Flags) -> Floats:
    """From each node to the nearest gap, edge or pole, in m."""
    framed = np.pad(known, ((1, 1), (0, 0) if lattice.period else (1, 1)))
    distance = ndimage.distance_transform_edt(framed, lattice.steps)[1:-1]
    return distance if lattice.period else distance[:, 1:-1]


def outer_variance(lattice: Lattice, border: Floats, noise: float) -> Floats:
    """The variance of ∬ δ/(2πl³) dA in (mGal/m)², for the unknown field δ beyond the edges.

    Far from a node that is the kernel of the gradient, and of a continuation for each metre. δ is
    taken to have the variance σ² and the correlation area A of the values along the ``border``. A
    straight edge at a distance d then adds σ²/(πd)² while d is small, and 3σ²A/(128πd⁴) beyond.
    The border's mean stands for that of the outside, and the difference of the two adds to that.
    """
    covariance = fft.irfft(np.abs(fft.rfft(border - border.mean())) ** 2, border.size) / border.size
    variance = max(covariance[0] - noise**2, 0.0)
    lag = 1 + int(np.argmax(covariance[1:] <= variance / 2))
    length = lag * math.sqrt(math.prod(lattice.steps))
    area, samples = math.pi * length**2 / math.log(2), border.size / (2 * lag)

    def from_both_ends(count: int, step: float) -> Floats:
        distance = np.arange(count) * step + length / 2  # nearer than that the edge predicts δ
        one = variance / ((math.pi * distance) ** 2 + 128 * math.pi * distance**4 / (3 * area))
        weight = 1 / (math.pi * distance)
        return one + one[::-1] + 2 * variance / samples * (weight + weight[::-1]) ** 2

    rows, columns = map(from_both_ends, lattice.shape, lattice.steps)
    if lattice.period:
        columns[:] = 0
        rows *= min(abs(lattice.y[[0, -1]])) + lattice.dy <= 90  # else it covers the Earth
    return rows[:, np.newaxis] + columns


def _margins(lattice: Lattice) -> list[tuple[int, int]]:
    """The rows and columns to add at each end, short of the poles and of going round the Earth."""
    margins = []
    for count, step in zip(lattice.shape, lattice.steps):
        margin = max(min(int(_MEMORY / step), count // 2), _FEWEST_MARGIN_NODES)
        margins.append((margin, fft.next_fast_len(count + 2 * margin) - count - margin))
    if lattice.crs.is_geographic and not lattice.y_skew:
        to_poles = (90 + lattice.y[0]) / lattice.dy, (90 - lattice.y[-1]) / lattice.dy
        room = (to_poles, [(360 / lattice.dx - lattice.columns) / 2] * 2)
        margins = np.clip(np.floor(room), 0, margins).astype(int).tolist()
    return margins
