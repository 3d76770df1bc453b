"""The corrector surface: what is added to a geoid so that it agrees with GNSS/levelling."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Flags, Floats, batches
from ..grids import Lattice
from ..progress import Progress
from ..statistics.least_squares import Adjustment, adjust
from .fit_trends import Trend, find_outliers

_BATCH = 250_000  # nodes


@dataclass(frozen=True, eq=False)
class Control:
    """Observed minus geoid at points, in m. Without ``sd`` they have equal weights."""

    longitude: Floats
    latitude: Floats
    misfit: Floats
    sd: Floats | None


@dataclass(frozen=True, eq=False)
class Corrector:
    """A surface fitted to control, in m.

    ``residuals`` and ``cross``, the misses of the fit without each point, cover all the control,
    dropped outliers too. ``on`` gives the surface and its standard deviation on a lattice.
    """

    residuals: Floats
    cross: Floats
    outliers: Flags
    on: Callable[[Lattice, Progress], tuple[Floats, Floats]]


def trend_corrector(control: Control, trend: Trend, *, drop_outliers: bool) -> Corrector:
    """The trend alone, by weighted least squares."""
    design = trend.design(control.longitude, control.latitude)
    sd = np.ones(control.misfit.size) if control.sd is None else control.sd
    outliers = find_outliers(design, control.misfit, sd)
    fit = adjust(design, control.misfit, sd, ~outliers if drop_outliers else None)
    on = partial(_trend_on, trend, fit, *_trend_errors(fit, design, control.sd))
    return Corrector(fit.residuals, fit.leave_one_out, outliers, on)


def _trend_errors(fit: Adjustment, design: Floats, sd: Floats | None) -> tuple[Floats, float]:
    """The covariance of the trend's terms, and the variance of the geoid's error about the trend.

    The latter is the scatter that the control's stated noise does not explain: all of it, if none
    was stated. It disturbs every point alike, whatever its weight.
    """
    gain = fit.covariance @ (design[fit.used] / fit.sd[fit.used, np.newaxis] ** 2).T
    noise = np.zeros(gain.shape[1]) if sd is None else sd[fit.used] ** 2
    unexplained = np.nan if sd is None else 0.0
    if fit.redundancy:
        # vᵀv has the expectation Σ share·variance, share being the diagonal of (I − AG)ᵀ(I − AG).
        terms = design[fit.used]
        share = 1 - 2 * fit.leverage[fit.used] + np.sum(gain * (terms.T @ terms @ gain), axis=0)
        excess = np.sum(fit.residuals[fit.used] ** 2) - share @ noise
        unexplained = max(float(excess / share.sum()), 0.0)
    return gain * (noise + unexplained) @ gain.T, unexplained


def _trend_on(
    trend: Trend,
    fit: Adjustment,
    covariance: Floats,
    unexplained: float,
    lattice: Lattice,
    progress: Progress,
) -> tuple[Floats, Floats]:
    surface, variance = np.empty((2, *lattice.shape))
    for rows in batches(lattice.rows, _BATCH // lattice.columns):
        progress.update(rows.start / lattice.rows)
        design = trend.design(*lattice.nodes(rows))
        surface[rows] = design @ fit.parameters
        variance[rows] = np.sum(design @ covariance * design, axis=-1) + unexplained
    return surface, np.sqrt(variance)
