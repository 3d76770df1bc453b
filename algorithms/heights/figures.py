"""The ellipsoids that PROJ knows, and the datums that they stand for."""

from __future__ import annotations

import difflib
import re
from contextlib import suppress
from dataclasses import replace

import pyproj
from pyproj.exceptions import CRSError

from ..earth.ellipsoid import ELLIPSOIDS, GRS80, Ellipsoid
from ..earth.frames import datum_name, own_datum
from ..errors import InputError

_SAME_AXIS = 0.001  # m; GRS80 and WGS84 differ by 0.1 mm


def find_figure(name: str | pyproj.CRS | Ellipsoid) -> Ellipsoid:
    """An ellipsoid by PROJ's name (``clrk66``), EPSG's (``Clarke 1866``), a code, or a CRS on it.

    Most of these define no gravity field, and are given GRS80's mass and rotation.

    >>> find_figure("Clarke 1866").semimajor_axis, find_figure("EPSG:4267").name
    (6378206.4, 'Clarke 1866')
    """
    if isinstance(name, Ellipsoid):
        return name
    crs = _as_crs(name)
    if crs is not None:
        return _from_proj(own_datum(crs).ellipsoid)
    wanted = _plain(str(name))
    if wanted in ELLIPSOIDS:
        return ELLIPSOIDS[wanted]
    known = {key: str(entry["description"]) for key, entry in pyproj.get_ellps_map().items()}
    for key, description in known.items():
        if wanted in (_plain(key), _plain(description)):
            shape = pyproj.Geod(ellps=key)
            return replace(GRS80, name=description, semimajor_axis=shape.a, flattening=shape.f)
    with suppress(CRSError):
        if ":" in str(name):
            return _from_proj(pyproj.crs.Ellipsoid.from_authority(*str(name).upper().split(":", 1)))
        found = pyproj.crs.Ellipsoid.from_name(str(name))
        if _plain(found.name) == wanted:  # PROJ would accept a part of a name
            return _from_proj(found)
    nearest = difflib.get_close_matches(str(name), [*known, *known.values()], 1, 0)[0]
    raise InputError(
        f"PROJ knows no ellipsoid {str(name)!r}: give its whole name, such as {nearest!r}, or the "
        "code of a CRS on it, such as EPSG:4267."
    )


def datum_of(name: str | pyproj.CRS | Ellipsoid) -> str | None:
    """The datum that a CRS names or a bare ellipsoid stands for; None for a geocentric one."""
    crs = None if isinstance(name, Ellipsoid) else _as_crs(name)
    if crs is not None:
        return datum_name(crs)
    figure = find_figure(name)
    return None if is_same_figure(figure, GRS80) else f"a datum on {figure.name}"


def is_same_figure(one: Ellipsoid, other: Ellipsoid) -> bool:
    """Whether both axes agree to a millimetre."""
    major = one.semimajor_axis - other.semimajor_axis
    minor = one.semiminor_axis - other.semiminor_axis
    return max(abs(major), abs(minor)) < _SAME_AXIS


def _as_crs(name: str | pyproj.CRS) -> pyproj.CRS | None:
    if isinstance(name, pyproj.CRS):
        return name
    if re.search(r"[:+\[]", name):
        with suppress(CRSError):
            return pyproj.CRS(name)
    return None


def _from_proj(found: pyproj.crs.Ellipsoid | None) -> Ellipsoid:
    if found is None:
        raise InputError("The CRS has no ellipsoid: name the ellipsoid instead.")
    major, minor = found.semi_major_metre, found.semi_minor_metre
    return replace(GRS80, name=found.name, semimajor_axis=major, flattening=1 - minor / major)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
