"""The masses that each effect stands for (Heiskanen and Moritz 1967, chapter 3)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..constants import KILOMETRE, MEAN_RADIUS, SEA_WATER_DENSITY
from ..errors import InputError, require_choice
from .kernels import KERNELS, Kernel, Singles

EFFECTS = ("terrain-correction", "residual-terrain", "airy", "pratt", "rudzki", "helmert")
NEGATIVE_HEIGHTS = ("sea", "land", "zero")

HAYFORD_RADIUS = 166.735  # km, the outer edge of Hayford's zone O
LARGEST_RADIUS = 2000.0  # km
REFERENCE_RESOLUTION = 55.0  # km, that of a global model of degree 360


@dataclass(frozen=True)
class Compensation:
    """How the crust floats.

    Airy's crust is ``crust_thickness`` km thick at sea level, and ``density_contrast`` kg/m³
    lighter than the mantle. Pratt's columns all weigh the same at ``depth`` km below sea level.
    """

    crust_thickness: float = 30.0
    density_contrast: float = 600.0
    depth: float = 100.0

    def __post_init__(self) -> None:
        if not (5 <= self.crust_thickness <= 100 and 20 <= self.depth <= 300):
            raise InputError(
                f"A crust of {self.crust_thickness:g} km or compensation at {self.depth:g} km is "
                "not the Earth's: give 5 to 100 km for the one, and 20 to 300 km for the other."
            )
        if not 100 <= self.density_contrast <= 2000:
            raise InputError(
                f"The density contrast is {self.density_contrast:g}: give 100 to 2000 kg/m³."
            )


USUAL_COMPENSATION = Compensation()


class Layer(NamedTuple):
    """The mass between sea level and one surface: of the land, or of the sea floor if ``wet``.

    The sea is rock that is lacking, so its density is the rock's less the water's. The layers of
    a ``reference`` surface have negative densities.
    """

    density: float
    wet: bool
    reference: bool


@dataclass(frozen=True)
class Masses:
    """An effect on a quantity, with all that defines it. ``radius`` is in km."""

    effect: str
    quantity: str
    density: float
    radius: float
    negative_heights: str
    compensation: Compensation

    def __post_init__(self) -> None:
        require_choice("The effect", self.effect, EFFECTS)
        require_choice("The quantity", self.quantity, KERNELS)
        require_choice("The meaning of negative heights", self.negative_heights, NEGATIVE_HEIGHTS)
        require_density(self.density)
        require_radius(self.radius)

    @property
    def reach(self) -> float:
        """The radius in m."""
        return self.radius * KILOMETRE

    @property
    def components(self) -> int:
        """How many numbers the quantity has at a station."""
        return 2 if self.quantity == "deflections" else 1

    @property
    def is_correction(self) -> bool:
        """Whether this is the terrain correction to gravity, which is the negative of a field."""
        return (self.effect, self.quantity) == ("terrain-correction", "gravity")

    @property
    def on_geoid(self) -> bool:
        """Whether the effect is taken at sea level, as an indirect effect is."""
        return self.quantity == "geoid" and self.effect not in EFFECTS[:2]

    @property
    def below_sea_level(self) -> str:
        """What negative heights count as. Rudzki and Helmert move only what is above the geoid."""
        return "zero" if self.effect in ("rudzki", "helmert") else self.negative_heights

    def layers(self, *, with_sea: bool) -> tuple[Layer, ...]:
        """The layers, that of the land first and that of the sea second."""
        ground = [Layer(self.density, wet=False, reference=False)]
        if with_sea:
            ground.append(Layer(self.density - SEA_WATER_DENSITY, wet=True, reference=False))
        if self.effect != "residual-terrain":
            return tuple(ground)
        return (*ground, *(Layer(-layer.density, layer.wet, reference=True) for layer in ground))

    def surface(self, heights: Floats, *, wet: bool = False) -> Floats:
        """The height of the land's layer, or of the sea's, where the DEM has ``heights``."""
        if wet:
            return np.minimum(heights, 0) if self.below_sea_level == "sea" else heights * 0
        return heights if self.below_sea_level == "land" else np.maximum(heights, 0)

    def pull(self, kernel: Kernel, layer: Layer, top: Singles) -> Singles:
        """The field over Gρ of a layer's columns and what offsets them, up to a constant."""
        column = kernel.column(top)
        if self.effect == "airy":
            ratio = layer.density / self.compensation.density_contrast
            moho = -self.compensation.crust_thickness * KILOMETRE - ratio * top
            return column + kernel.column(moho) / ratio
        if self.effect == "pratt":
            depth = self.compensation.depth * KILOMETRE
            if layer.wet:
                return column - top / (depth + top) * (column - kernel.column(-depth))
            return column - top / depth * (kernel.column(0.0) - kernel.column(-depth))
        if self.effect == "rudzki":  # Kelvin's inversion takes the radius r to R²/r
            share = top * np.float32(1 / MEAN_RADIUS)
            return column - (1 + share / 2) * (
                kernel.column(0.0) - kernel.column(-top / (1 + share))
            )
        if self.effect == "helmert":
            return column - top * kernel.sheet(0.0)
        return column


def require_density(density: float) -> None:
    """Refuse a density that is not in kg/m³."""
    if not 100 <= density <= 10_000:
        raise InputError(f"The density is {density:g}: give it in kg/m³, such as 2670.")


def require_radius(radius: float) -> None:
    """Refuse a radius that is not in km."""
    if not 0 < radius <= LARGEST_RADIUS:
        raise InputError(
            f"The radius is {radius:g}: give it in km, above 0 and up to {LARGEST_RADIUS:g}."
        )
