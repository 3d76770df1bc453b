"""What the columns of a field book pass on their way in."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..errors import InputError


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
