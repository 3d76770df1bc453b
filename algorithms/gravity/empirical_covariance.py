"""The empirical covariance function of gravity anomalies, and the model fitted to them."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..arrays import Floats, Integers, batches
from ..blas import one_blas_thread
from ..collocation.covariance import Covariance
from ..collocation.fitting import Sampling, fit_covariance
from ..collocation.observations import Observations, Pool, require_plausible
from ..constants import KILOMETRE, MEAN_RADIUS
from ..earth.ellipsoid import GRS80
from ..earth.frames import unit_vectors
from ..errors import InputError, require_choice
from ..progress import UNWATCHED, Progress

TRENDS = ("mean", "plane", "none")

_CLASSES = 30
_LENGTHS = 8  # correlation lengths, beyond which the function is only scatter
_MAX_CLASSES = 1000
_MAX_POINTS = 20_000  # 200 million pairs fix the function well enough
_SAMPLING = Sampling(whole=700, size=160, count=24)


@dataclass(frozen=True, eq=False)
class CovarianceFunction:
    """Covariances in mGal² by ``distance`` in km: ``empirical``, from ``pairs``, and ``fitted``.

    The first row is the variance, which includes the ``noise`` (a standard deviation, in mGal).
    The others are the middles of classes of distance. ``model`` is the fitted signal, and ``mean``
    what was removed.
    """

    distance: Floats
    empirical: Floats
    pairs: Integers
    fitted: Floats
    model: Covariance
    noise: float
    mean: float


@one_blas_thread()
def estimate_covariance(
    longitude: ArrayLike,
    latitude: ArrayLike,
    anomaly: ArrayLike,
    *,
    sd: ArrayLike | None = None,
    trend: str = "mean",
    step: float | None = None,
    max_distance: float | None = None,
    progress: Progress = UNWATCHED,
) -> CovarianceFunction:
    """C(s) = M{Δg·Δg′} of anomalies in mGal, less their ``mean``, a ``plane`` or ``none``.

    That is the covariance function of Heiskanen and Moritz (1967, section 7-2), in classes ``step``
    km wide up to ``max_distance`` km: by default 30, over eight correlation lengths or half of the
    area. The model is fitted to the anomalies themselves by maximum likelihood, so it does not
    depend on the classes. Without ``sd`` the noise is fitted too.

    >>> longitude = np.arange(200) * 0.01
    >>> waves = estimate_covariance(longitude, 0.0, 10 * np.sin(2 * np.pi * longitude / 0.5))
    >>> round(float(waves.empirical[0]))
    50
    """
    require_choice("The trend", trend, TRENDS)
    if not all(length is None or length > 0 for length in (step, max_distance)):
        raise InputError("A distance is zero or negative: give positive ones, in km.")
    observed = Observations("anomaly", longitude, latitude, 0.0, anomaly, sd)
    require_plausible("anomaly", observed.values)
    pool = Pool([observed], GRS80)
    removed = _trend(pool, trend)
    pool.values -= removed
    if np.abs(pool.values).max() < 1e-9:
        raise InputError("The values do not vary, so they have no covariance: check the field.")
    model, (excess,) = fit_covariance(pool, sampling=_SAMPLING, progress=progress.part(0, 0.4))
    noise = float(pool.noise.mean() + excess)

    half = float(np.hypot(*np.ptp(pool.places, axis=0))) / KILOMETRE / 2
    edges = _edges(step, max_distance or min(half, _LENGTHS * model.correlation_length))
    products, pairs = _sums(pool, edges, progress.part(0.4, 1))
    distance = np.append(0, (edges[1:] + edges[:-1])[pairs > 0] / 2)
    empirical = np.append(np.mean(pool.values**2), products[pairs > 0] / pairs[pairs > 0])
    return CovarianceFunction(
        distance,
        empirical,
        np.append(len(pool), pairs[pairs > 0]).round().astype(np.intp),
        model.of_anomalies(distance) + noise * (distance == 0),
        model,
        math.sqrt(noise),
        float(removed.mean()),
    )


def _trend(pool: Pool, trend: str) -> Floats:
    terms = {"none": 0, "mean": 1, "plane": 3}[trend]
    design = np.column_stack([np.ones(len(pool)), pool.places / MEAN_RADIUS])[:, :terms]
    return design @ np.linalg.lstsq(design, pool.values, rcond=1e-9)[0]


def _edges(step: float | None, longest: float) -> Floats:
    """The bounds of the classes, in km."""
    longest = min(longest, math.pi * MEAN_RADIUS / KILOMETRE)
    count = _CLASSES if step is None else math.ceil(longest / step - 1e-9)
    if count > _MAX_CLASSES:
        raise InputError(
            f"Steps of {step:g} km up to {longest:g} km make over {_MAX_CLASSES:,} classes: give "
            "a longer step or a shorter distance."
        )
    return np.arange(count + 1, dtype=float) * (step or longest / count)


def _sums(pool: Pool, edges: Floats, progress: Progress) -> tuple[Floats, Floats]:
    """The sum of the products, and the number of pairs, in each class."""
    rows = np.sort(np.random.default_rng(0).permutation(len(pool))[:_MAX_POINTS])
    if rows.size < len(pool):
        progress.info(f"The empirical function is that of {rows.size:,} points, drawn at random.")
    up, values = unit_vectors(pool.longitude[rows], pool.latitude[rows]), pool.values[rows]
    chords = 2 * np.sin(np.minimum(edges * KILOMETRE / MEAN_RADIUS, np.pi) / 2)
    tree, sums = cKDTree(up), np.zeros((2, edges.size))
    for batch in batches(rows.size, 1000):
        progress.update(batch.start / rows.size)
        some = cKDTree(up[batch])
        sums[0] += some.count_neighbors(
            tree, chords, weights=(values[batch], values), cumulative=False
        )
        sums[1] += some.count_neighbors(tree, chords, cumulative=False)
    # The first sums are those of each point with itself, and every other pair was met twice.
    return sums[0, 1:] / 2, sums[1, 1:] / 2
