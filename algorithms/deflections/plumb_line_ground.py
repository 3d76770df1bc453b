"""What the ground around a station does to its plumb line between the surface and the geoid."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..constants import KILOMETRE
from ..earth.ellipsoid import GRS80
from ..errors import InputError
from ..gravity.bouguer import plate_attraction
from ..grids import Extent, Grid, Quantity
from ..progress import Progress
from ..terrain.points import terrain_effect

DEM_REACH = 0.3  # degrees; the effect of the ground falls with the cube of its distance
_RADIUS = 30.0  # km
_FEWEST_CELLS = 4  # in the radius, for a coarse DEM
_CLOSE = 0.5, 1.0, 2.0, 5.0  # times a station's height: where the DEM must not have a gap


def ground_heights(longitude: Floats, latitude: Floats, dem: Grid) -> Floats:
    """The DEM's heights at stations that it must cover, with zero at sea."""
    dem.require("the DEM", Quantity.ELEVATION)
    ground = dem.sample(longitude, latitude)
    if missing := np.isnan(ground).sum():
        raise InputError(
            f"The DEM has no height at {missing:,} of the {ground.size:,} stations: give one that "
            "covers them all."
        )
    return np.maximum(ground, 0)


def ground_turn(
    longitude: Floats, latitude: Floats, dem: Grid, density: float, progress: Progress
) -> Floats:
    """The ξ and η that the ground causes on the geoid less those on the surface, in arcseconds."""
    ground = ground_heights(longitude, latitude, dem)
    close = [dem.sample(*_compass(longitude, latitude, share * ground)) for share in _CLOSE]
    if cut := np.isnan(close).any(axis=(0, 1)).sum():
        progress.warn(
            f"The DEM ends or has gaps close to {cut:,} stations, so the curvature of their plumb "
            "lines is incomplete: the ground there is taken to be level."
        )
    above, below = (
        _of_terrain("deflections", longitude, latitude, height, ground, dem, density, progress)
        for height in (ground, 0 * ground)
    )
    return below - above


def terrain_correction(
    longitude: Floats, latitude: Floats, dem: Grid, density: float, progress: Progress
) -> Floats:
    """In mGal, on the DEM's own ground."""
    ground = ground_heights(longitude, latitude, dem)
    return _of_terrain("gravity", longitude, latitude, ground, ground, dem, density, progress)


def bouguer_gradient(
    longitude: Floats,
    latitude: Floats,
    anomalies: Grid,
    dem: Grid,
    density: float,
    progress: Progress,
) -> Floats:
    """The slopes north and east of the complete Bouguer anomaly in mGal/m, from free-air ones.

    The ground is averaged to the anomalies' cells, since it is that ground whose attraction they
    hold.
    """
    anomalies.require("the anomalies", Quantity.FREE_AIR_ANOMALY)
    anomalies = anomalies.crop(Extent.around(longitude, latitude).grown(DEM_REACH), margin=3)
    ground = dem.resample(anomalies.lattice)
    step = max(anomalies.lattice.steps) / 2
    around = _compass(longitude, latitude, step)
    bouguer = anomalies.sample(*around)
    bouguer -= plate_attraction(np.maximum(ground.sample(*around), 0), density)
    if missing := np.isnan(bouguer).any(axis=0).sum():
        raise InputError(
            f"The anomalies or the DEM have no values around {missing:,} of the stations: give "
            "grids that cover them all."
        )
    terrain = terrain_correction(around[0].ravel(), around[1].ravel(), ground, density, progress)
    north, east, south, west = bouguer + terrain.reshape(bouguer.shape)
    return np.array([north - south, east - west]) / (2 * step)


def _of_terrain(
    quantity: str,
    longitude: Floats,
    latitude: Floats,
    height: Floats,
    ground: Floats,
    dem: Grid,
    density: float,
    progress: Progress,
) -> Floats:
    return terrain_effect(
        longitude,
        latitude,
        height,
        dem,
        quantity=quantity,
        density=density,
        radius=max(_RADIUS, _FEWEST_CELLS * max(dem.lattice.steps) / KILOMETRE),
        negative_heights="zero",
        ground=ground,
        progress=progress.part(0, 0).quiet(),
    ).values


def _compass(
    longitude: Floats, latitude: Floats, distance: Floats | float
) -> tuple[Floats, Floats]:
    """The places a ``distance`` in m to the north, east, south and west, as four rows."""
    azimuth = np.arange(0.0, 360, 90)[:, np.newaxis]
    longitude, latitude, azimuth, distance = np.broadcast_arrays(
        longitude, latitude, azimuth, distance
    )
    return GRS80.geod.fwd(longitude, latitude, azimuth, distance)[:2]
