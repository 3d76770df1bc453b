"""What the columns of a field book pass on their way in."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, floats
from ..errors import InputError

_GRAVITY_RANGE = (974_000.0, 985_000.0)  # mGal, from the summits on the equator to polar mines
_GRAVITY_UNITS = {"m/s²": 1e5, "Gal": 1e3, "µm/s²": 0.1, "µGal": 1e-3, "nm/s²": 1e-4}


def row_count(*given: ArrayLike | None) -> int:
    """The length of the longest column."""
    return max(np.size(column) for column in given if column is not None)


def with_gaps(name: str, values: ArrayLike | None, count: int) -> Floats:
    """A new column of ``count`` numbers, with NaN where there is none. None gives only gaps."""
    column = floats(np.nan if values is None else values).ravel()
    if column.size not in (1, count):
        raise InputError(f"Give one {name} for each of the {count} rows, not {column.size}.")
    return np.where(np.isfinite(column), column, np.full(count, np.nan))


def require_within(name: str, values: Floats, limit: float, unit: str) -> None:
    """Refuse values beyond ±``limit``, which can only be in another unit or mark missing data."""
    if (np.abs(values) > limit).any():
        raise InputError(
            f"The {name} reach {np.nanmax(np.abs(values)):,.0f}, which none do in {unit}: check "
            "their unit and their mark for missing values."
        )


def require_milligals(gravity: Floats) -> None:
    """Refuse gravity that is mostly in another unit than mGal, naming that unit."""
    if np.isnan(gravity).all():
        raise InputError("No row has a gravity value: give the observed gravity in mGal.")
    typical = np.nanmedian(gravity)
    if is_gravity(typical):
        return
    for unit, factor in _GRAVITY_UNITS.items():
        if is_gravity(typical * factor):
            raise InputError(
                f"The gravity, about {typical:.7g}, is in {unit}: multiply it by {factor:g} to "
                "give it in mGal."
            )
    raise InputError(
        f"The gravity is about {typical:.7g}, like an anomaly or a reading: give the whole "
        "observed gravity, about 980,000 mGal."
    )


def is_gravity(gravity: ArrayLike) -> Flags:
    """Which values can be gravity near the Earth's surface, in mGal."""
    return (floats(gravity) > _GRAVITY_RANGE[0]) & (floats(gravity) < _GRAVITY_RANGE[1])
