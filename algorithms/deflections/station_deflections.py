"""Gravimetric deflections of the vertical at scattered points."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, add_note, blank_notes, columns
from ..constants import ARCSECOND, KILOMETRE, MEAN_RADIUS
from ..errors import InputError, require_choice
from ..geoid.anomalies import check_anomalies, has_terrain, typical_sd
from ..geoid.coverage import FULL, cap_coverage
from ..geoid.kernels import WHOLE_SPHERE
from ..geoid.options import SURFACES, StokesOptions
from ..geoid.remove_restore import prepare
from ..geoid.residual_field import ResidualField
from ..geoid.uncertainty import integral_sd
from ..gravity.gridding_stations import GravityStations
from ..grids import Extent, Grid, Metadata, Quantity
from ..progress import UNWATCHED, Progress
from .inner_zone import REACH, InnerZones, inner_zones, zone_radius
from .inner_zone_grid import sampled
from .vening_meinesz import COMPONENTS, surface_deflections

_MARGIN = 0.5  # degrees around the inner zones, so that the topography's terms are whole in the cap
_NO_ERROR = 1e-6  # mGal


@dataclass(frozen=True, eq=False)
class PointDeflections:
    """ξ and η with their standard deviations, in arcseconds, and NaN off the anomalies.

    ``xi_inner`` and ``eta_inner`` are the parts of them that the inner zone added to the grid's,
    and NaN where the grid stands alone.
    """

    xi: Floats
    eta: Floats
    xi_sd: Floats
    eta_sd: Floats
    xi_inner: Floats
    eta_inner: Floats
    notes: Notes
    metadata: Metadata


def compute_point_deflections(
    longitude: ArrayLike,
    latitude: ArrayLike,
    anomalies: Grid,
    *,
    stations: GravityStations | None = None,
    surface: str = "geoid",
    progress: Progress = UNWATCHED,
    **options: Any,
) -> PointDeflections:
    """Deflections at points on the ``geoid``, or for ``quasigeoid`` on the ground beneath them.

    They are those of ``compute_deflections``, whose ``options`` they take. Where ``stations`` with
    free-air anomalies surround a point, they supply the detail that is finer than the grid (Merry
    and Vaníček 1974, chapter 3), together with the DEM.

    >>> from geoidkit.algorithms.grids import Lattice
    >>> globe = Lattice(0.0, -87.5, 5.0, 5.0, 36, 72)
    >>> degree_two = Grid(150 * np.sin(np.radians(globe.nodes()[1])) ** 2 - 50, globe)
    >>> at = compute_point_deflections(10, 45, degree_two, progress=Progress().quiet())
    >>> at.xi.round().item()  # −150 mGal over γ
    -32.0
    """
    require_choice("The surface", surface, SURFACES)
    longitude, latitude = columns(longitude=longitude, latitude=latitude)
    chosen = StokesOptions(**options)
    check_anomalies(anomalies, chosen)
    on, extent = working_area(longitude, latitude, anomalies, chosen.extent)
    place, radius = (longitude[on], latitude[on]), zone_radius(anomalies.lattice)
    residuals = prepare(
        anomalies, replace(chosen, extent=extent), COMPONENTS, progress.part(0, 0.4)
    )

    values = _from_grid(*place, residuals, surface, progress.part(0.4, 0.5))
    variance = _variance(*place, residuals, progress.part(0.5, 0.6))
    notes, inner = _rim_notes(*place, residuals, progress.part(0.6, 0.6)), values * np.nan
    if stations is not None:
        _check_stations(stations, anomalies, chosen, progress)
        zones = inner_zones(*place, stations, residuals, surface, radius, progress.part(0.6, 0.9))
        values, inner = values + zones.correction, np.where(zones.served, zones.correction, np.nan)
        variance = _with_stations(variance, *place, residuals, zones, progress.part(0.9, 1))
        lacking = f"too few stations surround it within {radius / KILOMETRE:.3g} km"
        add_note(notes, ~zones.served, f"{lacking}, so the grid stands alone")
    else:
        progress.info(
            "With no stations, the deflections and their standard deviations leave out all detail "
            f"that is finer than the grid's {max(anomalies.lattice.steps) / KILOMETRE:.2g} km."
        )

    results, all_notes = np.full((6, on.size), np.nan), blank_notes(on.size)
    results[:, on] = np.concatenate([values, np.sqrt(variance), inner])
    all_notes[on], all_notes[~on] = notes, "the anomalies have no value here"
    xi, eta, xi_sd, eta_sd, xi_inner, eta_inner = results
    metadata = _describe(residuals, surface)
    return PointDeflections(xi, eta, xi_sd, eta_sd, xi_inner, eta_inner, all_notes, metadata)


def working_area(
    longitude: Floats, latitude: Floats, anomalies: Grid, extent: Extent | None
) -> tuple[Flags, Extent]:
    """Which points lie on the anomalies inside ``extent``, and the area that they need computed."""
    nodes = anomalies.crop(extent)
    on = np.isfinite(np.atleast_2d(nodes.sample(longitude, latitude))[0])
    if not on.any():
        raise InputError(
            f"The anomalies in {nodes.lattice.extent} have no value at any of the points: check "
            "their CRS, or give anomalies of their area."
        )
    reach = math.degrees(REACH * zone_radius(anomalies.lattice) / MEAN_RADIUS)
    return on, Extent.around(longitude[on], latitude[on]).grown(reach + _MARGIN)


def _from_grid(
    longitude: Floats, latitude: Floats, residuals: ResidualField, surface: str, progress: Progress
) -> Floats:
    """ξ and η. The model is synthesised at the points, and only the rest is interpolated."""
    place = longitude, latitude
    on_nodes = surface_deflections(residuals, residuals.kernel, surface, progress.part(0, 0.7))
    on_nodes -= np.stack([residuals.restored[name] for name in COMPONENTS])
    values = sampled(on_nodes, residuals, *place)
    if residuals.field is None:
        return values
    height = sampled(residuals.ground.height, residuals, *place)
    model = residuals.field.at_points(COMPONENTS, *place, height, progress.part(0.7, 1))
    return values + np.stack([model[name] for name in COMPONENTS])


def _variance(
    longitude: Floats, latitude: Floats, residuals: ResidualField, progress: Progress
) -> Floats:
    radians = integral_sd(residuals, residuals.kernel, slopes=True, progress=progress)
    sd = Grid(radians / ARCSECOND, residuals.lattice)
    return sd.sample(longitude, latitude, cubic=False) ** 2


def _with_stations(
    variance: Floats,
    longitude: Floats,
    latitude: Floats,
    residuals: ResidualField,
    zones: InnerZones,
    progress: Progress,
) -> Floats:
    """The grid's variance, with the collocation's in place of the errors that the stations see.

    Stations that went into the grid share its errors and cannot see them, so those stay.
    """
    options = residuals.options
    faultless = replace(residuals, options=replace(options, anomaly_sd=_NO_ERROR))
    of_anomalies = variance - _variance(longitude, latitude, faultless, progress.quiet())
    share = min(zones.seen / max(typical_sd(options.anomaly_sd), _NO_ERROR) ** 2, 1.0)
    improved = variance - share * of_anomalies + zones.variance
    return np.where(zones.served, improved, np.maximum(improved, variance))


def _rim_notes(
    longitude: Floats, latitude: Floats, residuals: ResidualField, progress: Progress
) -> Notes:
    notes, cap = blank_notes(latitude.size), residuals.kernel.cap
    if residuals.field is None and not (residuals.lattice.period and cap >= WHOLE_SPHERE):
        progress.warn(
            "Without a global model the field beyond the integral's reach is left out, which on "
            "the real Earth is seconds of arc: give a model."
        )
    if cap < WHOLE_SPHERE:
        share = cap_coverage(residuals, cap, progress).sample(longitude, latitude, cubic=False)
        notes[share < FULL] = f"it is on the rim, where the cap of {cap:g}° leaves the anomalies"
    return notes


def _check_stations(
    stations: GravityStations, anomalies: Grid, options: StokesOptions, progress: Progress
) -> None:
    if np.isnan(anomalies.sample(stations.longitude, stations.latitude)).all():
        raise InputError(
            f"No station lies on the anomalies in {anomalies.lattice.extent}: check their CRS, or "
            "give no stations."
        )
    if options.dem is None and options.terrain is None and has_terrain(anomalies):
        raise InputError(
            "The grid holds terrain corrections, and the stations' free-air anomalies do not: give "
            "the DEM too, so that the two can be compared."
        )
    if options.dem is None and stations.height is not None:
        progress.warn("The stations' heights are not used: they need a DEM to be compared with.")


def _describe(residuals: ResidualField, surface: str) -> Metadata:
    known, kernel = residuals.nodes.metadata, residuals.kernel
    settings = {**known.settings, "KERNEL": kernel.name, "CAP": kernel.cap}
    settings |= {"KERNEL_DEGREE": kernel.degree} if kernel.degree else {}
    return replace(
        known, quantity=Quantity.DEFLECTIONS, level=residuals.level(surface), settings=settings
    )
