"""The air above a station, whose mass normal gravity counts and a gravimeter does not feel."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, floats

_AT_SEA_LEVEL = 0.874  # mGal


def atmospheric_correction(height: ArrayLike) -> Floats:
    """The amount in mGal to add to a gravity anomaly at ``height`` metres above sea level.

    The GM of a modern ellipsoid includes the atmosphere, but the shells of air above a station
    do not attract it. Their mass is proportional to the pressure at the station, here that of the
    standard atmosphere, and the whole is scaled to GRS80's 0.87 mGal (Moritz 1980). Below sea
    level the correction keeps its value there.

    >>> atmospheric_correction([0, 2000, 10_000]).round(2)
    array([0.87, 0.69, 0.23])
    """
    height = np.maximum(floats(height), 0.0)
    troposphere = (1 - 2.25577e-5 * np.minimum(height, 11_000)) ** 5.25588
    stratosphere = np.exp(-np.maximum(height - 11_000, 0) / 6341.6)
    return _AT_SEA_LEVEL * troposphere * stratosphere
