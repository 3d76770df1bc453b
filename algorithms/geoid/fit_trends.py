"""The smooth surfaces by which a geoid is fitted to GNSS/levelling.

Source: Featherstone and Lichti (2009), equations 7 and 8.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from ..arrays import Flags, Floats, floats
from ..earth.frames import centre_of, local_axes, unit_vectors, wrap_longitude
from ..errors import InputError, require_choice
from ..statistics.least_squares import Adjustment, adjust, snoop

TRENDS = {"4-parameter": 4, "bias": 1, "plane": 3, "bilinear": 4}
"""Each trend's number of terms."""

CONFIDENCE = 0.999
FINEST_SCATTER = 0.001  # m; no height is known better, so no smaller residual is an outlier
_NARROWEST = 0.003  # the points' width over their length, below which they are one line


@dataclass(frozen=True)
class Trend:
    """A kind of surface, written about a ``centre`` (longitude, latitude) among the points.

    The datum shift N₀ + ΔX cos φ cos λ + ΔY cos φ sin λ + ΔZ sin φ has four nearly equal columns
    on a small area. A constant, the normal's two components in the centre's horizon and half its
    squared chord from the centre span the same surfaces, and stay distinct on any area.
    """

    kind: str
    centre: tuple[float, float]

    @classmethod
    def about(cls, kind: str, longitude: Floats, latitude: Floats) -> Trend:
        """The trend centred on the points, which must be able to fix it."""
        require_choice("The trend", kind, TRENDS)
        places = len(np.unique(unit_vectors(longitude, latitude).round(8), axis=0))
        if places < TRENDS[kind]:
            raise InputError(
                f"The {kind} trend needs points at {TRENDS[kind]} different places, and has "
                f"{places}: add points, or choose a trend with fewer terms."
            )
        trend = cls(kind, centre_of(longitude, latitude))
        if kind != "bias" and trend._is_one_line(longitude, latitude):
            raise InputError(
                f"The points lie on one line, which cannot fix the {kind} trend across it: add "
                "points to one side, or choose the bias."
            )
        return trend

    def design(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """The terms at points, along a last axis: 1, north and east in radians, and the warp."""
        if self.kind == "4-parameter":
            north, east, warp = self._on_sphere(longitude, latitude)
        else:
            north, east, warp = self._on_graticule(longitude, latitude)
        return np.stack([np.ones_like(north), north, east, warp][: TRENDS[self.kind]], axis=-1)

    def _on_sphere(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, ...]:
        chord = unit_vectors(longitude, latitude) - unit_vectors(*self.centre)
        north, east, _ = local_axes(*self.centre)
        return chord @ north, chord @ east, np.sum(chord**2, axis=-1) / 2

    def _on_graticule(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, ...]:
        north = np.radians(floats(latitude) - self.centre[1])
        east = np.radians(wrap_longitude(floats(longitude) - self.centre[0]))
        east = east * np.cos(np.radians(self.centre[1]))
        return north, east, north * east

    def _is_one_line(self, longitude: Floats, latitude: Floats) -> bool:
        """Whether they follow a great circle, or a straight line in longitude and latitude."""
        for terms in (self._on_sphere, self._on_graticule):
            across, along = np.linalg.eigvalsh(np.cov(terms(longitude, latitude)[:2]))
            if across < _NARROWEST**2 * along:
                return True
        return False


def fit_trend(
    longitude: Floats, latitude: Floats, misfit: Floats, trend: str = "4-parameter"
) -> Adjustment:
    """The trend through misfits of equal weight, with ``residuals`` and ``leave_one_out``."""
    return adjust(Trend.about(trend, longitude, latitude).design(longitude, latitude), misfit)


def scatter(values: Floats) -> float:
    """The standard deviation about the mean, over n − 1, of the values that are numbers.

    >>> scatter(np.array([1.0, 2.0, 3.0, np.nan]))
    1.0
    """
    known = values[np.isfinite(values)]
    return float(np.std(known, ddof=1)) if known.size > 1 else np.nan


def find_outliers(design: Floats, misfit: Floats, sd: Floats) -> Flags:
    """Data snooping at 99.9 %, for standard deviations that are known only up to a factor.

    The median residual sets the factor at first, so that blunders cannot hide one another. Each
    suspect must then fail Student's test against the scatter of the points that were kept.
    """
    whole = adjust(design, misfit, sd)
    if whole.redundancy < 2:
        return np.zeros(misfit.size, dtype=bool)
    floor = FINEST_SCATTER / float(np.median(sd))
    factor = max(np.nanmedian(np.abs(whole.standardised)) / ndtri(0.75), floor)
    kept = snoop(design, misfit, sd * factor, CONFIDENCE)
    rescale = max(np.sqrt(kept.variance_factor), floor / factor)
    limit = stdtrit(kept.redundancy, (1 + CONFIDENCE) / 2) * rescale
    return ~kept.used & (np.abs(kept.standardised) > limit)
