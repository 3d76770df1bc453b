"""Observed gravity to anomalies (Heiskanen and Moritz 1967, chapter 3)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Notes, add_note, blank_notes, columns
from ..constants import CRUST_DENSITY, SEA_WATER_DENSITY
from ..earth import GRS80, Ellipsoid
from ..errors import InputError, require_choice
from ..grids import Grid
from ..progress import UNWATCHED, Progress
from ..terrain.coverage import cost_of_gaps
from ..terrain.masses import (
    HAYFORD_RADIUS,
    USUAL_COMPENSATION,
    Compensation,
    require_density,
    require_radius,
)
from ..terrain.points import TerrainEffect, terrain_effect
from .atmosphere import atmospheric_correction
from .bouguer import cap_attraction, plate_attraction
from .surveys import Placement, modern_gravity, place_stations, warn_of_depths


@dataclass(frozen=True, eq=False)
class GravityAnomalies:
    """Reduced gravity in mGal. What needs a DEM, isostasy or errors is None without them.

    ``gravity`` is on IGSN71, ``gamma`` is normal gravity on the ellipsoid, and ``bouguer`` has the
    plate alone. ``complete`` = ``bouguer`` − ``bullard_b`` + ``terrain``, and ``faye`` =
    ``free_air`` + ``terrain``. ``missing`` is the share of each station's disc that has no DEM,
    and ``dem_height`` the DEM's height there in m. ``aloft`` says whether any station was flown.
    """

    gravity: Floats
    gamma: Floats
    free_air: Floats
    bouguer: Floats
    bullard_b: Floats
    aloft: bool
    notes: Notes
    terrain: Floats | None = None
    complete: Floats | None = None
    faye: Floats | None = None
    isostatic: Floats | None = None
    missing: Floats | None = None
    dem_height: Floats | None = None
    free_air_sd: Floats | None = None
    bouguer_sd: Floats | None = None
    complete_sd: Floats | None = None
    faye_sd: Floats | None = None
    isostatic_sd: Floats | None = None


def reduce_gravity(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    gravity: ArrayLike,
    *,
    setting: str | Sequence[str] = "land",
    given_as: str = "gravity",
    datum: str = "igsn71",
    density: float = CRUST_DENSITY,
    atmosphere: bool = False,
    dem: Grid | None = None,
    far_dem: Grid | None = None,
    negative_heights: str = "sea",
    radius: float = HAYFORD_RADIUS,
    isostasy: str = "none",
    compensation: Compensation = USUAL_COMPENSATION,
    gravity_sd: ArrayLike | None = None,
    height_sd: ArrayLike | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> GravityAnomalies:
    """Free-air, Bouguer and isostatic anomalies from ``gravity`` in mGal at ``height`` in m.

    The free-air anomaly is g − γ(φ, H) in closed form. The ``setting``, for all stations or for
    each, is ``land``; ``sea``, on the surface, with the depth as ``height``; ``air``, above the
    DEM's ground; or ``land-and-sea``, where negative heights are depths. Gravity may be
    ``given_as`` anomalies, ``free-air-1930`` or ``free-air-1967``, and on the ``potsdam`` datum.
    The cap, the terrain and ``airy`` or ``pratt`` isostasy all end at ``radius`` km: see
    :func:`terrain_effect`. Standard deviations follow from ``gravity_sd`` and ``height_sd`` alone.

    >>> anomalies = reduce_gravity(3.0, 45.0, 1000.0, 980_350.0)
    >>> anomalies.free_air.round(2), anomalies.bouguer.round(2)
    (array([38.57]), array([-73.4]))
    """
    require_choice("The isostasy", isostasy, ("none", "airy", "pratt"))
    require_density(density)
    require_radius(radius)
    if dem is None and (isostasy != "none" or far_dem is not None):
        raise InputError("Isostasy and a far DEM both need a DEM: give one, or leave them out.")
    longitude, latitude, height, gravity = columns(
        longitude=longitude, latitude=latitude, height=height, gravity=gravity
    )
    notes = blank_notes(height.size)
    place = place_stations(height, setting, notes)
    gravity = modern_gravity(latitude, place.height, gravity, given_as, datum, notes)
    free_air = gravity - ellipsoid.normal_gravity(latitude, place.height)
    if np.isnan(free_air).all():
        raise InputError(f"No station can be reduced (in the first, {notes[0]}): check the fields.")
    if atmosphere:
        free_air += atmospheric_correction(place.height)
    warn_of_depths(place, free_air, notes, progress)
    if given_as == "free-air-1930" and datum != "potsdam":
        progress.warn("Most surveys on the 1930 formula are on the Potsdam datum: check the datum.")

    terrain = None
    effect = partial(
        _effect_at,
        longitude=longitude,
        latitude=latitude,
        dem=dem,
        far_dem=far_dem,
        negative_heights=negative_heights,
        density=density,
        radius=radius,
        compensation=compensation,
    )
    passes = 1 + (isostasy != "none") + (height_sd is not None)
    stages = (progress.part(done / passes, (done + 1) / passes) for done in range(passes))
    if dem is not None:
        if negative_heights == "land" and place.afloat.any():
            raise InputError("Some stations are at sea: let the DEM's negative heights be sea too.")
        terrain = effect(place, progress=next(stages))
        add_note(notes, np.arange(height.size), terrain.notes)
        place = _grounded(place, terrain.dem_height, negative_heights)
    else:
        add_note(notes, place.aloft, "the ground beneath is not known without a DEM")

    rock = density - SEA_WATER_DENSITY * place.afloat
    plate = plate_attraction(place.ground, rock)
    cap = cap_attraction(place.height, place.ground, rock, radius)
    gamma, aloft = ellipsoid.normal_gravity(latitude), bool(place.aloft.any())
    result = GravityAnomalies(gravity, gamma, free_air, free_air - plate, cap - plate, aloft, notes)
    if terrain is not None:
        result = replace(
            result,
            terrain=terrain.values,
            complete=free_air - cap + terrain.values,
            faye=free_air + terrain.values,
            missing=terrain.missing,
            dem_height=terrain.dem_height,
        )
    if isostasy != "none":
        masses = effect(place, effect=isostasy, progress=next(stages).quiet())
        _report_isostasy(masses, radius, progress)
        result = replace(result, isostatic=free_air - masses.values)
    if gravity_sd is None and height_sd is None:
        return result

    # What one metre more in the recorded height does, which at sea moves only the floor.
    lifted = replace(
        place,
        height=place.height + (place.aloft | ~place.afloat),
        ground=place.ground + ~place.aloft,
    )
    by_air = (place.height - lifted.height) * ellipsoid.vertical_gradient(latitude, place.height)
    by_plate = -plate_attraction(lifted.ground - place.ground, rock)
    by_terrain = np.zeros(height.size)
    if terrain is not None and height_sd is not None:
        by_terrain = effect(lifted, progress=next(stages).quiet()).values - terrain.values
    return _with_errors(result, gravity_sd, height_sd, by_air, by_plate, by_terrain)


def _effect_at(
    place: Placement, *, longitude: Floats, latitude: Floats, **options: Any
) -> TerrainEffect:
    """A terrain effect, with NaN for the stations that have no height."""
    height = np.nan_to_num(place.height)
    found = terrain_effect(longitude, latitude, height, ground=place.ground, **options)
    return replace(found, values=np.where(np.isnan(place.height), np.nan, found.values))


def _report_isostasy(masses: TerrainEffect, radius: float, progress: Progress) -> None:
    """Say what the isostatic anomaly lacks. Deep roots make far ground count for much more."""
    progress.info(f"The isostatic anomaly leaves out the zone beyond {radius:g} km.")
    if (stake := masses.missing_effect[masses.missing > 0]).size:
        cost = cost_of_gaps(stake, "gravity", "the isostatic anomaly")
        progress.warn(f"{cost}, since its roots are missing too.")


def _grounded(place: Placement, dem_height: Floats, negative_heights: str) -> Placement:
    """The placement with the DEM's ground, or its sea, beneath the stations aloft."""
    beneath = np.maximum(dem_height, 0) if negative_heights == "zero" else dem_height
    ground = np.where(place.aloft, np.minimum(beneath, place.height), place.ground)
    over_sea = place.aloft & (ground < 0) & (negative_heights == "sea")
    return replace(place, ground=ground, afloat=place.afloat | over_sea)


def _with_errors(
    result: GravityAnomalies,
    gravity_sd: ArrayLike | None,
    height_sd: ArrayLike | None,
    by_air: Floats,
    by_plate: Floats,
    by_terrain: Floats,
) -> GravityAnomalies:
    """The result with the standard deviation of each anomaly, given each part's mGal per metre."""
    rates = {
        "free_air": by_air,
        "bouguer": by_air + by_plate,
        "faye": by_air + by_terrain,
        "complete": by_air + by_plate + by_terrain,
        "isostatic": by_air + by_plate + by_terrain,
    }
    _, gravity_sd, height_sd = columns(
        stations=np.zeros(result.gamma.size),
        gravity_sd=0 if gravity_sd is None else gravity_sd,
        height_sd=0 if height_sd is None else height_sd,
    )
    if min(gravity_sd.min(), height_sd.min()) < 0:
        raise InputError("A standard deviation is negative: give errors of 0 or more.")
    errors: dict[str, Any] = {
        f"{name}_sd": np.hypot(gravity_sd, rate * height_sd) + 0 * anomaly
        for name, rate in rates.items()
        if (anomaly := getattr(result, name)) is not None
    }
    return replace(result, **errors)
