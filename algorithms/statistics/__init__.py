"""Weighted least squares and its tests."""

from .least_squares import Adjustment, adjust, snoop

__all__ = ["Adjustment", "adjust", "snoop"]
