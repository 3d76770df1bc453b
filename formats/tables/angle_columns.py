"""Angles that are spread over columns, or packed into one number."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...algorithms.arrays import Floats, Notes
from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from ..text.angles import HEMISPHERES
from ..text.numbers import EMPTY, parse_numbers
from .coordinates import sexagesimal_parts, words

_TELLING = 25  # different seconds: decimals keep so many below 60 three times in a million


def read_angles(
    columns: Mapping[str, Any], name: str, axis: str, source: str
) -> tuple[Floats, Notes]:
    """The degrees of a ``latitude``, ``longitude`` or ``direction``, and the reason for each NaN.

    A column holds packed angles only if its name says so: ``lat (DDMMSS)``, ``lat (DD.MMSS)``.
    """
    values, reasons = parse_numbers(_whole_angles(columns, name, axis), axis)
    packing = words(name) & {"mmss", "ddmmss", "dddmmss"}
    if packing and _are_plain(columns[name]):
        degrees, minutes, seconds = _unpack(values / (1 if "mmss" in packing else 10_000))
        reasons[(minutes >= 60) | (seconds > 60)] = "has more than 60 minutes or seconds"
        unpacked = np.copysign(degrees + minutes / 60 + seconds / 3600, values)
        return np.where(reasons == "", unpacked, np.nan), reasons
    known = values[reasons == ""]
    if known.size and (np.abs(known) > 720).all():
        raise InputError(
            f"The column {name} of {source} is not in degrees: add (DDMMSS) to its name if its "
            "angles are packed, or give CRS if the coordinates are projected."
        )
    if "dms" in words(name) and _are_plain(columns[name]) and _could_be_packed(known):
        raise InputError(
            f"The column {name} of {source} may hold decimal degrees or DD.MMSS: add (DD.MMSS) to "
            "its name, or take dms out of it."
        )
    return values, reasons


def warn_if_packed(longitudes: Any, latitudes: Any, source: str, progress: Progress) -> None:
    """Warn of two columns whose decimals all avoid 60 to 99, as those of DD.MMSS do."""
    plain = [parse_numbers(cells)[0] for cells in (longitudes, latitudes) if _are_plain(cells)]
    # The decimals of a small survey may stay below 60 because it ends there.
    wide = [values for values in plain if np.unique(_unpack(values)[1]).size > 5]
    angles = np.concatenate([np.empty(0), *wide])
    if _could_be_packed(angles) and np.unique(np.floor(_unpack(angles)[2])).size >= _TELLING:
        progress.warn(
            f"The coordinates of {source} are read as decimal degrees, but look like degrees, "
            "minutes and seconds: if they are, add (DD.MMSS) to the names of their columns."
        )


def _are_plain(cells: Any) -> bool:
    """Whether a column starts with mere numbers, and not with angles such as 45°30′."""
    values, reasons = parse_numbers(cells[:100])
    return bool(np.isfinite(values).any() and set(reasons) <= {"", EMPTY})


def _unpack(packed: Floats) -> tuple[Floats, Floats, Floats]:
    """The degrees, minutes and seconds of DD.MMSS, without their sign."""
    with np.errstate(all="ignore"):
        degrees, rest = np.divmod(np.round(np.abs(packed) * 10_000, 7), 10_000)
        return (degrees, *np.divmod(rest, 100))


def _could_be_packed(angles: Floats) -> bool:
    _, minutes, seconds = _unpack(angles)
    return bool((minutes + seconds > 0).any() and not ((minutes >= 60) | (seconds >= 60)).any())


def _whole_angles(columns: Mapping[str, Any], degrees: str, axis: str) -> Any:
    """A column of angles, joined to its minutes, seconds and hemisphere if they stand apart."""
    names, parts = list(columns), [degrees, *sexagesimal_parts(columns, degrees)]
    if len(parts) > 1 and (parse_numbers(columns[degrees])[0] % 1 > 0).any():
        parts = [degrees]
    hemispheres = set(HEMISPHERES[axis])
    beside = names[names.index(parts[-1]) + 1 :][:1] + names[: names.index(degrees)][-1:]
    for name in beside:
        letters = (str(cell).strip().upper() for cell in columns[name] if cell)
        if next(letters, "") in hemispheres and hemispheres.issuperset(letters):
            parts.append(name)
            break
    if len(parts) == 1:
        return columns[degrees]
    return [" ".join(map(str, cells)) for cells in zip(*(columns[name] for name in parts))]
