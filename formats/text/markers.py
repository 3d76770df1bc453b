"""Numbers such as −9999 that stand for "no value" without saying so."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Flags, Floats
from ...algorithms.progress import Progress

_NINES = [10.0**digits - last for digits in range(3, 10) for last in (1, 0.1, 0.01, 0.001)]
# 999 itself is left out: it is too good a height.
_MARKERS = np.array([*(-n for n in _NINES), *_NINES[4:], -32768, -32767, 32767, 65535, -(2**31)])
_HUGE = 1e20  # the fill values of netCDF, Surfer and single precision lie above it


def find_markers(values: Floats) -> Flags:
    """Which values are customary markers that also lie well apart from all the others.

    A depth of −999 m among depths on both sides of it is a depth.

    >>> find_markers(np.array([12.5, -9999, 310.0])).tolist()
    [False, True, False]
    """
    ends = np.array([end.reduce(values, axis=None, initial=np.nan) for end in (np.fmin, np.fmax)])
    if not (_is_customary(ends) | (np.abs(ends) >= _HUGE)).any():
        return np.zeros(values.shape, bool)
    found = np.abs(values) >= _HUGE
    suspect = np.abs(values) >= 999
    suspect[suspect] = _is_customary(values[suspect])
    if not suspect.any():
        return found
    others = values[np.isfinite(values) & ~suspect & ~found]
    if not others.size:
        return found | suspect
    low, high, suspects = others.min(), others.max(), values[suspect]
    gap = np.maximum(low - suspects, suspects - high)
    suspect[suspect] = gap > np.minimum(0.1 * np.abs(suspects), high - low)
    return found | suspect


def blank_markers(values: Floats, source: str, progress: Progress) -> None:
    """Put NaN in place of the markers that a grid does not declare, and warn of them."""
    marked = find_markers(values)
    if marked.any():
        progress.warn(
            f"{source} has {values[marked][0]:.10g} at {np.count_nonzero(marked):,} node(s), far "
            'from its other values: it is taken to mean "no value".'
        )
        values[marked] = np.nan


def _is_customary(values: Floats) -> Flags:
    return np.isin(values, _MARKERS) | np.isin(values, _MARKERS.astype(np.float32))
