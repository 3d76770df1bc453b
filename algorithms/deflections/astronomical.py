"""Deflections of the vertical from astronomical observations.

Source: Heiskanen and Moritz (1967), sections 5-4 and 5-7.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Notes, add_note, blank_notes, columns, floats, rms
from ..earth.frames import wrap_longitude
from ..errors import InputError
from ..plausible import LARGEST_DEFLECTION
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import critical_value

_NEAR_EQUATOR = 10.0  # degrees; cot φ multiplies an azimuth's error by more than 5 below it
_LARGEST_MISCLOSURE = 10.0  # arcseconds; old triangulations are oriented to a few


@dataclass(frozen=True, eq=False)
class AstroDeflections:
    """ξ, η and the misclosure of Laplace's condition, in arcseconds; NaN where not observed.

    A standard deviation is NaN unless those of the angles behind it were given.
    """

    xi: Floats
    eta: Floats
    laplace: Floats
    xi_sd: Floats
    eta_sd: Floats
    laplace_sd: Floats
    notes: Notes


def astro_deflections(
    longitude: ArrayLike,
    latitude: ArrayLike,
    astronomical_longitude: ArrayLike | None,
    astronomical_latitude: ArrayLike,
    *,
    astronomical_azimuth: ArrayLike | None = None,
    geodetic_azimuth: ArrayLike | None = None,
    longitude_sd: ArrayLike | None = None,
    latitude_sd: ArrayLike | None = None,
    azimuth_sd: ArrayLike | None = None,
    progress: Progress = UNWATCHED,
) -> AstroDeflections:
    """ξ = Φ − φ and η = (Λ − λ) cos φ, on the datum of the geodetic longitudes and latitudes.

    Angles are in degrees, with NaN for what was not observed. Where there is no Λ, the azimuths of
    a level sight give η = (A − α) cot φ. Where there are both, Laplace's condition leaves the
    misclosure (A − α) − (Λ − λ) sin φ. The standard deviations are those of Λ − λ, Φ − φ and
    A − α, in arcseconds.

    >>> result = astro_deflections(10, 60, 10 + 4 / 3600, 60 - 3 / 3600)
    >>> result.xi.round(6), result.eta.round(6)
    (array([-3.]), array([2.]))
    """
    if (astronomical_azimuth is None) != (geodetic_azimuth is None):
        raise InputError("One azimuth is of no use alone: give the astronomical and the geodetic.")
    if astronomical_longitude is None and astronomical_azimuth is None:
        raise InputError("Nothing gives η: give astronomical longitudes, or the two azimuths.")
    longitude, latitude = columns(longitude=longitude, latitude=latitude)
    count, phi = latitude.size, np.radians(latitude)
    xi = _difference(astronomical_latitude, latitude, count)
    in_longitude = _difference(astronomical_longitude, longitude, count)
    in_azimuth = _difference(astronomical_azimuth, geodetic_azimuth, count)

    notes = blank_notes(count)
    add_note(notes, np.isnan(xi), "no astronomical latitude")
    add_note(notes, np.isnan(in_longitude) & np.isnan(in_azimuth), "no longitude or azimuth")
    by_azimuth = np.isnan(in_longitude) & np.isfinite(in_azimuth)
    too_low = by_azimuth & (np.abs(latitude) < _NEAR_EQUATOR)
    add_note(
        notes, too_low, f"an azimuth gives no sound η within {_NEAR_EQUATOR:g}° of the equator"
    )
    by_azimuth &= ~too_low
    eta = in_longitude * np.cos(phi)
    eta[by_azimuth] = in_azimuth[by_azimuth] / np.tan(phi[by_azimuth])
    _drop_wild("ξ", xi, "the astronomical latitudes are in degrees, negative in the south", notes)
    _drop_wild(
        "η", eta, "longitudes are in degrees, negative in the west, and azimuths from north", notes
    )
    if by_azimuth.any():
        progress.info(f"At {by_azimuth.sum()} stations with no longitude, η is from the azimuths.")

    of_latitude, of_longitude, of_azimuth = (
        _errors(sd, latitude) for sd in (latitude_sd, longitude_sd, azimuth_sd)
    )
    eta_sd = of_longitude * np.cos(phi)
    eta_sd[by_azimuth] = of_azimuth[by_azimuth] / np.abs(np.tan(phi[by_azimuth]))
    laplace = in_azimuth - in_longitude * np.sin(phi) + 0 * eta
    laplace_sd = np.hypot(of_azimuth, of_longitude * np.sin(phi)) + 0 * laplace
    _test_laplace(laplace, laplace_sd, notes, progress)
    return AstroDeflections(
        xi, eta, laplace, of_latitude + 0 * xi, eta_sd + 0 * eta, laplace_sd, notes
    )


def _drop_wild(name: str, values: Floats, cause: str, notes: Notes) -> None:
    """Blank what no deflection can be. If that is everything, the ``cause`` is a common one."""
    wild = np.abs(values) > LARGEST_DEFLECTION
    if wild.any() and wild.sum() == np.isfinite(values).sum():
        raise InputError(
            f"Every {name} is over {LARGEST_DEFLECTION:g}″, which no deflection is: check the "
            f"points' CRS, and that {cause}."
        )
    add_note(notes, wild, f"{name} would be over {LARGEST_DEFLECTION:g}″: check the angles")
    values[wild] = np.nan


def _errors(sd: ArrayLike | None, latitude: Floats) -> Floats:
    if sd is None:
        return np.full(latitude.size, np.nan)
    sd = columns(latitude=latitude, standard_deviation=sd)[1]
    if (sd <= 0).any():
        raise InputError("A standard deviation is zero or negative: give positive ones.")
    return sd


def _test_laplace(misclosure: Floats, sd: Floats, notes: Notes, progress: Progress) -> None:
    size = np.abs(misclosure)
    add_note(notes, size > critical_value(0.999) * sd, "Laplace's condition fails at 99.9 %")
    add_note(
        notes,
        np.isnan(sd) & (size > _LARGEST_MISCLOSURE),
        f"Laplace's condition fails by over {_LARGEST_MISCLOSURE:g}″",
    )
    if checked := np.isfinite(size).sum():
        progress.info(f"Laplace's condition closes to {rms(size):.2f}″ RMS at {checked} stations.")


def _difference(observed: ArrayLike | None, geodetic: ArrayLike | None, count: int) -> Floats:
    """One angle less another, the short way round, in arcseconds."""
    if observed is None or geodetic is None:
        return np.full(count, np.nan)
    observed, geodetic = floats(observed).ravel(), floats(geodetic).ravel()
    if {observed.size, geodetic.size} - {1, count}:
        raise InputError(f"Give one value of each angle for each of the {count} points.")
    return 3600 * wrap_longitude(observed - geodetic) + np.zeros(count)
