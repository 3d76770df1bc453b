"""Deflections and the geoid from torsion balance surveys."""

from .control import KnownDeflections
from .gradients import grid_north
from .result import AdjustedSides, TorsionGrids, TorsionSurvey
from .survey import adjust_torsion_survey

__all__ = [
    "AdjustedSides",
    "KnownDeflections",
    "TorsionGrids",
    "TorsionSurvey",
    "adjust_torsion_survey",
    "grid_north",
]
