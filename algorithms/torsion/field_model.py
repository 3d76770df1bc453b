"""The covariance of the surveyed field and the noise of its gradients, fitted together.

Gradients are T_Δ at every station followed by T_xy, in Eötvös.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..collocation.covariance import Covariance
from ..collocation.fitting import fit_covariance
from ..collocation.observations import Observations, Pool
from ..collocation.solution import collocate
from ..deflections.triangulation import Net
from ..progress import Progress

_LEAST_NOISE = 0.02  # E; keeps the weights of made-up, errorless gradients finite


@dataclass(frozen=True, eq=False)
class FieldModel:
    """The ``covariance`` that suits these ``gradients``, and each one's noise ``sd``."""

    net: Net
    gradients: Floats
    covariance: Covariance
    sd: Floats

    @classmethod
    def fit(cls, net: Net, gradients: Floats, sd: Floats | None, progress: Progress) -> FieldModel:
        """By maximum likelihood, which gives the noise too unless ``sd`` does."""
        pool = Pool(gradient_sets(net, gradients, sd), net.ellipsoid)
        covariance, variances = fit_covariance(pool, progress=progress)
        if sd is None:
            sd = np.repeat(np.maximum(np.sqrt(variances), _LEAST_NOISE), net.size)
        return cls(net, gradients, covariance, sd)

    def left_out(self, progress: Progress) -> Floats:
        """Each value less its prediction from all the others, and the SD of that, as two rows."""
        solution = collocate(
            gradient_sets(self.net, self.gradients, self.sd),
            covariance=self.covariance,
            ellipsoid=self.net.ellipsoid,
            progress=progress.quiet(),
        )
        return np.hstack(solution.leave_one_out())


def gradient_sets(net: Net, gradients: Floats, sd: Floats | None) -> list[Observations]:
    """The gradients as collocation takes them."""
    errors = (None, None) if sd is None else sd.reshape(2, -1)
    return [
        Observations(name, net.longitude, net.latitude, 0.0, values, noise)
        for name, values, noise in zip(("t_delta", "t_xy"), gradients.reshape(2, -1), errors)
    ]
