"""What the net says of its own gradients, with no help from the control.

Two measured components come from one potential, so every station inside the net adds a condition.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ..arrays import Floats, batches
from ..progress import Progress
from ..statistics.sparse_adjustment import SparseAdjustment
from .control import Ties
from .equations import Equations, on_both

FEWEST_CONDITIONS = 12
"""Below this, the misclosures say too little to judge anything by."""

BATCH = 16
"""Realisations that are solved at once."""

_LOOSE = 30.0  # arcseconds: control this uncertain places the net, and cannot bend it
_PROBES = 96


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
        generator = np.random.default_rng(0)
        for batch in batches(_PROBES, BATCH):
            progress.update(batch.start / _PROBES)
            yield generator.normal(size=(self._design.shape[0], batch.stop - batch.start))

    def _residuals(self, sides: Floats) -> Floats:
        datum = np.zeros((self._to_control.shape[0], *sides.shape[1:]))
        return sides - self._design @ self._adjustment.solve(np.concatenate([sides, datum]))
