"""A datum shift from points whose deflections or geoid heights are known on both datums."""

from __future__ import annotations

import numpy as np

from ..arrays import Flags, Floats, Integers
from ..errors import InputError
from ..progress import Progress
from ..statistics.least_squares import Adjustment, Undetermined, adjust, snoop
from .datum_change import DatumChange

_GROUPS = (("deflections", "″", 1.0), ("geoid heights", " m", 0.1))  # with their usual errors
_LEAST_SD = 1e-4  # arcsec or m: finer than any datum, and far above rounding
_LEAST_REDUNDANCY = 1.0  # with less, a group's residuals say nothing of its errors
_PASSES = 5


def estimate_shift(
    change: DatumChange,
    known: Floats,
    stated: tuple[float | None, float | None],
    progress: Progress,
) -> tuple[Adjustment, Flags]:
    """Adjust the shift to the ``known`` values on the target, and say which values are common.

    ``stated`` holds the standard deviations of the differences in ξ or η, and in N. One that is
    None comes from its group's residuals and redundancy numbers. Outliers are left out.
    """
    common = np.isfinite(known + change.values)
    design, group = change.design()[common], (np.nonzero(common)[1] == 2).astype(int)
    sd = np.array(
        [usual if given is None else given for given, (*_, usual) in zip(stated, _GROUPS)]
    )
    shift = np.zeros(3)
    # The weights settle first: a test against the wrong ones would reject sound values.
    for solve in [adjust] * _PASSES + [snoop] * _PASSES:
        progress.check()
        linearised = (known - change.apply(shift)[2])[common] + design @ shift
        try:
            fit = solve(design, linearised, sd[group])
        except Undetermined:
            raise InputError(
                "The common points cannot fix the shift: give deflections at two places, geoid "
                "heights at three that are not on one line, or both at one."
            ) from None
        shift, scatter = fit.parameters, _scatter(fit, group)
        estimated = np.array([given is None for given in stated]) & np.isfinite(scatter)
        sd[estimated] = np.maximum(scatter[estimated], _LEAST_SD)
    for index in map(int, np.unique(group)):
        _describe(index, fit.sd[group == index][0], stated[index], scatter[index], progress)
    if not fit.used.all():
        progress.warn(
            f"{np.sum(~fit.used)} of the {fit.used.size} common values are outliers, and were left "
            "out of the shift."
        )
    return fit, common


def _scatter(fit: Adjustment, group: Integers) -> Floats:
    """Each group's standard deviation by its residuals; NaN where it is not checked."""
    squares = np.bincount(group, fit.residuals**2 * fit.used, len(_GROUPS))
    redundancy = np.bincount(group, (1 - fit.leverage) * fit.used, len(_GROUPS))
    return np.sqrt(squares / np.where(redundancy > _LEAST_REDUNDANCY - 1e-6, redundancy, np.nan))


def _describe(
    index: int, sd: float, stated: float | None, scatter: float, progress: Progress
) -> None:
    name, unit, _ = _GROUPS[index]
    if stated is None and np.isnan(scatter):
        progress.warn(
            f"The common {name} are too few to show their errors, so {sd:.2g}{unit} is assumed: "
            "give their standard deviation."
        )
    elif stated is None:
        progress.info(f"The residuals give the common {name} an error of {sd:.2g}{unit}.")
    elif scatter > 2 * stated:
        progress.warn(
            f"The common {name} scatter by {scatter:.2g}{unit}, not by the {stated:g}{unit} that "
            "was given: the shift is less certain than stated."
        )
