"""The geometry of a straight line in space, and of the geodesic below it. Angles are in degrees."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..earth.ellipsoid import Ellipsoid
from ..earth.frames import local_axes, wrap_longitude

_PASSES = 6  # each gains a factor of R/Δh, which is over 500


def angles_of(up: Floats) -> tuple[Floats, Floats]:
    """The longitude and latitude of directions, in degrees."""
    x, y, z = np.moveaxis(up, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def longitude_near(longitude: Floats, own: Floats) -> Floats:
    """Longitudes in the convention of the points' ``own``: 0…360, ±180 or any other."""
    return own + wrap_longitude(longitude - own)


def to_polar(axes: Floats, vector: Floats) -> tuple[Floats, Floats, Floats]:
    """The azimuth, zenith angle and length of Earth-fixed vectors in axes north, east, down."""
    north, east, down = np.einsum("...ij,...j->i...", axes, vector)
    level = np.hypot(north, east)
    angles = np.degrees([np.arctan2(east, north), np.arctan2(level, -down)])
    return angles[0] % 360, angles[1], np.hypot(level, down)


def from_polar(axes: Floats, azimuth: Floats, zenith: Floats) -> Floats:
    """The Earth-fixed unit vectors with these angles: the inverse of :func:`to_polar`."""
    alpha, z = np.radians(azimuth), np.radians(zenith)
    local = [np.sin(z) * np.cos(alpha), np.sin(z) * np.sin(alpha), -np.cos(z)]
    return np.einsum("...ij,i...->...j", axes, local)


@dataclass(frozen=True, eq=False)
class SightLines:
    """Lines from stations to targets, with heights above the ellipsoid.

    A target lies over the end of the geodesic that leaves with ``azimuth`` and runs ``length`` m.
    """

    ellipsoid: Ellipsoid
    longitude: Floats
    latitude: Floats
    height: Floats
    azimuth: Floats
    length: Floats
    target_height: Floats

    def target(self) -> Floats:
        """The targets' X, Y and Z."""
        end = self.ellipsoid.geod.fwd(self.longitude, self.latitude, self.azimuth, self.length)
        return self.ellipsoid.to_cartesian(end[0], end[1], self.target_height)

    def seen_in(self, axes: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """Azimuth, zenith angle and distance in the stations' ``axes`` or on their normals."""
        station = self.ellipsoid.to_cartesian(self.longitude, self.latitude, self.height)
        axes = local_axes(self.longitude, self.latitude) if axes is None else axes
        return to_polar(axes, self.target() - station)

    def fitted(self, axes: Floats, azimuth: Floats, zenith: Floats, distance: Floats) -> SightLines:
        """The lines moved until they agree with what was observed in ``axes``.

        The azimuth turns a line, the distance stretches it, and the zenith angle sets its target's
        height. What a NaN would have set stays as it is.
        """
        lines, sine, cosine = self, np.sin(np.radians(zenith)), np.cos(np.radians(zenith))
        is_aimed = np.isfinite(zenith)
        for _ in range(_PASSES):
            seen_azimuth, seen_zenith, seen = lines.seen_in(axes)
            level, up = (
                seen * np.sin(np.radians(seen_zenith)),
                seen * np.cos(np.radians(seen_zenith)),
            )
            rise = np.where(is_aimed, np.nan, lines.target_height - lines.height)
            by_heights = np.sqrt((distance**2 - rise**2) / (seen**2 - rise**2))
            stretch = np.nan_to_num(np.where(is_aimed, distance * sine / level, by_heights), nan=1)
            lines = replace(
                lines,
                azimuth=lines.azimuth + np.nan_to_num(wrap_longitude(azimuth - seen_azimuth)),
                length=lines.length * stretch,
                target_height=lines.target_height
                + np.nan_to_num(stretch * level * cosine / sine - up),
            )
        return lines
