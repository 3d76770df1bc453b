"""A global model of the Earth's gravitational potential."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, floats
from ..earth.tides import TIDE_SYSTEMS
from ..errors import InputError, require_choice
from ..limits import MAX_DEGREE


@dataclass(frozen=True, eq=False)
class GravityModel:
    """V = (GM/r) Σ (R/r)ⁿ Σ (C̄ₙₘ cos mλ + S̄ₙₘ sin mλ) P̄ₙₘ(sin ψ), ψ the geocentric latitude.

    ``gm`` is in m³/s² and ``radius`` in m. The coefficients and their standard deviations are
    fully normalised, in square arrays indexed [degree, order]. ``tide_system`` is ``tide-free``,
    ``zero-tide``, ``mean-tide``, or None if it is not known.

    >>> GravityModel("sphere", 3.986e14, 6.378e6, np.diag([1, 0, 0]), np.zeros((3, 3))).max_degree
    2
    """

    name: str
    gm: float
    radius: float
    cosine: Floats
    sine: Floats
    cosine_sd: Floats | None = None
    sine_sd: Floats | None = None
    tide_system: str | None = None

    def __post_init__(self) -> None:
        has_errors = self.cosine_sd is not None or self.sine_sd is not None
        size = len(np.atleast_1d(self.cosine))
        for name in ("cosine", "sine", "cosine_sd", "sine_sd")[: 4 if has_errors else 2]:
            array = floats(getattr(self, name))
            if array.shape != (size, size) or not np.isfinite(array).all():
                raise InputError(
                    f"The model's {name} is not {size} × {size} numbers: give square arrays of "
                    "one size, indexed by degree and order."
                )
            object.__setattr__(self, name, array)
        if not 2 <= self.max_degree <= MAX_DEGREE:
            raise InputError(
                f"The model ends at degree {self.max_degree}: give one that ends between 2 and "
                f"{MAX_DEGREE}."
            )
        if self.tide_system is not None:
            require_choice("The model's tide system", self.tide_system, TIDE_SYSTEMS)

    @property
    def max_degree(self) -> int:
        """The highest degree."""
        return len(self.cosine) - 1
