"""The permanent tide, and the three ways in which a gravity field can treat it.

The Sun and the Moon have a constant potential of degree 2, and it deforms the Earth. A
``mean-tide`` field holds both the potential and the deformation, a ``zero-tide`` field only the
deformation, and a ``tide-free`` field neither.

Source: Petit and Luzum (2010), IERS Conventions, sections 1.1 and 6.2.2.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..constants import MGAL
from ..errors import require_choice
from .ellipsoid import GRS80

TIDE_SYSTEMS = ("tide-free", "zero-tide", "mean-tide")

PERMANENT_TIDE = 4.4228e-8 * -0.31460
"""A₀H₀: the constant potential of the Sun and the Moon at the Earth's radius, as a C̄₂₀."""

LOVE_NUMBER = 0.3
"""k₂, the deformation's share of it, as EGM96 and EGM2008 were made tide-free with."""

_SHARES = {"tide-free": 0.0, "zero-tide": LOVE_NUMBER, "mean-tide": 1 + LOVE_NUMBER}
_TIDE_FREE_C20 = -4.841652e-4
_C20_SCATTER = 6e-10  # between models and epochs; the systems are 4.2e-9 and more apart


def c20_shift(source: str, target: str) -> float:
    """What to add to a C̄₂₀ in the tide system ``source`` to have it in ``target``.

    >>> f"{c20_shift('tide-free', 'zero-tide'):.3e}"
    '-4.174e-09'
    """
    for system in (source, target):
        require_choice("The tide system", system, TIDE_SYSTEMS)
    return (_SHARES[target] - _SHARES[source]) * PERMANENT_TIDE


def geoid_shift(latitude: ArrayLike, source: str, target: str) -> Floats:
    """What to add to a geoid height in the tide system ``source`` to have it in ``target``, in m.

    >>> geoid_shift([0, 90], "zero-tide", "mean-tide").round(2)
    array([ 0.1, -0.2])
    """
    geocentric, radius = GRS80.to_spherical(latitude)
    legendre = math.sqrt(5) * (1.5 * np.sin(np.radians(geocentric)) ** 2 - 0.5)
    scale = radius / GRS80.semimajor_axis
    direct = c20_shift("zero-tide", "mean-tide") * (
        (target == "mean-tide") - (source == "mean-tide")
    )
    deformation = c20_shift(source, target) - direct
    potential = GRS80.gm / GRS80.semimajor_axis * (direct * scale**2 + deformation / scale**3)
    return potential * legendre / (GRS80.normal_gravity(latitude) * MGAL)


def tide_system_of(c20: float) -> str | None:
    """The tide system in which the Earth has this C̄₂₀, or None if it has it in none."""
    for system in TIDE_SYSTEMS:
        if abs(c20 - _TIDE_FREE_C20 - c20_shift("tide-free", system)) < _C20_SCATTER:
            return system
    return None
