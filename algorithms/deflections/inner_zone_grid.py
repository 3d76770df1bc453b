"""The grid's side of the inner zone: its surface between the nodes, and the relief in its cells."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Floats, batches
from ..constants import ARCSECOND, KILOMETRE, MEAN_RADIUS
from ..earth.frames import local_axes
from ..geoid.kernels import StokesKernel
from ..geoid.residual_field import ResidualField
from ..gravity.atmosphere import atmospheric_correction
from ..gravity.gridding_stations import GravityStations
from ..grids import Grid
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel
from ..progress import Progress
from ..terrain.masses import USUAL_COMPENSATION, Masses
from ..terrain.points import terrain_effect
from ..terrain.summation import harmonic_correction, in_toolbox_units

_WINDOW_CELLS = 4.0
_RINGS, _SPOKES = 16, 24
_RELIEF_RADII = 3.0  # of the inner zone; further out the hills and valleys in a cell cancel


def sampled(
    values: Floats, residuals: ResidualField, longitude: Floats, latitude: Floats
) -> Floats:
    """An array of the residuals' graticule, or one that broadcasts to it, at points."""
    whole = np.broadcast_to(values, (*values.shape[:-2], *residuals.lattice.shape))
    return Grid(whole, residuals.lattice).sample(longitude, latitude, margin=1)


def station_differences(
    stations: GravityStations, residuals: ResidualField, radius: float, progress: Progress
) -> Floats:
    """The stations' anomalies less all that the grid, the model and the DEM know, in mGal."""
    place, options = (stations.longitude, stations.latitude), residuals.options
    height = sampled(residuals.ground.height, residuals, *place)
    known = sampled(residuals.terms[0][0], residuals, *place)
    rough = residuals.ground.rough_terrain
    if options.dem is not None and rough is not None and not residuals.ground.relief.any():
        known += sampled(rough, residuals, *place)  # the integral has it, as the cells' mean
    if options.dem is not None:
        given = options.dem.sample(*place) if stations.height is None else stations.height
        height = np.where(np.isnan(given), height, np.maximum(given, options.lowest_ground))
        known += _cell_relief(*place, height, height, "gravity", residuals, radius, progress)
    if residuals.field is not None:
        name = "anomaly_ell" if options.ellipsoidal else "anomaly"
        known += residuals.field.at_points([name], *place, height, progress.part(1, 1))[name]
    return stations.anomaly + options.atmosphere * atmospheric_correction(height) - known


def cell_relief_pull(
    longitude: Floats,
    latitude: Floats,
    residuals: ResidualField,
    surface: str,
    radius: float,
    progress: Progress,
) -> Floats:
    """ξ and η of the relief inside the cells, on the ground or on the geoid, in arcseconds."""
    dem, place = residuals.options.dem, (longitude, latitude)
    if dem is None:
        return np.zeros((2, latitude.size))
    ground = np.maximum(np.nan_to_num(dem.sample(*place)), residuals.options.lowest_ground)
    height = np.minimum(ground, 0) if surface == "geoid" else ground
    pull = _cell_relief(*place, height, ground, "deflections", residuals, radius, progress)
    if surface == "geoid":  # it lies in the real rock, and not in the outer field continued down
        density, cells = residuals.options.density, _cells(residuals)
        masses = Masses("residual-terrain", "deflections", density, 1, "zero", USUAL_COMPENSATION)
        depth = np.maximum(np.nan_to_num(cells.sample(*place)) - height, 0)
        continued = in_toolbox_units(
            masses, harmonic_correction(masses, cells, *place, depth), latitude
        )
        pull -= np.where(pull == 0, 0, continued)
    return pull


def _cells(residuals: ResidualField) -> Grid:
    return Grid(residuals.ground.height, residuals.lattice)


def _cell_relief(
    longitude: Floats,
    latitude: Floats,
    height: Floats,
    ground: Floats,
    quantity: str,
    residuals: ResidualField,
    radius: float,
    progress: Progress,
) -> Floats:
    """The field of the DEM less the grid's smoother ground, and zero where there is no DEM."""
    dem, cells = residuals.options.dem, _cells(residuals)
    if dem is None or np.isnan(dem.sample(longitude, latitude)).all():
        return np.zeros((2, latitude.size) if quantity == "deflections" else latitude.size)
    effect = terrain_effect(
        longitude,
        latitude,
        height,
        dem,
        effect="residual-terrain",
        quantity=quantity,
        density=residuals.options.density,
        radius=_RELIEF_RADII * radius / KILOMETRE,
        negative_heights="zero" if residuals.options.negative_heights == "sea" else "land",
        reference=cells,
        ground=ground,
        progress=progress.quiet(),
    )
    return np.nan_to_num(effect.values)


@dataclass(frozen=True)
class _Innermost:
    """dK/dψ, faded out smoothly by ``edge`` radians."""

    kernel: StokesKernel
    edge: float

    def __call__(self, psi: Floats) -> Floats:
        return self.kernel.slope(psi) * np.clip(1 - (psi / self.edge) ** 2, 0, 1) ** 3


def between_nodes(
    longitude: Floats, latitude: Floats, residuals: ResidualField, progress: Progress
) -> Floats:
    """The integral of the grid's bicubic surface about each point, less the sum over its nodes.

    Stations are compared with that surface, whose shortest waves the sum lacks. The two differ
    only within a few cells. In polar coordinates the integrand has no singularity.
    """
    grid = Grid(residuals.terms[0][0], residuals.lattice)
    reach = min(math.degrees(_WINDOW_CELLS * max(grid.lattice.steps) / MEAN_RADIUS), 90)
    weight = _Innermost(residuals.kernel, math.radians(reach))
    sums = convolve(grid, Kernel(weight, reach, odd=True), ellipsoid=None, progress=progress)

    nodes, shares = special.roots_legendre(_RINGS)
    psi, azimuth = weight.edge * (nodes + 1) / 2, np.arange(_SPOKES) * 2 * np.pi / _SPOKES
    rings = weight(psi) * np.sin(psi) * shares * weight.edge * np.pi / _SPOKES
    turns = np.array([np.cos(azimuth), np.sin(azimuth)])
    down = np.broadcast_to(-np.cos(psi)[:, np.newaxis], (_RINGS, _SPOKES))
    offsets = np.stack([*(np.outer(np.sin(psi), turn) for turn in turns), down])
    integral = np.empty((2, latitude.size))
    for batch in batches(latitude.size, 1000):
        progress.check()
        x, y, z = np.einsum("pij,irs->jprs", local_axes(longitude[batch], latitude[batch]), offsets)
        around = grid.sample(np.degrees(np.arctan2(y, x)), np.degrees(np.arcsin(z.clip(-1, 1))))
        integral[:, batch] = turns @ (rings @ np.nan_to_num(around)).T
    gamma = sampled(residuals.gamma, residuals, longitude, latitude)
    change = integral - sampled(sums, residuals, longitude, latitude)
    return change / (4 * np.pi * gamma * ARCSECOND)
