"""Choosing among settings by cross-validation, and judging that choice on other points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers, floats
from ..earth.frames import local_plane
from ..statistics.least_squares import adjust

_HALVINGS = 4  # sixteen blocks: a choice lacks only 6 % of the points
_DRAWS = 1999
_SAME = 1e-6  # m; misses that differ by less differ by rounding


def leave_one_out(design: Floats, misfits: Floats) -> Floats:
    """Each setting's misfits less the trend through the other points, as (settings, points)."""
    return np.array([adjust(design, misfit).leave_one_out for misfit in misfits])


def scatters(misses: ArrayLike) -> Floats:
    """Each setting's standard deviation over n − 1, without the points that nothing checks."""
    return floats(np.nanstd(floats(misses), axis=1, ddof=1))


def neighbourhoods(longitude: Floats, latitude: Floats) -> list[Integers]:
    """Compact blocks of about equally many points. Repeats of a point stay in one block."""
    places = np.column_stack(local_plane(longitude, latitude)(longitude, latitude))
    blocks = [np.arange(latitude.size)]
    for _ in range(_HALVINGS):
        blocks = [half for block in blocks for half in _halves(block, places[block]) if half.size]
    return blocks


def _halves(block: Integers, places: Floats) -> tuple[Integers, Integers]:
    along = places[:, np.ptp(places, axis=0).argmax()].round()
    is_low = along < np.median(np.unique(along))
    return block[is_low], block[~is_low]


def nested_misses(design: Floats, misfits: Floats, cross: Floats, blocks: list[Integers]) -> Floats:
    """Each point's ``cross`` value under the setting that is best without the point's block.

    Neighbours share the geoid's errors, so they are kept out of the choice together.
    """
    misses = np.empty(len(design))
    for block in blocks:
        inner = leave_one_out(np.delete(design, block, axis=0), np.delete(misfits, block, axis=1))
        misses[block] = cross[np.argmin(scatters(inner)), block]
    return misses


def chance_of_gain(untuned: Floats, cross: Floats, winner: int, blocks: list[Integers]) -> float:
    """The probability that any of the settings gains as clearly by chance as the ``winner`` does.

    A block's gain is the fall in its squared misses from the ``untuned`` ones. If no setting is
    really better, it might as well have had the other sign. So signs are drawn, the same for all
    settings, and the largest standardised sum is noted: Westfall and Young's maximum statistic.
    """
    falls = np.where(np.abs(untuned - cross) < _SAME, 0, untuned**2 - cross**2)
    gains = np.array([np.nansum(falls[:, block], axis=1) for block in blocks])
    gains /= np.maximum(np.linalg.norm(gains, axis=0), np.finfo(float).tiny)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_DRAWS, len(blocks)))
    as_clear = (signs @ gains).max(axis=1) >= gains[:, winner].sum() - 1e-9
    return float(as_clear.sum() + 1) / (_DRAWS + 1)
