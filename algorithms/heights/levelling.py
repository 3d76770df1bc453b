"""Geopotential numbers and heights from levelling with gravity.

Source: Heiskanen and Moritz (1967), sections 4-2 to 4-5.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers, Notes, blank_notes, columns
from ..constants import KILOMETRE, MGAL
from ..deflections.loops import end_gap, is_loop
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError, require_choice
from ..gravity.surveys import is_gravity, require_milligals
from ..plausible import HIGHEST_GROUND
from ..progress import UNWATCHED, Progress
from .checks import row_count, with_gaps

_DEEPEST_MINE = -4500.0  # m
_ON_A_HILL = 0.1967  # mGal/m by which gravity falls: the free-air gradient less a Bouguer plate's
_PREY = 0.0424  # mGal/m: Helmert's conventional half gradient inside a plate of 2670 kg/m³
_LEAST_DECREASE = 0.1  # mGal/m; gravity falls by 0.2 on a hill and by 0.3 on a compensated plateau
_TELLING_RELIEF = 300.0  # m; over less, geology can hide that decrease


@dataclass(frozen=True, eq=False)
class LevelledHeights:
    """A levelling line's heights, for each row in the order given.

    ``geopotential`` is C = W₀ − W in m²/s², and all else is in m. A correction belongs to the
    section that ends at its row: added to the levelled difference, it gives the difference in that
    kind of height. The misclosures are NaN unless the line is an unbroken loop: ``before`` is the
    sum of the levelled differences, and ``after`` that of the differences in C, over gravity.
    """

    geopotential: Floats
    dynamic: Floats
    helmert: Floats
    normal: Floats
    dynamic_correction: Floats
    orthometric_correction: Floats
    normal_correction: Floats
    misclosure_before: float
    misclosure_after: float
    notes: Notes


def reduce_levelling(
    longitude: ArrayLike,
    latitude: ArrayLike,
    difference: ArrayLike,
    gravity: ArrayLike,
    start_height: float,
    *,
    start_system: str = "helmert",
    order: ArrayLike | None = None,
    loop: str = "auto",
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> LevelledHeights:
    """Sum a levelling line into geopotential numbers, and dynamic, Helmert and normal heights.

    ``difference`` is levelled from the point before, in m, and is zero or NaN at the first point.
    ``gravity`` is observed at each point, in mGal. A missing gravity is interpolated, but a missing
    difference breaks the line: no later point gets a height. ``start_height`` is in the
    ``start_system``: ``helmert``, ``normal``, ``dynamic`` or ``geopotential``. ``order`` numbers
    the points if they are not in sequence. ``loop`` is ``yes``, ``no``, or ``auto`` for a last
    point within 1 m of the first.

    >>> line = reduce_levelling(8, [46, 46.01], [0, 1000], [980_600, 980_400], 500.0)
    >>> line.helmert.round(3), line.normal.round(3)
    (array([ 500.   , 1500.117]), array([ 499.994, 1500.092]))
    """
    require_choice("The start's system", start_system, _HeightSystems.NAMES)
    count = row_count(longitude, latitude, difference)
    longitude, latitude, order, start = columns(
        longitude=longitude,
        latitude=latitude,
        order=np.arange(count) if order is None else order,
        start_height=start_height,
    )
    sequence = _sequence(order)
    longitude, latitude = longitude[sequence], latitude[sequence]
    difference = _from_the_start(with_gaps("difference", difference, count)[sequence], progress)
    gravity = with_gaps("gravity", gravity, count)[sequence]
    require_milligals(gravity)
    notes = _breaks(difference)
    difference[notes != ""] = np.nan
    notes[~is_gravity(gravity) & (notes == "")] = "no usable gravity: it is interpolated"
    gravity = _interpolated(gravity, longitude, latitude, np.cumsum(difference), ellipsoid)

    first = _HeightSystems(latitude[:1], gravity[:1], ellipsoid).number(start_system, start[:1])
    mean_gravity = (np.append(gravity[0], gravity[:-1]) + gravity) / 2 * MGAL
    geopotential = first + np.cumsum(mean_gravity * difference)
    systems = _HeightSystems(latitude, gravity, ellipsoid)
    _check_heights(geopotential / systems.standard_gravity, systems, progress)
    heights = [systems.height(name, geopotential) for name in ("dynamic", "helmert", "normal")]
    corrections = [np.diff(height, prepend=height[0]) - difference for height in heights]

    before = after = np.nan
    if _is_loop(longitude, latitude, loop, progress):
        before = float(difference.sum())
        after = float((geopotential[-1] - geopotential[0]) / (gravity[0] * MGAL))
        _report_misclosure(before, after, progress)
    rows = np.argsort(sequence)
    dynamic, helmert, normal = (height[rows] for height in heights)
    to_dynamic, to_helmert, to_normal = (correction[rows] for correction in corrections)
    return LevelledHeights(
        geopotential[rows],
        dynamic,
        helmert,
        normal,
        to_dynamic,
        to_helmert,
        to_normal,
        before,
        after,
        notes[rows],
    )


@dataclass(frozen=True, eq=False)
class _HeightSystems:
    """Heights and geopotential numbers at points: C = H × a mean gravity that names the system."""

    NAMES = ("helmert", "normal", "dynamic", "geopotential")

    latitude: Floats
    gravity: Floats
    ellipsoid: Ellipsoid

    @property
    def standard_gravity(self) -> float:
        return float(self.ellipsoid.normal_gravity(45.0)) * MGAL

    def number(self, system: str, height: Floats) -> Floats:
        if system == "helmert":
            return height * (self.gravity + _PREY * height) * MGAL
        if system == "normal":
            potential = self.ellipsoid.normal_potential(self.latitude, height)
            return self.ellipsoid.surface_potential - potential
        return height * (self.standard_gravity if system == "dynamic" else 1.0)

    def height(self, system: str, number: Floats) -> Floats:
        height = np.zeros_like(number)
        for _ in range(5):  # each pass gains a factor of 150 or more
            height += (number - self.number(system, height)) / self.standard_gravity
        return height


def _sequence(order: Floats) -> Integers:
    if order.size < 2:
        raise InputError("A levelling line needs at least two points: give more.")
    sequence = np.argsort(order)
    repeated = order[sequence][1:][np.diff(order[sequence]) == 0]
    if repeated.size:
        raise InputError(
            f"Two points have the number {repeated[0]:g} in the order: give each its own, and one "
            "line at a time."
        )
    return sequence


def _from_the_start(difference: Floats, progress: Progress) -> Floats:
    """The differences with a zero for the first point, which has no point before it."""
    first, last = np.nan_to_num(difference[[0, -1]])
    if first and not last:
        raise InputError(
            "The first point has a difference and the last has none, as if each were levelled to "
            "the next point: give the differences from the point before."
        )
    if first:
        progress.warn(
            f"The first point's difference, {first:g} m, is not used: the start height is its "
            "own. To close a loop, repeat the first point at the end."
        )
    return np.append(0.0, difference[1:])


def _breaks(difference: Floats) -> Notes:
    """Why each point from the first gap onwards has no height."""
    notes, gaps = blank_notes(difference.size), np.isnan(difference)
    notes[np.cumsum(gaps) > 0] = "the line is broken before this point"
    notes[gaps] = "no difference from the point before, which breaks the line"
    return notes


def _interpolated(
    gravity: Floats, longitude: Floats, latitude: Floats, rise: Floats, ellipsoid: Ellipsoid
) -> Floats:
    """Gravity with its gaps filled through the Bouguer anomaly, which is smooth along the line."""
    known = is_gravity(gravity) & np.isfinite(rise)
    if not known[0]:
        raise InputError("The first point has no usable gravity: give it, or start further on.")
    along = np.cumsum([0, *ellipsoid.geod.line_lengths(longitude, latitude)])
    regular = ellipsoid.normal_gravity(latitude) - _ON_A_HILL * rise
    anomaly = np.interp(along, along[known], (gravity - regular)[known])
    return np.where(known, gravity, regular + anomaly)


def _check_heights(height: Floats, systems: _HeightSystems, progress: Progress) -> None:
    known = np.isfinite(height)
    height, latitude = height[known], systems.latitude[known]
    if height.min() < _DEEPEST_MINE or height.max() > HIGHEST_GROUND:
        raise InputError(
            f"The heights would run from {height.min():,.0f} to {height.max():,.0f} m: give the "
            "start height and the differences from the point before in metres."
        )
    if np.ptp(height) > _TELLING_RELIEF:
        excess = systems.gravity[known] - systems.ellipsoid.normal_gravity(latitude)
        slope = np.polyfit(height, excess, 1)[0]
        if slope > -_LEAST_DECREASE:
            progress.warn(
                f"Gravity changes by {slope:+.2f} mGal a metre climbed, where −0.2 is usual: "
                "check the sign and the unit of the differences."
            )


def _is_loop(longitude: Floats, latitude: Floats, loop: str, progress: Progress) -> bool:
    gap = end_gap(longitude, latitude)
    if loop == "yes" and gap > KILOMETRE:
        progress.warn(
            f"The loop ends {gap / KILOMETRE:,.1f} km from its start: its misclosure means "
            "something only if the last row is the first benchmark again."
        )
    return is_loop(loop, gap, progress)


def _report_misclosure(before: float, after: float, progress: Progress) -> None:
    if np.isnan(before):
        progress.warn("The loop is broken, so it has no misclosure.")
    else:
        progress.info(
            f"The loop misses by {before * 1e3:+.2f} mm as levelled, and by {after * 1e3:+.2f} mm "
            "with gravity. The misclosure is not distributed."
        )
