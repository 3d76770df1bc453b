"""Which columns of a table hold its coordinates, by their names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from ...algorithms.errors import InputError

# The names of x and of y, in order of preference.
_GEOGRAPHIC = (
    (
        "lon long longitude lng longitud longitudine länge laenge längengrad долгота lond",
        "lat latitude latitud latitudine breite breitengrad широта latd",
    ),
    ("lambda lam λ", "phi fi φ ϕ"),
)
_PROJECTED = (
    ("east easting eastings rechtswert", "north northing northings hochwert"),
    ("x xcoord", "y ycoord"),
    ("e", "n"),
)
_GEODETIC = "geodetic geod geo gd gps gnss ell ellipsoidal"
# Any other word, such as astro, rad, west or sd, makes it a column of something else.
_BESIDE_ANY = (
    "coord coordinate point station site pos wgs 84 itrf geogr geographic geographische "
    "deg degree degrees dd ddd dms dec decimal mmss ddmmss dddmmss ss "
)
_DATUM = re.compile(r"(?:wgs|grs|etr[sf]|itrf|nad|gda|nzgd|rgf|jgd|cgcs|sirgas)\d+")
_BESIDE_GEOGRAPHIC = (f"{_BESIDE_ANY}{_GEODETIC} e east x", f"{_BESIDE_ANY}{_GEODETIC} n north y")
_BESIDE_PROJECTED = tuple(f"{_BESIDE_ANY}m metres meters utm grid {own}" for own in ("e x", "n y"))
_ASTRONOMICAL = ("Λ", "Φ")


def find_coordinates(
    names: Iterable[str], source: str, *, projected: bool = False
) -> tuple[str, str, bool]:
    """The names of the x and y columns, and whether they are named as longitude and latitude.

    Of a table that has both kinds, the geographic ones are taken unless ``projected`` is set.
    Astronomical coordinates are never taken for the position.

    >>> find_coordinates(["Station", "astro_lat", "astro_lon", "Lat (deg)", "Lon (deg)"], "a.csv")
    ('Lon (deg)', 'Lat (deg)', True)
    """
    names = list(names)
    for is_geographic in (not projected, projected):
        xs, ys = _candidates(names, is_geographic)
        if len(xs) > 1 or len(ys) > 1:
            first, second = (ys if len(ys) > 1 else xs)[:2]
            raise InputError(
                f"Both {first!r} and {second!r} of {source} could be its position: rename the "
                "columns that are not, for example to astro_lat and astro_lon."
            )
        if xs:
            return xs[0], ys[0], is_geographic
    raise InputError(
        f"{source} has no coordinate columns among {', '.join(map(repr, names[:12]))}: give lat "
        "and lon in degrees north and east, or east and north in the unit of CRS, under those "
        "names in its header or in COLUMNS of importpoints."
    )


def has_coordinates(names: Iterable[str]) -> bool:
    """Whether a pair of the names are those of coordinates."""
    names = list(names)
    return any(_candidates(names, is_geographic)[0] for is_geographic in (True, False))


def angle_places(names: Sequence[str]) -> list[int]:
    """Where the longitudes and latitudes are among the columns."""
    xs, ys = _candidates(list(names), True)
    return [place for place, name in enumerate(names) if name in xs + ys]


def sexagesimal_parts(names: Iterable[str], degrees: str) -> list[str]:
    """The columns of minutes and seconds that go with one of ``degrees``: lat_min with lat_deg."""
    if degrees.lower() in ("latd", "lond"):
        spelt = {name.lower(): name for name in names}
        return [spelt[key] for unit in "ms" if (key := degrees[:3].lower() + unit) in spelt]
    stem, parts = words(degrees) - {"deg", "degree", "degrees"}, []
    extra = {name: words(name) - stem for name in names if words(name) > stem}
    for ending in ({"m", "min", "minute", "minutes"}, {"s", "sec", "second", "seconds"}):
        found = [name for name in extra if extra[name] <= ending]
        if not found:
            break
        parts.append(found[0])
    return parts


def words(name: str) -> set[str]:
    """The words of a column's name, in lower case."""
    return set(
        re.findall(
            r"[^\W_]+",
            re.sub(
                r"(?<=[a-zA-Z]{3})(?=[A-Z][a-z]{2})|(?<=[a-z]{2})(?=[A-Z]{2}|[A-Z][a-z])", " ", name
            ).lower(),
        )
    )


def _candidates(names: list[str], is_geographic: bool) -> tuple[list[str], list[str]]:
    """The columns that could be x and those that could be y; none unless there are both."""
    beside = _BESIDE_GEOGRAPHIC if is_geographic else _BESIDE_PROJECTED
    for pair in _GEOGRAPHIC if is_geographic else _PROJECTED:
        xs, ys = (_named(names, *axis) for axis in zip(pair, beside))
        if xs and ys:
            return xs, ys
    return [], []


def _named(names: list[str], stems: str, beside: str) -> list[str]:
    wanted, allowed = set(stems.split()), {*stems.split(), *beside.split()}
    found = [
        name
        for name in names
        if words(name) & wanted
        and all(map(_DATUM.fullmatch, words(name) - allowed))
        and name not in _ASTRONOMICAL
    ]
    return [name for name in found if words(name) & set(_GEODETIC.split())] or found
