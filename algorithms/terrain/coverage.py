"""Warnings that a DEM is too small or too coarse for the radius."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..grids import Lattice
from ..progress import Progress
from .masses import Masses
from .summation import GAP_RELIEF

_ENOUGH_CELLS = 8  # to the radius: with fewer, its rim alone can cost over 2 % of an effect
_UNITS = {"gravity": " mGal", "geoid": " m", "deflections": "″"}


def warn_of_coarseness(lattice: Lattice, masses: Masses, progress: Progress) -> None:
    """Say so if the radius spans only a few of the DEM's cells."""
    cells = masses.reach / max(lattice.steps)
    if cells < _ENOUGH_CELLS:
        progress.warn(
            f"The radius of {masses.radius:g} km spans only {cells:.2g} cells of the DEM, so the "
            "effect rests on few heights and is rough: give a finer DEM or a larger radius."
        )


def warn_of_gaps(gaps: Floats, masses: Masses, places: str, progress: Progress) -> None:
    """Say at how many ``places`` ground is missing within the radius, and what that can cost.

    ``gaps`` has the missing share of each disc, and then what is at stake on it.
    """
    share, stake = gaps[:, gaps[0] > 0]
    if share.size:
        is_residual = masses.effect == "residual-terrain"
        progress.warn(
            f"The DEM lacks part of the ground within {masses.radius:g} km of {share.size:,} of "
            f"the {gaps[0].size:,} {places}: {100 * share.mean():.3g} % of it on average, and "
            f"up to {100 * share.max():.3g} %. That part was taken to lie "
            f"{'on the reference surface' if is_residual else 'level with the ground at each'}. "
            f"{cost_of_gaps(stake, masses.quantity, 'their terrain effect')}: if that matters, "
            "give a wider DEM, a far DEM or a smaller radius."
        )


def cost_of_gaps(stake: Floats, quantity: str, what: str) -> str:
    """The clause that says how much missing ground can change ``what``."""
    typical, most = (
        np.format_float_positional(size, 2, fractional=False, trim="-") + _UNITS[quantity]
        for size in np.percentile(stake, [50, 100])
    )
    return (
        f"If the missing ground is {GAP_RELIEF:g} m higher or lower, {what} can be off by "
        f"{typical} typically and {most} at most"
    )
