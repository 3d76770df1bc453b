"""The attraction of the topography and of its compensation."""

from .grid import terrain_grid
from .masses import Compensation
from .points import TerrainEffect, terrain_effect
from .smoothing import smooth_ground

__all__ = ["Compensation", "TerrainEffect", "smooth_ground", "terrain_effect", "terrain_grid"]
