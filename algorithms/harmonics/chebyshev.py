"""The few nodes along a coordinate from which a band-limited field can be interpolated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats, Integers

TOLERANCE = 1e-8
"""Of a wave's amplitude: the largest term that is left out of its Chebyshev series."""


@dataclass(frozen=True, eq=False)
class Axis:
    """Increasing nodes: Chebyshev's, or, if it ``is_exact``, the very values that are wanted."""

    nodes: Floats
    is_exact: bool = False

    @classmethod
    def for_waves(cls, wanted: Floats, frequency: float) -> Axis:
        """The fewest nodes that give exp(ikx) at the ``wanted`` x for any k up to ``frequency``."""
        low, high = wanted.min(), wanted.max()
        phase = frequency * (high - low) / 2
        # The Chebyshev coefficients of exp(i·phase·t) are 2J(phase), which die beyond the phase.
        counts = int(phase) + np.arange(1, 20 + 8 * phase ** (1 / 3))
        count = int(counts[np.argmax(2 * special.jv(counts, phase) < TOLERANCE)])
        distinct = np.unique(wanted.ravel()[: 2 * count])
        if distinct.size <= count:
            distinct = np.unique(wanted)
        return cls(distinct, True) if distinct.size <= count else cls.between(low, high, count)

    @classmethod
    def for_decay(cls, low: float, high: float, rate: float) -> Axis:
        """The fewest nodes that give exp(−kx) from ``low`` to ``high`` for any k up to ``rate``."""
        rates = np.geomspace(1, rate, 12)
        counts = np.arange(1, 16 + 8 * np.sqrt(rate * (high - low)))[:, np.newaxis]
        terms = 2 * special.ive(counts, rates * (high - low) / 2) * np.exp(-rates * max(low, 0))
        return cls.between(low, high, int(np.argmax(terms.max(axis=1) < TOLERANCE)) + 1)

    @classmethod
    def between(cls, low: float, high: float, count: int) -> Axis:
        """``count`` of Chebyshev's nodes, the two ends among them."""
        if count == 1 or low == high:
            return cls(np.array([(low + high) / 2]))
        return cls(low + (high - low) * np.sin(np.linspace(0, np.pi / 2, count)) ** 2)

    def weights(self, wanted: Floats) -> Floats:
        """The weight of each node in the value at each of the ``wanted``, as (nodes, …).

        The barycentric formula of Berrut and Trefethen (2004).
        """
        shape = (-1,) + (1,) * wanted.ndim
        distance = wanted - self.nodes.reshape(shape)
        if self.is_exact:
            return (distance == 0).astype(float)
        signs = (-1.0) ** np.arange(self.nodes.size)
        signs[[0, -1]] /= 2
        distance += 1e-200  # a node gets all the weight of a value that falls on it
        weights = np.divide(signs.reshape(shape), distance, out=distance)
        weights /= weights.sum(axis=0)
        return weights


def neighbourhoods(values: Floats, width: float, fewest: int) -> Iterator[Integers]:
    """The indices of groups of values that span ``width``, or more if that holds under ``fewest``.

    A group therefore needs few nodes either way: Chebyshev's, or its own values.
    """
    order = np.argsort(values)
    ordered, start = values[order], 0
    while start < order.size:
        stop = max(int(np.searchsorted(ordered, ordered[start] + width, "right")), start + fewest)
        yield order[start:stop]
        start = stop
