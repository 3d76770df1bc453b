"""Deflections and geoid heights at the ends of sight lines, from grids of any level and datum."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Notes, add_note
from ..constants import ARCSECOND
from ..earth.frames import local_axes
from ..errors import InputError
from ..grids import Grid, Quantity
from ..plausible import LARGEST_DEFLECTION, LARGEST_GEOID_HEIGHT
from ..progress import Progress
from .checks import require_within
from .sight_lines import SightLines, angles_of

_NEGLIGIBLE = 0.01  # arcsec
_LOW_GROUND = 200.0  # m


def deflections_at(grid: Grid, longitude: Floats, latitude: Floats, notes: Notes) -> Floats:
    """ξ and η in arcseconds, with NaN and a note where the grid has none."""
    grid.require("the deflections", Quantity.DEFLECTIONS)
    values = _sampled(grid, "deflections", longitude, latitude)
    require_within("deflections", values, LARGEST_DEFLECTION, "arcseconds")
    add_note(
        notes, np.isnan(values[0] + values[1]), "the deflection grid has no value at its station"
    )
    return values


def geoid_heights(
    geoid: Grid | None,
    deflections: Grid,
    longitude: ArrayLike,
    latitude: ArrayLike,
    progress: Progress,
) -> Floats:
    """What turns the given heights into ellipsoidal ones: N, or zero if there is no geoid."""
    if geoid is None:
        progress.info("With no geoid, any heights are taken to be above the ellipsoid.")
        return np.zeros(np.shape(latitude))
    geoid.require("the geoid", Quantity.GEOID, Quantity.HEIGHT_ANOMALY)
    datums = [grid.metadata.datum or "a geocentric datum" for grid in (geoid, deflections)]
    if datums[0] != datums[1] and geoid.metadata.quantity and deflections.metadata.quantity:
        raise InputError(
            f"The geoid is on {datums[0]} and the deflections on {datums[1]}: give both on one."
        )
    if deflections.metadata.ellipsoid:
        geoid.metadata.require_ellipsoid("the geoid", deflections.metadata.ellipsoid)
    progress.info("The heights are taken to be levelled, and the geoid's is added to them.")
    values = _sampled(geoid, "geoid", longitude, latitude)
    require_within("geoid heights", values, LARGEST_GEOID_HEIGHT, "metres")
    return values


def as_observed(
    values: Floats, grid: Grid, choice: str, lines: SightLines, progress: Progress
) -> Floats:
    """The grid's ``values`` as Φ − φ and (Λ − λ) cos φ at the stations, in arcseconds."""
    level = grid.metadata.level
    if level not in (None, "surface") and lines.height.max() > _LOW_GROUND:
        progress.warn(
            f"The deflections hold at the level '{level}', and the stations are up to "
            f"{lines.height.max():,.0f} m high: in mountains the plumb line bends by about 1″ for "
            "each km. Deflections on the ground avoid that error."
        )
    curvature = lines.ellipsoid.plumb_line_curvature(lines.latitude, lines.height)
    largest = np.abs(curvature).max()
    if choice == "add" or (choice == "auto" and level is not None):
        progress.info(f"The normal plumb line's curvature, up to {largest:.3f}″, is added to ξ.")
        return _from_slopes(values[0] + curvature, values[1], lines.latitude)
    if choice == "auto" and largest > _NEGLIGIBLE:
        progress.warn(
            "The deflection grid does not record its level, and is taken to hold Φ − φ on the "
            f"ground. If it is gravimetric, set the curvature to add: it reaches {largest:.2f}″."
        )
    return values


def _from_slopes(north: Floats, east: Floats, latitude: Floats) -> Floats:
    """Gravimetry gives the plumb line's slopes, which differ from the angles by ξη tan φ."""
    slopes = [north * ARCSECOND, east * ARCSECOND, -np.ones_like(north)]
    turn, plumb = angles_of(np.einsum("pij,ip->pj", local_axes(0, latitude), slopes))
    return np.radians([plumb - latitude, turn * np.cos(np.radians(latitude))]) / ARCSECOND


def _sampled(grid: Grid, name: str, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
    values = grid.sample(longitude, latitude)
    if np.isnan(values).all():
        raise InputError(
            f"The grid of the {name}, which covers {grid.lattice.extent}, has no value at any "
            "station: check the lines' CRS, or give a grid of their area."
        )
    return values
