"""Functionals of the disturbing potential at points, in the form that covariances need.

The ellipsoid is mapped conformally onto a sphere, and each point keeps its own scale. Distances
and directions are therefore right at every latitude, and the field stays harmonic.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers
from ..constants import ARCSECOND, EOTVOS, MGAL
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes
from ..plausible import LARGEST_ANOMALY, LARGEST_DEFLECTION, LARGEST_GEOID_HEIGHT

_LARGEST_GRADIENT = 3000.0  # E; the whole vertical gradient of gravity


@dataclass(frozen=True)
class Functional:
    """How a quantity follows from T.

    It is the derivative along each of ``directions`` (north, east) in turn or, if ``radial`` is
    a number k, −∂T/∂r − kT/r. That is divided by ``size``, its unit in SI, and by normal gravity
    if it is ``geometric``. No real value is above ``largest``.
    """

    label: str
    unit: str
    size: float
    largest: float
    directions: tuple[tuple[int, int], ...] = ()
    radial: int | None = None
    geometric: bool = False


FUNCTIONALS = {
    "zeta": Functional("height anomalies", "m", 1.0, LARGEST_GEOID_HEIGHT, geometric=True),
    "anomaly": Functional("gravity anomalies", "mGal", MGAL, LARGEST_ANOMALY, radial=2),
    "disturb": Functional("gravity disturbances", "mGal", MGAL, LARGEST_ANOMALY, radial=0),
    "xi": Functional(
        "deflections ξ", "″", ARCSECOND, LARGEST_DEFLECTION, ((-1, 0),), geometric=True
    ),
    "eta": Functional(
        "deflections η", "″", ARCSECOND, LARGEST_DEFLECTION, ((0, -1),), geometric=True
    ),
    "t_delta": Functional(
        "gradients T_Δ", "E", EOTVOS, _LARGEST_GRADIENT, ((1, 1), (-1, 1))
    ),  # (∂y + ∂x)(∂y − ∂x)
    "t_xy": Functional("gradients T_xy", "E", EOTVOS, _LARGEST_GRADIENT, ((1, 0), (0, 1))),
}


@dataclass(frozen=True, eq=False)
class Sites:
    """One functional at some points.

    ``up`` (points, 3) is the place on the unit sphere, and ``along`` (points, order, 3) the
    directions of the derivatives. ``radius`` is the metres in a radian there, and ``scale`` turns
    derivatives on the unit sphere into the functional's unit.
    """

    functional: Functional
    up: Floats
    along: Floats
    height: Floats
    radius: Floats
    scale: Floats

    @classmethod
    def of(
        cls,
        functional: str,
        longitude: Floats,
        latitude: Floats,
        height: Floats,
        ellipsoid: Ellipsoid = GRS80,
    ) -> Sites:
        """The functional of that name at geodetic positions."""
        kind = FUNCTIONALS[functional]
        conformal, radius = _conformal_sphere(latitude, ellipsoid)
        axes = local_axes(longitude, conformal)
        along = np.reshape(kind.directions, (-1, 2)) @ axes[:, :2]
        order = len(kind.directions) + (kind.radial is not None)
        scale = 1 / (kind.size * (radius + height) ** order)
        if kind.geometric:
            scale /= ellipsoid.normal_gravity(latitude, height) * MGAL
        return cls(kind, -axes[:, 2], along, height, radius, scale)

    def __len__(self) -> int:
        return self.height.size

    def __getitem__(self, rows: Integers | slice) -> Sites:
        arrays = self.up, self.along, self.height, self.radius, self.scale
        return Sites(self.functional, *(array[rows] for array in arrays))


def _conformal_sphere(latitude: Floats, ellipsoid: Ellipsoid) -> tuple[Floats, Floats]:
    """The conformal latitude χ in degrees, and the scale N cos φ / cos χ in m."""
    e, phi = math.sqrt(ellipsoid.eccentricity_squared), np.radians(latitude)
    sine = np.sin(phi)
    shift = e * np.arctanh(e * sine)  # of the isometric latitude
    conformal = np.arctan2(sine * np.cosh(shift) - np.sinh(shift), np.cos(phi))
    stretch = np.cosh(shift) - sine * np.sinh(shift)
    return np.degrees(conformal), ellipsoid.prime_vertical_radius(latitude) * stretch
