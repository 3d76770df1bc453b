"""The checks that gridded anomalies pass before Stokes's integral."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, rms
from ..constants import MEAN_RADIUS
from ..errors import InputError
from ..grids import Grid, Quantity
from ..plausible import LARGEST_ANOMALY
from ..progress import Progress
from .degree_variances import DegreeVariances
from .options import StokesOptions

_SMALLEST = 0.01  # mGal; the largest anomaly in m/s²
_FEWEST_NODES = 4  # in a row and in a column
_DATUM_ERROR = 5.0  # mGal; more than any modern network's bias, and less than Potsdam's
_MANY_WAVES = 20  # cells of a model's resolution: in fewer, the grid may look unlike it by chance


def check_anomalies(anomalies: Grid, options: StokesOptions) -> None:
    """Refuse a grid that cannot hold free-air or Faye anomalies in mGal, on the same ellipsoid."""
    anomalies.require("the anomalies", Quantity.FREE_AIR_ANOMALY, Quantity.FAYE_ANOMALY)
    anomalies.metadata.require_ellipsoid("the anomalies", options.ellipsoid.name)
    if anomalies.metadata.level == "aloft":
        raise InputError("The anomalies hold above the ground: continue them down to it first.")
    if min(anomalies.lattice.shape) < _FEWEST_NODES:
        raise InputError(
            f"The anomalies have {anomalies.lattice.rows} × {anomalies.lattice.columns} nodes: "
            f"give a grid of at least {_FEWEST_NODES} × {_FEWEST_NODES}."
        )
    largest = max(np.nanmax(anomalies.values), -np.nanmin(anomalies.values))
    if largest > LARGEST_ANOMALY or (
        0 < largest < _SMALLEST and anomalies.metadata.quantity is None
    ):
        raise InputError(
            f"The anomalies reach {largest:.6g}, unlike free-air anomalies in mGal: check their "
            "unit and their no-data value."
        )


def has_terrain(anomalies: Grid) -> bool:
    """Whether the anomalies say that they hold the terrain correction."""
    metadata = anomalies.metadata
    return metadata.quantity is Quantity.FAYE_ANOMALY or "terrain" in metadata.corrections


def compare_with_model(
    anomalies: Floats, residual: Grid, variances: DegreeVariances, progress: Progress
) -> None:
    """Warn if what the model leaves shows that the anomalies are something else."""
    mean, scatter = float(np.nanmean(residual.values)), float(np.nanstd(residual.values))
    before = float(np.nanstd(anomalies))
    progress.info(
        f"Removing the model takes the anomalies' standard deviation from {before:.1f} to "
        f"{scatter:.1f} mGal, and leaves a mean of {mean:+.1f} mGal."
    )
    resolved = int(np.pi * MEAN_RADIUS / max(residual.lattice.steps))
    if variances.model_signal.size > 1.5 * resolved:
        progress.warn(
            f"The model is finer than the grid, which resolves degree {resolved}: if the anomalies "
            "are the means of their cells, use the model only up to that degree."
        )
    area = np.isfinite(residual.values).sum() * math.prod(residual.lattice.steps) / MEAN_RADIUS**2
    averaged = np.exp(-(np.arange(variances.last_degree + 1) ** 2) * area / (4 * np.pi))
    if abs(mean) > _DATUM_ERROR + 3 * math.sqrt(variances.residual @ averaged):
        progress.warn(
            f"The anomalies differ from the model's by {mean:+.1f} mGal on average: check that "
            "they are free-air anomalies (not Bouguer's), on this ellipsoid and a modern datum."
        )
    elif area * (variances.model_signal.size / np.pi) ** 2 > _MANY_WAVES and not (
        0.2 < _scale(anomalies, anomalies - residual.values) < 3
    ):
        progress.warn(
            "The anomalies are unlike the model's: check that they are free-air anomalies in "
            "mGal, and that their CRS is right."
        )


def _scale(values: Floats, model: Floats) -> float:
    """The factor by which the model's variations fit those of the values best."""
    varying = model - np.nanmean(model)
    return float(np.nansum(values * varying) / max(np.nansum(varying**2), 1e-12))


def typical_sd(anomaly_sd: float | Grid) -> float:
    """The anomalies' standard deviation as one number, in mGal."""
    if not isinstance(anomaly_sd, Grid):
        return anomaly_sd
    role = "the standard deviation of the anomalies"
    anomaly_sd.require(role, Quantity.FREE_AIR_ANOMALY, Quantity.FAYE_ANOMALY, sd=True)
    if np.nanmin(anomaly_sd.values) < 0:
        raise InputError(f"What was given as {role} has negative values: give a grid of errors.")
    return rms(anomaly_sd.values)
