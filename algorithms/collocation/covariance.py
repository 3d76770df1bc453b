"""The covariance of the disturbing potential, and all that follow from it.

Source: Heiskanen and Moritz (1967), sections 7-2 to 7-6, for the propagation of covariances.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from ..arrays import Floats, batches, floats
from ..constants import KILOMETRE, MEAN_RADIUS, MGAL
from ..errors import InputError
from .sites import Sites

MAX_DEPTH = 1500.0  # km
_CACHED_PAIRS = 24_000  # keeps the temporaries in the processor's cache


@dataclass(frozen=True)
class Covariance:
    """The covariance of T from layers of sources, each above a root at twice its depth.

    A layer lies ``depths`` km below the height ``level`` (m), and adds ``variances`` mGal² to the
    gravity anomalies at that height. It has K = A [k(R₁) − k(R₂)], with the reciprocal distance

        k(R) = Σ tⁿ⁺¹ Pₙ(cos ψ) = t / √(1 − 2t cos ψ + t²),   t = R²/(r r′),

    for the radii of the layer and its root. That is harmonic and positive definite over the whole
    Earth, and holds one band of wavelengths. The field is continued down only halfway to the
    first layer: a point below that is taken to lie there.

    >>> Covariance(depths=(10.0,), variances=(400.0,)).of_anomalies([0, 10]).round()
    array([400., 181.])
    """

    depths: tuple[float, ...]
    variances: tuple[float, ...]
    level: float = 0.0

    def __post_init__(self) -> None:
        for name in ("depths", "variances"):
            object.__setattr__(self, name, tuple(floats(getattr(self, name)).ravel().tolist()))
        if not (
            len(self.depths) == len(self.variances) > 0
            and all(0 < depth <= MAX_DEPTH for depth in self.depths)
            and all(0 < variance < math.inf for variance in self.variances)
        ):
            raise InputError(
                "The covariance cannot be used: give each layer a depth above 0 and up to "
                f"{MAX_DEPTH:g} km, and a variance above 0."
            )

    @classmethod
    def parse(cls, text: str) -> Covariance:
        """The covariance that ``str`` gave, or the same with only its numbers.

        >>> print(Covariance.parse("25 3, 400 12.5"))
        25 mGal² from 3 km, 400 mGal² from 12.5 km
        """
        number = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
        layers = [
            re.findall(number, layer.replace("mGal2", "")) for layer in re.split("[,;]", text)
        ]
        if any(len(layer) != 2 for layer in layers):
            raise InputError(
                f"The covariance {text!r} cannot be read: give each layer's variance in mGal² and "
                "depth in km, with commas between layers, such as '25 3, 400 12.5'."
            )
        variances, depths = (tuple(map(float, numbers)) for numbers in zip(*layers))
        return cls(depths, variances)

    def __str__(self) -> str:
        layers = zip(self.variances, self.depths)
        return ", ".join(f"{variance:.4g} mGal² from {depth:.4g} km" for variance, depth in layers)

    @property
    def variance(self) -> float:
        """C₀, the variance of the anomalies at ``level``, in mGal²."""
        return sum(self.variances)

    @property
    def correlation_length(self) -> float:
        """The distance in km at which the covariance of the anomalies has fallen to C₀/2."""
        half = self.variance / 2
        return float(brentq(lambda s: self.of_anomalies(s) - half, 0, 2 * max(self.depths)))

    def of_anomalies(self, distance: ArrayLike) -> Floats:
        """The covariance in mGal² of two anomalies at ``level`` that are ``distance`` km apart."""
        return self.at_level((2 * np.sin(floats(distance) * KILOMETRE / (2 * MEAN_RADIUS))) ** 2)

    def at_level(self, chord2: Floats) -> Floats:
        """The same for the squares of chords on the unit sphere."""
        return self._derivatives(chord2, 1.0, [2, 2], range(1))[0] / (MEAN_RADIUS * MGAL) ** 2

    def between(self, first: Sequence[Sites], second: Sequence[Sites] | None = None) -> Floats:
        """The covariances of two lists of sites, or of one with itself, in their own units."""
        others = first if second is None else second
        tops, lefts = (np.cumsum([0, *map(len, side)]) for side in (first, others))
        matrix = np.empty((tops[-1], lefts[-1]))
        for top, sites in zip(tops, first):
            for left, other in zip(lefts, others):
                if second is None and left > top:
                    break
                for batch in batches(len(sites), _CACHED_PAIRS // max(len(other), 1)):
                    # Of a symmetric matrix only the lower half is computed.
                    needed = other[: batch.stop] if second is None and left == top else other
                    rows = slice(top + batch.start, top + batch.stop)
                    columns = slice(left, left + len(needed))
                    matrix[rows, columns] = block = self._block(sites[batch], needed)
                    if second is None:
                        matrix[columns, rows] = block.T
        return matrix

    def at(self, sites: Sites) -> Floats:
        """The variance at each site: the diagonal of :meth:`between`."""
        kind = sites.functional
        order = len(kind.directions)
        radial = [] if kind.radial is None else [kind.radial] * 2
        lengths = math.prod(north**2 + east**2 for north, east in kind.directions)
        terms = self._derivatives(0.0, self._decay(sites) ** 2, radial, range(order, order + 1))
        return terms[0] * lengths * sites.scale**2

    @cached_property
    def _spheres(self) -> list[tuple[float, float]]:
        """Each sphere's t at ``level``, and its factor. A root shares the next layer's sphere."""
        factors: dict[float, float] = defaultdict(float)
        for depth, variance in zip(self.depths, self.variances):
            top, root = ((1 - k * depth * KILOMETRE / MEAN_RADIUS) ** 2 for k in (1, 2))
            factor = variance * (MEAN_RADIUS * MGAL) ** 2 / (_power(top) - _power(root))
            factors[top] += factor
            factors[root] -= factor
        return list(factors.items())

    def _decay(self, sites: Sites) -> Floats:
        """The radius at ``level`` over the radius at each site."""
        above = np.maximum(sites.height - self.level, -min(self.depths) * KILOMETRE / 2)
        return sites.radius / (sites.radius + above)

    def _block(self, p: Sites, q: Sites) -> Floats:
        if not (len(p) and len(q)):
            return np.empty((len(p), len(q)))
        geometry = _chain_rule(p, q)
        highest = p.along.shape[1] + q.along.shape[1]
        decays = self._decay(p), self._decay(q)
        is_level = all(
            d.min() == d.max() for d in decays
        )  # then one number serves, at half the cost
        derivatives = self._derivatives(
            cdist(p.up, q.up, "sqeuclidean"),
            decays[0][0] * decays[1][0] if is_level else np.outer(*decays),
            [k for k in (p.functional.radial, q.functional.radial) if k is not None],
            range(highest, highest - len(geometry), -1),
        )
        total = reduce(np.add, map(np.multiply, geometry, derivatives))
        total *= p.scale[:, np.newaxis]
        total *= q.scale
        return total

    def _derivatives(
        self, chord2: Floats | float, decay: Floats | float, radial: list[int], orders: range
    ) -> list[Floats]:
        """∂ᵏK/∂(cos ψ)ᵏ for each order k, under the radial operators, summed over the layers."""
        totals = [floats(0.0)] * len(orders)
        for t, amplitude in self._spheres:
            terms = _layer(amplitude, t * decay, chord2, radial, orders)
            totals = [total + term for total, term in zip(totals, terms)]
        return totals


def _power(t: float) -> float:
    """Σ (n − 1)² tⁿ⁺¹."""
    return t * (t * (1 + t) / (1 - t) ** 3 - 2 * t / (1 - t) ** 2 + 1 / (1 - t))


def _layer(
    amplitude: float, t: Floats | float, chord2: Floats | float, radial: list[int], orders: range
) -> list[Floats]:
    """The derivatives of ``amplitude`` × t/L, where L² = 1 − 2t cos ψ + t².

    The k-th by cos ψ is (2k − 1)!! (t/L)(t/L²)ᵏ. Each number j in ``radial`` applies
    −r ∂/∂r − j = t ∂/∂t − j, which multiplies it by ½ − j + (k + ½) w, with w = (1 − t²)/L².
    """
    inverse = 1 / (t * chord2 + (1 - t) ** 2)  # 1/L², in a form that does not cancel
    base = amplitude * t * np.sqrt(inverse)
    if radial:
        t2 = t * t
        w = (1 - t2) * inverse
        if len(radial) == 2:  # both functionals are radial, so neither is horizontal
            i, j = (0.5 - number for number in radial)
            return [base * (w * (0.75 * w + (i + j - 1) / 2) + i * j - t2 * inverse)]
    ratio, terms = t * inverse if orders[0] else 1.0, []
    for k in orders:
        term = base * math.prod(range(1, 2 * k, 2)) if k > 1 else base
        term = reduce(np.multiply, [ratio] * k, term)
        terms.append(term * ((k + 0.5) * w + (0.5 - radial[0])) if radial else term)
    return terms


def _chain_rule(p: Sites, q: Sites) -> list[Floats | float]:
    """The factors of K's derivatives by cos ψ, from the highest order downwards.

    cos ψ is the product of the two unit vectors. A direction at one point therefore meets either
    the other point's vector or one of its directions, and each such pairing lowers the order.
    """
    at_p, at_q = p.along.swapaxes(0, 1), q.along.swapaxes(0, 1)
    slopes_p, slopes_q = [a @ q.up.T for a in at_p], [p.up @ b.T for b in at_q]
    factors = [_product(slopes_p + slopes_q)]
    pairs = {(i, j): a @ b.T for i, a in enumerate(at_p) for j, b in enumerate(at_q)}
    if pairs:
        single = (
            _product([pair, *slopes_p[:i], *slopes_p[i + 1 :], *slopes_q[:j], *slopes_q[j + 1 :]])
            for (i, j), pair in pairs.items()
        )
        factors.append(sum(single))
    if len(pairs) == 4:
        factors.append(pairs[0, 0] * pairs[1, 1] + pairs[0, 1] * pairs[1, 0])
    return factors


def _product(arrays: list[Floats]) -> Floats | float:
    return reduce(np.multiply, arrays) if arrays else 1.0
