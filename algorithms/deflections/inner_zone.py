"""What the gravity stations around a point add to the deflection that a grid gives there.

Merry and Vaníček (1974, chapter 3) integrate a plane through the stations of the innermost block
in place of that block's mean. Here the surface is the grid's own plus the stations' differences
from it, predicted by collocation. Only differences are added, so nothing is counted twice.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, rms
from ..collocation.fitting import MIN_OBSERVATIONS
from ..collocation.observations import Observations
from ..collocation.solution import collocate
from ..collocation.surface import Surface
from ..constants import ARCSECOND, KILOMETRE, MEAN_RADIUS
from ..earth.frames import local_axes, unit_vectors
from ..geoid.residual_field import ResidualField
from ..gravity.gridding_stations import GravityStations, Repeats
from ..grids import Lattice
from ..progress import Progress
from .inner_zone_grid import between_nodes, cell_relief_pull, station_differences
from .vening_meinesz import COMPONENTS

REACH = 2.0
"""How many radii of the inner zone away a station is still used."""

_CELLS = 2.0  # in the radius: the shortest wave that the grid holds
_SMALLEST_RADIUS = 10 * KILOMETRE
_FEWEST_STATIONS, _FEWEST_QUADRANTS = 4, 3  # the paper's conditions
_FEWEST_TO_FIT = MIN_OBSERVATIONS + 2  # near all the points together, for a covariance
_NEIGHBOURS = 24  # whose errors scale a standard deviation
_PRIOR_WEIGHT = 2.0  # of the whole survey's scale, in stations
_DENSITY_ERROR = 0.1  # most rocks lie between 2,400 and 2,950 kg/m³
_LARGEST_OFFSET = 10.0  # mGal; more than a modern network's bias, and less than Potsdam's


@dataclass(frozen=True, eq=False)
class InnerZones:
    """The ``correction`` to ξ and η in arcseconds at the points that are ``served``, else zero.

    ``variance`` is that of the detail that stays unknown, in arcsec², and ``seen`` the variance of
    the stations' differences from the grid in mGal², without their noise.
    """

    served: Flags
    correction: Floats
    variance: Floats
    seen: float


def zone_radius(lattice: Lattice) -> float:
    """The radius of the inner zone in m, for anomalies on this lattice."""
    return max(_CELLS * max(lattice.steps), _SMALLEST_RADIUS)


def inner_zones(
    longitude: Floats,
    latitude: Floats,
    stations: GravityStations,
    residuals: ResidualField,
    surface: str,
    radius: float,
    progress: Progress,
) -> InnerZones:
    """The inner zones, ``radius`` m wide, of points that lie on the residuals."""
    points = cKDTree(unit_vectors(longitude, latitude) * MEAN_RADIUS)
    distance = points.query(stations.positions(), distance_upper_bound=REACH * radius)[0]
    near = np.isfinite(distance + residuals.residual.sample(stations.longitude, stations.latitude))
    if not near.any() or len(Repeats(stations.part(near))) < _FEWEST_TO_FIT:
        nothing = np.zeros((2, latitude.size))
        return InnerZones(np.zeros(latitude.size, dtype=bool), nothing, nothing, 0.0)

    stations = stations.part(near)
    differences = station_differences(stations, residuals, radius, progress.part(0, 0.2))
    merged = Repeats(stations).observations(differences)
    fit = Surface(merged, np.empty((len(merged), 0)), centre=True, progress=progress.part(0.2, 0.5))
    _comment(merged, fit, radius, progress)
    kept = _without_blunders(merged, fit)
    tree = cKDTree(unit_vectors(kept.longitude, kept.latitude) * MEAN_RADIUS)
    solution = collocate(
        [kept], covariance=fit.covariance, progress=progress.part(0.5, 0.6).quiet()
    )
    xi, eta = (
        solution.predict(name, longitude, latitude, progress=progress.part(start, start + 0.1))
        for name, start in zip(COMPONENTS, (0.6, 0.7))
    )
    correction, sd = np.stack([xi, eta], axis=1)
    # What the stations' own errors do not explain is detail too fine for them to follow.
    hidden = 0.0 if merged.sd is None else fit.nugget
    variance = sd**2 + hidden / 2 / (residuals.gamma.mean() * ARCSECOND) ** 2
    misses, expected = solution.leave_one_out(progress.part(0.8, 0.9))[0]
    variance *= _roughness(points.data, tree, misses / expected)

    served = _surrounded(longitude, latitude, tree, radius, progress)
    correction[:, ~served] = 0
    if served.any():
        at = longitude[served], latitude[served], residuals
        correction[:, served] += between_nodes(*at, progress.part(0.9, 0.95))
        pull = cell_relief_pull(*at, surface, radius, progress.part(0.95, 1))
        correction[:, served] += pull
        variance[:, served] += _DENSITY_ERROR**2 * np.mean(pull**2, axis=0)
    return InnerZones(served, correction, variance, fit.covariance.variance + hidden)


def _without_blunders(merged: Observations, fit: Surface) -> Observations:
    """The good stations with their whole noise. An offset from the grid tilts nothing."""
    good = ~fit.blunder
    sd = np.sqrt(fit.nugget + (np.zeros(good.size) if merged.sd is None else merged.sd**2))
    place = merged.longitude[good], merged.latitude[good], 0.0
    return Observations("anomaly", *place, merged.values[good], sd[good], bias=True)


def _surrounded(
    longitude: Floats, latitude: Floats, stations: cKDTree, radius: float, progress: Progress
) -> Flags:
    """Which points have four stations within ``radius`` m, in at least three quadrants."""
    axes = local_axes(longitude, latitude)
    enough = np.zeros(latitude.size, dtype=bool)
    for index, (north, east, down) in enumerate(axes):
        progress.check()
        offsets = stations.data[stations.query_ball_point(-down * MEAN_RADIUS, radius)]
        quadrants = np.bincount(2 * (offsets @ north > 0) + (offsets @ east > 0), minlength=4)
        enough[index] = (
            quadrants.sum() >= _FEWEST_STATIONS and np.count_nonzero(quadrants) >= _FEWEST_QUADRANTS
        )
    return enough


def _roughness(points: Floats, stations: cKDTree, misses: Floats) -> Floats:
    """Real variances over formal ones near the points, from standardised leave-one-out misses."""
    sizes = np.abs(misses) * math.sqrt(math.pi / 2)
    distance, near = stations.query(points, min(_NEIGHBOURS, stations.n))
    weights = 1 - (distance / distance[:, -1:]) ** 2
    total = np.sum(weights * sizes[near], axis=1) + _PRIOR_WEIGHT * sizes.mean()
    return (total / (weights.sum(axis=1) + _PRIOR_WEIGHT)) ** 2


def _comment(merged: Observations, fit: Surface, radius: float, progress: Progress) -> None:
    progress.info(
        f"The inner zone has a radius of {radius / KILOMETRE:.3g} km. The {len(merged):,} stations "
        f"near the points differ from the grid by {fit.mean:+.2f} mGal on average, and by "
        f"{rms(merged.values - fit.mean):.2f} mGal about that."
    )
    if abs(fit.mean) > _LARGEST_OFFSET:
        progress.warn(
            f"The stations differ from the grid by {fit.mean:+.0f} mGal on average: check that "
            "they hold free-air anomalies (not Bouguer's), and in mountains give their heights."
        )
    if fit.blunder.any():
        worst = np.argmax(np.abs(fit.cross) * fit.blunder)
        progress.warn(
            f"{fit.blunder.sum():,} stations disagree with their neighbours and were left out, "
            f"the worst by {fit.cross[worst]:+.1f} mGal at {merged.longitude[worst]:.4f}° E, "
            f"{merged.latitude[worst]:.4f}° N."
        )
