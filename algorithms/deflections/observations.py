"""The checks that observed deflections pass on their way in."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, columns
from ..errors import InputError
from ..plausible import LARGEST_DEFLECTION

FINEST = 1e-4  # arcseconds; no deflection is known better


def require_arcseconds(what: str, deflections: Floats) -> None:
    """Refuse values that cannot be deflections in arcseconds. NaN passes."""
    if (np.abs(deflections) > LARGEST_DEFLECTION).any():
        raise InputError(
            f"{what} reaches {np.nanmax(np.abs(deflections)):g}, which no deflection does in "
            "arcseconds: check its unit and the marker for missing values."
        )


def read_stations(
    longitude: ArrayLike, latitude: ArrayLike, xi: ArrayLike, eta: ArrayLike
) -> tuple[Floats, Floats, Floats]:
    """Longitudes, latitudes, and ξ and η as two rows, checked to be deflections in arcseconds."""
    longitude, latitude, xi, eta = columns(longitude=longitude, latitude=latitude, xi=xi, eta=eta)
    if not xi.size:
        raise InputError("There are no stations: give some.")
    deflections = np.array([xi, eta])
    require_arcseconds("ξ or η", deflections)
    return longitude, latitude, deflections


def read_errors(xi_sd: ArrayLike | None, eta_sd: ArrayLike | None, count: int) -> Floats:
    """The standard deviations of ξ and η as two rows; zeros if neither is known."""
    if xi_sd is None and eta_sd is None:
        return np.zeros((2, count))
    if xi_sd is None or eta_sd is None:
        raise InputError("Only one of ξ and η has a standard deviation: give both, or neither.")
    sd = np.array(columns(xi=np.zeros(count), xi_sd=xi_sd, eta_sd=eta_sd)[1:])
    if sd.min() <= 0:
        raise InputError("A standard deviation is zero or negative: give positive ones.")
    return sd
