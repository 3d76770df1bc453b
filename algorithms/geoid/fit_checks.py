"""The checks of a geoid, and of the GNSS/levelling that it is compared with."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..errors import InputError, require_choice
from ..grids import Grid, Quantity
from ..plausible import LARGEST_GEOCENTRIC_GEOID_HEIGHT
from ..progress import Progress

_SURFACE_OF = {"orthometric": Quantity.GEOID, "normal": Quantity.HEIGHT_ANOMALY}
_LARGEST_OFFSET = 3.0  # m; vertical datums lie within about 2 m of the geoid


def check_geoid(geoid: Grid, height_system: str | None, progress: Progress) -> None:
    """Refuse a grid that is no geoid, and warn of one that this control cannot judge fairly."""
    geoid.require("the geoid", *_SURFACE_OF.values())
    if height_system is not None:
        require_choice("The height system", height_system, _SURFACE_OF)
        if geoid.metadata.quantity not in (None, _SURFACE_OF[height_system]):
            given, wanted = ("geoid", "quasigeoid")[:: 1 if height_system == "normal" else -1]
            progress.warn(
                f"The grid is a {given}, but {height_system} heights go with a {wanted}: the "
                "two differ by centimetres in hills and decimetres in mountains."
            )
    if geoid.metadata.fitted_to:
        progress.warn(
            f"The geoid has already been fitted to {geoid.metadata.fitted_to}: points that took "
            "part in that fit cannot validate it, and will flatter every figure here."
        )
    if geoid.metadata.datum:
        progress.warn(
            f"The geoid refers to the datum {geoid.metadata.datum}: the ellipsoidal heights must "
            "too, and those from GNSS do not."
        )


def check_control(observed: Floats, at_points: Floats, geoid: Grid, progress: Progress) -> None:
    """Catch control that misses the geoid, or is not h − H in metres."""
    check_sampled(geoid, at_points)
    _require_metres("The control's h − H", observed)
    offset = float(np.nanmedian(observed - at_points))
    if abs(offset) > _LARGEST_OFFSET:
        is_reversed = abs(np.nanmedian(observed + at_points)) < _LARGEST_OFFSET
        cause = "it looks like H − h" if is_reversed else "check the ellipsoid and units of both"
        progress.warn(
            f"The control lies {offset:+.1f} m from the geoid, more than vertical datums do: "
            f"{cause}."
        )


def check_sampled(geoid: Grid, at_points: Floats) -> None:
    """Refuse a geoid that misses all the points, or whose values there are not in metres."""
    if np.isnan(at_points).all():
        raise InputError(
            f"The geoid, which covers {geoid.lattice.extent}, has no value at any of the points: "
            "check their CRS, or give a geoid of their area."
        )
    _require_metres("The geoid", at_points)


def _require_metres(name: str, values: Floats) -> None:
    largest = np.nanmax(np.abs(values))
    if largest > LARGEST_GEOCENTRIC_GEOID_HEIGHT:
        raise InputError(
            f"{name} reaches {largest:.0f}, which no geoid height does in metres: check that it is "
            "one, its unit and its no-data value."
        )
