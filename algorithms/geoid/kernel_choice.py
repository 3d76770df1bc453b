"""The kernel's degree and cap, from what the model and the grid can each be trusted with."""

from __future__ import annotations

import math

import numpy as np

from ..constants import MEAN_RADIUS
from ..errors import InputError, require_choice
from ..grids import Lattice
from ..progress import UNWATCHED, Progress
from .degree_variances import DegreeVariances
from .kernels import WHOLE_SPHERE, StokesKernel, make_kernel
from .options import KERNELS

WITHOUT_DEGREE = ("stokes", "meissl")

_SATELLITE_DEGREE = 250  # what a model has beyond it comes from ground data, like the user's own
_CAP_TIMES_DEGREE = 270.0  # a cap of one and a half half-wavelengths, in degrees
_DEGREE_SHARES = {"auto": 1 / 2, "least-squares": 1.0}
_SHARP_SHARE = 3 / 8  # the middle of auto's taper
_FEWEST_CELLS = 2  # in a cap's radius


def choose_kernel(
    name: str,
    cap: float | None,
    degree: int | None,
    variances: DegreeVariances,
    lattice: Lattice,
    progress: Progress = UNWATCHED,
) -> StokesKernel:
    """The kernel ``name`` for anomalies on ``lattice``, with the ``cap`` and ``degree`` if given.

    Let D be the degree up to which the model can be relied on. The anomalies must supply all that
    lies above it, which takes a cap of 270°/D. ``auto`` leaves the degrees up to D/4 to the model,
    hands over to the anomalies by D/2, and falls to zero at the edge of the cap.
    """
    require_choice("The kernel", name, KERNELS)
    _check_cap(cap, lattice)
    if name in WITHOUT_DEGREE and degree is not None:
        progress.warn(f"The kernel {name} has no degree, so the one that was given is not used.")
    if variances.model_degree is None:
        name, cap, degree = _without_model(name, cap, degree, progress)
    else:
        trusted, reason = _trusted_degree(variances, lattice)
        if cap is None or (degree is None and name not in WITHOUT_DEGREE):
            progress.info(f"The model is relied on up to degree {trusted}, {reason}.")
        if cap is None:
            cap = min(round(_CAP_TIMES_DEGREE / trusted, 2), WHOLE_SPHERE)
        if degree is None or name in WITHOUT_DEGREE:
            degree = max(round(trusted * _DEGREE_SHARES.get(name, _SHARP_SHARE)), 2)
    last = variances.model_degree or variances.last_degree
    if not 2 <= degree <= last:
        raise InputError(
            f"The kernel's degree cannot be {degree}: give one from 2 to {last}, since the model "
            "must restore all that the kernel leaves out."
        )
    kernel = make_kernel(name, cap, degree, variances)
    progress.info(f"The kernel is {_describe(kernel)}.")
    return kernel


def _check_cap(cap: float | None, lattice: Lattice) -> None:
    smallest = _FEWEST_CELLS * _cell(lattice)
    if cap is not None and not smallest <= cap <= WHOLE_SPHERE:
        raise InputError(
            f"The cap cannot be {cap:g}°: give its radius in degrees, from {smallest:.3g} "
            f"({_FEWEST_CELLS} cells of the grid) to 180."
        )


def _without_model(
    name: str, cap: float | None, degree: int | None, progress: Progress
) -> tuple[str, float, int]:
    if name == "auto" and degree is None:
        name = "stokes" if cap is None else "meissl"
        progress.info("There is no model to leave the low degrees to, so the kernel keeps them.")
    if name in WITHOUT_DEGREE:
        return name, cap or WHOLE_SPHERE, 2
    if degree is None:
        raise InputError(
            f"The kernel {name} leaves the low degrees to a global model: give one, or choose "
            "stokes or meissl."
        )
    progress.warn(f"The kernel takes out degrees up to {degree}, and no model restores them.")
    return name, cap or WHOLE_SPHERE, degree


def _trusted_degree(variances: DegreeVariances, lattice: Lattice) -> tuple[int, str]:
    """The degree up to which the model is relied on, and the reason for it."""
    limits = {"where it ends": variances.model_signal.size - 1}
    noisy = variances.model_errors[: variances.model_signal.size] > variances.model_signal
    if (lasting := np.flatnonzero(np.convolve(noisy, np.ones(5), "valid") == 5)).size:
        limits["where its errors reach its signal"] = int(lasting[0])
    limits["the finest that the grid resolves well"] = int(90 / _cell(lattice))
    width = min(step * count for step, count in zip(lattice.steps, lattice.shape))
    fitting = int(_CAP_TIMES_DEGREE / math.degrees(width / 4 / MEAN_RADIUS))
    if fitting > _SATELLITE_DEGREE:
        limits["so that the cap fits into this small grid"] = fitting
    else:
        limits["about as far as satellites see"] = _SATELLITE_DEGREE
    reason = min(limits, key=limits.__getitem__)
    return max(limits[reason], 2), reason


def _cell(lattice: Lattice) -> float:
    return math.degrees(max(lattice.steps) / MEAN_RADIUS)


def _describe(kernel: StokesKernel) -> str:
    name = kernel.name
    if name == "auto":
        name = f"Wong and Gore's, tapered from degree {kernel.degree // 2} to {kernel.degree}"
        name += " and shifted to zero at the edge" if kernel.cap < WHOLE_SPHERE else ""
    elif name not in WITHOUT_DEGREE:
        name += f" of degree {kernel.degree}"
    area = f"a cap of {kernel.cap:g}°" if kernel.cap < WHOLE_SPHERE else "the whole grid"
    return f"{name}, over {area}"
