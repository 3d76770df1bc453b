"""Degrees, minutes and seconds, with a sign or a hemisphere."""

from __future__ import annotations

import math
import re

_PART = r"[0-9]+(?:[.,][0-9]*)?"
_ANGLE = re.compile(
    rf"""
    (?P<before>[NSEWnsew])?\ ?(?P<sign>[+-])?\ ?(?P<degrees>{_PART})
    (?:
        (?:\ ?[°º˚d:]\ ?|[ -])(?P<minutes>{_PART})
        (?:
            (?:\ ?(?P<lettered>m)\ ?|\ ?['′’´:]\ ?|[ -])(?P<seconds>{_PART})
            (?:\ ?(?:["″”]|['′’´]{{2}}|(?(lettered)s|(?!))))?  # else an s is the south
            |\ ?['′’´m]
        )?
        |\ ?[°º˚d]
    )?
    \ ?(?P<after>[NSEWnsew])?
    """,
    re.VERBOSE,
)
HEMISPHERES = {"latitude": "NS", "longitude": "EW", "direction": ""}


def is_angle(text: str) -> bool:
    """Whether the text has the form of an angle."""
    return _ANGLE.fullmatch(text) is not None


def parse_angle(text: str, kind: str) -> tuple[float, str]:
    """The degrees in a ``latitude``, a ``longitude`` or a ``direction``, or NaN and the fault.

    The sign belongs to the whole angle, not to its degrees.

    >>> parse_angle("-0° 30′", "latitude")
    (-0.5, '')
    """
    match = _ANGLE.fullmatch(text)
    if match is None:
        return math.nan, "is not an angle"
    letters = ((match["before"] or "") + (match["after"] or "")).upper()
    if len(letters) > 1 or letters not in HEMISPHERES[kind]:
        return math.nan, f"has a hemisphere that no {kind} has"
    if letters and match["sign"]:
        return math.nan, "has both a sign and a hemisphere"
    written = [part for part in match.group("degrees", "minutes", "seconds") if part]
    parts = [float(part.replace(",", ".")) for part in written]
    if not all(part.is_integer() for part in parts[:-1]):
        return math.nan, "is not an angle"
    # Rounding can leave exactly 60 in the last place.
    if any(part >= 60 for part in parts[1:-1]) or any(part > 60 for part in parts[1:]):
        return math.nan, "has more than 60 minutes or seconds"
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if match["sign"] == "-" or letters in ("S", "W") else degrees, ""
