"""The level ellipsoid and its normal gravity field, in closed form.

Source: Heiskanen and Moritz (1967), sections 2-7 to 2-9 and 6-2.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..constants import ARCSECOND, EOTVOS, MGAL


@dataclass(frozen=True)
class Ellipsoid:
    """A level ellipsoid: four constants fix its shape and its gravity field.

    ``semimajor_axis`` is in m, ``gm`` in m³/s² (the atmosphere included) and
    ``angular_velocity`` in rad/s. Methods take geodetic latitudes in degrees and heights above
    the ellipsoid in metres, and hold at any height: below the surface they give the outer field
    continued downwards.

    >>> round(float(GRS80.normal_gravity(45.0)), 3)
    980619.92
    """

    name: str
    semimajor_axis: float
    flattening: float
    gm: float
    angular_velocity: float

    @property
    def semiminor_axis(self) -> float:
        """B = a(1 − f), in m."""
        return self.semimajor_axis * (1 - self.flattening)

    @property
    def eccentricity_squared(self) -> float:
        """e² = (a² − b²)/a²."""
        return self.flattening * (2 - self.flattening)

    @property
    def linear_eccentricity(self) -> float:
        """E = √(a² − b²), in m."""
        return self.semimajor_axis * math.sqrt(self.eccentricity_squared)

    @property
    def surface_potential(self) -> float:
        """U₀ = (GM/E) arctan(E/b) + ω²a²/3, in m²/s²."""
        focus = self.linear_eccentricity
        spin = (self.angular_velocity * self.semimajor_axis) ** 2
        return self.gm / focus * math.atan(focus / self.semiminor_axis) + spin / 3

    @property
    def geod(self) -> pyproj.Geod:
        """PROJ's geodesics on this ellipsoid."""
        return pyproj.Geod(a=self.semimajor_axis, f=self.flattening)

    def meridian_radius(self, latitude: ArrayLike) -> Floats:
        """M, the radius of curvature from south to north, in m."""
        ratio = self.prime_vertical_radius(latitude) / self.semimajor_axis
        return self.semimajor_axis * (1 - self.eccentricity_squared) * ratio**3

    def prime_vertical_radius(self, latitude: ArrayLike) -> Floats:
        """N, the radius of curvature from west to east, in m."""
        sine = np.sin(np.radians(floats(latitude)))
        return self.semimajor_axis / np.sqrt(1 - self.eccentricity_squared * sine**2)

    def gaussian_radius(self, latitude: ArrayLike) -> Floats:
        """√(MN), the radius of the sphere that fits best at this latitude, in m."""
        return np.sqrt(self.meridian_radius(latitude) * self.prime_vertical_radius(latitude))

    def meridian_coordinates(
        self, latitude: ArrayLike, height: ArrayLike = 0.0
    ) -> tuple[Floats, Floats]:
        """The distances from the axis of rotation and north of the equator's plane, in m."""
        phi, h = np.radians(floats(latitude)), floats(height)
        radius = self.prime_vertical_radius(latitude)
        polar = radius * (1 - self.eccentricity_squared)
        return (radius + h) * np.cos(phi), (polar + h) * np.sin(phi)

    def to_spherical(self, latitude: ArrayLike, height: ArrayLike = 0.0) -> tuple[Floats, Floats]:
        """The geocentric latitude in degrees and the distance from the centre in m."""
        axial, z = self.meridian_coordinates(latitude, height)
        return np.degrees(np.arctan2(z, axial)), np.hypot(axial, z)

    def to_cartesian(
        self, longitude: ArrayLike, latitude: ArrayLike, height: ArrayLike = 0.0
    ) -> Floats:
        """Earth-fixed X, Y and Z in m, along a last axis of length 3."""
        axial, z = self.meridian_coordinates(latitude, height)
        lam = np.radians(floats(longitude))
        return np.stack(np.broadcast_arrays(axial * np.cos(lam), axial * np.sin(lam), z), axis=-1)

    def from_cartesian(self, position: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """Longitude, latitude and height of Earth-fixed positions: see :meth:`to_cartesian`."""
        conversion = pyproj.Transformer.from_pipeline(
            f"+proj=cart +inv +a={self.semimajor_axis!r} +f={self.flattening!r}"
        )
        x, y, z = np.moveaxis(floats(position), -1, 0)
        longitude, latitude, height = conversion.transform(x, y, z)
        return floats(longitude), floats(latitude), floats(height)

    def normal_potential(self, latitude: ArrayLike, height: ArrayLike = 0.0) -> Floats:
        """U, gravitational plus centrifugal, in m²/s² (Heiskanen and Moritz, equation 2-62)."""
        u, sin_beta, cos_beta = self._harmonic_coordinates(latitude, height)
        focus, omega2 = self.linear_eccentricity, self.angular_velocity**2
        flattened = omega2 * self.semimajor_axis**2 / 2 * _q(focus / u) / self._q0
        return (
            self.gm / focus * np.arctan(focus / u)
            + flattened * (sin_beta**2 - 1 / 3)
            + omega2 / 2 * (u**2 + focus**2) * cos_beta**2
        )

    def normal_gravity(self, latitude: ArrayLike, height: ArrayLike = 0.0) -> Floats:
        """γ = |grad U|, in mGal. On the ellipsoid this is Somigliana's formula."""
        return np.hypot(*self.normal_gravity_vector(latitude, height))

    def normal_gravity_vector(
        self, latitude: ArrayLike, height: ArrayLike = 0.0
    ) -> tuple[Floats, Floats]:
        """The northward and downward components of grad U in mGal, down along the normal.

        The derivatives of U along the ellipsoidal-harmonic coordinates (Heiskanen and Moritz,
        section 6-2), turned into the geodetic frame.
        """
        u, sin_beta, cos_beta = self._harmonic_coordinates(latitude, height)
        focus, omega2 = self.linear_eccentricity, self.angular_velocity**2
        v = np.hypot(u, focus)
        spin = omega2 * self.semimajor_axis**2 / self._q0
        by_u = (
            omega2 * u * cos_beta**2
            - (self.gm + spin * focus * _q_prime(focus / u) * (sin_beta**2 / 2 - 1 / 6)) / v**2
        )
        by_beta = (spin * _q(focus / u) - omega2 * v**2) * sin_beta * cos_beta
        metric = u**2 + (focus * sin_beta) ** 2
        axial = v * (by_u * u * cos_beta - by_beta * sin_beta) / metric
        polar = (by_u * v**2 * sin_beta + by_beta * u * cos_beta) / metric
        phi = np.radians(floats(latitude))
        north = polar * np.cos(phi) - axial * np.sin(phi)
        down = -polar * np.sin(phi) - axial * np.cos(phi)
        return north / MGAL, down / MGAL

    def vertical_gradient(self, latitude: ArrayLike, height: ArrayLike = 0.0) -> Floats:
        """∂γ/∂h in mGal/m, about −0.3086, by a central difference that is good to 1e-9."""
        h = floats(height)
        return (self.normal_gravity(latitude, h + 10) - self.normal_gravity(latitude, h - 10)) / 20

    def curvature_gradient(self, latitude: ArrayLike) -> Floats:
        """U_Δ = U_yy − U_xx = γ(1/M − 1/N) on the ellipsoid, in Eötvös: about 10.3 cos²φ."""
        curvature = 1 / self.meridian_radius(latitude) - 1 / self.prime_vertical_radius(latitude)
        return self.normal_gravity(latitude) * MGAL * curvature / EOTVOS

    def plumb_line_curvature(self, latitude: ArrayLike, height: ArrayLike) -> Floats:
        """The normal plumb line's latitude at ``height`` less the geodetic one, in arcseconds.

        About +0.17″ sin 2φ per km (Heiskanen and Moritz, section 5-6). An observed ξ = Φ − φ on
        the ground exceeds the one that the disturbing potential gives by this much.
        """
        north, down = self.normal_gravity_vector(latitude, height)
        return np.arctan2(-north, down) / ARCSECOND

    def zonal_coefficients(self, max_degree: int = 20) -> Floats:
        """The fully normalised C̄ₙ₀ of the normal gravitational potential, for n = 0…max_degree.

        They go with this ellipsoid's GM and a (Heiskanen and Moritz, equations 2-90 and 2-92).
        """
        e2, b = self.eccentricity_squared, self.semiminor_axis
        m = (self.angular_velocity * self.semimajor_axis) ** 2 * b / self.gm
        j2 = e2 / 3 * (1 - 2 / 15 * m * (self.linear_eccentricity / b) / self._q0)
        k = np.arange(max_degree // 2 + 1)
        coefficients = np.zeros(max_degree + 1)
        coefficients[::2] = (
            3 * (-e2) ** k * (1 - k + 5 * k * j2 / e2) / ((2 * k + 1) * (2 * k + 3))
        ) / np.sqrt(4 * k + 1)
        return coefficients

    @property
    def _q0(self) -> float:
        return float(_q(floats(self.linear_eccentricity / self.semiminor_axis)))

    def _harmonic_coordinates(
        self, latitude: ArrayLike, height: ArrayLike
    ) -> tuple[Floats, Floats, Floats]:
        """The confocal ellipsoid's minor axis u, and sin β and cos β of the reduced latitude."""
        axial, z = self.meridian_coordinates(latitude, height)
        focus = self.linear_eccentricity
        excess = axial**2 + z**2 - focus**2
        u = np.sqrt((excess + np.hypot(excess, 2 * focus * z)) / 2)
        return u, z / u, axial / np.hypot(u, focus)


# The closed forms of q and q′ in x = E/u lose five digits by cancellation; their series lose none.
_K = np.arange(10, 0, -1)
_SERIES = (-1.0) ** (_K + 1) / ((2 * _K + 1) * (2 * _K + 3))


def _q(x: Floats) -> Floats:
    """Q = [(1 + 3/x²) arctan x − 3/x]/2."""
    return x**3 * np.polyval(2 * _K * _SERIES, x**2)


def _q_prime(x: Floats) -> Floats:
    """q′ = 3(1 + 1/x²)(1 − arctan(x)/x) − 1."""
    return x**2 * np.polyval(6 * _SERIES, x**2)


GRS80 = Ellipsoid("grs80", 6378137.0, 1 / 298.257222100882711, 3.986005e14, 7.292115e-5)
WGS84 = Ellipsoid("wgs84", 6378137.0, 1 / 298.257223563, 3.986004418e14, 7.292115e-5)
GRS67 = Ellipsoid("grs67", 6378160.0, 1 / 298.247167427, 3.98603e14, 7.2921151467e-5)
# The 1930 formula fixes gravity at the equator, 978,049 mGal; this GM follows from it.
HAYFORD = Ellipsoid("hayford", 6378388.0, 1 / 297, 3.9863290446e14, 7.2921151e-5)

ELLIPSOIDS = {ellipsoid.name: ellipsoid for ellipsoid in (GRS80, WGS84, GRS67, HAYFORD)}
