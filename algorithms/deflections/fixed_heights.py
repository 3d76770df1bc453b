"""Known geoid heights, which give a levelled geoid the constant that deflections cannot."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, columns
from ..errors import InputError
from ..plausible import LARGEST_GEOCENTRIC_GEOID_HEIGHT, LARGEST_GEOID_HEIGHT
from ..progress import Progress

FITTED_TO = "fixed geoid heights"


@dataclass(frozen=True, eq=False, init=False)
class FixedHeights:
    """Known geoid heights in m, with their standard deviations; zero holds a height exactly.

    They are above the ellipsoid of the deflections' datum. Name that ``datum`` unless it is a
    geocentric one.
    """

    longitude: Floats
    latitude: Floats
    height: Floats
    sd: Floats
    datum: str | None

    def __init__(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        height: ArrayLike,
        sd: ArrayLike = 0.0,
        *,
        datum: str | None = None,
    ) -> None:
        longitude, latitude, height, sd = columns(
            longitude=longitude, latitude=latitude, fixed_height=height, fixed_sd=sd
        )
        limit = LARGEST_GEOID_HEIGHT if datum else LARGEST_GEOCENTRIC_GEOID_HEIGHT
        if (np.abs(height) > limit).any():
            raise InputError(
                f"A fixed height is {np.abs(height).max():.0f}, which no geoid height is in "
                "metres: give h − H."
            )
        if (sd < 0).any():
            raise InputError("A fixed height's standard deviation is negative: give zero or more.")
        vars(self).update(longitude=longitude, latitude=latitude, height=height, sd=sd, datum=datum)


def keep_near(fixed: FixedHeights, near: Flags, progress: Progress) -> FixedHeights:
    """The heights that are ``near`` the stations. The rest are counted in a warning."""
    if not near.any():
        raise InputError(
            "No fixed height lies among the stations or beside one: check their CRS, or give none."
        )
    if not near.all():
        progress.warn(
            f"{np.sum(~near)} fixed height(s) lie far outside the stations, and are unused."
        )
    kept = (column[near] for column in (fixed.longitude, fixed.latitude, fixed.height, fixed.sd))
    return FixedHeights(*kept, datum=fixed.datum)
