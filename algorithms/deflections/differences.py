"""Observed less gravimetric deflections, and the low polynomials that model them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..earth.frames import centre_of, wrap_longitude
from ..errors import InputError
from ..grids import Grid
from ..statistics.least_squares import Adjustment, Undetermined, adjust

Powers = Sequence[tuple[int, int]]
"""The powers of latitude and of longitude in each term of a polynomial."""

_WEAKEST = 1e-3  # the least singular value of the terms over the greatest: see Origin.fit


@dataclass(frozen=True)
class Origin:
    """The place, in degrees, from which a polynomial counts latitude and longitude in radians."""

    longitude: float
    latitude: float

    @classmethod
    def among(cls, longitude: Floats, latitude: Floats) -> Origin:
        """The mean longitude and latitude of points, on whichever side of 180° they lie."""
        unwrapped = wrap_longitude(longitude, centre_of(longitude, latitude)[0])
        return cls(float(unwrapped.mean()), float(latitude.mean()))

    def offsets(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """φ − φ₀ and λ − λ₀ in radians."""
        east = wrap_longitude(floats(longitude) - self.longitude)
        return np.radians(floats(latitude) - self.latitude), np.radians(east)

    def terms(self, powers: Powers, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """The terms at points, along a last axis."""
        north, east = self.offsets(longitude, latitude)
        return np.stack([north**i * east**j for i, j in powers], axis=-1)

    def fit(
        self, powers: Powers, longitude: Floats, latitude: Floats, values: Floats, sd: Floats
    ) -> Adjustment | None:
        """The polynomial through values, or None if the points are too few or nearly on a line."""
        design = self.terms(powers, longitude, latitude)
        north, east = self.offsets(longitude, latitude)
        squeeze = np.cos(np.radians(self.latitude))
        reach = np.hypot(north, east * squeeze).max() or 1.0
        isotropic = design * [squeeze**j / reach ** (i + j) for i, j in powers]
        singular = np.linalg.svd(isotropic, compute_uv=False)
        if singular[-1] < _WEAKEST * singular[0]:
            return None
        try:
            return adjust(design, values, sd)
        except Undetermined:
            return None


def sample_deflections(grid: Grid, longitude: Floats, latitude: Floats, name: str) -> Floats:
    """ξ and η at stations, bicubic, as two rows. Some station must lie on the grid."""
    sampled = grid.sample(longitude, latitude)
    sampled[:, np.isnan(sampled).any(axis=0)] = np.nan
    if np.isnan(sampled).all():
        raise InputError(
            f"{name}, which covers {grid.lattice.extent}, has no value at any of the stations: "
            "check their CRS, or give a grid of their area."
        )
    return sampled


def doubt_about_signs(observed: Floats, gravimetric: Floats) -> str | None:
    """A warning if the observations would match far better with a sign or the two swapped."""
    if observed.shape[1] < 8:
        return None
    xi, eta = observed
    mistakes = {
        "ξ has the opposite sign": (-xi, eta),
        "η has the opposite sign": (xi, -eta),
        "ξ and η have the opposite signs": (-xi, -eta),
        "ξ and η are swapped": (eta, xi),
    }
    misfit = {name: np.var(v - gravimetric, axis=1).sum() for name, v in mistakes.items()}
    likeliest = min(misfit, key=misfit.__getitem__)
    if misfit[likeliest] >= np.var(observed - gravimetric, axis=1).sum() / 2:
        return None
    return (
        f"The observed deflections match the grid far better if {likeliest}: check that "
        "ξ = Φ − φ and η = (Λ − λ) cos φ, with longitudes positive to the east."
    )
