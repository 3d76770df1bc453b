"""What the net says of its own gradients, with no help from the control: blunders.

Two measured components come from one potential, so every station inside the net adds a condition.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import cKDTree
from scipy.special import ndtri

from ..arrays import Flags, Floats, Integers, batches
from ..deflections.triangulation import Net
from ..progress import Progress
from ..statistics.sparse_adjustment import SparseAdjustment
from .control import Ties
from .equations import Equations, on_both
from .kriging import from_neighbours

FEWEST_CONDITIONS = 12
"""Below this, the misclosures say too little to judge anything by."""

BATCH = 16
"""Realisations that are solved at once."""

_LOOSE = 30.0  # arcseconds: control this uncertain places the net, and cannot bend it
_PROBES = 96
_ROUNDS = 10
_REACH = 12  # stations whose tests one blunder disturbs most
_DISTRICT = 60  # stations whose tests show how rough the field is around one
_CRITICAL = 4.0  # fields are not normally distributed, and one survey makes thousands of tests
_SMALLEST_BLUNDER = 5.0  # E; the instrument's own error is about 1


class FreeNet:
    """The adjustment of the sides alone, weighted by their lengths.

    Gradients are T_Δ at every station followed by T_xy, with a column for each of several sets.
    """

    def __init__(self, equations: Equations, ties: Ties) -> None:
        self.equations, self.ties = equations, ties
        self.conditions = equations.design.shape[0] - equations.design.shape[1] + 3
        # The rule of integration fails first on long sides.
        stretch = np.hypot(1, (equations.length / (2 * np.median(equations.length))) ** 2)
        weight = sparse.diags(1 / np.maximum(equations.noise_sd(1.0) * stretch, equations.least_sd))
        self._design, self._integration = weight @ equations.design, weight @ equations.integration
        self._to_control = ties.matrix @ on_both(equations.to_stations)
        self._adjustment = SparseAdjustment(
            sparse.vstack([self._design, self._to_control / _LOOSE])
        )

    def misclosures(self, gradients: Floats) -> Floats:
        """The sides' residuals over the standard deviations that 1 E of noise would give them."""
        return self._residuals(self._integration @ gradients)

    def control_misses(self, gradients: Floats, control: Floats) -> Floats:
        """What is left of the control, in arcseconds, once the unbent net is laid on it."""
        observed = np.concatenate([self._integration @ gradients, control / _LOOSE])
        return control - self._to_control @ self._adjustment.solve(observed)

    def pulls(self, gradients: Floats) -> Floats:
        """How fast half the sum of the squared misclosures grows with each measurement."""
        return self._integration.T @ self.misclosures(gradients)

    def stiffness(self, progress: Progress) -> Floats:
        """The pull of 1 E in each measurement on itself, by simulation."""
        squares = np.zeros(self._integration.shape[1])
        for errors in self._probes(progress):
            squares += np.sum((self._integration.T @ self._residuals(errors)) ** 2, axis=1)
        return squares / _PROBES

    def _probes(self, progress: Progress) -> Iterator[Floats]:
        random = np.random.default_rng(0)
        for batch in batches(_PROBES, BATCH):
            progress.update(batch.start / _PROBES)
            yield random.normal(size=(self._design.shape[0], batch.stop - batch.start))

    def _residuals(self, sides: Floats) -> Floats:
        datum = np.zeros((self._to_control.shape[0], *sides.shape[1:]))
        return sides - self._design @ self._adjustment.solve(np.concatenate([sides, datum]))


def find_blunders(
    free: FreeNet, net: Net, gradients: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The size in Eötvös of the blunder in each measurement, and its standard deviation; else 0.

    This is Baarda's data snooping, with a measurement under test instead of a side. Each round
    takes the largest w of every neighbourhood, and estimates all the suspects' errors together.
    A shallow source between the stations spoils the closure too, so a suspect must also stand out
    from its neighbours, by at least half of its supposed error.
    """
    sizes, sd = np.zeros((2, gradients.size))
    if free.conditions < FEWEST_CONDITIONS:
        return sizes, sd
    stiffness = free.stiffness(progress.part(0, 0.5))
    checked = stiffness > 1e-3 * np.median(stiffness[stiffness > 0])
    stiffness[~checked] = np.inf
    places = net.delaunay.points
    around = cKDTree(places).query(places, min(_DISTRICT, net.size))[1]
    for done in range(_ROUNDS):
        progress.update(0.5 + done / _ROUNDS / 2)
        estimates = free.pulls(gradients - sizes) / stiffness
        w = np.abs(estimates) * np.sqrt(np.where(checked, stiffness, 0))
        scale = _local_scale(w, checked, around)
        w[(w < _CRITICAL * scale) | (np.abs(estimates) < _SMALLEST_BLUNDER) | (sd > 0)] = 0
        suspects = np.flatnonzero(w)
        w[suspects] *= _excess(places, gradients - sizes, suspects) / estimates[suspects] > 0.5
        rivals = np.tile(w.reshape(2, -1).max(axis=0)[around[:, :_REACH]].max(axis=1), 2)
        found = (w > 0) & (w == rivals)
        if not found.any():
            break
        sd[found] = (scale / np.sqrt(stiffness))[found]
        sizes = _estimate(free, gradients, np.flatnonzero(sd), stiffness, progress)
    # A suspect of an early round can be cleared by a culprit that was found beside it later.
    if (cleared := (sd > 0) & (np.abs(sizes) < np.maximum(3 * sd, _SMALLEST_BLUNDER))).any():
        sd[cleared] = 0
        sizes = _estimate(free, gradients, np.flatnonzero(sd), stiffness, progress)
    return sizes, sd


def _excess(places: Floats, gradients: Floats, suspects: Integers) -> Floats:
    """How far each suspect lies above the value that its neighbours give."""
    component, station = np.divmod(suspects, len(places))
    predicted = from_neighbours(places, station) @ gradients.reshape(2, -1).T
    return gradients[suspects] - predicted[np.arange(suspects.size), component]


def _local_scale(w: Floats, checked: Flags, around: Integers) -> Floats:
    """The standard deviation of w, from its median near each station or, if larger, overall."""
    overall = np.median(w[checked])
    nearby = np.where(checked, w, overall).reshape(2, -1).T[around].reshape(len(around), -1)
    return np.tile(np.maximum(np.median(nearby, axis=1), overall), 2) / ndtri(0.75)


def _estimate(
    free: FreeNet, gradients: Floats, suspects: Integers, stiffness: Floats, progress: Progress
) -> Floats:
    """The errors of the suspects that leave the least misclosure, by conjugate gradients."""
    unit = sparse.identity(gradients.size, format="csc")[:, suspects] @ sparse.diags(
        stiffness[suspects] ** -0.5
    )

    def normal(errors: Floats) -> Floats:
        progress.check()
        return unit.T @ free.pulls(unit @ errors)

    operator = LinearOperator((suspects.size,) * 2, normal, dtype=float)
    return unit @ cg(operator, unit.T @ free.pulls(gradients), atol=1e-2, maxiter=12)[0]
