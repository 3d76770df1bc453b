"""How the signal and the errors that meet in Stokes's integral are spread over the degrees."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..constants import KILOMETRE, MEAN_RADIUS
from ..harmonics.field import DisturbingField

_LAST_DEGREE = 2000  # every kernel treats shorter wavelengths as Stokes's own does


@dataclass(frozen=True, eq=False)
class DegreeVariances:
    """Degree variances of anomalies in mGal², from degree 0.

    ``model_signal`` ends with the model, and the others at ``last_degree``. ``omitted`` is the
    Earth's typical signal beyond the model, and ``anomaly_errors`` are those of the grid.
    """

    model_signal: Floats
    model_errors: Floats
    omitted: Floats
    anomaly_errors: Floats

    @classmethod
    def of(
        cls, field: DisturbingField | None, sd: float, correlation_length: float
    ) -> DegreeVariances:
        """From a model, and anomalies with errors of ``sd`` mGal and that correlation in km."""
        signal = np.zeros(0) if field is None else field.signal_variances()
        degrees = np.arange(max(_LAST_DEGREE, 3 * signal.size // 2) + 1.0)
        stated = None if field is None else field.error_variances()
        errors = np.zeros(degrees.size)
        if stated is not None:
            errors[2 : stated.size] = stated[2:]
        omitted = np.where(degrees >= signal.size, typical_signal(degrees), 0.0)
        return cls(signal, errors, omitted, gaussian_variances(degrees, sd, correlation_length))

    @property
    def model_degree(self) -> int | None:
        """The model's last degree, or None if there is no model."""
        return self.model_signal.size - 1 if self.model_signal.size else None

    @property
    def last_degree(self) -> int:
        return self.omitted.size - 1

    @property
    def residual(self) -> Floats:
        """What the model lacks or has wrong."""
        return self.model_errors + self.omitted


def stokes_spectrum(last_degree: int) -> Floats:
    """1/(n − 1) from degree 0, with zeros in degrees 0 and 1, which Stokes's function lacks."""
    return np.concatenate([[0.0, 0.0], 1 / np.arange(1, last_degree)])[: last_degree + 1]


def typical_signal(degrees: Floats) -> Floats:
    """The Earth's anomaly degree variances in mGal², after Tscherning and Rapp (1974), model 4."""
    n = np.maximum(degrees, 3)
    variances = 425.28 * (n - 1) / ((n - 2) * (n + 24)) * 0.999617 ** (n + 2)
    return np.select([degrees > 2, degrees == 2], [variances, 7.5])


def gaussian_variances(degrees: Floats, sd: float, correlation_length: float) -> Floats:
    """The degree variances of a Gaussian covariance that halves at ``correlation_length`` km."""
    width = (correlation_length * KILOMETRE / MEAN_RADIUS) ** 2 / (4 * math.log(2))
    return sd**2 * width * (2 * degrees + 1) * np.exp(-width * degrees * (degrees + 1))
