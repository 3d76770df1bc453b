"""Local collocation of gravity anomalies on the ground, for any number of stations.

Anomalies predict anomalies over short distances only, so the tiles are small and independent.
One covariance gives the weights. How rough the field is varies from place to place, so the
standard deviations are scaled to the leave-one-out errors of the stations nearby.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, batches, rms
from ..constants import KILOMETRE, MEAN_RADIUS
from ..earth.ellipsoid import GRS80
from ..parallel import map_tasks
from ..progress import UNWATCHED, Progress
from .fitting import Sampling, fit_covariance
from .observations import Observations, Pool
from .sites import Sites
from .surface_tile import LevelCovariance, SurfaceTile
from .tiling import Tiling

Item = TypeVar("Item")

_CORE, _RIM = 96, 112  # stations; more change the predictions by under a hundredth of their errors
_SAMPLING = Sampling(whole=400, size=96, count=32)  # many blocks, since regions differ
_ROUNDS = ((0.1, 0.7), (0.7, 0.9), (0.9, 1.0))  # of fitting and finding blunders, as shares of time
_SPOILT = 0.3  # blunders that hold this share of the squared errors have spoilt the fit
_NEIGHBOURS = 24  # whose errors scale a standard deviation
_PRIOR_WEIGHT = 2.0  # of the whole survey's scale, in stations
_LONGEST_REACH = 100.0  # km; no longer wavelength is missing from a global model
_TILES_A_TASK = 12
_POINTS_A_TILE = 1500


class Surface:
    """The anomalies of stations at distinct places, ready to be predicted elsewhere.

    The ``anomalies`` have zero mean unless ``centre`` has theirs removed. Each column of
    ``covariates`` is an effect in mGal that may be present with a factor of about ±1.

    ``nugget`` is the variance of a station beyond its ``sd``. ``cross``, ``cross_sd`` and
    ``blunder`` come from leaving each station out; with ``reject`` the blunders predict nothing.
    Beyond ``reach`` km a station says little.
    """

    def __init__(
        self,
        anomalies: Observations,
        covariates: Floats,
        *,
        centre: bool,
        reject: bool = True,
        progress: Progress = UNWATCHED,
    ) -> None:
        progress.check()
        self._pool = pool = Pool([anomalies], GRS80)
        self._up, self._covariates = pool.sites[0].up, covariates[pool.order]
        progress.check()
        self._tiling = tiling = Tiling(pool, _CORE if len(pool) > _CORE + _RIM else len(pool), _RIM)
        self._rows = []
        for tile, core in enumerate(tiling.cores):
            progress.update(0.1 * tile / len(tiling))
            self._rows.append(np.concatenate([tiling.rim(tile), core]))

        blunder = np.zeros(len(pool), dtype=bool)
        for start, stop in _ROUNDS:
            self._fit(~blunder, centre, progress.part(start, start))
            before = blunder
            cross, sd, blunder = self._cross_validate(progress.part(start, stop))
            squares = (cross / sd) ** 2
            if squares[blunder & ~before].sum() <= _SPOILT * squares[~before].sum():
                break
        progress.check()
        self._used = ~(blunder & reject)
        self._tree = cKDTree(self._up[~blunder])
        self._misses = np.abs(cross / sd)[~blunder] * math.sqrt(math.pi / 2)
        self._spread = rms(pool.values[~blunder] - self.mean) ** 2
        self.reach = self._reach()
        (self.cross,), (self.blunder,) = pool.as_given(cross), pool.as_given(blunder)
        (self.cross_sd,) = pool.as_given(sd * self._scale(self._up, progress)[0])

    def predict(
        self,
        longitude: Floats,
        latitude: Floats,
        covariates: Floats,
        *,
        noise: Floats | float,
        reach: float,
        fade: bool = True,
        progress: Progress = UNWATCHED,
    ) -> tuple[Floats, Floats]:
        """The anomalies, and their standard deviations.

        ``noise`` is a variance to include. From ``reach`` km to twice that, the values ``fade`` to
        the mean and their errors grow to the anomalies' own size; or else both are NaN.
        """
        up = Sites.of("anomaly", longitude, latitude, np.zeros(latitude.size)).up
        scale, distance = self._scale(up, progress)
        beyond = np.clip(distance / reach - 1, 0, 1)
        kept = 1 - beyond**2 * (3 - 2 * beyond)
        if not fade:
            kept[beyond > 0] = np.nan
        near = np.flatnonzero(kept > 0)
        shares, tasks = [], []
        places = self._pool.place(longitude[near], latitude[near])
        for tile, chosen, weights in self._tiling.shares(places):
            progress.check()
            stations = self._tile(tile, self._used)
            for batch in batches(chosen.size, _POINTS_A_TILE):
                points = near[chosen[batch]]
                shares.append((points, weights[batch]))
                tasks.append((stations, up[points], covariates[points]))
        values, variance = totals = np.zeros((2, latitude.size))
        results = map_tasks(partial(_predict, self._level), _grouped(tasks), progress)
        for (points, weights), result in zip(shares, chain.from_iterable(results)):
            totals[:, points] += weights * result
        variance = (variance + noise) * scale**2
        lost = (1 - kept) ** 2
        variance = (1 - lost) * variance + lost * np.maximum(self._spread + noise, variance)
        return self.mean + kept * values, np.sqrt(variance)

    def _fit(self, good: Flags, centre: bool, progress: Progress) -> None:
        pool = self._pool
        self.mean = float(pool.values[good].mean()) if centre else 0.0
        place = pool.longitude[good], pool.latitude[good], 0.0
        clean = Observations(
            "anomaly", *place, pool.values[good] - self.mean, pool.noise[good] ** 0.5
        )
        sound = Pool([clean], GRS80)
        progress.check()
        self.covariance, (self.nugget,) = fit_covariance(
            sound, excess=True, sampling=_SAMPLING, progress=progress
        )
        self._level = LevelCovariance(self.covariance, self.nugget + pool.noise.min())

    def _tile(self, tile: int, used: Flags | None = None) -> SurfaceTile:
        rows = self._rows[tile] if used is None else self._rows[tile][used[self._rows[tile]]]
        values, noise = self._pool.values[rows] - self.mean, self._pool.noise[rows] + self.nugget
        own = self._tiling.cores[tile].size
        return SurfaceTile(self._up[rows], values, noise, self._covariates[rows], own)

    def _cross_validate(self, progress: Progress) -> tuple[Floats, Floats, Flags]:
        tasks = _grouped([self._tile(tile) for tile in range(len(self._tiling))])
        results = map_tasks(partial(_cross_validate, self._level), tasks, progress)
        columns = np.empty((3, len(self._pool)))
        for core, result in zip(self._tiling.cores, chain.from_iterable(results)):
            columns[:, core] = result
        return columns[0], columns[1], columns[2] > 0

    def _reach(self) -> float:
        """Where a station explains a twentieth of the variance, or three spacings if further."""
        distance = np.geomspace(1e-3, _LONGEST_REACH, 200)
        lost = self.covariance.variance - self.covariance.of_anomalies(distance)
        informed = distance[lost < (1 - math.sqrt(1 / 20)) * min(self._spread, lost.max())]
        probes = self._tree.data[:: math.ceil(self._tree.n / 20_000)]
        spacing = np.median(self._tree.query(probes, [3])[0]) * MEAN_RADIUS / KILOMETRE
        return float(max(informed.max(initial=0), 3 * spacing))

    def _scale(self, up: Floats, progress: Progress = UNWATCHED) -> Floats:
        """Real errors over formal ones around each point, and the km to the nearest station."""
        result = np.empty((2, len(up)))
        for batch in batches(len(up), 50_000):
            progress.check()
            chord, near = self._tree.query(up[batch], min(_NEIGHBOURS, self._tree.n))
            distance = chord * MEAN_RADIUS / KILOMETRE
            weights = (1 - (chord / chord[:, -1:]) ** 2) / (1 + (distance / self.reach) ** 2)
            total = (
                np.sum(weights * self._misses[near], axis=1) + _PRIOR_WEIGHT * self._misses.mean()
            )
            result[:, batch] = total / (weights.sum(axis=1) + _PRIOR_WEIGHT), distance[:, 0]
        return result


def _grouped(items: Sequence[Item]) -> list[Sequence[Item]]:
    return [items[batch] for batch in batches(len(items), _TILES_A_TASK)]


def _cross_validate(
    covariance: LevelCovariance, tiles: Sequence[SurfaceTile]
) -> list[tuple[Floats, Floats, Flags]]:
    return [tile.cross_validate(covariance) for tile in tiles]


def _predict(
    covariance: LevelCovariance, tasks: Sequence[tuple[SurfaceTile, Floats, Floats]]
) -> list[Floats]:
    return [tile.predict(covariance, up, covariates) for tile, up, covariates in tasks]
