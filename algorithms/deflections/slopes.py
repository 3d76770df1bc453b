"""Deflections of the vertical as the slopes of a geoid grid.

Source: Heiskanen and Moritz (1967), section 2-22; Featherstone and Lichti (2009), equations 3 to 6.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, batches
from ..constants import ARCSECOND
from ..earth.ellipsoid import ELLIPSOIDS, GRS80, Ellipsoid
from ..earth.frames import local_axes
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..limits import require_memory
from ..plausible import LARGEST_GEOID_HEIGHT
from ..progress import UNWATCHED, Progress

REACH = 4
"""How many nodes away a slope can depend on the geoid."""

# The first and last node of each difference, the best first. One-sided ones stop at the fourth
# order, since higher ones amplify the rounding of published grids more than they gain.
_STENCILS = (
    *((-4, 4), (-3, 3), (-2, 4), (-4, 2), (-1, 4), (-4, 1), (-2, 2), (-1, 3), (-3, 1)),
    *((0, 4), (-4, 0)),
    *((-1, 2), (-2, 1), (0, 3), (-3, 0), (-1, 1), (0, 2), (-2, 0), (0, 1), (-1, 0)),
)
_SURFACES = {"geoid": Quantity.GEOID, "quasigeoid": Quantity.HEIGHT_ANOMALY}
_NUDGE = 0.01  # of a step, to find the directions of a projected grid's rows and columns


def deflections_from_geoid(
    geoid: Grid,
    *,
    extent: Extent | None = None,
    surface: str | None = None,
    progress: Progress = UNWATCHED,
) -> Grid:
    """ξ = −∂N/(M ∂φ) and η = −∂N/(N cos φ ∂λ) in arcseconds, on the nodes inside ``extent``.

    The differences are of the eighth order, falling to the fourth at an edge or a gap. North is
    true north in any CRS, and the radii are those of the ellipsoid that the grid names, or GRS80.
    ``surface`` (``geoid``, ``quasigeoid``) says what a grid with no metadata holds.

    >>> lattice = Lattice.over(Extent(10, 11, 50, 51), 0.25)
    >>> rising_northwards = Grid(lattice.nodes()[1] - 50, lattice)
    >>> deflections_from_geoid(rising_northwards).values[0, 2, 2].round(3).item()
    -1.854
    """
    metadata = _describe(geoid, surface, progress)
    geoid = geoid.crop(extent, REACH)
    require_geoid_heights(geoid)
    lattice = geoid.lattice
    require_memory(16 * lattice.size, "The grid of deflections", "give a smaller extent")
    ellipsoid = ELLIPSOIDS.get(metadata.ellipsoid or "", GRS80)
    values = np.empty((2, *lattice.shape))
    for rows in batches(lattice.rows, 300_000 // lattice.columns):
        progress.update(rows.start / lattice.rows)
        values[:, rows] = -_gradient(geoid, rows, ellipsoid) / ARCSECOND
    _mend_poles(values, lattice)
    values[:, np.isnan(values).any(axis=0)] = np.nan

    deflections = Grid(values, lattice, metadata).crop(extent)
    missing = np.isnan(deflections.values[0])
    if missing.all():
        raise InputError(
            "No node of the geoid has a neighbour in both its row and its column: give a grid "
            "with at least two rows and two columns of values."
        )
    if lone := np.sum(missing & np.isfinite(geoid.crop(extent).values)):
        progress.warn(f"{lone:,} nodes have no neighbour in their row or column, and no slope.")
    return deflections


def require_geoid_heights(geoid: Grid) -> None:
    """Refuse a grid that cannot hold the heights of a geoid or a quasigeoid in metres."""
    geoid.require("the geoid", *_SURFACES.values())
    largest = max(np.nanmax(geoid.values), -np.nanmin(geoid.values))
    if largest > LARGEST_GEOID_HEIGHT:
        raise InputError(
            f"The geoid reaches {largest:.0f}, which no geoid does in metres: check its unit and "
            "its no-data value."
        )


def _describe(geoid: Grid, surface: str | None, progress: Progress) -> Metadata:
    """The metadata of the slopes, with the level that they hold on."""
    known = geoid.metadata
    if surface is not None:
        require_choice("The surface", surface, _SURFACES)
        known.require(f"a {surface}", _SURFACES[surface])
    elif known.quantity is None:
        progress.info("The grid does not say what it holds, and is taken to be a geoid.")
    level = "geoid"
    if (known.quantity or _SURFACES[surface or "geoid"]) is Quantity.HEIGHT_ANOMALY:
        level = known.level or "surface"
    if level == "surface":
        progress.warn(
            "These are the slopes of a quasigeoid. They differ from the deflections on the ground "
            "by Δg/γ times the slope of the ground: 1″ for 50 mGal and a slope of 10 %."
        )
    return replace(known, quantity=Quantity.DEFLECTIONS, level=level, inputs={}, settings={})


def _gradient(geoid: Grid, rows: slice, ellipsoid: Ellipsoid) -> Floats:
    """The northward and eastward slopes in some rows, in m/m."""
    lattice = geoid.lattice
    start = max(rows.start - REACH, 0)
    strip = geoid.values[start : rows.stop + REACH]
    inner = slice(rows.start - start, rows.stop - start)
    by_row = _differentiate(strip.T, None).T[inner]
    by_column = _differentiate(strip[inner], lattice.period)
    if lattice.is_graticule:
        latitude = lattice.y[rows, np.newaxis]
        parallel = ellipsoid.meridian_coordinates(latitude)[0]
        north = by_row / (ellipsoid.meridian_radius(latitude) * np.radians(lattice.dy))
        return np.stack([north, by_column / (parallel * np.radians(lattice.dx))])
    (row_north, row_east), (column_north, column_east) = _steps(lattice, rows, ellipsoid)
    north = by_row * column_east - by_column * row_east
    east = by_column * row_north - by_row * column_north
    return np.stack([north, east]) / (row_north * column_east - row_east * column_north)


def _steps(lattice: Lattice, rows: slice, ellipsoid: Ellipsoid) -> list[Floats]:
    """The metres north and east from each node to the next row, and to the next column."""
    row, column = np.arange(rows.start, rows.stop)[:, np.newaxis], np.arange(lattice.columns)
    nodes = lattice.locate(row, column)
    here, axes = ellipsoid.to_cartesian(*nodes), local_axes(*nodes)[..., :2, :]
    nudged = lattice.locate(row + _NUDGE, column), lattice.locate(row, column + _NUDGE)
    return [
        np.einsum("rcij,rcj->irc", axes, ellipsoid.to_cartesian(*there) - here) / _NUDGE
        for there in nudged
    ]


def _differentiate(values: Floats, period: int | None) -> Floats:
    """The change per step along the last axis, by the best stencil that meets no gap."""
    count = values.shape[1]
    if period:
        padded = values[:, np.arange(-REACH, count + REACH) % period]
    else:
        padded = np.pad(values, [(0, 0), (REACH, REACH)], constant_values=np.nan)
    slope = np.zeros(values.shape)
    for offset, weight in _weights(*_STENCILS[0]):
        slope += weight * padded[:, REACH + offset : REACH + offset + count]
    row, column = np.nonzero(np.isnan(slope) & np.isfinite(values))
    for stencil in _STENCILS[1:]:
        found = np.zeros(row.size)
        for offset, weight in _weights(*stencil):
            found += weight * padded[row, column + REACH + offset]
        slope[row, column] = found
        row, column = row[np.isnan(found)], column[np.isnan(found)]
    return slope


def _weights(first: int, last: int) -> list[tuple[int, float]]:
    """The offsets and weights that give the slope at 0 of the polynomial through the nodes."""
    offsets = np.arange(first, last + 1)
    weights = np.linalg.inv(np.vander(offsets, increasing=True))[1]
    return list(zip(offsets.tolist(), weights.tolist()))


def _mend_poles(deflections: Floats, lattice: Lattice) -> None:
    """At a pole a parallel has no length, but east is north on the meridian a quarter turn away."""
    if not lattice.is_graticule:
        return
    xi, eta = deflections
    for row in np.flatnonzero(np.abs(lattice.y) > 90 - 1e-3 * lattice.dy):
        turned = lattice.x - 90 * np.sign(lattice.y[row])
        eta[row] = np.interp(turned, lattice.x, xi[row], period=360) if lattice.period else np.nan
