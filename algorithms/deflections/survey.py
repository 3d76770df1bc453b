"""Deflections on a net of stations, with errors that their own misclosures have checked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from ..arrays import Floats, batches
from ..progress import Progress
from ..statistics.sparse_adjustment import propagate
from .fixed_heights import FixedHeights
from .network import LevellingNetwork
from .observations import FINEST
from .triangulation import Net

NOTICEABLE = 0.002  # m; no levelling shows a smaller flaw of the geoid
_BATCH = 50_000


@dataclass(frozen=True, eq=False)
class Survey:
    """ξ at every station of a net and then η, in arcseconds, and any ``fixed`` geoid heights.

    ``stated`` are the standard deviations that were given, if any. ``sd`` adds the variance
    that makes the triangles' ``misclosures`` as large as expected: detail that the stations are too
    far apart to follow spoils the geoid just as noise does. A misclosure is expressed as the
    error of a deflection that would typically cause it.
    """

    net: Net
    deflections: Floats
    stated: Floats | None
    sd: Floats
    misclosures: Floats
    fixed: FixedHeights | None

    @classmethod
    def of(cls, net: Net, deflections: Floats, sd: Floats, fixed: FixedHeights | None) -> Survey:
        """From ξ and η at the net's points as two rows, and their errors, zero if not known."""
        is_stated = bool(sd.any())
        merged = [net.merge(*pair) for pair in zip(deflections, sd if is_stated else sd + 1)]
        values, weighting = (np.concatenate(rows) for rows in zip(*merged))
        rises = _network(net, weighting).differences
        closing = _circuits(net) @ rises
        gain = closing.power(2)
        norm = np.sqrt(gain @ np.ones(values.size))
        misclosures = closing @ values / norm
        stated = weighting if is_stated else 0 * weighting
        excess = excess_variance(misclosures, gain @ stated**2 / norm**2 + FINEST**2)
        total = np.sqrt(stated**2 + excess + FINEST**2)
        return cls(net, values, stated if is_stated else None, total, misclosures, fixed)

    def levelled(self, longitude: Floats, latitude: Floats) -> Floats:
        """The geoid at points from the deflections alone, in m, up to a constant."""
        network = _network(self.net, self.sd)
        _, by_height, by_deflection = network.surface(longitude, latitude)
        return by_height @ network.heights(self.deflections) + by_deflection @ self.deflections


def by_network(
    survey: Survey, longitude: Floats, latitude: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The adjusted network's geoid at points and its standard deviation, in m.

    With no fixed height, both are relative to the mean over the points.
    """
    net, fixed = survey.net, survey.fixed
    network = _network(net, survey.sd, fixed)
    heights = network.heights(survey.deflections)
    (values, local), spread = np.empty((2, longitude.size)), []
    mean_by_height, mean_by_deflection = np.zeros(net.size), np.zeros(2 * net.size)
    for batch in batches(longitude.size, _BATCH):
        progress.update(batch.start / longitude.size / 2)
        _, by_height, by_deflection = network.surface(longitude[batch], latitude[batch])
        values[batch] = by_height @ heights + by_deflection @ survey.deflections
        local[batch] = by_deflection.power(2) @ survey.sd**2
        share = np.full(batch.stop - batch.start, 1 / longitude.size)
        mean_by_height += by_height.T @ share
        mean_by_deflection += by_deflection.T @ share
        spread.append(by_height)

    def errors_at_stations(errors: Floats) -> Floats:
        of_deflections, of_fixed = np.split(errors, [2 * net.size])
        at_stations = network.heights(of_deflections, of_fixed)
        if fixed is None:
            at_stations -= mean_by_height @ at_stations + mean_by_deflection @ of_deflections
        return at_stations

    errors = survey.sd if fixed is None else np.concatenate([survey.sd, fixed.sd])
    variance = propagate(errors_at_stations, errors, progress.part(0.5, 1)) ** 2
    sd = np.sqrt(np.abs(local + np.concatenate([weights @ variance for weights in spread])))
    return (values - values.mean() if fixed is None else values), sd


def _network(net: Net, sd: Floats, fixed: FixedHeights | None = None) -> LevellingNetwork:
    return LevellingNetwork(net, sd[: net.size], sd[net.size :], fixed)


def _circuits(net: Net) -> sparse.csr_matrix:
    """The matrix that sums the sides anticlockwise round each triangle."""
    start = net.triangles.astype(np.intp)
    end = np.roll(start, -1, axis=1)
    names = np.minimum(start, end) * net.size + np.maximum(start, end)
    sides = np.searchsorted(net.pairs @ [net.size, 1], names)
    rows = np.arange(0, sides.size + 1, 3)
    shape = len(sides), net.length.size
    return sparse.csr_matrix((np.sign(end - start).ravel(), sides.ravel(), rows), shape)


def excess_variance(misses: Floats, expected: Floats) -> float:
    """What must be added to the ``expected`` variances, all above zero, to explain the misses."""

    def surplus(excess: float) -> float:
        return float(np.mean(misses**2 / (expected + excess)) - 1)

    if surplus(0.0) <= 0:
        return 0.0
    return float(brentq(surplus, 0, 2 * np.mean(misses**2), xtol=1e-16, rtol=1e-9))
