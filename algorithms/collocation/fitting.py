"""The covariance and the noise that make the observations most likely."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import orth
from scipy.spatial import cKDTree

from ..arrays import Floats, Integers, rms
from ..constants import KILOMETRE
from ..errors import InputError
from ..progress import UNWATCHED, Progress
from .covariance import MAX_DEPTH, Covariance
from .likelihood import Block, maximise
from .observations import Patch, Pool

MIN_OBSERVATIONS = 6
"""Beyond the biases and trends: fewer say nothing about a covariance."""

_MAX_LAYERS = 20
_THINNING = 8  # from one scale of blocks to the next
_NOISE_FLOOR = 1e-4  # of a set's own spread: the least noise that is ever estimated
_MIN_TO_ESTIMATE_NOISE = 3
_SIGNIFICANT = 4.0  # χ² with one degree of freedom, at 95 %
_MATERIAL = 0.03  # of χ² an observation: the standard deviations are off by about an eighth


@dataclass(frozen=True)
class Sampling:
    """Up to ``whole`` observations are fitted at once; of more, ``count`` blocks of ``size``."""

    whole: int = 700
    size: int = 256
    count: int = 12


USUAL_SAMPLING = Sampling()


def fit_covariance(
    pool: Pool,
    covariance: Covariance | None = None,
    *,
    lowest: float = math.inf,
    excess: bool = False,
    sampling: Sampling = USUAL_SAMPLING,
    progress: Progress = UNWATCHED,
) -> tuple[Covariance, Floats]:
    """The covariance, unless it is given, and the noise variance of each set that has no ``sd``.

    The layers lie below all points, and below the height ``lowest`` if the field is wanted there.
    With ``excess`` every set gets one: the variance that it has beyond its own ``sd``.
    Layers are offered at depths that double from half the points' spacing to the size of their
    area, and restricted maximum likelihood chooses their variances, many of them zero. A large
    pool is sampled in blocks of neighbours, from all the points and from ever fewer of them.
    """
    unknown = [i for i, one in enumerate(pool.observations) if excess or one.sd is None]
    noise = np.zeros(len(pool.observations))
    if covariance is not None and not unknown:
        return covariance, noise
    _require_enough(pool, unknown)
    level = min(float(pool.height.min()), lowest)
    depths = [] if covariance else _ladder(pool.places)
    layers = [Covariance((depth,), (1.0,), level) for depth in depths]
    blocks = []
    for rows in _samples(pool, sampling):
        progress.check()
        blocks.append(_block(pool.patch(rows), layers, unknown, covariance))

    spread = np.array([_spread(pool, span) for span in pool.spans])
    # At the start each layer explains an equal share of the set that it shows in most.
    shares = np.array(
        [
            min(size / layer.at(sites[:100]).mean() for size, sites in zip(spread, pool.sites))
            for layer in layers
        ]
    )
    start = np.concatenate([shares / max(len(layers), 1), spread[unknown] / 20])
    floor = np.concatenate([0 * shares, spread[unknown] * _NOISE_FLOOR**2])
    variances, noise[unknown] = np.split(maximise(blocks, start, floor, progress), [len(layers)])
    if covariance is None:
        if not variances.any():  # all is noise: keep a signal too small to matter
            variances[-1] = shares[-1] * _NOISE_FLOOR**2
        used = variances > 0
        covariance = Covariance(tuple(np.array(depths)[used]), tuple(variances[used]), level)
    return covariance, noise


def refit_noise(cross: Floats, sd: Floats, noise: float) -> float:
    """The noise variance that best explains a set's leave-one-out residuals, got with ``noise``.

    Blocks show little of a sparse set's noise, since they lack most of the data that predict it.
    The noise is kept unless another is significantly, and materially, better.
    """
    known = np.isfinite(cross)
    trials = noise * 2 ** (np.arange(-24, 25) / 2)
    signal = np.maximum(sd[known] ** 2 - noise, 0)
    misfit = np.array(
        [np.sum(np.log(signal + t) + cross[known] ** 2 / (signal + t)) for t in trials]
    )
    gain = misfit[trials.size // 2] - misfit.min()
    if gain < max(_SIGNIFICANT, _MATERIAL * known.sum()):
        return noise
    return float(trials[misfit <= misfit.min() + 0.1].max())  # of equals, the most cautious


def _require_enough(pool: Pool, unknown: list[int]) -> None:
    if len(pool) - pool.design.shape[1] < MIN_OBSERVATIONS:
        raise InputError(
            f"{len(pool)} observations are too few to fit a covariance: give at least "
            f"{MIN_OBSERVATIONS + pool.design.shape[1]}."
        )
    for index in unknown:
        one = pool.observations[index]
        if len(one) - one.design.shape[1] < _MIN_TO_ESTIMATE_NOISE:
            raise InputError(
                f"The noise of the {pool.sites[index].functional.label} cannot be estimated from "
                f"{len(one)} point(s): give their standard deviation."
            )


def _spread(pool: Pool, span: slice) -> float:
    """The mean square of a set's values about its bias and trend."""
    values, basis = pool.values[span], _basis(pool.design[span])
    return max(rms(values - basis @ (basis.T @ values)) ** 2, pool.noise[span].mean(), 1e-12)


def _basis(design: Floats) -> Floats:
    """Orthonormal columns that span the design's."""
    lengths = np.linalg.norm(design, axis=0)
    return (
        orth(design[:, lengths > 0] / lengths[lengths > 0], 1e-8)
        if lengths.any()
        else design[:, :0]
    )


def _ladder(places: Floats) -> list[float]:
    """The depths in km of the layers on offer."""
    distinct = np.unique(places.round() @ [1, 1j])
    if distinct.size < 3:
        raise InputError(
            "The points lie at fewer than three places, which shows no covariance: give points "
            "that are spread over the area."
        )
    points = np.column_stack([distinct.real, distinct.imag]) / KILOMETRE
    probes = points[:: math.ceil(len(points) / 20_000)]
    spacing = float(np.median(cKDTree(points).query(probes, 2)[0][:, 1]))
    deepest = min(float(np.hypot(*np.ptp(points, axis=0))), MAX_DEPTH)
    depths = min(spacing, deepest) / 2 * 2.0 ** np.arange(_MAX_LAYERS)
    return depths[depths <= deepest].tolist()


def _samples(pool: Pool, sampling: Sampling) -> Iterator[Integers]:
    """Blocks of neighbouring rows: of all the points, then of ever fewer, up to the whole area."""
    if len(pool) <= sampling.whole:
        yield np.arange(len(pool))
        return
    sizes = np.diff(pool.starts)
    # Sets of equal length are shuffled alike, so that ξ and η of a station stay together.
    shuffled = [s + np.random.default_rng(0).permutation(n) for s, n in zip(pool.starts, sizes)]
    most, count = int(sizes.max()), sampling.count
    while np.minimum(sizes, most).sum() > sampling.size:
        kept = np.concatenate([rows[:most] for rows in shuffled])
        centres = _spread_out(pool.places[kept], min(count, math.ceil(kept.size / sampling.size)))
        if most == sizes.max():  # a small survey inside a large one must not be missed
            small = (pool.places[rows] for rows in shuffled if rows.size < len(pool) / count)
            centres += [_spread_out(places, 1)[0] for places in small]
        for nearest in cKDTree(pool.places[kept]).query(np.unique(centres, axis=0), sampling.size)[
            1
        ]:
            yield np.sort(kept[nearest])
        most, count = most // _THINNING, math.ceil(count / 3)
    most = max(
        m for m in range(1, sampling.size + 1) if np.minimum(sizes, m).sum() <= sampling.size
    )
    yield np.concatenate([rows[:most] for rows in shuffled])


def _spread_out(places: Floats, count: int) -> list[Floats]:
    """One of the places from each of ``count`` compact groups of equal size."""
    if count == 1:
        return [places[np.argmin(np.sum((places - np.median(places, axis=0)) ** 2, axis=1))]]
    places = places[np.argsort(places[:, np.argmax(np.ptp(places, axis=0))], kind="stable")]
    half = count // 2
    cut = len(places) * half // count
    return _spread_out(places[:cut], half) + _spread_out(places[cut:], count - half)


def _block(
    patch: Patch, layers: list[Covariance], unknown: list[int], given: Covariance | None
) -> Block:
    size, basis = patch.values.size, _basis(patch.design)
    return Block(
        values=patch.values - basis @ (basis.T @ patch.values),
        design=basis,
        matrices=np.reshape([layer.between(patch.sites) for layer in layers], (-1, size, size)),
        diagonals=np.equal.outer(unknown, patch.sets).astype(float),
        known=patch.noise,
        fixed=given.between(patch.sites) if given else 0.0,
    )
