"""The attraction of level ground: Bouguer's plate, and the spherical cap that refines it."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..constants import GRAVITATIONAL_CONSTANT, KILOMETRE, MEAN_RADIUS, MGAL

_TWO_PI_G = 2 * np.pi * GRAVITATIONAL_CONSTANT / MGAL


def plate_attraction(thickness: Floats, density: Floats | float) -> Floats:
    """2πGρH in mGal (Heiskanen and Moritz 1967, section 3-3)."""
    return _TWO_PI_G * density * thickness


def cap_attraction(height: Floats, top: Floats, density: Floats | float, radius: float) -> Floats:
    """The attraction in mGal, at ``height`` m on its axis, of a cap from sea level up to ``top``.

    The cap subtends ψ, ``radius`` km along sea level. With the station at the distance P from the
    Earth's centre and l from the cap's edge, it is 2πGρ/P² ∫ r² [1 + (r − P cos ψ)/l] dr. Less the
    plate, on the ground, this is LaFehr's (1991) Bullard B. A negative ``top`` makes a deficit.
    """
    angle, station = radius * KILOMETRE / MEAN_RADIUS, MEAN_RADIUS + height
    along, across = station * np.cos(angle), station * np.sin(angle)

    def edge(level: Floats | float) -> Floats:
        rise = MEAN_RADIUS + level - along
        length = np.hypot(rise, across)
        return length * (length**2 / 3 - across**2 + along * (along + rise)) - (
            along * across**2 * np.arcsinh(rise / across)
        )

    shell = top * (MEAN_RADIUS * (MEAN_RADIUS + top) + top**2 / 3)
    return _TWO_PI_G * density * (shell + edge(top) - edge(0.0)) / station**2
