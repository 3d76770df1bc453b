"""What a survey's numbers mean: where its stations were, and how its gravity was written down."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, add_note, floats
from ..earth import GRS80
from ..errors import InputError, require_choice
from ..plausible import DEEPEST_SEA, HIGHEST_GROUND, LARGEST_ANOMALY, LOWEST_LAND
from ..progress import Progress

SETTINGS = ("land", "sea", "air", "land-and-sea")
GIVEN_AS = ("gravity", "free-air-1930", "free-air-1967")
DATUMS = ("igsn71", "potsdam")

POTSDAM_OFFSET = 14.0  # mGal by which the Potsdam system is too high
_FREE_AIR_GRADIENT = 0.3086  # mGal/m, as old surveys applied it
_HIGHEST_FLIGHT = 50_000.0  # m
_GRAVITY_RANGE = (974_000.0, 985_000.0)  # mGal, from the summits on the equator to polar mines
_UNITS = {"m/s²": 1e5, "Gal": 1e3, "µm/s² (gravity units)": 0.1, "µGal": 1e-3, "nm/s²": 1e-4}


@dataclass(frozen=True, eq=False)
class Placement:
    """The heights in m of gravimeters and of the ground beneath, which is NaN for those aloft."""

    height: Floats
    ground: Floats
    afloat: Flags
    aloft: Flags


def place_stations(height: Floats, setting: str | Sequence[str], notes: Notes) -> Placement:
    """Read heights by their ``setting``. A row that makes no sense gets NaN and a note."""
    if isinstance(setting, str):
        require_choice("The stations' setting", setting, SETTINGS)
        words = np.full(height.size, setting)
    else:
        words = np.array([str(word).strip().lower() for word in setting])
        if words.shape != height.shape:
            raise InputError(
                f"{words.size} settings do not fit {height.size} stations: give one each."
            )
    at_sea, aloft = words == "sea", words == "air"
    if (height[at_sea] > 0).any() and (height[at_sea] < 0).any():
        raise InputError(
            "The depths of the stations at sea have both signs: give them one sign, or choose "
            "land-and-sea if only the negative ones are depths."
        )
    afloat = at_sea | ((words == "land-and-sea") & (height < 0))
    level = np.where(afloat, -np.abs(height), height)
    unknown = ~np.isin(words, SETTINGS)
    impossible = (level < DEEPEST_SEA) | (level > np.where(aloft, _HIGHEST_FLIGHT, HIGHEST_GROUND))
    add_note(notes, unknown, "its setting is not land, sea or air")
    add_note(notes, impossible, "its height is not one in metres")
    level[unknown | impossible] = np.nan
    return Placement(
        np.where(afloat, 0 * level, level), np.where(aloft, np.nan, level), afloat, aloft
    )


def modern_gravity(
    latitude: Floats, height: Floats, values: Floats, given_as: str, datum: str, notes: Notes
) -> Floats:
    """Gravity in mGal on IGSN71, from gravity or old anomalies. An impossible value gets NaN."""
    require_choice("The kind of gravity", given_as, GIVEN_AS)
    require_choice("The gravity datum", datum, DATUMS)
    gravity = values - POTSDAM_OFFSET * (datum == "potsdam")
    if given_as != "gravity":
        gravity = gravity + _old_normal_gravity(latitude, given_as) - _FREE_AIR_GRADIENT * height
    impossible = np.abs(gravity - GRS80.normal_gravity(latitude)) > (
        LARGEST_ANOMALY + _FREE_AIR_GRADIENT * np.abs(np.nan_to_num(height))
    )
    if impossible.mean() > 0.5:
        typical = float(np.median(values[impossible]))
        if given_as == "gravity":
            raise _misreading(typical, ", or say that they are old free-air anomalies")
        raise InputError(
            f"The gravity values are about {typical:.6g}, too large for anomalies in mGal: give "
            "those, or say that they are gravity."
        )
    add_note(notes, impossible, "its gravity is not the Earth's in mGal")
    return np.where(impossible, np.nan, gravity)


def _old_normal_gravity(latitude: Floats, given_as: str) -> Floats:
    """The international formulas as surveys used them, which is as series."""
    sine2 = np.sin(np.radians(latitude)) ** 2
    if given_as == "free-air-1930":
        return 978_049.0 * (1 + 0.0052884 * sine2 - 0.0000059 * 4 * sine2 * (1 - sine2))
    return 978_031.846 * (1 + 0.005278895 * sine2 + 0.000023462 * sine2**2)


def is_gravity(gravity: ArrayLike) -> Flags:
    """Which values can be gravity near the Earth's surface, in mGal."""
    return (floats(gravity) > _GRAVITY_RANGE[0]) & (floats(gravity) < _GRAVITY_RANGE[1])


def require_milligals(gravity: Floats) -> None:
    """Refuse gravity on the ground that is mostly in another unit than mGal, naming that unit."""
    if np.isnan(gravity).all():
        raise InputError("No row has a gravity value: give the observed gravity in mGal.")
    if not is_gravity(typical := float(np.nanmedian(gravity))):
        raise _misreading(typical)


def _misreading(typical: float, other_remedy: str = "") -> InputError:
    start = f"The gravity values are about {typical:.6g}"
    for unit, factor in _UNITS.items():
        if 960_000 < typical * factor < 990_000:  # wide enough for an aircraft
            return InputError(f"{start}, which is in {unit}: multiply them by {factor:g} for mGal.")
    return InputError(
        f"{start}, which is an anomaly or a relative reading: give whole gravity in mGal, near "
        f"980000{other_remedy}."
    )


def warn_of_depths(place: Placement, free_air: Floats, notes: Notes, progress: Progress) -> None:
    """Warn of land stations whose gravity, or whose very height, suggests that they are at sea."""
    low = (place.ground < -10) & ~place.afloat & np.isfinite(free_air)
    if not low.any():
        return
    as_land, height = free_air[low], place.height[low]
    as_sea = as_land - _FREE_AIR_GRADIENT * height
    if height.min() < LOWEST_LAND or np.abs(as_sea).mean() < np.abs(as_land).mean():
        add_note(notes, low, "reduced as dry land, though its height looks like a depth")
        progress.warn(
            f"{low.sum():,} land stations lie well below sea level, down to {height.min():.0f} m, "
            "and look like depths of water. If they are, choose the setting land-and-sea: as it "
            f"is, their anomalies are up to {-_FREE_AIR_GRADIENT * height.min():.0f} mGal too low."
        )
