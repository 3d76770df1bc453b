"""Gravity anomalies continued upwards or downwards, and their vertical gradient."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ..arrays import Floats
from ..constants import EOTVOS, KILOMETRE, MGAL
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Metadata, Quantity
from ..limits import require_memory
from ..plausible import LARGEST_ANOMALY
from ..progress import UNWATCHED, Progress
from .continuation_edges import distance_from_unknown, extend, outer_variance
from .continuation_filter import Continuation
from .continuation_spectrum import LEAST_NOISE, Spectrum, fit_spectrum, wavenumbers

LOWEST, HIGHEST = -20e3, 1000e3  # m

_HARMONIC = (
    Quantity.FREE_AIR_ANOMALY,
    Quantity.GRAVITY_DISTURBANCE,
    Quantity.FAYE_ANOMALY,
    Quantity.BOUGUER_ANOMALY,
    Quantity.ISOSTATIC_ANOMALY,
    Quantity.GRAVITY_EFFECT,
)
_LARGEST_GROWTH = 10  # in RMS: a point mass grows so when nine tenths of its depth are gone
_FEWEST_NODES = 8
_RIM_HEIGHTS, _RIM_STEPS = 10, 5  # 3 % of Poisson's weight lies beyond an edge ten heights away


@dataclass(frozen=True, eq=False)
class ContinuedField:
    """The continued ``grid``, in mGal or for a gradient in Eötvös.

    ``grid_sd`` holds the input's ``noise`` (mGal), the damping of a downward step and the unknown
    field beyond the edges. It is NaN within ``rim`` km of an edge or a gap.
    """

    grid: Grid
    grid_sd: Grid
    noise: float
    rim: float


def continue_field(
    anomalies: Grid,
    height: float,
    *,
    quantity: str = "anomaly",
    noise: float | None = None,
    extent: Extent | None = None,
    progress: Progress = UNWATCHED,
) -> ContinuedField:
    """Continue anomalies in mGal from their level surface by ``height`` m, upwards positive.

    ``quantity`` is ``anomaly``, or ``vertical-gradient`` for ∂Δg/∂z at the new height in Eötvös,
    with z down: positive over a surplus of mass. Upwards this is Poisson's integral. Downwards it
    is the inverse, damped by Wiener's filter for a white ``noise`` in mGal, which is estimated from
    the shortest waves unless it is given. ``extent`` cuts the result; all the input is used.

    >>> from geoidkit.algorithms.grids import Lattice
    >>> flat = Grid(np.full((41, 41), 10.0), Lattice.over(Extent(10, 12, 50, 52), 0.05))
    >>> inside = Extent(10.9, 11.1, 50.9, 51.1)
    >>> float(continue_field(flat, 3000, extent=inside).grid.values.max().round(3))
    9.991
    """
    require_choice("The quantity", quantity, ("anomaly", "vertical-gradient"))
    _check(anomalies, height, noise, progress)
    lattice, known = anomalies.lattice, np.isfinite(anomalies.bands[0])
    anomalies.crop(extent)  # refuses an extent elsewhere before the work
    extension = extend(anomalies)
    spectrum = fit_spectrum(extension.grid.values[extension.inside], known, lattice.steps, noise)
    origin = "as its shortest waves show" if noise is None else "as given"
    progress.info(f"The grid's noise is taken as {spectrum.noise:.3g} mGal, {origin}.")

    step = Continuation(height, quantity == "vertical-gradient", spectrum if height < 0 else None)
    k = wavenumbers([min(count, 512) for count in lattice.shape], lattice.steps)
    values = step.apply(extension.grid, progress)[extension.inside]
    if height < 0:
        _refuse_divergence(step, values[known] / (k.max() if step.gradient else 1), anomalies)
        _judge_downward_step(step, spectrum, k, progress)
    values += extension.background * step.response(np.zeros(1))
    outer = outer_variance(lattice, extension.border, spectrum.noise)
    sd = np.sqrt(_inner_variance(step, spectrum, k) + outer * (1 if step.gradient else height**2))

    unit = MGAL / EOTVOS if step.gradient else 1.0
    rim = max(_RIM_HEIGHTS * abs(height), _RIM_STEPS * max(lattice.steps))
    sd[distance_from_unknown(lattice, known) <= rim] = np.nan
    metadata = _describe(anomalies.metadata, step, spectrum.noise)
    grid = Grid(np.where(known, values * unit, np.nan), lattice, metadata).crop(extent)
    grid_sd = Grid(sd * unit, lattice, metadata.for_sd()).crop(extent)
    _report_edges(grid, grid_sd, rim, progress)
    return ContinuedField(grid, grid_sd, spectrum.noise, rim / KILOMETRE)


def _check(anomalies: Grid, height: float, noise: float | None, progress: Progress) -> None:
    anomalies.require("the anomalies", *_HARMONIC)
    if not LOWEST <= height <= HIGHEST:
        raise InputError(
            f"The height cannot be {height:g}: give metres from {LOWEST:.0f} to {HIGHEST:.0f}."
        )
    if noise is not None and not 0 < noise < math.inf:
        raise InputError(f"The noise cannot be {noise:g}: give a positive number of mGal.")
    largest = np.nanmax(np.abs(anomalies.values))
    if largest > LARGEST_ANOMALY:
        raise InputError(
            f"The anomalies reach {largest:.0f}, which none do in mGal: check their unit and their "
            "no-data value, and give anomalies rather than gravity."
        )
    if min(anomalies.lattice.shape) < _FEWEST_NODES:
        raise InputError(
            f"A grid of {anomalies.lattice.rows} × {anomalies.lattice.columns} nodes is too small "
            f"to continue: give one of at least {_FEWEST_NODES} each way."
        )
    require_memory(300.0 * anomalies.lattice.size, "The continuation", "give a smaller grid")
    if anomalies.metadata.level == "surface":
        progress.warn(
            "The anomalies hold on the ground, but are continued as if it were level: the result "
            "is roughly that at the same height above the ground, and less sure in mountains."
        )


def _inner_variance(step: Continuation, spectrum: Spectrum, k: Floats) -> float:
    """The noise that passes the filter, and the signal that it damps away."""
    variance = np.mean((spectrum.noise * step.response(k)) ** 2)
    if step.spectrum is not None:
        k = k[k > 0]
        lost = spectrum.log_kept(k) + 2 * math.log(spectrum.noise) - spectrum.log_signal(k)
        power = spectrum.log_signal(k) + 2 * (lost + step.log_gain(k))
        variance += np.mean(np.exp(np.minimum(power, 100)))
    return float(variance)


def _refuse_divergence(step: Continuation, values: Floats, anomalies: Grid) -> None:
    if np.std(values) > _LARGEST_GROWTH * np.nanstd(anomalies.values) + LEAST_NOISE:
        raise InputError(
            f"The anomalies grow over {_LARGEST_GROWTH} times in a step of {-step.height:g} m "
            "downwards, which reaches their sources or their errors: give a smaller step, or a "
            "larger noise."
        )


def _judge_downward_step(
    step: Continuation, spectrum: Spectrum, k: Floats, progress: Progress
) -> None:
    """Say what is damped, and warn if the step by itself would add more noise than signal."""
    k = k[k > 0]
    damped = k[spectrum.log_kept(k) < math.log(0.5)]
    damping = "No wave is damped to half"
    if damped.size:
        damping = f"Waves shorter than {2 * np.pi / damped.min() / KILOMETRE:.3g} km are damped"
    gain = Continuation(step.height).log_gain(k)
    added = 2 * (gain + np.log(-np.expm1(-gain)))
    noise = special.logsumexp(added + 2 * math.log(spectrum.noise))
    if noise > special.logsumexp(added + spectrum.log_signal(k)):
        progress.warn(
            f"A step of {-step.height:g} m downwards amplifies the noise more than the signal. "
            f"{damping} to hold it back, so the result is smoother than the true field."
        )
    else:
        progress.info(f"{damping} against the noise.")


def _report_edges(grid: Grid, grid_sd: Grid, rim: float, progress: Progress) -> None:
    gaps = np.count_nonzero(np.isnan(grid.values))
    near = np.count_nonzero(np.isnan(grid_sd.values)) - gaps
    if gaps:
        progress.warn(f"{gaps:,} nodes have no anomaly: they are bridged smoothly, and left empty.")
    if near:
        progress.warn(
            f"{near:,} of the {grid.values.size:,} nodes lie within {rim / KILOMETRE:.3g} km of an "
            "edge or a gap, beyond which the field is a guess: they have no standard deviation."
        )


def _describe(source: Metadata, step: Continuation, noise: float) -> Metadata:
    return replace(
        source,
        quantity=Quantity.VERTICAL_GRADIENT if step.gradient else source.quantity,
        level=source.level if step.height == 0 else "aloft" if step.height > 0 else None,
        settings={"height": step.height, "noise": noise},
    )
