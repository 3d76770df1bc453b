"""Signs that the gradients were read in the wrong way.

A wrong factor or sign in one field, or a turn of the axes, gives gradients of no potential, and the
net does not close. A wrong factor or sign in both, or a wrong normal part, gives those of another
potential, which only the control can tell from the true one.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag, eigh

from ..arrays import Floats, rms
from .misclosures import FEWEST_CONDITIONS, FreeNet

_WRONG_SIGN = "the wrong sign in one of the two fields, as when x points east and y north"
_DOUBLED = "2W_xy was read as W_xy"
_HALVED = "W_xy was read as 2W_xy"
# Each matrix turns (T_Δ, T_xy) as they were read into what they would be if that fault were so.
_FAULTS: dict[str, list[list[float]]] = {
    f"a factor of 2: {_DOUBLED}": [[1, 0], [0, 0.5]],
    f"a factor of 2: {_HALVED}": [[1, 0], [0, 2]],
    _WRONG_SIGN: [[1, 0], [0, -1]],
    f"{_WRONG_SIGN}, and {_DOUBLED}": [[1, 0], [0, -0.5]],
    f"{_WRONG_SIGN}, and {_HALVED}": [[1, 0], [0, -2]],
    "the two fields being swapped": [[0, 1], [1, 0]],
    "the two fields being swapped, and one of them 2W_xy": [[0, 1], [0.5, 0]],
}
_SCALES = {
    1.0: "",
    -1.0: "both fields having the wrong sign, or the axes being turned by 90°",
    0.5: "both fields being twice too large",
    2.0: "both fields being half their size",
    0.1: "both fields being in tenths of an Eötvös",
    10.0: "both fields being in mGal/km",
}
_SIGNIFICANT = 100.0  # the fall in vᵀPv over the variance factor: sides are correlated, so not 11
_LEAST_GAIN = 1.15  # the ratio of the two vᵀPv, for the model's own flaws show in a large net
_LEAST_TURN = 1.0  # degrees
_CONTROL_LIMIT = 3.0  # times the misses that are expected


def diagnose_misclosures(free: FreeNet, gradients: Floats) -> str | None:
    """A warning, if another reading of the gradients (2, stations) closes clearly better."""
    if free.conditions < FEWEST_CONDITIONS:
        return None
    # A constant closes however it is read.
    centred = gradients - gradients.mean(axis=1, keepdims=True)
    # One column for each entry of a 2 × 2 matrix that mixes the fields.
    misclosures = free.misclosures(block_diag(centred.T, centred.T))
    # A reading is judged by how far its parts cancel, so shrinking a noisy field gains nothing.
    misclosure, size = misclosures.T @ misclosures, np.diag(np.abs(misclosures).mean(axis=0) ** 2)
    if not np.diag(size).all():
        return None

    turn = np.array([[1, 0, 0, 1], [0, 2, -0.5, 0]])  # times cos 2θ and sin 2θ
    cosine, sine = eigh(turn @ misclosure @ turn.T, turn @ size @ turn.T)[1][:, 0]
    angle = np.degrees(np.arctan2(sine * np.sign(cosine), abs(cosine))) / 2
    readings = {fault: np.ravel(matrix) for fault, matrix in _FAULTS.items()}
    if abs(angle) > _LEAST_TURN:
        fault = f"the x axis having an azimuth of {angle:+.0f}° from the north that was assumed"
        readings[f"{fault}, as grid or magnetic north may"] = np.array([cosine, sine]) @ turn

    def share(reading: Floats) -> float:
        # By absolute values, so that one rough spot does not decide it.
        return float(np.abs(misclosures @ reading).mean() ** 2 / (reading @ size @ reading))

    best = min(readings, key=lambda fault: share(readings[fault]))
    ratio = share(np.array([1.0, 0, 0, 1])) / max(share(readings[best]), 1e-12)
    if ratio < max(_LEAST_GAIN, 1 + _SIGNIFICANT / free.conditions):
        return None
    return (
        f"The misclosures point to {best}: they would be {ratio**0.5:.1f} times smaller. Check how "
        "the gradients are described, for the results are wrong if this is so."
    )


def diagnose_control(
    free: FreeNet, gradients: Floats, normal: Floats, *, included: bool, expected: float
) -> str | None:
    """A warning, if the net misses the control by much more than the ``expected`` RMS.

    ``normal`` is U_Δ and U_xy in the form of the gradients, and was ``included`` in the fields.
    """
    control = free.ties.values
    if control.size <= 3:
        return (
            "The control has no component to spare, so nothing checks it, nor the sign, scale and "
            "normal part of the gradients: add an astronomical point."
        )
    fields = gradients + included * normal
    other = "the normal part being " + ("already taken out" if included else "still in W_Δ")
    readings = {
        ", and to ".join(filter(None, [fault, other * (has_normal != included)])): (
            scale * fields - has_normal * normal
        )
        for scale, fault in _SCALES.items()
        for has_normal in (included, not included)
    }
    misses = {fault: rms(free.control_misses(g, control)) for fault, g in readings.items()}
    # Among many readings one fits a few points by chance: a double fault has to fit twice as well.
    best = min(misses, key=lambda fault: misses[fault] * (1 + (", and to " in fault)))
    found, is_explained = (
        misses[""],
        misses[best] < min(misses[""] / 1.5, _CONTROL_LIMIT * expected),
    )
    is_striking = control.size > 4 and misses[best] < found / 2.5
    if found < expected * (2 if is_striking else _CONTROL_LIMIT):
        return None
    start = f"The net misses the control by {found:.2f}″ RMS, where {expected:.2f}″ is expected"
    if is_explained:
        return f"{start}. That points to {best}: it would then miss by {misses[best]:.2f}″."
    return f"{start}: check the control's values, signs, datum and standard deviations."
