"""The parameters of the algorithms that sum the terrain."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from ...algorithms.constants import KILOMETRE, MEAN_RADIUS
from ..framework import Choice, GridInput, Number, Run

if TYPE_CHECKING:
    from ...algorithms.grids import Extent
    from ...algorithms.terrain.masses import Compensation

RADIUS = Number(
    "RADIUS",
    "Radius of the terrain (km)",
    default=166.735,
    positive=True,
    maximum=2000,
    help="Masses further away do not count. The default is the edge of Hayford's zone O. The "
    "DEM, or the far DEM, should reach this far beyond the places that you want.",
)
FAR_DEM = GridInput(
    "FAR_DEM",
    "Coarse DEM for the far zone (m)",
    optional=True,
    advanced=True,
    help="Used wherever the DEM ends or has holes, so that the DEM need only cover the near zone.",
)
NEGATIVE_HEIGHTS = Choice(
    "NEGATIVE_HEIGHTS",
    "Negative heights in the DEM are",
    ("sea", "land", "zero"),
    advanced=True,
    help="The floor of the sea, under water of 1030 kg/m³; dry land; or to be taken as sea level.",
)
CRUST_THICKNESS = Number(
    "CRUST_THICKNESS",
    "Airy: thickness of the crust at sea level (km)",
    default=30,
    minimum=5,
    maximum=100,
    advanced=True,
    help="The roots hang below this depth.",
)
DENSITY_CONTRAST = Number(
    "DENSITY_CONTRAST",
    "Airy: density of the mantle less the crust's (kg/m³)",
    default=600,
    minimum=100,
    maximum=2000,
    advanced=True,
    help="The smaller it is, the deeper the roots.",
)
COMPENSATION_DEPTH = Number(
    "COMPENSATION_DEPTH",
    "Pratt: depth of compensation (km)",
    default=100,
    minimum=20,
    maximum=300,
    advanced=True,
    help="Below sea level. All columns weigh the same down to it.",
)
TERRAIN_OPTIONS = (FAR_DEM, NEGATIVE_HEIGHTS, CRUST_THICKNESS, DENSITY_CONTRAST, COMPENSATION_DEPTH)


def read_compensation(run: Run) -> Compensation:
    """The isostatic model's constants."""
    from ...algorithms.terrain.masses import Compensation

    return Compensation(run[CRUST_THICKNESS], run[DENSITY_CONTRAST], run[COMPENSATION_DEPTH])


def surroundings(extent: Extent, distance: float) -> Extent:
    """All that lies within ``distance`` km of an extent, and a little more."""
    return extent.grown(1.05 * math.degrees(distance * KILOMETRE / MEAN_RADIUS))
