"""Deflections and geoid heights from one datum to another."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, add_note, blank_notes, columns, floats
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError
from ..plausible import HIGHEST_GROUND, LARGEST_DEFLECTION, LARGEST_GEOID_HEIGHT
from ..progress import UNWATCHED, Progress
from .checks import require_within, row_count, with_gaps
from .datum_change import DatumChange
from .figures import find_figure
from .shift_estimation import estimate_shift

_NAMES = ("ξ", "η", "geoid height")
_LARGEST_SHIFT = 5000.0  # m; those of remote islands reach 2 km
_WEAK_SHIFT = 10.0  # m; published shifts are good to a few metres


@dataclass(frozen=True, eq=False)
class ShiftFit:
    """How well an estimated shift is known.

    ``covariance`` is the shift's, in m². The others have a row for each point and the columns ξ, η
    and N: the ``sd`` that the shift's errors give the results, the ``residuals`` (known less
    shifted; NaN where a value is not common), and the ``outliers`` that were left out.
    """

    covariance: Floats
    sd: Floats
    residuals: Floats
    outliers: Flags

    @property
    def shift_sd(self) -> Floats:
        """The standard deviations of the shift's X, Y and Z, in m."""
        return np.sqrt(np.diag(self.covariance))


@dataclass(frozen=True, eq=False)
class ShiftedDatum:
    """Positions (degrees), ξ and η (arcseconds) and N (m) on the target, and the ``shift`` in m.

    ``fit`` is None if the shift was given.
    """

    longitude: Floats
    latitude: Floats
    xi: Floats
    eta: Floats
    geoid: Floats
    shift: Floats
    fit: ShiftFit | None
    notes: Notes


def shift_datum(
    longitude: ArrayLike,
    latitude: ArrayLike,
    source: str | pyproj.CRS | Ellipsoid,
    target: str | pyproj.CRS | Ellipsoid = GRS80,
    *,
    shift: ArrayLike | None = None,
    xi: ArrayLike | None = None,
    eta: ArrayLike | None = None,
    geoid: ArrayLike | None = None,
    height: ArrayLike = 0.0,
    target_xi: ArrayLike | None = None,
    target_eta: ArrayLike | None = None,
    target_geoid: ArrayLike | None = None,
    deflections_sd: float | None = None,
    geoid_sd: float | None = None,
    progress: Progress = UNWATCHED,
) -> ShiftedDatum:
    """Move ``xi``, ``eta`` (arcseconds) and ``geoid`` (m) from the ``source`` to the ``target``.

    The coordinates are on the source, and ``height`` is above sea level, in m. Each ellipsoid is
    any that PROJ knows, by name or by a CRS on it. ``shift`` is added to the source's X, Y and Z
    to give the target's, in m, as PROJ's ``towgs84`` is; the axes stay parallel.

    With no ``shift`` it is estimated from the ``target_`` values, which are NaN except at the
    common points. ``deflections_sd`` and ``geoid_sd`` are those of the differences between the
    datums there; by default they come from the residuals.

    >>> moved = shift_datum(-66, 46, "Clarke 1866", shift=(-22, 160, 190), xi=0, eta=0, geoid=0)
    >>> moved.xi.round(2), moved.eta.round(2), moved.geoid.round(2)
    (array([-0.19]), array([-1.45]), array([-24.59]))
    """
    count = row_count(longitude, latitude, xi, eta, geoid)
    longitude, latitude, height, _ = columns(
        longitude=longitude, latitude=latitude, height=height, value=np.zeros(count)
    )
    require_within("heights", height, HIGHEST_GROUND, "metres")
    values, known = (
        _table(count, xi, eta, geoid),
        _table(count, target_xi, target_eta, target_geoid),
    )
    if np.isnan(values).all():
        raise InputError("There is nothing to shift: give deflections, geoid heights or both.")
    figures = find_figure(source), find_figure(target)
    change = DatumChange(longitude, latitude, height, values, *figures)
    progress.info(f"From {_described(figures[0])} to {_described(figures[1])}.")

    fit = None
    if (shift is None) == np.isnan(known + values).all():
        raise InputError(
            "The shift comes from one of two sources: give either its X, Y and Z, or values on "
            "both datums at common points."
        )
    if shift is None:
        shift, fit = _estimated(change, known, (deflections_sd, geoid_sd), progress)
    else:
        shift = _checked(shift)
    longitude, latitude, shifted = change.apply(shift)

    notes = blank_notes(count)
    for name, given, column in zip(_NAMES, (xi, eta, geoid), values.T):
        if given is not None:
            add_note(notes, np.isnan(column), f"it has no {name}")
    xi, eta, geoid = shifted.T
    return ShiftedDatum(longitude, latitude, xi, eta, geoid, shift, fit, notes)


def _table(count: int, *given: ArrayLike | None) -> Floats:
    table = np.column_stack([with_gaps(name, c, count) for name, c in zip(_NAMES, given)])
    require_within("deflections", table[:, :2], LARGEST_DEFLECTION, "arcseconds")
    require_within("geoid heights", table[:, 2], LARGEST_GEOID_HEIGHT, "metres")
    return table


def _described(figure: Ellipsoid) -> str:
    return f"{figure.name} (a = {figure.semimajor_axis:.3f} m, b = {figure.semiminor_axis:.3f} m)"


def _checked(shift: ArrayLike) -> Floats:
    shift = floats(shift)
    if shift.shape != (3,) or not np.isfinite(shift).all():
        raise InputError("The shift is not three numbers: give its X, Y and Z in metres.")
    require_within("shifts", shift, _LARGEST_SHIFT, "metres")
    return shift


def _estimated(
    change: DatumChange,
    known: Floats,
    stated: tuple[float | None, float | None],
    progress: Progress,
) -> tuple[Floats, ShiftFit]:
    adjustment, common = estimate_shift(change, known, stated, progress)
    shift = adjustment.parameters
    sd = np.where(np.isnan(change.values), np.nan, adjustment.predict(change.design())[1])
    outliers = np.zeros_like(common)
    outliers[common] = ~adjustment.used
    fit = ShiftFit(adjustment.covariance, sd, known - change.apply(shift)[2], outliers)
    parts = (f"{value:+.2f} ± {error:.2f}" for value, error in zip(shift, fit.shift_sd))
    progress.info(f"The shift in X, Y and Z is {', '.join(parts)} m.")
    if fit.shift_sd.max() > _WEAK_SHIFT:
        progress.warn(
            f"The shift is uncertain by up to {fit.shift_sd.max():,.0f} m, so it holds only for "
            "values like the common ones, and near them. Deflections fix its horizontal part, and "
            "geoid heights its vertical part."
        )
    return shift, fit
