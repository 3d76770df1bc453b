"""A geoid from deflections of the vertical over an area."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, batches, rms
from ..collocation.observations import Observations
from ..collocation.solution import collocate
from ..constants import ARCSECOND, MEAN_RADIUS
from ..earth.frames import centre_of, local_axes, unit_vectors
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import adjust
from .fixed_heights import FITTED_TO, FixedHeights, keep_near
from .observations import read_errors, read_stations
from .polynomial import MAX_DEGREE, by_polynomial, choose_degree
from .survey import NOTICEABLE, Survey, by_network
from .triangulation import Net, triangulate

METHODS = ("network", "polynomial", "collocation")
_FEW_TRIANGLES = 10
_UNEVEN = 5.0  # the usual side over the way to the nearest station: about 2 for a random scatter


@dataclass(frozen=True, eq=False)
class AstrogeodeticGeoid:
    """The geoid and its standard deviation in m, NaN outside the stations.

    ``scatter`` is the error of a deflection, in arcseconds, that the misclosures of the triangles
    imply: its noise, and the detail between the stations. ``degree`` is the polynomial's.
    """

    grid: Grid
    grid_sd: Grid
    scatter: float
    degree: int | None


def geoid_from_deflections(
    longitude: ArrayLike,
    latitude: ArrayLike,
    xi: ArrayLike,
    eta: ArrayLike,
    lattice: Lattice,
    *,
    xi_sd: ArrayLike | None = None,
    eta_sd: ArrayLike | None = None,
    method: str = "network",
    degree: int | None = None,
    fixed: FixedHeights | None = None,
    datum: str | None = None,
    progress: Progress = UNWATCHED,
) -> AstrogeodeticGeoid:
    """The geoid on a lattice, from ξ and η in arcseconds that hold on the geoid.

    ``method`` is ``network`` (Helmert's levelling along the sides of a triangulation, adjusted),
    ``polynomial`` (of ``degree`` in each coordinate, chosen if not given) or ``collocation``.
    Without ``fixed`` heights the grid has a mean of zero. Errors that are not given are estimated
    from the data. The geoid is on the deflections' ``datum``. See ``reduce_deflections`` for those
    observed on the ground.

    >>> lattice = Lattice.over(Extent(10.0, 10.0, 50.05, 50.15), 0.1)
    >>> stations = [9.9, 10.1, 9.9, 10.1], [50.0, 50.0, 50.2, 50.2]
    >>> result = geoid_from_deflections(*stations, -2.0, 0.0, lattice, xi_sd=0.1, eta_sd=0.1)
    >>> result.grid.values.ravel().round(3)
    array([-0.054,  0.054])
    """
    _check_method(method, degree, progress)
    longitude, latitude, deflections = read_stations(longitude, latitude, xi, eta)
    sd = read_errors(xi_sd, eta_sd, longitude.size)
    net = triangulate(longitude, latitude)
    if repeated := longitude.size - net.size:
        progress.info(f"{repeated:,} points repeat another's place, and are averaged with it.")
    inside, nodes = _nodes_inside(net, lattice, progress.part(0, 0.1))
    known = None if fixed is None else keep_near(fixed, _is_near(net, fixed), progress)
    survey = Survey.of(net, deflections, sd, known)
    _comment_on_misclosures(survey, progress)
    _comment_on_fixed(survey, progress)

    values, rest = np.full((2, *lattice.shape), np.nan), progress.part(0.2, 1)
    if method == "network":
        values[:, inside] = _by_network(survey, *nodes, rest)
    elif method == "polynomial":
        degree = degree or choose_degree(survey, progress.part(0.1, 0.2))
        values[:, inside] = by_polynomial(survey, degree, *nodes, rest)
    else:
        values[:, inside] = _by_collocation(survey, *nodes, rest)
    degree = degree if method == "polynomial" else None
    metadata = Metadata(
        Quantity.GEOID,
        level="geoid",
        datum=datum,
        fitted_to=None if known is None else FITTED_TO,
        settings={"METHOD": method, **({"DEGREE": degree} if degree else {})},
    )
    grid = Grid(values[0], lattice, metadata)
    return AstrogeodeticGeoid(
        grid, grid.with_values(values[1], is_sd=True), rms(survey.misclosures), degree
    )


def _by_network(
    survey: Survey, longitude: Floats, latitude: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """Misclosures along traverses show nothing of the geoid between them, but a covariance does.

    Collocation's error is independent of the data, so the network's mean square error is
    collocation's plus the square of the difference between the two.
    """
    if not _is_on_lines(survey.net):
        return by_network(survey, longitude, latitude, progress)
    values = by_network(survey, longitude, latitude, progress.part(0, 0.2))[0]
    best, best_sd = _by_collocation(survey, longitude, latitude, progress.part(0.2, 1).quiet())
    sd = np.hypot(best_sd, values - best)
    if rms(sd) > rms(best_sd) + NOTICEABLE:
        progress.warn(
            "The stations lie along lines with wide gaps between them, where the network is good "
            f"to {rms(sd):.3f} m: collocation would give {rms(best_sd):.3f} m."
        )
    return values, sd


def _is_on_lines(net: Net) -> bool:
    shortest = np.full(net.size, np.inf)
    np.minimum.at(shortest, net.pairs, net.length[:, np.newaxis])
    is_uneven = np.median(net.length) > _UNEVEN * np.median(shortest)
    return bool(is_uneven) and len(net.triangles) >= _FEW_TRIANGLES


def _by_collocation(
    survey: Survey, longitude: Floats, latitude: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The signal has no mean, so the stations' common tilt is removed first and restored after."""
    net, fixed = survey.net, survey.fixed
    stations = net.longitude, net.latitude
    horizon = local_axes(*centre_of(*stations))[:2].T
    slopes = -np.concatenate(local_axes(*stations)[:, :2].swapaxes(0, 1)) @ horizon
    tilt = adjust(slopes, survey.deflections, survey.sd)
    plane = horizon @ tilt.parameters * ARCSECOND

    noise = [None, None] if survey.stated is None else np.split(survey.stated, 2)
    sets = [
        Observations(name, *stations, 0.0, values, sd)
        for name, values, sd in zip(("xi", "eta"), np.split(tilt.residuals, 2), noise)
    ]
    if fixed is not None:
        places = fixed.longitude, fixed.latitude
        heights = fixed.height - net.ellipsoid.to_cartesian(*places) @ plane
        sets.append(Observations("zeta", *places, 0.0, heights, fixed.sd, bias=True))
    values, sd = collocate(sets, progress=progress.part(0, 0.5)).predict(
        "zeta",
        longitude,
        latitude,
        like=None if fixed is None else 2,
        centred=fixed is None,
        progress=progress.part(0.5, 1),
    )
    values += net.ellipsoid.to_cartesian(longitude, latitude) @ plane
    return (values - values.mean() if fixed is None else values), sd


def _check_method(method: str, degree: int | None, progress: Progress) -> None:
    require_choice("The method", method, METHODS)
    if degree is not None and degree not in range(1, MAX_DEGREE + 1):
        raise InputError(f"The degree cannot be {degree}: give 1 to {MAX_DEGREE}, or none.")
    if degree is not None and method != "polynomial":
        progress.warn(f"The degree is not used by the method {method}, only by polynomial.")


def _nodes_inside(
    net: Net, lattice: Lattice, progress: Progress
) -> tuple[Flags, tuple[Floats, Floats]]:
    """Which nodes lie among the stations, and their longitudes and latitudes."""
    require_memory(150 * lattice.size, "The geoid", "give a larger spacing or a smaller extent")
    inside, nodes = np.empty(lattice.shape, dtype=bool), []
    for rows in batches(lattice.rows, 100_000 // lattice.columns):
        progress.update(rows.start / lattice.rows)
        places = np.reshape(lattice.nodes(rows), (2, -1))
        found = net.locate(*places)[0]
        inside[rows] = found.reshape(-1, lattice.columns)
        nodes.append(places[:, found])
    if not inside.any():
        raise InputError(
            f"No node lies among the stations, which cover "
            f"{Extent.around(net.longitude, net.latitude)}: give an extent there, or a finer "
            "spacing."
        )
    if outside := np.sum(~inside):
        progress.warn(
            f"{outside:,} of the {inside.size:,} nodes lie outside the stations, and have no value."
        )
    longitude, latitude = np.concatenate(nodes, axis=1)
    return inside, (longitude, latitude)


def _is_near(net: Net, fixed: FixedHeights) -> Flags:
    """Which fixed heights lie in the net, or within a usual side of a station."""
    place = fixed.longitude, fixed.latitude
    inside, corners, _ = net.locate(*place)
    nearest = net.longitude[corners[:, 0]], net.latitude[corners[:, 0]]
    chord = np.linalg.norm(unit_vectors(*nearest) - unit_vectors(*place), axis=1)
    return inside | (chord * MEAN_RADIUS <= np.median(net.length))


def _comment_on_misclosures(survey: Survey, progress: Progress) -> None:
    net, scatter = survey.net, rms(survey.misclosures)
    count = survey.misclosures.size
    progress.info(
        f"The misclosures of {count:,} triangles imply an error of {scatter:.3f}″ in a deflection."
    )
    if count < _FEW_TRIANGLES:
        progress.warn(
            f"Only {count} triangle(s) check the deflections, which shows little of the detail "
            "between the stations: the true errors can be several times those stated."
        )
    if survey.stated is not None and scatter > 2 * rms(survey.stated):
        worst = np.argmax(np.bincount(net.triangles.ravel(), np.repeat(survey.misclosures**2, 3)))
        progress.warn(
            f"The triangles close as if a deflection were off by {scatter:.2f}″, not by the "
            f"{rms(survey.stated):.2f}″ given: the stations are too far apart for the geoid's "
            f"detail, or hold blunders (the worst is at {net.longitude[worst]:.4f}° E, "
            f"{net.latitude[worst]:.4f}° N)."
        )


def _comment_on_fixed(survey: Survey, progress: Progress) -> None:
    net, fixed = survey.net, survey.fixed
    if fixed is None:
        progress.info("Deflections cannot fix a constant: the grid is given a mean of zero.")
        return
    misfit = fixed.height - survey.levelled(fixed.longitude, fixed.latitude)
    misfit -= np.median(misfit)
    # Across a plane net, a levelled height is about as good as the rise along one or two sides.
    expected = np.hypot(fixed.sd, rms(survey.sd) * ARCSECOND * rms(net.length))
    if (np.abs(misfit) > 4 * expected).any():
        progress.warn(
            f"The fixed heights disagree with the deflections by up to {np.ptp(misfit):.3f} m, and "
            "bend the geoid: check that both are on one datum, or give the heights' errors."
        )
