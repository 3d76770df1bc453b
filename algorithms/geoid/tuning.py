"""Tuning the kernel of a gravimetric geoid against GNSS/levelling."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, blank_notes, columns
from ..constants import MEAN_RADIUS
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Quantity
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import adjust
from .anomalies import check_anomalies
from .coverage import FULL, cap_coverage
from .fit_checks import check_control
from .fit_trends import TRENDS, Trend, find_outliers, scatter
from .kernels import WHOLE_SPHERE, StokesKernel
from .options import SURFACES, StokesOptions
from .remove_restore import prepare
from .residual_field import ResidualField
from .stokes import surface_heights
from .tuning_rings import changes_at
from .tuning_scores import chance_of_gain, leave_one_out, neighbourhoods, nested_misses, scatters
from .tuning_settings import Setting, candidates

_SIGNIFICANCE = 0.05
_SPARE_PLACES = 4  # beyond the trend's terms: to be left out twice over, and still have a scatter
_MARGIN = 0.5  # degrees beyond the widest cap, so that the topography's terms are whole inside it


@dataclass(frozen=True, eq=False)
class GeoidTuning:
    """The ``settings`` that were tried, the best first, with their scores in m.

    ``mean``, ``sd``, ``sd_fit`` and ``sd_cross`` are those of ``fit_gnss``, one for each setting,
    and the last ranks them. The winner's flatters it, since the same points chose it: ``sd_nested``
    is the score on points that had no say in the choice. ``sd_auto`` is that of ``auto``, the
    setting that needs no tuning, and ``p_value`` the probability of so clear a gain over it by
    chance, among so many settings. ``notes`` say why a point was left out.
    """

    settings: tuple[Setting, ...]
    mean: Floats
    sd: Floats
    sd_fit: Floats
    sd_cross: Floats
    sd_nested: float
    auto: Setting
    sd_auto: float
    p_value: float
    notes: Notes

    @property
    def best(self) -> Setting:
        """The winner's ``kernel``, ``cap`` and ``degree``."""
        return self.settings[0]

    @property
    def significant(self) -> bool:
        """Whether the winner beats ``auto`` at 95 %, and on points that did not choose it."""
        return self.p_value < _SIGNIFICANCE and self.sd_nested < self.sd_auto

    @property
    def verdict(self) -> str:
        """What to make of the scores, in words."""
        found = f"The best setting is {self.best}, which scores {self.sd_cross[0]:.4f} m"
        if self.best == self.auto:
            return f"{found}. It is what auto chooses, so there is nothing to change."
        advice = "is significantly better" if self.significant else "is not significantly better"
        return (
            f"{found}. On points that did not choose it, the winner scores {self.sd_nested:.4f} m "
            f"and auto {self.sd_auto:.4f} m: it {advice} (p = {self.p_value:.3f})."
        )


def tune_geoid(
    longitude: ArrayLike,
    latitude: ArrayLike,
    observed: ArrayLike,
    anomalies: Grid,
    *,
    surface: str = "geoid",
    trend: str = "4-parameter",
    kernels: Sequence[str] | None = None,
    caps: Sequence[float] | None = None,
    kernel_degrees: Sequence[int] | None = None,
    progress: Progress = UNWATCHED,
    **options: Any,
) -> GeoidTuning:
    """Rank the settings of ``compute_geoid`` by how well they predict ``observed`` h − H in m.

    Every combination of the ``kernels``, ``caps`` (degrees) and ``kernel_degrees`` is tried; by
    default 104 around auto's own choice. The score is the standard deviation of the points, each
    left out of the ``trend`` in turn. The ``options`` are those of ``compute_geoid``: a ``kernel``,
    ``cap`` or ``kernel_degree`` is held fixed, and only the points in an ``extent`` are used.
    """
    require_choice("The surface", surface, SURFACES)
    require_choice("The trend", trend, TRENDS)
    longitude, latitude, observed = columns(
        longitude=longitude, latitude=latitude, observed=observed
    )
    given = {"kernel": kernels, "cap": caps, "kernel_degree": kernel_degrees}
    kernels, caps, degrees = (_held(key, options.pop(key, None), given[key]) for key in given)
    shared = StokesOptions(**options)
    check_anomalies(anomalies, shared)
    on = _usable(longitude, latitude, anomalies.crop(shared.extent), trend)
    place, observed = (longitude[on], latitude[on]), observed[on]
    design = Trend.about(trend, *place).design(*place)

    auto, tried = candidates(
        anomalies.lattice, shared, kernels, caps, degrees, progress.part(0, 0.1)
    )
    shared = replace(shared, extent=_area(*place, anomalies, auto, tried))
    residuals = prepare(anomalies, shared, progress=progress.part(0.1, 0.6))
    geoid = _geoid(residuals, auto, surface, progress.part(0.6, 0.7))
    at_points = geoid.sample(*place)
    check_control(observed, at_points, geoid, progress)
    misfits = observed - at_points - changes_at(*place, residuals, tried, progress.part(0.7, 0.9))

    # The rings round off the edge of a cap a little differently, so the winner is integrated.
    cross, integrated = leave_one_out(design, misfits), set()
    while (best := int(np.argmin(scores := scatters(cross)))) not in integrated:
        geoid = _geoid(residuals, tried[best], surface, progress.part(0.9, 0.9))
        misfits[best] = observed - geoid.sample(*place)
        cross[best] = leave_one_out(design, misfits[[best]])[0]
        integrated.add(best)

    blocks = neighbourhoods(*place)
    order = np.argsort(scores, kind="stable")
    nested = nested_misses(design, misfits, cross, blocks)
    untuned = leave_one_out(design, (observed - at_points)[np.newaxis])[0]
    notes = blank_notes(on.size)
    notes[~on] = "the anomalies have no value here, or it is outside the extent"
    tuning = GeoidTuning(
        settings=tuple(Setting.of(tried[index]) for index in order),
        mean=misfits[order].mean(axis=1),
        sd=misfits[order].std(axis=1, ddof=1),
        sd_fit=scatters([adjust(design, misfit).residuals for misfit in misfits[order]]),
        sd_cross=scores[order],
        sd_nested=scatter(nested),
        auto=Setting.of(auto),
        sd_auto=scatter(untuned),
        p_value=chance_of_gain(untuned, cross, best, blocks),
        notes=notes,
    )
    outliers = find_outliers(design, misfits[best], np.ones(observed.size))
    _comment(tuning, *place, outliers, residuals, progress)
    return tuning


def _geoid(
    residuals: ResidualField, kernel: StokesKernel, surface: str, progress: Progress
) -> Grid:
    heights = surface_heights(residuals, kernel, surface, progress)[0]
    return residuals.on_nodes(heights, Quantity.GEOID)


def _held(name: str, value: Any, values: Sequence[Any] | None) -> Any:
    """The values to try of one option."""
    if value is not None and values is not None:
        raise InputError(
            f"The {name.replace('_', ' ')} is both held fixed and given a list to try: give one "
            "or the other."
        )
    return values if value is None else [value]


def _usable(longitude: Floats, latitude: Floats, nodes: Grid, trend: str) -> Flags:
    """The points at which the geoid will have a value."""
    on = np.isfinite(nodes.sample(longitude, latitude))
    places, needed = np.unique((longitude + 1j * latitude)[on]).size, TRENDS[trend] + _SPARE_PLACES
    if places < needed:
        raise InputError(
            f"Tuning with the {trend} trend needs control at {needed} places, and has {places} on "
            f"the anomalies in {nodes.lattice.extent}: add points, or check their CRS."
        )
    return on


def _area(
    longitude: Floats,
    latitude: Floats,
    anomalies: Grid,
    auto: StokesKernel,
    tried: Sequence[StokesKernel],
) -> Extent:
    """The extent from which auto's cap reaches all that any kernel needs."""
    beyond = max(max(kernel.cap for kernel in tried) - auto.cap, 0)
    cell = math.degrees(max(anomalies.lattice.steps) / MEAN_RADIUS)
    return Extent.around(longitude, latitude).grown(1.01 * beyond + _MARGIN + 3 * cell)


def _comment(
    tuning: GeoidTuning,
    longitude: Floats,
    latitude: Floats,
    outliers: Flags,
    residuals: ResidualField,
    progress: Progress,
) -> None:
    count, best = latitude.size, tuning.best
    if unused := tuning.notes.size - count:
        progress.warn(f"{unused:,} points were left out: {max(tuning.notes)}.")
    if outliers.any():
        progress.warn(
            f"{outliers.sum()} of the {count:,} points are outliers at 99.9 %, one at "
            f"{longitude[outliers][0]:.4f}° E, {latitude[outliers][0]:.4f}° N: they count in "
            "every score and can decide the ranking, so check them."
        )
    if residuals.field is None:
        progress.warn("Without a global model the field beyond the cap is left out: give one.")
    elif best.cap < WHOLE_SPHERE:
        coverage = cap_coverage(residuals, best.cap, progress.part(0.95, 1))
        if rim := np.sum(coverage.sample(longitude, latitude, cubic=False) < FULL):
            progress.warn(
                f"At {rim:,} of the {count:,} points the winner's cap of {best.cap:g}° leaves the "
                "anomalies: the ranking may change when they cover more."
            )
    progress.info(f"{len(tuning.settings):,} settings were tried on {count:,} points.")
    progress.info(tuning.verdict)
