"""Azimuths, directions, zenith angles and distances from the plumb line to the ellipsoid.

Source: Heiskanen and Moritz (1967), sections 5-4 to 5-6, with vectors in place of its series.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, add_note, blank_notes, columns
from ..constants import MEAN_RADIUS
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes, wrap_longitude
from ..errors import InputError, require_choice
from ..grids import Grid
from ..plausible import HIGHEST_GROUND
from ..progress import UNWATCHED, Progress
from .checks import require_within, row_count, with_gaps
from .sight_grids import as_observed, deflections_at, geoid_heights
from .sight_lines import SightLines, from_polar, to_polar

_DEGREE = 3600.0  # arcsec
_SHORTEST = 0.1  # m; rounding in X, Y and Z turns such a line by 0.002″
_USUAL_REFRACTION = 0.13
# A line drawn on a map may miss its target by the larger of these. A wrong unit misses by more.
_SLACK, _RELATIVE_SLACK = 50.0, 0.03
_HIGHEST_TARGET, _LONGEST = 30e3, 500e3  # m


@dataclass(frozen=True, eq=False)
class ReducedObservations:
    """The observations on the ellipsoid, with NaN for those that were not made.

    ``azimuth`` and ``direction`` are the geodesic's and ``zenith`` is from the normal, in degrees.
    ``distance`` is along the geodesic, in m. ``xi`` and ``eta`` are the deflections that were used,
    in arcseconds, and ``target_height`` is above the ellipsoid, where it is known.
    """

    azimuth: Floats
    direction: Floats
    zenith: Floats
    distance: Floats
    xi: Floats
    eta: Floats
    target_height: Floats
    notes: Notes


def reduce_observations(
    longitude: ArrayLike,
    latitude: ArrayLike,
    deflections: Grid,
    *,
    target_longitude: ArrayLike | None = None,
    target_latitude: ArrayLike | None = None,
    azimuth: ArrayLike | None = None,
    direction: ArrayLike | None = None,
    zenith: ArrayLike | None = None,
    distance: ArrayLike | None = None,
    height: ArrayLike | None = None,
    target_height: ArrayLike | None = None,
    geoid: Grid | None = None,
    refraction: float = 0.0,
    curvature: str = "auto",
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> ReducedObservations:
    """Reduce any of the observations along lines from stations to targets. NaN means not made.

    ``azimuth`` (astronomical, clockwise from north), ``direction`` and ``zenith`` are in degrees,
    and the slope ``distance`` in m. The coordinates need only be approximate, and without the
    targets' each is placed by its azimuth and distance. The heights of the instrument and the
    target are levelled if there is a ``geoid``, and else ellipsoidal. A target with no height gets
    one from the zenith angle. ``refraction`` is the coefficient k.

    ``curvature`` says whether to ``add`` the normal plumb line's to the grid's ξ, or whether it is
    ``included``. With ``auto`` it is added to a grid that records its level, as geoidkit's do.
    """
    require_choice("The curvature", curvature, ("auto", "add", "included"))
    given = {"azimuth": azimuth, "direction": direction, "zenith": zenith, "distance": distance}
    count = row_count(longitude, latitude, target_longitude, *given.values())
    longitude, latitude, _ = columns(longitude=longitude, latitude=latitude, line=np.zeros(count))
    book = _FieldBook(*(with_gaps(name, values, count) for name, values in given.items()))
    heights = np.array([with_gaps("height", h, count) for h in (height, target_height)])
    require_within("stations' heights", heights[0], HIGHEST_GROUND, "metres")
    require_within("targets' heights", heights[1], _HIGHEST_TARGET, "metres")

    notes = blank_notes(count)
    if target_longitude is None or target_latitude is None:
        reach = _reach(book, heights, notes)
        aim = np.nan_to_num(book.azimuth)
        target_longitude, target_latitude, _ = ellipsoid.geod.fwd(longitude, latitude, aim, reach)
    *ends, _ = columns(longitude=target_longitude, latitude=target_latitude, line=np.zeros(count))
    sampled = deflections_at(deflections, longitude, latitude, notes)
    below = geoid_heights(geoid, deflections, [longitude, ends[0]], [latitude, ends[1]], progress)
    add_note(notes, (np.isnan(below) & np.isfinite(heights)).any(axis=0), "the geoid misses an end")
    heights += below
    heights[1, np.isnan(heights[0])] = np.nan  # alone, it would give the line a false slope
    forward, _, length = ellipsoid.geod.inv(longitude, latitude, ends[0], ends[1])
    _screen(book, heights, length, notes)
    _warn_of_gon(book.zenith[np.isnan(heights[1])], progress)
    sound = notes == ""
    book.keep(sound)

    station = np.nan_to_num(heights[0])
    drawn = SightLines(
        *(ellipsoid, longitude, latitude, station, forward, np.maximum(length, _SHORTEST)),
        target_height=np.where(np.isnan(heights[1]), station, heights[1]),
    )
    xi, eta = as_observed(sampled, deflections, curvature, drawn, progress)
    is_aimed = np.isnan(heights[1]) & np.isfinite(book.zenith)
    has_heights = np.isfinite(heights[0]) & (np.isfinite(heights[1]) | is_aimed)
    _note_missing_heights(book, sound & ~has_heights, notes, progress)
    book.distance[~has_heights] = np.nan

    reduced, lines = _reduce(book, drawn, np.nan_to_num([xi, eta]), is_aimed, refraction)
    _note_disagreements(book, drawn, lines, has_heights & ~is_aimed, sound, notes)
    if (is_aimed & has_heights).any() and not refraction:
        _warn_of_refraction(drawn.length[is_aimed].max(), progress)
    target = np.where(has_heights & sound, lines.target_height, np.nan)
    return ReducedObservations(*reduced.columns(), xi, eta, target, notes)


@dataclass(frozen=True, eq=False)
class _FieldBook:
    azimuth: Floats
    direction: Floats
    zenith: Floats
    distance: Floats

    def columns(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.azimuth, self.direction, self.zenith, self.distance

    def keep(self, rows: Flags) -> None:
        for column in self.columns():
            column[~rows] = np.nan


def _reach(book: _FieldBook, heights: Floats, notes: Notes) -> Floats:
    """How far each target lies from its station, near enough, where no line is drawn to it."""
    add_note(
        notes,
        np.isnan(book.azimuth + book.distance),
        "with no line to its target it needs an azimuth and a distance",
    )
    rise = heights[1] - heights[0]
    rise = np.where(np.isnan(rise), book.distance * np.cos(np.radians(book.zenith)), rise)
    return np.sqrt(np.fmax(book.distance**2 - np.nan_to_num(rise) ** 2, 1.0))


def _screen(book: _FieldBook, heights: Floats, length: Floats, notes: Notes) -> None:
    """Note the lines that cannot be reduced, and refuse if that is all of them."""
    if np.isnan(book.columns()).all():
        raise InputError(
            "There is nothing to reduce: give azimuths, directions, zenith angles or distances."
        )
    if (np.abs([book.azimuth, book.direction]) > 360).any():
        raise InputError("A horizontal angle exceeds 360: give degrees, which are 0.9 times gon.")
    require_within("distances", book.distance, _LONGEST, "metres")
    faults = {
        "it has no observation": np.isnan(book.columns()).all(axis=0),
        "its two ends coincide": length < _SHORTEST,
        "its zenith angle is not between 0° and 180°": np.abs(book.zenith - 90) >= 90,
        "its distance is no longer than its difference in height": (
            book.distance <= np.nan_to_num(np.abs(heights[1] - heights[0]))
        ),
    }
    for note, rows in faults.items():
        add_note(notes, rows, note)
    if (notes != "").all():
        raise InputError(f"No line can be reduced (in the first, {notes[0]}): check the fields.")


def _reduce(
    book: _FieldBook, drawn: SightLines, deflection: Floats, is_aimed: Flags, refraction: float
) -> tuple[_FieldBook, SightLines]:
    """The reduced observations, and the lines in space that agree with them."""
    longitude, latitude = drawn.longitude, drawn.latitude
    xi, eta = deflection / _DEGREE
    turn = eta / np.cos(np.radians(latitude))  # Λ − λ
    plumb = local_axes(longitude + turn, latitude + xi)

    # The ray is an arc that turns through kS/R, so its tangent points half as much too high.
    path = np.where(np.isnan(book.distance), drawn.length, book.distance)
    level = path * np.where(np.isnan(book.distance), 1, np.sin(np.radians(book.zenith)))
    bend = refraction * level / drawn.ellipsoid.gaussian_radius(latitude)
    zenith = book.zenith + np.degrees(bend / 2)
    chord = book.distance * (1 - np.nan_to_num(bend) ** 2 / 24)
    lines = drawn.fitted(plumb, book.azimuth, np.where(is_aimed, zenith, np.nan), chord)

    seen_azimuth, seen_zenith, _ = lines.seen_in(plumb)
    sight = from_polar(plumb, seen_azimuth, np.where(np.isnan(zenith), seen_zenith, zenith))
    on_normal, from_normal, _ = to_polar(local_axes(longitude, latitude), sight)
    to_geodesic = lines.azimuth - lines.seen_in()[0]  # the skew normals and the normal section
    correction = wrap_longitude(on_normal - seen_azimuth + to_geodesic)
    laplace = turn * np.sin(np.radians(latitude))  # turns the whole circle, so no direction has it
    reduced = _FieldBook(
        azimuth=(book.azimuth + correction) % 360,
        direction=(book.direction + correction + laplace) % 360,
        zenith=np.where(np.isnan(zenith), np.nan, from_normal),
        distance=np.where(np.isnan(chord), np.nan, lines.length),
    )
    return reduced, lines


def _warn_of_gon(zenith: Floats, progress: Progress) -> None:
    """With no target height to check a zenith angle, only the typical one gives its unit away."""
    known = zenith[np.isfinite(zenith)]
    if known.size and 97 < np.median(known) < 103:
        progress.warn("The zenith angles lie about 100: if they are in gon, multiply them by 0.9.")


def _warn_of_refraction(longest: float, progress: Progress) -> None:
    lift = _USUAL_REFRACTION * longest**2 / (2 * MEAN_RADIUS)
    (progress.warn if lift > 0.01 else progress.info)(
        "Targets take their heights from zenith angles with no refraction: the usual "
        f"k = {_USUAL_REFRACTION} would lower them by up to {lift:.3f} m."
    )


def _note_missing_heights(book: _FieldBook, rows: Flags, notes: Notes, progress: Progress) -> None:
    add_note(
        notes,
        rows & np.isfinite(book.distance),
        "its distance needs the station's height, and the target's height or a zenith angle",
    )
    if (rows & ~np.isnan(book.columns()[:3]).all(axis=0)).any():
        progress.warn(
            f"{rows.sum():,} line(s) lack a height. A station is then put on the ellipsoid and a "
            "target level with it, which errs by up to 0.2″ for each km of height, and in a "
            "horizontal angle with no zenith angle by the deflection times the slope."
        )


def _note_disagreements(
    book: _FieldBook, drawn: SightLines, lines: SightLines, fixed: Flags, sound: Flags, notes: Notes
) -> None:
    """Note what a wrong unit, a line drawn backwards or an azimuth from the south would cause."""
    slack = np.maximum(_SLACK, _RELATIVE_SLACK * drawn.length)
    _, zenith, distance = lines.seen_in()
    misses = {
        "azimuth": np.radians(wrap_longitude(lines.azimuth - drawn.azimuth)) * drawn.length,
        "distance": lines.length - drawn.length,
        "zenith angle": np.where(
            fixed,
            np.radians(book.zenith - zenith) * distance,
            np.maximum(np.abs(lines.target_height) - HIGHEST_GROUND, 0),
        ),
    }
    for name, miss in misses.items():
        add_note(
            notes, sound & (np.abs(miss) > slack), f"its {name} does not fit the line: check it"
        )
