"""Ellipsoidal heights to levelled ones and back."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Notes, blank_notes, columns
from ..errors import require_choice
from ..geoid.fit_checks import check_sampled
from ..grids import Grid, Quantity

_SURFACES = (Quantity.GEOID, Quantity.HEIGHT_ANOMALY)


@dataclass(frozen=True, eq=False)
class ConvertedHeights:
    """The new heights, the geoid heights used and their standard deviations, all in m."""

    height: Floats
    geoid: Floats
    geoid_sd: Floats | None
    notes: Notes


def convert_heights(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    geoid: Grid,
    *,
    to: str = "levelled",
    geoid_sd: Grid | None = None,
) -> ConvertedHeights:
    """Convert heights in m ``to`` ``levelled`` (H = h − N) or ``ellipsoidal`` (h = H + N).

    N is bilinear, as in PROJ. A point beyond the outer nodes, or in a cell with a gap, gets NaN.

    >>> from geoidkit.algorithms.grids import Extent, Lattice
    >>> geoid = Grid([[48.0, 48.0], [50.0, 50.0]], Lattice.over(Extent(2, 3, 45, 46), 1.0))
    >>> convert_heights(2.5, 45.25, 300.0, geoid).height
    array([251.5])
    """
    require_choice("The kind of height", to, ("levelled", "ellipsoidal"))
    geoid.require("the geoid", *_SURFACES)
    longitude, latitude, height = columns(longitude=longitude, latitude=latitude, height=height)
    separation = geoid.sample(longitude, latitude, cubic=False, margin=0)
    check_sampled(geoid, separation)
    notes = blank_notes(height.size)
    notes[np.isnan(separation)] = "the geoid grid has no value here"
    sd = None
    if geoid_sd is not None:
        geoid_sd.require("the geoid's standard deviation", *_SURFACES, sd=True)
        sd = geoid_sd.sample(longitude, latitude, cubic=False, margin=0)
        notes[np.isnan(sd) & (notes == "")] = "the grid of standard deviations has no value here"
        sd[np.isnan(separation)] = np.nan
    converted = height - separation if to == "levelled" else height + separation
    return ConvertedHeights(converted, separation, sd, notes)
