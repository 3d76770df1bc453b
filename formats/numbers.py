"""Numbers and angles as people write them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algorithms.arrays import Floats, Notes, blank_notes


def parse_numbers(
    cells: Sequence[Any] | NDArray[Any], angle: str | None = None
) -> tuple[Floats, Notes]:
    """The numbers in cells of any type, and for each NaN the reason, such as "is empty".

    ``angle`` is ``latitude``, ``longitude`` or ``direction`` for degrees that may be sexagesimal.
    """
    values, reasons = np.full(len(cells), np.nan), blank_notes(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = float(cell)
        except (TypeError, ValueError):
            reasons[row] = "is empty" if cell in (None, "") else f"is not a number: {cell!r}"
    reasons[~np.isfinite(values) & (reasons == "")] = "is empty"
    return np.where(reasons == "", values, np.nan), reasons
