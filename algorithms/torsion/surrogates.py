"""Random fields like the surveyed one, on which a method shows its errors.

The error of a side's integral cannot be propagated from the noise alone. It comes from the field
between the stations, neighbouring sides share it, and the misclosures show only a part of it.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, batches
from ..collocation.covariance import Covariance
from ..constants import ARCSECOND, EOTVOS, KILOMETRE, MGAL
from ..earth.ellipsoid import Ellipsoid
from ..earth.frames import local_axes
from ..progress import Progress

DRAWS = 128  # gives a standard deviation to 6 %
_WAVES = 256
_BAND = 0.2, 16.0  # wavenumber times twice the depth: where a layer has all but 1e-3 of its slopes
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))
_BATCH = 4000  # points


class Surrogates:
    """``DRAWS`` disturbing potentials with a given covariance, as sums of plane waves.

    A layer at depth d/2, with its root and the anomaly variance C₀, gives T the spectrum
    (4/7) C₀d³ [exp(−kd) − exp(−2kd)] dk. The waves run through space, which keeps T's
    derivatives consistent on the curved Earth. Results have a column for each draw, and two
    components follow one another.
    """

    def __init__(
        self,
        covariance: Covariance,
        centre: tuple[float, float],
        ellipsoid: Ellipsoid,
        progress: Progress,
    ) -> None:
        self._ellipsoid, self._progress = ellipsoid, progress
        self._origin = ellipsoid.to_cartesian(*centre)
        d = 2 * KILOMETRE * np.array(covariance.depths)
        k = np.geomspace(_BAND[0] / d.max(), _BAND[1] / d.min(), _WAVES)
        decay, variances = np.exp(-np.outer(k, d)), np.array(covariance.variances) * MGAL**2
        spectrum = (decay - decay**2) @ (4 / 7 * variances * d**3)
        amplitude = np.sqrt(spectrum * k * np.log(k[1] / k[0]))[:, np.newaxis]
        azimuth = _GOLDEN_ANGLE * np.arange(_WAVES)
        directions = np.column_stack([np.cos(azimuth), np.sin(azimuth)]) @ local_axes(*centre)[:2]
        self._waves = (k[:, np.newaxis] * directions).T
        of_cosine, of_sine = amplitude * np.random.default_rng(0).normal(size=(2, _WAVES, DRAWS))
        self._coefficients = of_cosine, of_sine

    def geoid(self, longitude: Floats, latitude: Floats) -> Floats:
        """T/γ in m."""
        return self._derivatives(longitude, latitude, 0)[0] / self._gravity(latitude)

    def deflections(self, longitude: Floats, latitude: Floats) -> Floats:
        """ξ and η in arcseconds."""
        slopes = self._derivatives(longitude, latitude, 1)
        slopes /= -self._gravity(latitude) * ARCSECOND
        return slopes.reshape(-1, DRAWS)

    def gradients(self, longitude: Floats, latitude: Floats) -> Floats:
        """T_Δ and T_xy in Eötvös."""
        return self._derivatives(longitude, latitude, 2).reshape(-1, DRAWS) / EOTVOS

    def _gravity(self, latitude: Floats) -> Floats:
        return self._ellipsoid.normal_gravity(latitude)[:, np.newaxis] * MGAL

    def _derivatives(self, longitude: Floats, latitude: Floats, order: int) -> Floats:
        """T, or T_x and T_y, or T_Δ and T_xy, in SI: (components, points, draws)."""
        a, b = self._coefficients
        of_cosine, of_sine = [(a, b), (b, -a), (-a, -b)][order]
        result = np.empty((min(order + 1, 2), longitude.size, DRAWS))
        for batch in batches(longitude.size, _BATCH):
            self._progress.check()
            place = longitude[batch], latitude[batch]
            phase = (self._ellipsoid.to_cartesian(*place) - self._origin) @ self._waves
            north, east = local_axes(*place).swapaxes(0, 1)[:2] @ self._waves
            factors = [(1.0,), (north, east), (east**2 - north**2, north * east)][order]
            cosine, sine = np.cos(phase), np.sin(phase)
            for component, factor in zip(result, factors):
                component[batch] = (factor * cosine) @ of_cosine + (factor * sine) @ of_sine
        return result
