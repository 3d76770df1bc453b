"""Longitudes, directions and local frames that work anywhere: across 180° and at the poles."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..errors import InputError

GEOGRAPHIC = pyproj.CRS.from_epsg(4326)
"""Longitude and latitude on a geocentric datum. Such datums differ by too little to matter here."""


def wrap_longitude(longitude: ArrayLike, centre: float = 0.0) -> Floats:
    """The longitudes in degrees, moved by whole turns to within 180° of ``centre``."""
    longitude = floats(longitude)
    return longitude - 360 * np.floor((longitude - centre + 180) / 360)


def unit_vectors(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """The upward normals in Earth-fixed axes, along a last axis of length 3."""
    lam, phi = np.broadcast_arrays(np.radians(floats(longitude)), np.radians(floats(latitude)))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def local_axes(longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    """Matrices whose rows are north, east and down in Earth-fixed axes, of shape (…, 3, 3)."""
    north = unit_vectors(longitude, floats(latitude) + 90)
    down = -unit_vectors(longitude, latitude)
    return np.stack([north, np.cross(down, north), down], axis=-2)


def centre_of(longitude: ArrayLike, latitude: ArrayLike) -> tuple[float, float]:
    """The longitude and latitude of the points' centroid on the sphere."""
    x, y, z = unit_vectors(longitude, latitude).reshape(-1, 3).mean(axis=0)
    return float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y))))


def local_plane(longitude: ArrayLike, latitude: ArrayLike) -> pyproj.Proj:
    """A conformal map about the points' centre, to triangulate or to draw them.

    Call it with longitudes and latitudes to get easting and northing in metres.
    """
    lon_0, lat_0 = centre_of(longitude, latitude)
    return pyproj.Proj(proj="stere", lon_0=lon_0, lat_0=lat_0, ellps="GRS80")


def transform(
    source: pyproj.CRS, target: pyproj.CRS, x: ArrayLike, y: ArrayLike
) -> tuple[Floats, Floats]:
    """Coordinates moved between two CRSs, easting or longitude first. NaN where PROJ cannot."""
    x, y = np.broadcast_arrays(floats(x), floats(y))
    if source is target:
        return x, y
    moved = floats(_transformer(source.srs, target.srs).transform(x, y)).reshape(2, *x.shape)
    moved = np.where(np.isfinite(moved).all(axis=0), moved, np.nan)
    return moved[0], moved[1]


def own_datum(crs: pyproj.CRS) -> pyproj.CRS:
    """Longitude from Greenwich and latitude, in degrees, on the datum that ``crs`` is based on."""
    geodetic = crs.geodetic_crs
    if geodetic is None or geodetic.ellipsoid is None or geodetic.prime_meridian is None:
        raise InputError(f"The CRS {crs.name!r} is not tied to the Earth: assign one that is.")
    if geodetic.prime_meridian.longitude == 0 and geodetic.axis_info[0].unit_name == "degree":
        return geodetic
    figure = geodetic.ellipsoid
    return pyproj.CRS(proj="longlat", a=figure.semi_major_metre, b=figure.semi_minor_metre)


def datum_name(crs: pyproj.CRS) -> str | None:
    """The name of the datum of ``crs``, or None if it is a geocentric one.

    A datum counts as geocentric when its ellipsoid is GRS80's or WGS84's and PROJ shifts it by
    under 5 m, which turns a normal by under 0.16″.
    """
    datum = own_datum(crs)
    figure, area = datum.ellipsoid, datum.area_of_use
    if figure is not None and abs(figure.semi_minor_metre - 6356752.314) < 1:
        west, south, east, north = area.bounds if area else (0, 0, 0, 0)
        place = (west + (east - west) % 360 / 2, (south + north) / 2)
        shift = unit_vectors(*transform(datum, GEOGRAPHIC, *place)) - unit_vectors(*place)
        if np.linalg.norm(shift) * figure.semi_major_metre < 5:
            return None
    return str((crs.geodetic_crs or crs).name)


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        names = " and ".join(repr(pyproj.CRS(crs).name) for crs in (source, target))
        raise InputError(
            f"PROJ knows no way between the CRSs {names}: assign the data a CRS of the Earth."
        ) from error
