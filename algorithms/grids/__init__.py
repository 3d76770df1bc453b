"""Grids that know where their nodes lie and what their values are."""

from ..metadata import Metadata, Quantity
from .extent import Extent
from .grid import Grid
from .lattice import Lattice

__all__ = ["Extent", "Grid", "Lattice", "Metadata", "Quantity"]
