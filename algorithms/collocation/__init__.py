"""Least-squares collocation."""

from .combination import CombinedField, combine_observations
from .covariance import Covariance
from .observations import Observations
from .solution import Solution, collocate

__all__ = [
    "CombinedField",
    "Covariance",
    "Observations",
    "Solution",
    "collocate",
    "combine_observations",
]
