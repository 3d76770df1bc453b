"""The sides adjusted to the control, the geoid levelled from the result, and their errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, batches
from ..deflections.network import LevellingNetwork
from ..progress import Progress
from ..statistics.sparse_adjustment import SparseAdjustment
from .control import Ties
from .equations import Equations, on_both
from .misclosures import BATCH
from .screening import Screened, at_control, with_noise
from .surrogates import DRAWS


@dataclass(frozen=True, eq=False)
class Solved:
    """A method's result. Deflections, in arcseconds, are all the ξ followed by all the η.

    ``at_nodes`` are those at the nodes of its equations; the rest is at the stations.
    """

    at_nodes: Floats
    deflections: Floats
    deflection_sd: Floats
    geoid: Floats
    geoid_sd: Floats


class SideAdjustment:
    """Deflections as a linear function of the gradients and the control.

    Each equation is weighted by its noise and by the error that it makes on the surrogates, so a
    long side counts for little in a rough field, and so does control that is far from a station.
    """

    def __init__(self, equations: Equations, ties: Ties, screened: Screened) -> None:
        self._integration = equations.integration
        self.to_stations = on_both(equations.to_stations)
        design = sparse.vstack([equations.design, ties.matrix @ self.to_stations], format="csr")
        truth = screened.surrogates.deflections(equations.longitude, equations.latitude)
        control = at_control(screened.surrogates, ties)
        variance = np.append(equations.noise_sd(screened.sd), ties.sd) ** 2
        for draws in batches(DRAWS, BATCH):
            observed = self._observed(screened.simulated[:, draws], control[:, draws])
            variance += np.sum((observed - design @ truth[:, draws]) ** 2, axis=1) / DRAWS
        sd = np.maximum(np.sqrt(variance), equations.least_sd * screened.noise)
        self._adjustment = SparseAdjustment(design, sd)

    def solve(self, gradients: Floats, control: Floats) -> Floats:
        """The deflections at the nodes, with a column for each set of observations."""
        return self._adjustment.solve(self._observed(gradients, control))

    def _observed(self, gradients: Floats, control: Floats) -> Floats:
        return np.concatenate([self._integration @ gradients, control])


def adjust_sides(
    equations: Equations,
    ties: Ties,
    screened: Screened,
    levelling: LevellingNetwork,
    progress: Progress,
) -> Solved:
    """Solve the survey, and take its standard deviations from the same steps on the surrogates."""
    adjustment = SideAdjustment(equations, ties, screened)
    at_nodes = adjustment.solve(screened.gradients, ties.values)
    deflections = adjustment.to_stations @ at_nodes
    deflection_sd, geoid_sd = _simulate(adjustment, ties, screened, levelling, progress)
    return Solved(at_nodes, deflections, deflection_sd, levelling.heights(deflections), geoid_sd)


def _simulate(
    adjustment: SideAdjustment,
    ties: Ties,
    screened: Screened,
    levelling: LevellingNetwork,
    progress: Progress,
) -> tuple[Floats, Floats]:
    """The RMS errors of the deflections and of the geoid over the surrogate surveys."""
    net, fixed, fields = levelling.net, levelling.fixed, screened.surrogates
    generator = np.random.default_rng(2)
    # The fields and their noise are scaled to misclose as much as the survey does.
    scale = np.sqrt(np.nan_to_num(screened.variance_factor, nan=1.0))
    deflections = fields.deflections(net.longitude, net.latitude)
    geoid = fields.geoid(net.longitude, net.latitude)
    control = with_noise(scale * at_control(fields, ties), ties.sd, generator)
    heights, is_held = None, np.zeros(net.size, dtype=bool)
    if fixed is not None:
        heights = with_noise(
            scale * fields.geoid(fixed.longitude, fixed.latitude), fixed.sd, generator
        )
        corners = net.locate(fixed.longitude, fixed.latitude)[1]
        is_held = np.isin(net.part, net.part[corners])
    share = ~is_held / np.bincount(net.part)[net.part]
    geoid -= (sparse.csr_matrix((share, (net.part, np.arange(net.size)))) @ geoid)[net.part]

    of_deflections, of_geoid = np.zeros(2 * net.size), np.zeros(net.size)
    for draws in batches(DRAWS, BATCH):
        progress.update(draws.start / DRAWS)
        gradients = scale * with_noise(screened.simulated[:, draws], screened.sd, generator)
        solved = adjustment.to_stations @ adjustment.solve(gradients, control[:, draws])
        levelled = levelling.heights(solved, None if heights is None else heights[:, draws])
        of_deflections += np.sum((solved - scale * deflections[:, draws]) ** 2, axis=1)
        of_geoid += np.sum((levelled - scale * geoid[:, draws]) ** 2, axis=1)
    return np.sqrt(of_deflections / DRAWS), np.sqrt(of_geoid / DRAWS)
