"""Checking a geoid against GNSS/levelling, and fitting it to that control."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, blank_notes, columns
from ..earth.frames import unit_vectors
from ..errors import require_choice
from ..grids import Grid, Quantity
from ..progress import UNWATCHED, Progress
from .fit_baselines import Baselines, compare_baselines
from .fit_checks import check_control, check_geoid
from .fit_corrector import Control, Corrector, trend_corrector
from .fit_hybrid import hybrid_corrector
from .fit_trends import TRENDS, Trend, scatter

_WORTHWHILE = 0.95  # a smaller gain in the leave-one-out figure can be chance
_WEAK = 3.0  # the fitted grid's standard deviation over that at the control
_HARMLESS = 0.01  # m; no standard deviation under this is worth a warning


@dataclass(frozen=True, eq=False)
class GnssFit:
    """A geoid fitted to GNSS/levelling, and the evidence for it. Everything is in m.

    ``grid`` is the geoid plus the ``correction``, and ``grid_sd`` its standard deviation. At each
    point ``geoid`` is the input's value, ``misfit`` is observed minus that, ``residual`` observed
    minus the fitted surface, and ``cross`` observed minus the surface fitted without the point.
    ``baselines`` differences the misfits, and ``baselines_cross`` the ``cross`` values.
    """

    grid: Grid
    grid_sd: Grid
    correction: Grid
    geoid: Floats
    misfit: Floats
    residual: Floats
    cross: Floats
    outlier: Flags
    baselines: Baselines
    baselines_cross: Baselines
    notes: Notes

    @property
    def mean(self) -> float:
        """The mean misfit before the fit."""
        return float(np.nanmean(self.misfit))

    @property
    def sd(self) -> float:
        """The standard deviation of the misfits before the fit, over n − 1."""
        return scatter(self.misfit)

    @property
    def sd_fit(self) -> float:
        """The standard deviation of the residuals, over n − 1."""
        return scatter(self.residual)

    @property
    def sd_cross(self) -> float:
        """The standard deviation of the leave-one-out misses: what to expect at a new point."""
        return scatter(self.cross)


def fit_gnss(
    longitude: ArrayLike,
    latitude: ArrayLike,
    observed: ArrayLike,
    geoid: Grid,
    *,
    sd: ArrayLike | None = None,
    trend: str = "4-parameter",
    collocate: bool = False,
    drop_outliers: bool = False,
    height_system: str | None = None,
    progress: Progress = UNWATCHED,
) -> GnssFit:
    """Fit a geoid to ``observed`` h − H in m, weighted by its standard deviations ``sd``.

    The ``trend`` is ``4-parameter``, ``bias``, ``plane`` or ``bilinear``. With ``collocate`` a
    smooth signal is estimated along with it, which gives a hybrid geoid. Outliers are flagged, and
    stay in the fit unless ``drop_outliers``; they always count in the statistics.
    ``height_system``, ``orthometric`` or ``normal``, is checked against the kind of geoid.

    >>> from geoidkit.algorithms.grids import Extent, Lattice
    >>> geoid = Grid(np.full((2, 2), 48.0), Lattice.over(Extent(2, 3, 45, 46), 1.0))
    >>> fit = fit_gnss([2.2, 2.5, 2.8], [45.1, 45.9, 45.4], [48.3, 48.4, 48.5], geoid, trend="bias")
    >>> round(fit.mean, 3), round(fit.sd, 3), round(fit.sd_cross, 3)
    (0.4, 0.1, 0.15)
    """
    require_choice("The trend", trend, TRENDS)
    check_geoid(geoid, height_system, progress)
    longitude, latitude, observed, errors = columns(
        longitude=longitude, latitude=latitude, observed=observed, sd=1.0 if sd is None else sd
    )
    at_points = geoid.sample(longitude, latitude)
    check_control(observed, at_points, geoid, progress)
    on = np.isfinite(at_points)
    misfit = observed - at_points
    control = Control(longitude[on], latitude[on], misfit[on], None if sd is None else errors[on])
    surface = Trend.about(trend, control.longitude, control.latitude)
    corrector = _corrector(control, surface, collocate, drop_outliers, progress.part(0, 0.3))
    correction, correction_sd = corrector.on(geoid.lattice, progress.part(0.3, 1))

    chosen = {"TREND": trend, "COLLOCATE": collocate, "control_points": int(on.sum())}
    grid = geoid.with_values(geoid.values + correction, fitted_to="GNSS/levelling", settings=chosen)
    gaps = np.where(np.isnan(geoid.values), np.nan, 0.0)
    residual, cross = np.full((2, on.size), np.nan)
    outlier = np.zeros(on.size, dtype=bool)
    residual[on], cross[on], outlier[on] = corrector.residuals, corrector.cross, corrector.outliers
    notes = blank_notes(on.size)
    notes[~on] = "the geoid grid has no value here"
    notes[on & np.isnan(cross)] = "the trend passes through this point, and no other checks it"
    fit = GnssFit(
        grid=grid,
        grid_sd=grid.with_values(correction_sd + gaps, is_sd=True),
        correction=grid.with_values(correction + gaps, quantity=Quantity.GEOID_EFFECT),
        geoid=at_points,
        misfit=misfit,
        residual=residual,
        cross=cross,
        outlier=outlier,
        baselines=compare_baselines(longitude, latitude, misfit),
        baselines_cross=compare_baselines(longitude, latitude, cross),
        notes=notes,
    )
    _comment(fit, control, corrector, drop_outliers, progress)
    return fit


def _corrector(
    control: Control, trend: Trend, collocate: bool, drop_outliers: bool, progress: Progress
) -> Corrector:
    plain = trend_corrector(control, trend, drop_outliers=drop_outliers)
    if not collocate:
        return plain
    hybrid = hybrid_corrector(control, trend, drop_outliers=drop_outliers, progress=progress)
    figures = (
        f"With each point left out, the hybrid misses by {scatter(hybrid.cross):.4f} m and the "
        f"trend alone by {scatter(plain.cross):.4f} m"
    )
    if scatter(hybrid.cross) < _WORTHWHILE * scatter(plain.cross):
        progress.info(f"{figures}.")
    else:
        progress.warn(f"{figures}: the control is too sparse or noisy for a residual surface.")
    return hybrid


def _comment(
    fit: GnssFit, control: Control, corrector: Corrector, drop_outliers: bool, progress: Progress
) -> None:
    count = control.misfit.size
    if np.isnan(fit.sd_cross):
        progress.warn(
            f"The trend passes exactly through the {count} point(s), so nothing checks it: add "
            "points, or choose a trend with fewer terms."
        )
        return
    progress.info(
        f"At {count:,} points, observed minus geoid has a mean of {fit.mean:.3f} m and a standard "
        f"deviation of {fit.sd:.4f} m: {fit.sd_fit:.4f} m after the fit, and {fit.sd_cross:.4f} m "
        "with each point left out in turn."
    )
    if corrector.outliers.any():
        worst = np.argmax(np.abs(corrector.residuals) * corrector.outliers)
        fate = "were dropped from the fit" if drop_outliers else "stay in the fit unless dropped"
        progress.warn(
            f"{corrector.outliers.sum()} of the {count:,} points are outliers at 99.9 %, the worst "
            f"by {corrector.residuals[worst]:+.3f} m at {control.longitude[worst]:.4f}° E, "
            f"{control.latitude[worst]:.4f}° N: they {fate}, and count in every figure."
        )
    places = np.unique(unit_vectors(control.longitude, control.latitude).round(6), axis=0)
    if len(places) < count:
        progress.warn(
            f"{count - len(places)} of the points repeat another's place: each is predicted by "
            "its twin, which flatters the leave-one-out figure."
        )
    among_control = np.nanmedian(fit.grid_sd.sample(control.longitude, control.latitude))
    worst_sd = np.nanmax(fit.grid_sd.values)
    if worst_sd > max(_WEAK * among_control, _WEAK * fit.sd_cross, _HARMLESS):
        progress.warn(
            f"Away from the control the fit is extrapolated, and its standard deviation reaches "
            f"{worst_sd:.2f} m: use it only among the points, or choose a trend with fewer terms."
        )
