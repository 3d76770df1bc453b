"""Helmert's astronomical levelling along a line.

Source: Heiskanen and Moritz (1967), section 5-7.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree
from scipy.special import ndtri

from ..arrays import Floats, Integers, columns, rms
from ..constants import ARCSECOND, KILOMETRE
from ..earth.ellipsoid import GRS80
from ..errors import InputError
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import critical_value
from .loops import end_gap, is_loop
from .observations import read_errors, read_stations
from .triangulation import SAME_PLACE

_ASSUMED_SD = 1.0  # arcseconds
_FEWEST_TO_JUDGE = 8  # stations, for their scatter to mean something
_ALIASED = 1 / 3  # the share of its scatter that adds up, for a slope that is a random walk
_LONGEST_SIDE = 50_000.0  # m; twice what the book allows in level country


@dataclass(frozen=True, eq=False)
class GeoidProfile:
    """The ``distance`` along the line, the ``geoid`` and its standard deviation, in m.

    They are in the order in which the stations were given. The ``misclosure`` of a loop is the
    rise all the way round it; it is NaN for an open line, and is not spread over the stations.
    """

    distance: Floats
    geoid: Floats
    geoid_sd: Floats
    misclosure: float
    misclosure_sd: float


def level_profile(
    longitude: ArrayLike,
    latitude: ArrayLike,
    xi: ArrayLike,
    eta: ArrayLike,
    *,
    xi_sd: ArrayLike | None = None,
    eta_sd: ArrayLike | None = None,
    order: ArrayLike | None = None,
    start_height: float = 0.0,
    loop: str = "auto",
    progress: Progress = UNWATCHED,
) -> GeoidProfile:
    """Sum N_B − N_A = −s (ε_A + ε_B)/2, with ε = ξ cos α + η sin α, from the first station on.

    ξ and η are in arcseconds and hold on the geoid (see ``reduce_deflections``). Each end of a
    side has its own geodesic azimuth α. The stations are taken as given, or by rising ``order``.
    ``loop`` is ``auto`` (a loop if it ends where it began), ``no``, or ``yes``, which adds a side
    back to the start if one is needed.

    >>> level_profile(10, [50, 50.1], -2.0, 5.0, xi_sd=0.1, eta_sd=0.1).geoid.round(3)
    array([0.   , 0.108])
    """
    longitude, latitude, deflections = read_stations(longitude, latitude, xi, eta)
    count = longitude.size
    sd = read_errors(xi_sd, eta_sd, count)
    route = _route(order, count, progress)
    gap = end_gap(longitude[route], latitude[route])
    closes = is_loop(loop, gap, progress)
    if closes and gap > SAME_PLACE:
        route = np.append(route, route[0])
    longitude, latitude, deflections = longitude[route], latitude[route], deflections[:, route]
    forward, backward, length = GRS80.geod.inv(
        longitude[:-1], latitude[:-1], longitude[1:], latitude[1:]
    )
    _check_sides(length, longitude, latitude, progress)
    distance = _running_sum(length)

    # What a side rises for 1″ of ξ and of η at its start, and at its end.
    at_start, at_end = (
        -ARCSECOND * length / 2 * np.array([np.cos(azimuth), np.sin(azimuth)])
        for azimuth in np.radians([forward, backward + 180])
    )
    first, second = (
        np.sum(at_start * deflections[:, :-1], 0),
        np.sum(at_end * deflections[:, 1:], 0),
    )
    rise = _running_sum(first + second)

    variance = _with_unresolved(sd[:, route], distance, deflections, progress) ** 2
    arriving, leaving = np.pad(at_end, [(0, 0), (1, 0)]), np.pad(at_start, [(0, 0), (0, 1)])
    passed = np.sum((arriving + leaving) ** 2 * variance, axis=0)[:-1]
    noise = _running_sum(passed) + np.sum(arriving**2 * variance, axis=0)
    if route.size > count:  # the first station's errors enter the closing side too
        noise[-1] += 2 * np.sum(leaving[:, 0] * arriving[:, -1] * variance[:, 0])
    # The rule's errors telescope to s² (ε′_B − ε′_A)/12 between the two ends of a stretch.
    rule = 2 * (rms(second - first) / 6) ** 2 * (distance > 0)
    rise_sd = np.sqrt(np.maximum(noise, 0) + rule)

    misclosure = misclosure_sd = np.nan
    if closes:
        misclosure, misclosure_sd = float(rise[-1]), float(rise_sd[-1])
        _comment_on_loop(distance[-1], misclosure, misclosure_sd, progress)
    given = np.argsort(route[:count])
    return GeoidProfile(
        distance[given], start_height + rise[given], rise_sd[given], misclosure, misclosure_sd
    )


def _running_sum(values: Floats) -> Floats:
    return np.append(0.0, np.cumsum(values))


def _route(order: ArrayLike | None, count: int, progress: Progress) -> Integers:
    if count < 2:
        raise InputError("A profile needs at least two stations: give more.")
    if order is None:
        return np.arange(count)
    order = columns(xi=np.zeros(count), order=order)[1]
    if repeated := count - np.unique(order).size:
        progress.warn(f"{repeated} stations repeat another's number, and follow it as they came.")
    return np.argsort(order, kind="stable")


def _check_sides(length: Floats, longitude: Floats, latitude: Floats, progress: Progress) -> None:
    if length.sum() <= SAME_PLACE:
        raise InputError("All the stations are at one place: give stations along a line.")
    places = GRS80.to_cartesian(longitude, latitude)
    if length.size > 4:
        nearest = cKDTree(places).query(places, 5)[0][:, -1]
        if np.median(length) > np.median(nearest):
            progress.warn(
                "The line jumps to and fro past nearer stations, so they seem out of order: sort "
                "them, or give their order."
            )
    if (long := np.sum(length > _LONGEST_SIDE)) > 0:
        progress.warn(
            f"{long} side(s) are over {_LONGEST_SIDE / KILOMETRE:g} km long, the longest "
            f"{length.max() / KILOMETRE:,.0f} km: the deflections at their ends say little about "
            "the geoid between them."
        )


def _comment_on_loop(length: float, misclosure: float, sd: float, progress: Progress) -> None:
    found = (
        f"The loop of {length / KILOMETRE:,.1f} km misses closing by {misclosure:+.4f} m, where "
        f"±{sd:.4f} m is expected"
    )
    if abs(misclosure) > critical_value(0.999) * sd:
        progress.warn(f"{found}: look for a blunder, or correct for the plumb line's curvature.")
    else:
        progress.info(f"{found}.")


def _with_unresolved(
    sd: Floats, distance: Floats, deflections: Floats, progress: Progress
) -> Floats:
    """The errors, raised by the stations' scatter about the cubic through their four neighbours.

    Detail that is too short for the stations to follow adds up along the line as noise does, but
    partly cancels. With no errors given, all of the scatter must count as noise.
    """
    distinct = np.flatnonzero(np.diff(distance, prepend=-np.inf) > SAME_PLACE)
    if distinct.size < _FEWEST_TO_JUDGE:
        if not sd.any():
            progress.warn(
                f"Too few stations show their own scatter, so each deflection is taken to be good "
                f"to {_ASSUMED_SD:g}″: give their standard deviation."
            )
        return sd if sd.any() else sd + _ASSUMED_SD
    windows = np.lib.stride_tricks.sliding_window_view(distinct, 5)
    apart = distance[windows][:, :, np.newaxis] - distance[windows][:, np.newaxis]
    fourth_difference = 1 / np.prod(apart + np.eye(5), axis=2)
    fourth_difference /= np.linalg.norm(fourth_difference, axis=1, keepdims=True)
    misses = np.sum(fourth_difference * deflections[:, windows], axis=2)
    # The median is not misled by the corners of the line.
    scatter = np.median(np.abs(misses)) / ndtri(0.75)
    excess = scatter**2 - np.median(sd) ** 2
    if excess <= 0:
        return sd
    found = f"The deflections scatter by {scatter:.3f}″ from station to station"
    if not sd.any():
        progress.info(f"{found}, which is taken as their error.")
        return sd + scatter
    if scatter > 3 * np.median(sd):
        progress.warn(
            f"{found}, far more than their errors: those are understated, or the stations are too "
            "far apart for the geoid's detail."
        )
    return np.sqrt(sd**2 + _ALIASED * excess)
