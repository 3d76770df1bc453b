"""Least-squares collocation of any mixture of observations, of any size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from ..arrays import Flags, Floats, Integers, batches, columns, floats
from ..blas import one_blas_thread
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import require_choice
from ..parallel import map_tasks
from ..progress import UNWATCHED, Progress
from .covariance import Covariance
from .fitting import USUAL_SAMPLING, fit_covariance, refit_noise
from .observations import Observations, Patch, Pool
from .sites import FUNCTIONALS, Sites
from .system import Centre, Estimate, Signal, System
from .tiling import Tiling

_PAIRS_A_TASK = 2_000_000  # of an observation and a prediction
_MAX_CENTRE = 1000  # points that stand for all, in the mean that `centred` removes


@dataclass(frozen=True)
class Tiles:
    """Up to ``whole`` observations are solved at once, and more in tiles that share ``anchors``."""

    whole: int = 2000
    core: int = 400
    rim: int = 480
    anchors: int = 500


@one_blas_thread()
def collocate(
    observations: Sequence[Observations],
    *,
    covariance: Covariance | None = None,
    lowest: float = math.inf,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> Solution:
    """Solve for the disturbing potential that the observations show.

    The ``covariance``, unless given, and the noise of each set with no ``sd`` are fitted by
    maximum likelihood. The signal is taken to have no mean: remove a model first, or allow a bias.
    ``lowest`` is the height in m of the lowest point to be predicted, if that is below the data.

    >>> slope = Observations("xi", [10.0, 10.0], [50.0, 50.02], 0.0, [2.0, 2.0], sd=0.01)
    >>> solution = collocate([slope], covariance=Covariance((20.0,), (400.0,)))
    >>> zeta, sd = solution.predict("zeta", 10.0, [50.0, 50.02], centred=True)
    >>> zeta.round(3)
    array([ 0.011, -0.011])
    """
    pool = Pool(observations, ellipsoid)
    fitted, noise = fit_covariance(pool, covariance, lowest=lowest, progress=progress.part(0, 0.2))
    if covariance is None:
        progress.info(f"The fitted covariance has {fitted}.")
    pool.noise += noise[pool.sets]
    solution = Solution(pool, fitted, ellipsoid, Tiles(), progress.part(0.2, 0.4))
    unknown = [i for i, one in enumerate(observations) if one.sd is None]
    for start in (0.4, 0.7) if unknown and len(pool) > USUAL_SAMPLING.whole else ():
        crossed = solution.leave_one_out(progress.part(start, start + 0.1))
        better = [refit_noise(*crossed[i], noise[i]) for i in unknown]
        if better == noise[unknown].tolist():
            break
        noise[unknown] = better
        pool.noise = np.where(np.isin(pool.sets, unknown), noise[pool.sets], pool.noise)
        part = progress.part(start + 0.1, start + 0.3).quiet()
        solution = Solution(pool, fitted, ellipsoid, Tiles(), part)
    for i in unknown:
        kind = pool.sites[i].functional
        progress.info(f"The noise of the {kind.label} is about {noise[i] ** 0.5:.3g} {kind.unit}.")
    return solution


class Solution:
    """What :func:`collocate` found. Lists have one item for each set of observations.

    ``covariance`` is the one that was used, ``noise`` each set's RMS standard deviation, and
    ``parameters`` and ``parameter_sd`` each set's bias followed by the terms of its trend.
    """

    def __init__(
        self,
        pool: Pool,
        covariance: Covariance,
        ellipsoid: Ellipsoid,
        tiles: Tiles,
        progress: Progress = UNWATCHED,
    ) -> None:
        self.covariance, self.observations = covariance, pool.observations
        self.noise = [math.sqrt(pool.noise[span].mean()) for span in pool.spans]
        self._pool, self._ellipsoid = pool, ellipsoid
        self._whole: System | None = None
        self._crossed: list[tuple[Floats, Floats]] | None = None
        if len(pool) <= tiles.whole:
            self._tiling, self._signal = Tiling(pool, len(pool), 0), Signal(covariance)
            self._whole = System(self._signal, pool.patch(np.arange(len(pool))))
        else:
            self._tiling = Tiling(pool, tiles.core, tiles.rim)
            anchors = _anchors(
                pool, min(tiles.anchors, len(pool) // 5), covariance.level, ellipsoid
            )
            self._signal = Signal.anchored(covariance, anchors)
            progress.info(f"Solving {len(pool):,} observations in {len(self._tiling):,} tiles.")
        self._rims = [self._tiling.rim(tile) for tile in range(len(self._tiling))]
        self._estimate = self._estimate_parameters(progress)

        self._ends = np.cumsum([one.design.shape[1] for one in pool.observations])
        own = slice(self._signal.size, None)
        self.parameters = np.split(self._estimate.values[own], self._ends[:-1])
        sd = np.sqrt(np.sum(self._estimate.root[own] ** 2, axis=1))
        self.parameter_sd = np.split(sd, self._ends[:-1])

    def predict(
        self,
        functional: str,
        longitude: ArrayLike,
        latitude: ArrayLike,
        height: ArrayLike = 0.0,
        *,
        like: int | None = None,
        trend: ArrayLike | None = None,
        centred: bool = False,
        progress: Progress = UNWATCHED,
    ) -> tuple[Floats, Floats]:
        """A functional at points, and the standard deviation of its error, in the points' shape.

        It is the signal alone, unless ``like`` is the index of a set: then that set's bias is
        added, and its trend from the columns ``trend`` (points × terms). ``centred`` removes the
        mean over the points, from the values and from their errors.
        """
        require_choice("The functional", functional, FUNCTIONALS)
        arrays = np.broadcast_arrays(floats(longitude), floats(latitude), floats(height))
        lon, lat, h = columns(longitude=arrays[0], latitude=arrays[1], height=arrays[2])
        sites = Sites.of(functional, lon, lat, h, self._ellipsoid)
        design, places = self._design(lon.size, like, trend), self._pool.place(lon, lat)
        centre = None
        if centred:
            mixed = np.lexsort(places.T)[np.random.default_rng(0).permutation(lon.size)]
            centre = Centre.of(
                self._signal, sites[mixed[:_MAX_CENTRE]], design[mixed[:_MAX_CENTRE]]
            )

        shares, tasks = [], []
        for tile, chosen, weights in self._tiling.shares(places):
            source = self._source(tile)
            size = _PAIRS_A_TASK // (self._tiling.cores[tile].size + self._rims[tile].size)
            for batch in batches(chosen.size, size):
                shares.append((chosen[batch], weights[batch]))
                tasks.append((source, sites[chosen[batch]], design[chosen[batch]]))
        values, variance = totals = np.zeros((2, lon.size))
        work = partial(_predict, self._signal, self._estimate, centre)
        for (chosen, weights), result in zip(shares, map_tasks(work, tasks, progress)):
            totals[:, chosen] += weights * result
        if centred:
            values -= values.mean()
        return values.reshape(arrays[0].shape), np.sqrt(variance).reshape(arrays[0].shape)

    def leave_one_out(self, progress: Progress = UNWATCHED) -> list[tuple[Floats, Floats]]:
        """For each set: the observations less their predictions from all others, and the SDs.

        The standard deviations include the observation's own noise. Both are NaN for an
        observation that alone fixes a bias or a trend.
        """
        if self._crossed is None:
            # Neighbours predict a derivative as well as all do, but a height needs the long waves.
            is_height = np.array([one.functional == "zeta" for one in self.observations])
            far = is_height[self._pool.sets] & (self._whole is None) & ~is_height.all()
            cores = self._tiling.cores
            tasks = [(self._source(tile), far[core]) for tile, core in enumerate(cores)]
            work = partial(_leave_one_out, self._signal, self._estimate)
            crossed = np.empty((2, len(self._pool)))
            for core, result in zip(cores, map_tasks(work, tasks, progress)):
                crossed[:, core] = result
            self._crossed = list(zip(*map(self._pool.as_given, crossed)))
        return self._crossed

    def _source(self, tile: int, rim: Integers | None = None) -> System | Patch:
        """A tile's equations, or the observations to set them up from: its own come last."""
        rim = self._rims[tile] if rim is None else rim
        return self._whole or self._pool.patch(np.concatenate([rim, self._tiling.cores[tile]]))

    def _design(self, count: int, like: int | None, trend: ArrayLike | None) -> Floats:
        design = np.zeros((count, self._ends[-1]))
        if like is not None:
            bias = self.observations[like].bias
            own = Observations("zeta", 0, 0, 0, np.zeros(count), bias=bias, trend=trend).design
            design[:, self._ends[like] - self.parameters[like].size : self._ends[like]] = own
        return design

    def _estimate_parameters(self, progress: Progress) -> Estimate:
        """Sum the normal equations, each tile's given its neighbours in the tiles before it."""
        size = self._signal.size + self._pool.design.shape[1]
        if not size:
            return Estimate(np.empty(0), np.empty((0, 0)))
        done, tasks = np.zeros(len(self._pool), dtype=bool), []
        for tile, (core, rim) in enumerate(zip(self._tiling.cores, self._rims)):
            tasks.append((self._source(tile, rim[done[rim]]), core.size))
            done[core] = True
        normal, right = np.diag(np.arange(size) < self._signal.size).astype(float), np.zeros(size)
        for matrix, vector in map_tasks(partial(_normal_equations, self._signal), tasks, progress):
            normal += matrix
            right += vector
        root = linalg.lapack.dtrtri(linalg.cholesky(normal))[0]
        return Estimate(root @ (root.T @ right), root)


def _anchors(pool: Pool, count: int, level: float, ellipsoid: Ellipsoid) -> Sites:
    """One anchor over each occupied cell of the finest net that gives at most ``count``."""
    corner = pool.places.min(axis=0)
    offsets = pool.places - corner
    side = max(float(offsets.max()), 1.0) / math.sqrt(count) / 8
    while (cells := np.unique(np.floor(offsets / side) @ [1, 1j])).size > count:
        side *= 1.12
    middles = corner + (np.column_stack([cells.real, cells.imag]) + 0.5) * side
    longitude, latitude = pool.plane(middles[:, 0], middles[:, 1], inverse=True)
    return Sites.of("zeta", longitude, latitude, np.full(cells.size, level + side / 2), ellipsoid)


def _system(signal: Signal, source: System | Patch) -> System:
    return source if isinstance(source, System) else System(signal, source)


def _normal_equations(signal: Signal, task: tuple[System | Patch, int]) -> tuple[Floats, Floats]:
    return _system(signal, task[0]).normal_equations(task[1])


def _leave_one_out(
    signal: Signal, estimate: Estimate, task: tuple[System | Patch, Flags]
) -> Floats:
    """A tile's own residuals and their SDs. Only the ``far`` rows use the anchors."""
    source, far = task
    if isinstance(source, System):
        return np.array(source.leave_one_out(estimate, far.size))
    matrix, own = signal.covariance.between(source.sites), slice(signal.size, None)
    plain = System(Signal(signal.covariance), source, matrix.copy())
    crossed = plain.leave_one_out(Estimate(estimate.values[own], estimate.root[own]), far.size)
    if not far.any():
        return np.array(crossed)
    return np.where(far, System(signal, source, matrix).leave_one_out(estimate, far.size), crossed)


def _predict(
    signal: Signal,
    estimate: Estimate,
    centre: Centre | None,
    task: tuple[System | Patch, Sites, Floats],
) -> tuple[Floats, Floats]:
    source, sites, trend = task
    return _system(signal, source).predict(estimate, sites, trend, centre)
