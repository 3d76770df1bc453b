"""The parameters that say which field of a model is wanted."""

from __future__ import annotations

from typing import Any

from ...algorithms.limits import MAX_DEGREE
from ..common import ELLIPSOID, MODEL_OPTIONS, TIDE_SYSTEM, W0, read_ellipsoid
from ..framework import Integer, Run

MIN_DEGREE = Integer(
    "MIN_DEGREE",
    "Lowest degree of the model",
    maximum=MAX_DEGREE,
    optional=True,
    advanced=True,
    help="The default is 0. Above 0 the difference in GM, and W0, are left out.",
)
FIELD_OPTIONS = (MIN_DEGREE, *MODEL_OPTIONS, ELLIPSOID, TIDE_SYSTEM, W0)


def read_field_options(run: Run) -> dict[str, Any]:
    """The keywords of a synthesis. The highest degree is applied as the model is read."""
    return {
        "min_degree": run.get(MIN_DEGREE) or 0,
        "tide_system": run.get(TIDE_SYSTEM),
        "w0": run.get(W0),
        "ellipsoid": read_ellipsoid(run),
        "progress": run.progress.part(0.1, 1),
    }
