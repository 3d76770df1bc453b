"""A trend and a smooth signal fitted together by collocation: the corrector of a hybrid geoid."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, batches
from ..collocation.fitting import MIN_OBSERVATIONS
from ..collocation.observations import Observations
from ..collocation.solution import Solution, collocate
from ..earth.frames import unit_vectors
from ..errors import InputError
from ..grids import Lattice
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import Undetermined, critical_value
from .fit_corrector import Control, Corrector
from .fit_trends import CONFIDENCE, FINEST_SCATTER, TRENDS, Trend

_FOLDS = 10
_FEW = 200  # points; among more, no one of them has a noticeable say in the covariance
_SNOOPING_ROUNDS = 5
_NEIGHBOURS = 12  # how far a blunder spreads into other points' misses
_BATCH = 250_000  # nodes


def hybrid_corrector(
    control: Control, trend: Trend, *, drop_outliers: bool, progress: Progress
) -> Corrector:
    """Collocation with the trend as its parameters, and a covariance of maximum likelihood."""
    count, needed = control.misfit.size, TRENDS[trend.kind] + MIN_OBSERVATIONS + 2
    if count < needed:
        raise InputError(
            f"A residual surface on the {trend.kind} trend needs {needed} points, and has "
            f"{count}: add points, or fit the trend alone."
        )
    used = np.ones(count, dtype=bool)
    solution = _solve(control, trend, used, progress.part(0, 0.3))
    outliers, cleaned = _snoop(control, trend, solution, needed, progress.part(0.3, 0.6).quiet())
    if drop_outliers and outliers.any():
        used, solution = ~outliers, cleaned
        progress.info(f"Without the outliers the covariance has {solution.covariance}.")
    residuals = control.misfit - _predict(solution, trend, control.longitude, control.latitude)[0]
    cross = residuals.copy()
    cross[used] = _cross_validate(control, trend, used, solution, progress.part(0.6, 1).quiet())
    return Corrector(residuals, cross, outliers, partial(_on_lattice, solution, trend))


def _observations(control: Control, trend: Trend, used: Flags) -> Observations:
    place = control.longitude[used], control.latitude[used]
    sd = None if control.sd is None else control.sd[used]
    return Observations("zeta", *place, 0.0, control.misfit[used], sd, trend=trend.design(*place))


def _solve(control: Control, trend: Trend, used: Flags, progress: Progress) -> Solution:
    return collocate([_observations(control, trend, used)], progress=progress)


def _snoop(
    control: Control, trend: Trend, solution: Solution, needed: int, progress: Progress
) -> tuple[Flags, Solution]:
    """The points that the others fail to predict, and the solution without them."""
    used = np.ones(control.misfit.size, dtype=bool)
    for _ in range(_SNOOPING_ROUNDS):
        miss, sd = solution.leave_one_out(progress)[0]
        w = np.nan_to_num(np.abs(miss) / np.maximum(sd, FINEST_SCATTER))
        places = unit_vectors(control.longitude[used], control.latitude[used])
        around = cKDTree(places).query(places, min(_NEIGHBOURS, w.size))[1]
        failed = (w > critical_value(CONFIDENCE)) & (w >= w[around].max(axis=1))
        if not failed.any() or (~failed).sum() < needed:
            break
        used[used] = ~failed
        solution = _solve(control, trend, used, progress)
    return ~used, solution


def _cross_validate(
    control: Control, trend: Trend, used: Flags, solution: Solution, progress: Progress
) -> Floats:
    """Each used point less the trend and the signal that all the others give.

    A few points would also flatter themselves by choosing the covariance, so each is then
    predicted with one that was fitted without its tenth of them.
    """
    cross = solution.leave_one_out(progress)[0][0]
    if cross.size > _FEW:
        return cross
    rank = np.lexsort((control.misfit.round(6), control.latitude.round(6))).argsort()
    for fold in range(_FOLDS):
        progress.update(fold / _FOLDS)
        held = rank % _FOLDS == fold
        try:
            blind = _solve(control, trend, used & ~held, progress.part(0, 0))
        except Undetermined:  # the trend hangs on this tenth, which keeps the common covariance
            continue
        sd = np.full(used.size, blind.noise[0]) if control.sd is None else control.sd
        everything = _observations(replace(control, sd=sd), trend, used)
        misses = collocate([everything], covariance=blind.covariance).leave_one_out()[0][0]
        cross[held[used]] = misses[held[used]]
    return cross


def _predict(
    solution: Solution,
    trend: Trend,
    longitude: Floats,
    latitude: Floats,
    progress: Progress = UNWATCHED,
) -> tuple[Floats, Floats]:
    design = trend.design(longitude.ravel(), latitude.ravel())
    return solution.predict("zeta", longitude, latitude, like=0, trend=design, progress=progress)


def _on_lattice(
    solution: Solution, trend: Trend, lattice: Lattice, progress: Progress
) -> tuple[Floats, Floats]:
    surface, sd = np.empty((2, *lattice.shape))
    for rows in batches(lattice.rows, _BATCH // lattice.columns):
        part = progress.part(rows.start / lattice.rows, rows.stop / lattice.rows)
        surface[rows], sd[rows] = _predict(solution, trend, *lattice.nodes(rows), progress=part)
    return surface, sd
