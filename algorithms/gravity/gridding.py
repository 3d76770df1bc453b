"""From gravity stations to a grid of anomalies, by local collocation."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, blank_notes, rms
from ..blas import one_blas_thread
from ..collocation.covariance import Covariance
from ..collocation.observations import warn_if_collinear
from ..collocation.reference import Reference, area_of, dem_within
from ..constants import CRUST_DENSITY
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..harmonics.field import DisturbingField
from ..harmonics.model import GravityModel
from ..progress import UNWATCHED, Progress
from .gridding_predictor import Predictors, Settings
from .gridding_stations import SUNK, GravityStations

STATION_REACH = 2.0
"""The degrees of arc around the grid and the check points within which stations are used."""

_REDUCED = (Quantity.FAYE_ANOMALY, Quantity.BOUGUER_ANOMALY, Quantity.ISOSTATIC_ANOMALY)
_ENOUGH = 200  # stations to fit a covariance to; with fewer nearby, the far ones are used too
_DATUM_ERROR = 10.0  # mGal; Potsdam's is 14


@dataclass(frozen=True, eq=False)
class GriddedAnomalies:
    """A grid of anomalies with its standard deviation, and how well the stations agree. In mGal.

    ``cross`` is each station less its prediction from the others, and ``cross_sd`` what was
    expected of that; both are NaN for a station that is out of use, whose ``notes`` say why.
    ``check`` and ``check_sd`` are the same for the check points. ``covariance`` is that of the
    residual anomalies, and ``noise`` the scatter of a station beyond its own stated error.
    """

    grid: Grid
    grid_sd: Grid
    cross: Floats
    cross_sd: Floats
    outlier: Flags
    notes: Notes
    check: Floats
    check_sd: Floats
    covariance: Covariance
    noise: float

    @property
    def check_rms(self) -> float:
        """The RMS misfit of the check points; NaN if there are none."""
        return rms(self.check)

    @property
    def cross_rms(self) -> float:
        """The RMS misfit of the stations, each left out in turn, outliers included."""
        return rms(self.cross)


@one_blas_thread()
def grid_anomalies(
    longitude: ArrayLike,
    latitude: ArrayLike,
    anomaly: ArrayLike,
    lattice: Lattice,
    *,
    sd: ArrayLike | None = None,
    height: ArrayLike | None = None,
    dem: Grid | None = None,
    model: GravityModel | None = None,
    check: GravityStations | None = None,
    drop_outliers: bool = True,
    max_distance: float | None = None,
    density: float = CRUST_DENSITY,
    negative_heights: str = "sea",
    metadata: Metadata | None = None,
    w0: float | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> GriddedAnomalies:
    """Grid free-air anomalies in mGal on the ground, which is each cell's mean of the ``dem``.

    The ``model`` and the residual terrain are removed, the rest is predicted by collocation
    (Heiskanen and Moritz 1967, sections 7-6 and 7-10), and both are restored. ``height`` is above
    sea level, or the depth of the water as a negative number; without it the DEM's is taken.
    Nodes that have no DEM are predicted with no regard to heights.

    Beyond ``max_distance`` km from any station, which by default follows from the covariance,
    nodes fade to the model, or are NaN without one. Stations that are also ``check`` points are
    left out. ``metadata`` describes the anomalies, and is passed on to the grid.

    >>> lattice = Lattice.over(Extent(10, 10.4, 45, 45.4), 0.1)
    >>> longitude, latitude = (c.ravel() for c in lattice.nodes())
    >>> middle = Lattice.over(Extent(10.25, 10.25, 45.15, 45.15), 0.1)
    >>> grid_anomalies(longitude, latitude, 20 * (longitude - 10), middle).grid.values.round(1)
    array([[5.]])
    """
    stations = GravityStations(longitude, latitude, anomaly, height=height, sd=sd)
    metadata = metadata or Metadata()
    _check_meaning(metadata, any(x is not None for x in (height, dem, model)), ellipsoid, model)
    if max_distance is not None and not max_distance > 0:
        raise InputError(f"The greatest distance is {max_distance:g}: give a positive one in km.")
    if negative_heights == "sea" and stations.seem_sunk():
        progress.warn(SUNK)
        stations, check = stations.refloated(), None if check is None else check.refloated()
    notes, withheld = _choose_stations(stations, lattice, check, progress)
    rows = np.flatnonzero((notes == "") & ~withheld)
    chosen = stations.part(rows)
    warn_if_collinear(chosen.longitude, chosen.latitude, progress)

    reference = Reference(
        None if model is None else DisturbingField(model, ellipsoid, w0=w0, progress=progress),
        dem_within(dem, area_of(lattice, (chosen.longitude, chosen.latitude))),
        density=density,
        negative_heights=negative_heights,
        ellipsoid=ellipsoid,
    )
    _check_dem(reference, chosen, progress)
    lacks_atmosphere = bool(metadata.quantity) and "atmosphere" not in metadata.corrections
    settings = Settings(drop_outliers, max_distance, lacks_atmosphere)
    predictors = Predictors(chosen, reference, settings, progress.part(0, 0.55))
    main = predictors.main
    notes[rows[~predictors.used]] = "it has no height, so it serves only beyond the DEM"
    rows = rows[predictors.used]
    cross, cross_sd = np.full((2, len(stations)), np.nan)
    outlier = np.zeros(len(stations), dtype=bool)
    cross[rows], cross_sd[rows], outlier[rows] = main.cross, main.cross_sd, main.outlier
    _describe(predictors, reference, settings, progress)

    misfit = misfit_sd = np.empty(0)
    if check is not None:
        expected, misfit_sd = predictors.at_points(check, progress.part(0.55, 0.6))
        misfit = check.anomaly - expected
        if withheld.any():
            expected, cross_sd[withheld] = predictors.at_points(
                stations.part(withheld), progress.part(0.6, 0.6)
            )
            cross[withheld] = stations.anomaly[withheld] - expected
        progress.info(f"The {len(check):,} check points miss by {rms(misfit):.2f} mGal RMS.")
    values, errors, on_dem = predictors.at_nodes(lattice, progress.part(0.6, 1))
    _describe_nodes(values, on_dem | (not main.uses_heights), main.reach, progress)

    described = replace(
        metadata,
        quantity=metadata.quantity or Quantity.FREE_AIR_ANOMALY,
        ellipsoid=ellipsoid.name if model else metadata.ellipsoid,
        level=metadata.level or "surface",
        settings={"covariance": str(main.surface.covariance), "max_distance": main.reach},
    )
    return GriddedAnomalies(
        Grid(values, lattice, described),
        Grid(errors, lattice, described.for_sd()),
        *(cross, cross_sd, outlier, notes, misfit, misfit_sd),
        main.surface.covariance,
        float(np.sqrt(main.surface.nugget)),
    )


def _check_meaning(
    metadata: Metadata, is_reduced_here: bool, ellipsoid: Ellipsoid, model: GravityModel | None
) -> None:
    metadata.require("the anomalies", Quantity.FREE_AIR_ANOMALY, *_REDUCED)
    if is_reduced_here and metadata.quantity in _REDUCED:
        raise InputError(
            f"The stations hold {metadata.label}, which are already reduced for the topography: "
            "give free-air anomalies, or no heights, DEM or model."
        )
    if is_reduced_here and metadata.level == "aloft":
        raise InputError(
            "The anomalies hold above the ground: use collocation, which takes their heights into "
            "account, or give no heights, DEM or model."
        )
    if model is not None:
        metadata.require_ellipsoid("the anomalies", ellipsoid.name)


def _choose_stations(
    stations: GravityStations, lattice: Lattice, check: GravityStations | None, progress: Progress
) -> tuple[Notes, Flags]:
    """A note for each station that is too far away, and which ones are check points."""
    notes, place = blank_notes(len(stations)), (stations.longitude, stations.latitude)
    near = lattice.extent.grown(STATION_REACH).contains(*place)
    if not near.any():
        raise InputError(
            f"The stations lie in {Extent.around(*place)}, far from the extent {lattice.extent}: "
            "check their CRS, or give an extent of their area."
        )
    if check is not None:
        near |= Extent.around(check.longitude, check.latitude).grown(STATION_REACH).contains(*place)
    if near.sum() >= _ENOUGH:
        notes[~near] = "it is too far from the extent to matter"
    withheld = np.zeros_like(near) if check is None else stations.coincide_with(check)
    if withheld.any():
        progress.info(f"{withheld.sum():,} stations are also check points, and are left out.")
        if withheld[notes == ""].all():
            raise InputError("Every station is a check point: give only some of them to check.")
    return notes, withheld


def _check_dem(reference: Reference, stations: GravityStations, progress: Progress) -> None:
    if reference.dem is None:
        if stations.height is None:
            progress.info("With no heights and no DEM, the topography is not removed.")
        return
    ground = reference.ground(stations.longitude, stations.latitude)
    if np.isnan(ground).all():
        raise InputError(
            f"The DEM, which covers {reference.dem.lattice.extent}, has no height at any station: "
            "check its CRS, or give a DEM of their area."
        )
    progress.info(
        f"The ground less its mean over {reference.resolution:.0f} km is removed and restored."
    )
    if stations.height is None:
        progress.info("The stations' heights are taken from the DEM; their own would be better.")
        return
    if outside := np.isnan(ground).sum():
        progress.info(f"{outside:,} stations lie beyond the DEM, and are reduced by a plate alone.")
    misfit = np.nanmedian(np.abs(reference.surface(stations.height) - reference.surface(ground)))
    if misfit > 50 + np.nanstd(ground) + np.nanmean(np.abs(ground)) / 4:
        progress.warn(
            f"The stations' heights differ from the DEM's by a median of {misfit:.0f} m: check "
            "that both are in metres above sea level."
        )


def _describe(
    predictors: Predictors, reference: Reference, settings: Settings, progress: Progress
) -> None:
    main = predictors.main
    if merged := main.cross.size - main.places:
        progress.info(f"{merged:,} stations repeat another's place, and are merged with it.")
    progress.info(
        f"The residual anomalies have {main.surface.covariance}, and each station scatters by "
        f"{np.sqrt(main.surface.nugget):.3g} mGal more than is stated. Left out in turn, the "
        f"stations miss by {rms(main.cross):.2f} mGal RMS."
    )
    if count := main.outlier.sum():
        progress.warn(
            f"{count:,} stations disagree with their neighbours, by up to "
            f"{np.abs(main.cross[main.outlier]).max():.1f} mGal, and are "
            f"{'left out' if settings.reject else 'used all the same'}: look at the outliers."
        )
    mean = float(np.median(main.residual))
    if reference.field is not None and abs(mean) > _DATUM_ERROR + np.std(main.residual):
        progress.warn(
            f"The stations differ from the model by {mean:+.1f} mGal on the whole: check that they "
            "are free-air anomalies (not Bouguer's), on this ellipsoid and a modern datum."
        )


def _describe_nodes(values: Floats, as_checked: Flags, reach: float, progress: Progress) -> None:
    known = np.isfinite(values)
    if not known.any():
        raise InputError(
            f"No node lies within {reach:.3g} km of a station: give an extent of their area, a "
            "finer spacing or a model."
        )
    if not known.all():
        progress.warn(
            f"{np.sum(~known):,} of the {known.size:,} nodes lie over {reach:.3g} km from any "
            "station, and get no value: give a model to fill them."
        )
    if bare := np.sum(known & ~as_checked):
        progress.warn(
            f"{bare:,} nodes have no height, so they are interpolated from the free-air anomalies "
            "themselves. In hills that is less accurate than the check of the stations, which "
            "uses their heights: give a DEM that covers the extent."
        )
