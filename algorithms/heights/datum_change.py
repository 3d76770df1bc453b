"""What a translation of the ellipsoid does to deflections and geoid heights.

Source: Heiskanen and Moritz (1967), section 5-9, without its linear and spherical approximations.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..constants import ARCSECOND
from ..earth.ellipsoid import Ellipsoid
from ..earth.frames import local_axes, wrap_longitude

_DEGREE = 3600.0  # arcsec


@dataclass(frozen=True, eq=False)
class DatumChange:
    """Stations on the ``source`` ellipsoid, on their way to the ``target``.

    ``height`` is above sea level. ``values`` has the columns ξ, η (arcseconds) and N (m), with NaN
    where one is not known.
    """

    longitude: Floats
    latitude: Floats
    height: Floats
    values: Floats
    source: Ellipsoid
    target: Ellipsoid

    def apply(self, shift: Floats) -> tuple[Floats, Floats, Floats]:
        """The longitudes, latitudes and values after ``shift`` is added to X, Y and Z.

        The plumb line and the height above sea level belong to no datum, so Φ, Λ and H stay.
        """
        xi, eta, geoid = self.values.T
        height = self.height + np.nan_to_num(geoid)
        position = self.source.to_cartesian(self.longitude, self.latitude, height)
        longitude, latitude, new_height = self.target.from_cartesian(position + shift)
        turn = wrap_longitude(longitude - self.longitude)
        cosine, new_cosine = np.cos(np.radians([self.latitude, latitude]))
        values = [
            xi - (latitude - self.latitude) * _DEGREE,
            (eta / cosine - turn * _DEGREE) * new_cosine,
            geoid + new_height - height,
        ]
        return self.longitude + turn, latitude, np.column_stack(values)

    def design(self) -> Floats:
        """The derivatives of ξ, η and N by the shift's X, Y and Z, as (stations, 3, 3)."""
        radii = self.target.meridian_radius, self.target.prime_vertical_radius
        north, east = ((radius(self.latitude) + self.height) * ARCSECOND for radius in radii)
        scale = np.column_stack([north, east, np.ones_like(north)])
        return -local_axes(self.longitude, self.latitude) / scale[..., np.newaxis]
