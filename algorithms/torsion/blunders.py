"""Blunders, traced to the station and the component that caused them.

There are two witnesses. The misclosures give Baarda's w, with a measurement under test instead of
a side, and the neighbours predict the measurement. A shallow source between the stations can
mislead either, but seldom both by the same amount. Both are weak on the rim and for W_Δ, so what
they pass is tested again by collocation, which draws on the two components at once.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg
from scipy.spatial import cKDTree
from scipy.special import ndtri

from ..arrays import Flags, Floats, Integers
from ..deflections.triangulation import Net
from ..progress import Progress
from .field_model import FieldModel
from .kriging import from_neighbours
from .misclosures import FEWEST_CONDITIONS, FreeNet

_ROUNDS = 10
_REACH = 12  # stations whose tests one blunder disturbs most
_DISTRICT = 60  # stations whose tests show how rough the field is around one
SMALLEST = 5.0  # E; the instrument's own error is about 1
# In standard deviations: high, for fields have heavy tails and a survey makes thousands of tests.
_CERTAIN = 5.0  # w, if the neighbours do not contradict it
_SUSPECT = 2.5  # w, if the neighbours give the same error and it is glaring
_GLARING = 8.0
_UNEXPECTED = 3.0  # the miss of collocation, with the suspect in the fit of the covariance
_UNPREDICTABLE = 7.0  # the same without it
_MOST_RETESTED = 1000  # stations; for more, collocation would take longer than all the rest


def find_blunders(
    free: FreeNet, net: Net, gradients: Floats, progress: Progress
) -> tuple[Floats, Floats]:
    """The size in Eötvös of the blunder in each measurement, and its standard deviation; else 0.

    Each round takes the worst of every neighbourhood, and estimates all errors so far together.
    """
    sizes, sd = np.zeros((2, gradients.size))
    if free.conditions < FEWEST_CONDITIONS:
        return sizes, sd
    stiffness = free.stiffness(progress.part(0, 0.5))
    checked = stiffness > 1e-3 * np.median(stiffness[stiffness > 0])
    stiffness[~checked] = 1.0
    around = _nearest(net, _DISTRICT)
    neighbours = from_neighbours(net.delaunay.points, progress.part(0.5, 0.7))
    for done in range(_ROUNDS):
        progress.update(0.7 + 0.3 * done / _ROUNDS)
        mended = gradients - sizes
        errors = checked * free.pulls(mended) / stiffness
        w = np.abs(errors) * np.sqrt(stiffness)
        error_sd = _local_sd(w, checked, around) / np.sqrt(stiffness)
        excess = mended - (neighbours @ mended.reshape(2, -1).T).T.ravel()
        w *= _fails(errors, error_sd, excess, around) & (sd == 0)
        rivals = np.tile(w.reshape(2, -1).max(axis=0)[around[:, :_REACH]].max(axis=1), 2)
        found = (w > 0) & (w == rivals)
        if not found.any():
            break
        sd[found] = error_sd[found]
        sizes = _estimate(free, gradients, np.flatnonzero(sd), stiffness, progress)
    # A suspect of an early round can be cleared by a culprit that was found beside it later.
    if (cleared := (sd > 0) & (np.abs(sizes) < np.maximum(2 * sd, SMALLEST))).any():
        sd[cleared] = 0
        sizes = _estimate(free, gradients, np.flatnonzero(sd), stiffness, progress)
    return sizes, sd


def find_overlooked(
    model: FieldModel, stated: Floats | None, progress: Progress
) -> tuple[FieldModel, Floats]:
    """The model with further blunders mended, and the SD of each mended value; else 0.

    A blunder makes the fitted field rough enough to hide it, so the suspect is judged by a
    covariance that was fitted without it. ``stated`` is the noise, if it was given.
    """
    net, mended_sd = model.net, np.zeros(model.gradients.size)
    if net.size > _MOST_RETESTED:
        return model, mended_sd
    around, (misses, sd) = _nearest(net, _REACH), model.left_out(progress)
    for _ in range(_ROUNDS):
        w = np.abs(misses) / sd * (np.abs(misses) > SMALLEST)
        suspect = w.argmax()
        if w[suspect] < _UNEXPECTED:
            break
        error = misses * (np.arange(w.size) == suspect)
        trial = FieldModel.fit(net, model.gradients - error, stated, progress)
        misses, sd = trial.left_out(progress)
        roughness = np.maximum(_local_sd(np.abs(misses) / sd, sd > 0, around), 1)
        if (np.abs(misses + error) / sd / roughness)[suspect] < _UNPREDICTABLE:
            break
        model, mended_sd[suspect] = trial, sd[suspect]
    return model, mended_sd


def _nearest(net: Net, count: int) -> Integers:
    places = net.delaunay.points
    return cKDTree(places).query(places, min(count, net.size))[1]


def _fails(errors: Floats, error_sd: Floats, excess: Floats, around: Integers) -> Flags:
    """The verdict from the misclosures' ``errors`` and the ``excess`` over the neighbours."""
    size = np.abs(errors)
    agreement = excess * np.sign(errors) / np.maximum(size, SMALLEST)
    jump = np.abs(excess) * np.repeat([1, 2], len(around))  # W_Δ varies twice as much as W_xy
    is_glaring = jump > _GLARING * _local_sd(jump, np.isfinite(jump), around)
    is_certain = (size > _CERTAIN * error_sd) & (agreement > 0.5)
    is_confirmed = (size > _SUSPECT * error_sd) & is_glaring & (agreement > 0.6) & (agreement < 1.6)
    return (size > SMALLEST) & (is_certain | is_confirmed)


def _local_sd(sizes: Floats, known: Flags, around: Integers) -> Floats:
    """A standard deviation from the median of absolute values: near each station, or overall."""
    overall = np.median(sizes[known])
    nearby = np.where(known, sizes, overall).reshape(2, -1).T[around].reshape(len(around), -1)
    return np.tile(np.maximum(np.median(nearby, axis=1), overall), 2) / ndtri(0.75)


def _estimate(
    free: FreeNet, gradients: Floats, suspects: Integers, stiffness: Floats, progress: Progress
) -> Floats:
    """The errors of the suspects that leave the least misclosure, by conjugate gradients."""
    if not suspects.size:
        return np.zeros(gradients.size)
    unit = sparse.identity(gradients.size, format="csc")[:, suspects] @ sparse.diags(
        stiffness[suspects] ** -0.5
    )

    def normal(errors: Floats) -> Floats:
        progress.check()
        return unit.T @ free.pulls(unit @ errors)

    operator = LinearOperator((suspects.size,) * 2, normal, dtype=float)
    return unit @ cg(operator, unit.T @ free.pulls(gradients), atol=1e-2, maxiter=12)[0]
