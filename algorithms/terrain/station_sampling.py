"""Reading a pyramid on rings around scattered stations."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers
from ..grids import Lattice
from .geometry import circle, steps_to
from .kernels import Singles, singles
from .pyramid import Level
from .rings import Zone
from .summation import Samples

_POWERS = [(n, degree - n) for degree in (1, 2, 3) for n in range(degree + 1)]
_TOLERANCE = 1e-4  # of the distance


class Surroundings:
    """Where in a DEM the ground within ``radius`` m of some stations lies.

    A cubic for each station saves projecting every sample. Beside a pole, where none fits, the
    samples are projected one by one.
    """

    def __init__(self, lattice: Lattice, row: Floats, column: Floats, radius: float) -> None:
        self.row, self.column, self._lattice, self._radius = row, column, lattice, radius
        north, east = np.hstack([circle(radius, 8), circle(radius / 2, 4)])
        steps = steps_to(lattice, row, column, north, east)
        terms = self._terms(north, east)
        cubic = np.linalg.pinv(terms) @ steps
        misfit = np.abs(terms @ cubic - steps).max(axis=1)
        fits = (misfit <= _TOLERANCE * np.abs(steps).max(axis=1)).all()
        self._cubic = singles(cubic) if fits else None

    def steps(self, zone: Zone, stations: slice) -> Singles:
        """The rows and columns from the stations to a zone's samples: (2, samples, stations)."""
        if self._cubic is None:
            place = self.row[stations], self.column[stations]
            return singles(steps_to(self._lattice, *place, *zone.offsets()))
        return singles(self._terms(*zone.offsets())) @ self._cubic[..., stations]

    def _terms(self, north: Floats, east: Floats) -> Floats:
        north, east = (np.vander(x / self._radius, 4, increasing=True) for x in (north, east))
        return np.stack([north[:, n] * east[:, e] for n, e in _POWERS], axis=1)


def sample_level(level: Level, zone: Zone, around: Surroundings, stations: slice) -> Samples:
    """The ground in one zone around some of the stations, from a packed level."""
    corners, weights = [], []
    for axis, (steps, index) in enumerate(
        zip(around.steps(zone, stations), (around.row, around.column))
    ):
        centre = level.blocks.from_dem(index[stations], axis) - level.box[axis].start
        whole = np.floor(centre)
        steps *= np.float32(1 / level.blocks.size[axis])
        steps += singles(centre - whole)
        corner = np.floor(steps)
        steps -= corner
        corners.append((corner, whole - (zone.taps // 2 - 1)))
        weights.append(_weights(steps, zone.taps))
    width = len(level.box[1])
    (down, top), (across, left) = corners
    first = down.astype(np.intp) * width + across.astype(np.intp)
    first += (top * width + left).astype(np.intp)

    moments = np.stack([_gathered(values, first, *weights) for values in level.moments])
    known = None if level.known is None else _gathered(level.known, first, *weights)
    return Samples.of(zone, moments, known)


def _weights(x: Singles, taps: int) -> list[Singles]:
    """Lagrange's weights of the nodes around ``x`` in 0…1, a mirrored pair of nodes at a time."""
    rest = 1 - x
    weights, inner = [rest, x], x * rest
    for n in range(1, taps // 2):
        before, beyond = x + n, rest + n
        both = before * beyond
        weights = [
            w * both * np.float32(1 / ((n + k) * (n + 1 - k))) for k, w in enumerate(weights, 1 - n)
        ]
        inner *= np.float32(-1 / (2 * n * (2 * n + 1)))
        weights = [inner * beyond, *weights, inner * before]
        inner *= both
    return weights


def _gathered(
    values: Singles, first: Integers, down: list[Singles], across: list[Singles]
) -> Singles:
    flat, width = values.ravel(), values.shape[1]
    total, line, node = np.zeros((3, *first.shape), np.float32)
    for row, row_weight in enumerate(down):
        for column, weight in enumerate(across):
            target = node if column else line
            flat[row * width + column :].take(first, out=target, mode="clip")
            target *= weight
            if column:
                line += node
        line *= row_weight
        total += line
    return total
