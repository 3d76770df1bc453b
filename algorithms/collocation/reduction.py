"""Sets of observations, placed on the ground and with what is known beforehand taken out."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, rms
from ..errors import InputError
from ..progress import Progress
from .observations import Observations, require_plausible
from .reference import Reference, require_heights
from .sites import FUNCTIONALS

_ALOFT = 200.0  # m; a set that is typically this far above the DEM was flown
_FEW = 10  # points, whose scatter gives their noise to no better than a quarter
_USUAL_NOISE = {"m": 0.02, "mGal": 1.0, "″": 0.2, "E": 2.0}


def reduce_set(
    observed: Observations, reference: Reference, to_geoid: bool, progress: Progress
) -> Observations:
    """Remove the model and the residual terrain, at the set's heights or on the DEM.

    With ``to_geoid`` a set of ``zeta`` holds geoid heights, and both are removed at sea level.
    """
    kind, place = FUNCTIONALS[observed.functional], (observed.longitude, observed.latitude)
    require_plausible(observed.functional, observed.values)
    on_dem = reference.ground(*place)
    if reference.dem is not None and np.isnan(on_dem).all():
        raise InputError(
            f"The DEM, which covers {reference.dem.lattice.extent}, has no height at any of the "
            f"{kind.label}: check their CRS, or give a DEM of their area."
        )
    height, ground = _footing(observed, on_dem, reference, progress)
    if to_geoid and observed.functional == "zeta":
        model, terrain = reference.geoid(place, ground, progress)
    else:
        part = progress.part(0, 0.7)
        terrain = reference.terrain(observed.functional, *place, height, ground, part)
        model = reference.model(observed.functional, place, height, progress.part(0.7, 1))
    if lacking := np.isnan(terrain).sum():
        progress.warn(
            f"The DEM has no height at {lacking:,} of the {len(observed):,} {kind.label}, which "
            f"keep their terrain{' and are put at sea level' if observed.on_ground else ''}: give "
            "a DEM that covers them."
        )
    values = observed.values - model - np.nan_to_num(terrain)
    if reference.field is not None or reference.dem is not None:
        progress.info(
            f"The reduction takes the RMS of the {kind.label} from {rms(observed.values):.3g} to "
            f"{rms(values):.3g} {kind.unit}, and leaves a mean of {values.mean():+.3g}."
        )
    sd = observed.sd
    if sd is None and len(observed) < _FEW:
        sd = np.array(_USUAL_NOISE[kind.unit])
        progress.warn(
            f"{len(observed)} {kind.label} are too few to show their own noise, so it is taken to "
            f"be {sd:g} {kind.unit}: give their standard deviation."
        )
    return observed.but(height=height, values=values, sd=sd)


def _footing(
    observed: Observations, on_dem: Floats, reference: Reference, progress: Progress
) -> tuple[Floats, Floats]:
    """The heights of the points, and of the land or the sea floor beneath them."""
    label = FUNCTIONALS[observed.functional].label
    if observed.on_ground:
        ground = np.nan_to_num(on_dem)
        return reference.surface(ground), ground
    height = reference.surface(observed.height)
    if reference.dem is None:
        require_heights(np.minimum(observed.height, 0), f"The height of the {label}")
        return height, observed.height
    if (clearance := np.nanmedian(height - reference.surface(on_dem))) > _ALOFT:
        progress.info(f"The {label} lie about {clearance:.0f} m above the DEM: taken as airborne.")
        return height, np.fmin(on_dem, height)
    require_heights(observed.height, f"The height of the {label}")
    afloat = (observed.height == 0) & (on_dem < 0) & (reference.negative_heights == "sea")
    return height, np.where(afloat, on_dem, observed.height)
