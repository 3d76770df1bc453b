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

_MAX_LAYERS = 14
_THINNING = 8  # from one scale of blocks to the next
_NOISE_FLOOR = 1e-4  # of a set's own spread: the least noise that is ever estimated
_MIN_TO_ESTIMATE_NOISE = 3


@dataclass(frozen=True)
class Sampling:
    """Up to ``whole`` observations are fitted at once; of more, ``count`` blocks of ``size``."""

    whole: int = 700
    size: int = 256
    count: int = 8


def fit_covariance(
    pool: Pool,
    covariance: Covariance | None = None,
    sampling: Sampling = Sampling(),
    progress: Progress = UNWATCHED,
) -> tuple[Covariance, Floats]:
    """The covariance, unless it is given, and the noise variance of each set that has no ``sd``.

    Layers are offered at depths that double from half the points' spacing to the size of their
    area, and restricted maximum likelihood chooses their variances, most of them zero. A large
    pool is sampled in blocks of neighbours, from all the points and from ever fewer of them.
    """
    unknown = [i for i, one in enumerate(pool.observations) if one.sd is None]
    noise = np.zeros(len(pool.observations))
    if covariance is not None and not unknown:
        return covariance, noise
    _require_enough(pool, unknown)
    level = float(pool.height.min())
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
    deepest = min(float(np.hypot(*np.ptp(points, axis=0))) / 2, MAX_DEPTH)
    shallowest = min(spacing, deepest) / 2
    count = min(math.ceil(math.log2(deepest / shallowest)) + 1, _MAX_LAYERS)
    return np.geomspace(shallowest, deepest, count).tolist()


def _samples(pool: Pool, sampling: Sampling) -> Iterator[Integers]:
    """Blocks of rows. Each holds the nearest points of every set to one of the points."""
    if len(pool) <= sampling.whole:
        yield np.arange(len(pool))
        return
    sizes = np.diff(pool.starts)
    quotas = fair_shares(sizes, sampling.size)
    # Sets of equal length are shuffled alike, so that ξ and η of a station stay together.
    shuffled = [s + np.random.default_rng(0).permutation(n) for s, n in zip(pool.starts, sizes)]
    thinning, count = 1, sampling.count
    while True:
        kept = [rows[: max(rows.size // thinning, q)] for rows, q in zip(shuffled, quotas)]
        trees = [cKDTree(pool.places[rows]) for rows in kept]
        count = min(count, math.ceil(sum(map(len, kept)) / quotas.sum()))
        for centre in _spread_out(pool.places[np.concatenate(kept)], count):
            nearest = (tree.query(centre, range(1, q + 1))[1] for tree, q in zip(trees, quotas))
            yield np.concatenate([rows[chosen] for rows, chosen in zip(kept, nearest)])
        if all(len(rows) == quota for rows, quota in zip(kept, quotas)):
            return
        thinning, count = thinning * _THINNING, math.ceil(count / 3)


def fair_shares(sizes: Integers, total: int) -> Integers:
    """Equal parts of ``total`` for sets of these sizes; what a small set leaves goes to the rest.

    >>> fair_shares(np.array([500, 10, 300]), 110).tolist()
    [50, 10, 50]
    """
    limits = np.arange(1, total + 1)
    fitting = np.minimum(sizes, limits[:, np.newaxis]).sum(axis=1) <= total
    return np.minimum(sizes, max(int(fitting.sum()), 1))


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
