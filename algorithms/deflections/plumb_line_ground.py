"""What the ground around a station does to its plumb line between the surface and the geoid."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, batches
from ..earth.ellipsoid import GRS80
from ..earth.frames import local_axes
from ..errors import InputError
from ..grids import Extent, Grid, Quantity
from ..progress import Progress

DEM_REACH = 0.3  # degrees; the effect of the ground falls with the cube of its distance
_RINGS = np.append(0, np.geomspace(20, 30_000, 48))  # m
_AZIMUTHS = np.radians(np.arange(5, 360, 10.0))


def ground_integrals(
    longitudes: Floats, latitudes: Floats, dem: Grid, progress: Progress
) -> tuple[Floats, Floats]:
    """The ground's pull north and east at each station less that on the geoid below it, over Gρ.

    A column of height h at distance s pulls a point at height z sideways with
    Gρ [(h − z)/√(s² + (h − z)²) + z/√(s² + z²)] ds dα. The last term is the same all round a ring,
    and drops out. The terrain correction over Gρ comes second.
    """
    radius, width = (_RINGS[1:] + _RINGS[:-1])[:, np.newaxis] / 2, np.diff(_RINGS)
    step = 2 * np.pi / _AZIMUTHS.size
    directions = np.array([np.cos(_AZIMUTHS), np.sin(_AZIMUTHS)])
    count = latitudes.size
    pull, terrain, is_cut = np.empty((2, count)), np.empty(count), np.empty(count, dtype=bool)
    for batch in batches(count, 100):
        progress.update(batch.start / count)
        longitude, latitude = longitudes[batch], latitudes[batch]
        own = np.maximum(dem.sample(longitude, latitude), 0)[:, np.newaxis, np.newaxis]
        ground = np.maximum(
            dem.sample(*_rings(longitude, latitude, radius * directions[:, np.newaxis])), 0
        )
        is_cut[batch] = (np.isnan(ground) & (radius < 5 * own)).any(axis=(1, 2))
        ground = np.where(np.isnan(ground), own, ground)
        slant = np.hypot(radius, ground - own)
        columns_pull = (ground - own) / slant - ground / np.hypot(radius, ground)
        pull[:, batch] = step * directions @ (width @ columns_pull).T
        terrain[batch] = step * (width @ (1 - radius / slant)).sum(axis=1)
    if is_cut.any():
        progress.warn(
            f"The DEM ends or has gaps close to {is_cut.sum():,} stations, so the curvature of "
            "their plumb lines is incomplete: the ground there is taken to be level."
        )
    return pull, terrain


def bouguer_gradient(
    longitude: Floats,
    latitude: Floats,
    anomalies: Grid,
    dem: Grid,
    attraction: float,
    progress: Progress,
) -> Floats:
    """The slopes north and east of the complete Bouguer anomaly in mGal/m, from free-air ones.

    ``attraction`` is Gρ in mGal/m. The ground is averaged to the anomalies' cells, since it is
    that ground whose attraction they hold.
    """
    anomalies.require("the anomalies", Quantity.FREE_AIR_ANOMALY)
    anomalies = anomalies.crop(Extent.around(longitude, latitude).grown(DEM_REACH), margin=3)
    ground = dem.resample(anomalies.lattice)
    step = max(anomalies.lattice.steps) / 2
    offsets = step * np.array([[[1, 0], [-1, 0]], [[0, 1], [0, -1]]])
    around = [place.ravel() for place in _rings(longitude, latitude, offsets)]
    free_air, height = anomalies.sample(*around), np.maximum(ground.sample(*around), 0)
    if missing := np.isnan(free_air + height).reshape(-1, 4).any(axis=1).sum():
        raise InputError(
            f"The anomalies or the DEM have no values around {missing:,} of the stations: give "
            "grids that cover them all."
        )
    terrain = ground_integrals(around[0], around[1], ground, progress.quiet())[1]
    bouguer = (free_air + attraction * (terrain - 2 * np.pi * height)).reshape(-1, 2, 2)
    return (bouguer[:, 0] - bouguer[:, 1]).T / (2 * step)


def _rings(longitude: Floats, latitude: Floats, offsets: Floats) -> tuple[Floats, Floats]:
    """The longitudes and latitudes at offsets north and east, in m, from each station."""
    axes = local_axes(longitude, latitude)
    radii = np.array([GRS80.meridian_radius(latitude), GRS80.prime_vertical_radius(latitude)])
    sideways = np.einsum(
        "ira,sij->jsra", offsets, axes[:, :2] / radii.T[..., np.newaxis], optimize=True
    )
    x, y, z = sideways - axes[:, 2].T[..., np.newaxis, np.newaxis]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
