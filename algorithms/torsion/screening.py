"""Everything that is learnt from a survey before it is solved: its faults, noise and field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, rms
from ..collocation.covariance import Covariance
from ..deflections.triangulation import Net
from ..earth.frames import centre_of
from ..progress import Progress
from .blunders import SMALLEST, find_blunders, find_overlooked
from .control import Ties
from .diagnosis import diagnose_control, diagnose_misclosures
from .equations import Equations
from .field_model import FieldModel
from .misclosures import FEWEST_CONDITIONS, FreeNet
from .surrogates import DRAWS, Surrogates

_USUAL_NOISE = 1.0  # E, of a torsion balance (Völgyesi, section 2.4)
_FEWEST_FOR_NOISE = 25  # stations
_TRIALS = 32  # simulated surveys that give the misclosures and the misses to expect
_PLAUSIBLE_FACTOR = 0.4, 2.5


@dataclass(frozen=True, eq=False)
class Screened:
    """Gradients that are ready to be solved: T_Δ at every station followed by T_xy, in Eötvös.

    ``blunders`` has the size of each one that was found, and ``sd`` each value's noise; ``noise``
    is their usual one. ``variance_factor`` is vᵀPv over what the noise and the ``covariance``
    predict. ``simulated`` has the gradients of the ``surrogates``, with no noise.
    """

    gradients: Floats
    sd: Floats
    noise: float
    blunders: Floats
    variance_factor: float
    covariance: Covariance
    surrogates: Surrogates
    simulated: Floats


def screen(
    net: Net,
    equations: Equations,
    ties: Ties,
    gradients: Floats,
    sd: Floats | None,
    *,
    normal_included: bool,
    drop_outliers: bool,
    progress: Progress,
) -> Screened:
    """Look for misread fields and blunders, and fit the field's covariance and the noise."""
    free = FreeNet(equations, ties)
    progress.update(0.2)
    blunders, blunder_sd = find_blunders(free, net, gradients, progress.part(0.2, 0.6))
    misread = diagnose_misclosures(free, (gradients - blunders).reshape(2, -1))
    if misread:  # then every strong gradient looks like a blunder
        progress.warn(misread)
        blunders = blunder_sd = np.zeros(gradients.size)
    if sd is None and net.size < _FEWEST_FOR_NOISE:
        progress.info(f"Too few stations to show their noise: {_USUAL_NOISE:g} E is assumed.")
        sd = np.full(gradients.size, _USUAL_NOISE)
    model = FieldModel.fit(net, gradients - blunders, sd, progress.part(0.6, 0.8))
    if not misread and free.conditions >= FEWEST_CONDITIONS:
        model, mended_sd = find_overlooked(model, sd, progress.part(0.8, 0.8))
        # Collocation can also clear a suspect, by putting its value back.
        is_blunder = np.abs(gradients - model.gradients) > SMALLEST
        blunders = np.where(is_blunder, gradients - model.gradients, 0.0)
        blunder_sd = np.where(is_blunder, np.maximum(blunder_sd, mended_sd), 0.0)
    is_estimated, covariance, sd = sd is None, model.covariance, model.sd
    _describe(model, is_estimated, progress)
    if drop_outliers:
        gradients = gradients - blunders
    noise = float(np.median(np.hypot(*sd.reshape(2, -1))) / np.sqrt(2))

    centre = centre_of(net.longitude, net.latitude)
    surrogates = Surrogates(covariance, centre, net.ellipsoid, progress)
    simulated = surrogates.gradients(net.longitude, net.latitude)
    generator = np.random.default_rng(1)
    trials = with_noise(simulated[:, :_TRIALS], sd, generator)
    factor = _variance_factor(free, gradients, trials, is_estimated, progress)
    if not misread:
        control = with_noise(at_control(surrogates, ties)[:, :_TRIALS], ties.sd, generator)
        normal = np.append(net.ellipsoid.curvature_gradient(net.latitude), np.zeros(net.size))
        expected = rms(free.control_misses(trials, control))
        if doubt := diagnose_control(
            free, gradients, normal, included=normal_included, expected=expected
        ):
            progress.warn(doubt)
    if drop_outliers:  # a value that the net supplied closes well, but is less certain
        sd = np.maximum(sd, blunder_sd)
    return Screened(gradients, sd, noise, blunders, factor, covariance, surrogates, simulated)


def at_control(surrogates: Surrogates, ties: Ties) -> Floats:
    """The surrogates' true values of the components that the control has."""
    deflections = surrogates.deflections(ties.points.longitude, ties.points.latitude)
    return deflections.reshape(2, -1, DRAWS)[ties.used]


def with_noise(draws: Floats, sd: Floats, generator: np.random.Generator) -> Floats:
    """The draws as they would be observed, with a standard deviation for each row."""
    return draws + sd[:, np.newaxis] * generator.normal(size=draws.shape)


def _describe(model: FieldModel, is_estimated: bool, progress: Progress) -> None:
    progress.info(f"The field's covariance has {model.covariance}.")
    if is_estimated:
        progress.info(
            f"The noise is estimated at {model.sd[0]:.2f} E in W_Δ and {model.sd[-1]:.2f} E "
            "in W_xy."
        )


def _variance_factor(
    free: FreeNet, gradients: Floats, trials: Floats, is_estimated: bool, progress: Progress
) -> float:
    if free.conditions < FEWEST_CONDITIONS:
        progress.warn(
            f"The net has only {free.conditions} conditions, too few to find a blunder or a "
            "misread field, or to check the standard deviations."
        )
        return np.nan
    factor = (rms(free.misclosures(gradients)) / rms(free.misclosures(trials))) ** 2
    progress.info(f"The variance factor is {factor:.2f}, from {free.conditions:,} conditions.")
    # Closing too well is a fault only of a standard deviation that was given.
    if factor > _PLAUSIBLE_FACTOR[1] or (factor < _PLAUSIBLE_FACTOR[0] and not is_estimated):
        progress.warn(
            f"The misclosures are {factor**0.5:.1f} times those that the noise and the field's "
            "roughness explain: check the gradients' standard deviation."
        )
    return factor
