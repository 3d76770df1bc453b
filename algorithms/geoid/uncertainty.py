"""The standard deviation of a gravimetric geoid, and of gravimetric deflections.

Three independent parts are added: the errors of the anomalies, carried through the integral's own
weights; the anomalies that the cap misses in gaps and beyond the grid; and what the kernel leaves
to the model, which has errors and ends.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ..arrays import Flags, Floats
from ..constants import KILOMETRE, MEAN_RADIUS
from ..errors import InputError
from ..grids import Grid
from ..grids.convolution import convolve, convolve_variance
from ..grids.quadrature import Kernel
from ..progress import UNWATCHED, Progress
from .degree_variances import stokes_spectrum
from .kernels import StokesKernel
from .regridding import bridge_gaps, widened
from .residual_field import ResidualField

_WIDEST_RIM = 5.0  # degrees; further out the grid says nothing of the anomalies' size
_RIM_WITHOUT_MODEL = 1.0  # degrees; the field beyond is then left out, with a warning
_ROUGHEST = 100.0  # times the Earth's typical variance


def integral_sd(
    residuals: ResidualField,
    kernel: StokesKernel,
    *,
    slopes: bool = False,
    progress: Progress = UNWATCHED,
) -> Floats:
    """The standard deviation of ζ/R on the graticule, or with ``slopes`` of ξ and η in radians."""
    options = residuals.options
    weights = kernel.for_deflections() if slopes else kernel.for_heights()
    if residuals.field is not None and not residuals.variances.model_errors.any():
        progress.warn("The model states no errors, so the standard deviations leave them out.")
    errors, length = _error_variance(residuals, progress), options.correlation_length
    part = progress.part(0, 0.2)
    variance = convolve_variance(errors, weights, length, ellipsoid=options.figure, progress=part)
    margin = min(kernel.cap, _RIM_WITHOUT_MODEL if residuals.field is None else _WIDEST_RIM)
    variance += _of_missing(residuals.residual, weights, margin, progress.part(0.2, 0.8))
    variance /= (4 * np.pi) ** 2
    if residuals.field is not None:
        variance += _left_to_model(residuals, kernel, slopes, progress.part(0.8, 1))
    return np.sqrt(variance) / residuals.gamma


def _error_variance(residuals: ResidualField, progress: Progress) -> Grid:
    """The variance of each anomaly, in mGal²."""
    sd, known = residuals.options.anomaly_sd, np.isfinite(residuals.residual.values)
    if not isinstance(sd, Grid):
        return Grid(known * sd**2, residuals.lattice)
    values = sd.resample(residuals.lattice).values
    unstated = known & np.isnan(values)
    if np.array_equal(unstated, known):
        raise InputError(
            f"The anomalies' standard deviations cover {sd.lattice.extent}, where there are no "
            "anomalies: give the grid that belongs to them."
        )
    largest = np.nanmax(values)
    if unstated.any():
        progress.warn(
            f"{unstated.sum():,} anomalies have no standard deviation, and get the largest of the "
            f"others, {largest:.1f} mGal."
        )
    return Grid(known * np.where(unstated, largest, np.nan_to_num(values)) ** 2, residuals.lattice)


def _of_missing(residual: Grid, weights: Kernel, margin: float, progress: Progress) -> Floats:
    """The variance of the integral over the gaps, and over ``margin`` degrees around the grid.

    A Gaussian covariance gives its pattern. Residuals lack that covariance's long waves, so the
    size comes from integrating real ones, mirrored to where they are missing.
    """
    variance, mirrored, inner = _missing(residual, margin)
    length, known = _correlation_length(residual), np.isfinite(residual.values)
    pattern = convolve_variance(variance, weights, length, progress=progress.part(0, 0.6))
    trial = convolve(mirrored, weights, progress=progress.part(0.6, 1))
    pattern, trial = pattern[(..., *inner)], trial[(..., *inner)]
    return pattern * np.sum(trial**2, where=known) / (pattern.sum(where=known) or 1)


def _missing(residual: Grid, margin: float) -> tuple[Grid, Grid, tuple[slice, slice]]:
    """The residuals' mean square nearby, and their mirror image, where there are none.

    That is in the gaps and in a margin around the grid, whose own place in them comes third.
    """
    lattice, known = residual.lattice, np.isfinite(residual.values)
    values = np.where(known, residual.values, 0.0)
    squares = values**2
    size = [max(int(2 * math.radians(margin) * MEAN_RADIUS / step), 1) for step in lattice.steps]
    size = np.minimum(size, lattice.shape).tolist()
    total, share = (ndimage.uniform_filter(a, size) for a in (squares, known.astype(float)))
    # Deep inside a gap, the whole grid's mean square takes over.
    nearby = (total + 0.01 * squares.sum() / known.sum()) / (share + 0.01)
    wider, inner = widened(lattice, margin)
    padding = [(part.start, count - part.stop) for part, count in zip(inner, wider.shape)]
    variance = np.pad(nearby, padding, "edge")
    mirrored = np.pad(_mirrored_into_gaps(values, known), padding, "symmetric")
    mirrored[inner] -= bridge_gaps(residual.values)
    variance[inner][known] = 0
    return Grid(variance, wider), Grid(mirrored, wider), inner


def _mirrored_into_gaps(values: Floats, known: Flags) -> Floats:
    """The values with each gap's nodes mirrored in the nearest node that has one."""
    if known.all():
        return values
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return ndimage.map_coordinates(values, 2 * nearest - np.indices(known.shape), order=0)


def _correlation_length(residual: Grid) -> float:
    """The distance in km along the meridians at which the residuals' correlation falls to ½."""
    values = np.nan_to_num(residual.values[:, :: residual.lattice.columns // 200 + 1])
    power = np.sum(np.abs(np.fft.rfft(values, 2 * len(values), axis=0)) ** 2, axis=1)
    covariance = np.fft.irfft(power)[: len(values) + 1]
    beyond = int(np.argmax(covariance < covariance[0] / 2)) or 1
    lag = np.interp(-covariance[0] / 2, -covariance[beyond - 1 : beyond + 1], [beyond - 1, beyond])
    return float(lag) * residual.lattice.steps[0] / KILOMETRE


def _left_to_model(
    residuals: ResidualField, kernel: StokesKernel, slopes: bool, progress: Progress
) -> float:
    """Σ (1/(n − 1) − kₙ)² times the model's errors and the signal beyond it, in mGal².

    That signal has the Earth's typical spectrum, scaled to the size of this region's integral.
    """
    variances = residuals.variances
    spectrum = kernel.spectrum(variances.last_degree)
    integral = convolve(residuals.residual, kernel.for_heights(), progress=progress) / (4 * np.pi)
    found = np.mean(integral[np.isfinite(residuals.residual.values)] ** 2)
    of_errors = spectrum**2 @ (variances.model_errors + variances.anomaly_errors)
    roughness = np.clip((found - of_errors) / (spectrum**2 @ variances.omitted), 0, _ROUGHEST)
    if slopes:  # the slope of a kernel does not see its step at the edge of the cap
        spectrum = kernel.shifted().spectrum(variances.last_degree)
    left = (stokes_spectrum(variances.last_degree) - spectrum) ** 2
    degrees = np.arange(left.size)
    left *= degrees * (degrees + 1) / 2 if slopes else 1
    return float(left @ (variances.model_errors + roughness * variances.omitted))
