"""Astrogeodetic deflections between the astronomical stations, with the help of gravimetric ones.

Source: Merry and Vaníček (1974), chapter 5.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ..arrays import Flags, Floats, Notes, batches, blank_notes, columns, rms
from ..earth.frames import unit_vectors
from ..errors import InputError
from ..grids import Grid, Quantity
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import Adjustment, adjust, critical_value
from .differences import Origin, Powers, doubt_about_signs, sample_deflections
from .observations import FINEST, read_errors, read_stations, require_arcseconds

_POWERS = ((0, 0), (1, 0), (0, 1), (1, 1), (2, 0), (0, 2), (2, 1), (1, 2), (2, 2))
_SURFACES = {1: "constant", 3: "plane", 4: "bilinear", 6: "quadratic", 9: "biquadratic"}
_WORTHWHILE = 1.05  # more terms must predict this much better, or the gain may be chance
_CONFIDENCE = 0.999  # of each test for an outlier
_ALARM = 0.01  # the chance that sound control gets a warning of outliers
_EXTRAPOLATED = 3.0  # the largest standard deviation over the largest at the control


@dataclass(frozen=True, eq=False)
class _Tie:
    """δξ and δη as polynomials, and the variance of each that no stated error accounts for."""

    origin: Origin
    powers: Powers
    models: list[Adjustment]
    excess: Floats

    @property
    def cross(self) -> Floats:
        return np.array([model.leave_one_out for model in self.models])

    def at(self, longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
        """δξ and δη, and the variance of a deflection that they are added to."""
        terms = self.origin.terms(self.powers, longitude, latitude)
        values, sd = zip(*(model.predict(terms) for model in self.models))
        return np.array(values), (np.transpose(sd) ** 2 + self.excess).T


@dataclass(frozen=True, eq=False)
class InterpolatedDeflections:
    """Deflections on the control's datum, and the evidence for them, all in arcseconds.

    ``surface`` names the polynomial that was added to the gravimetric grid. At the control,
    ``differences`` are observed less gravimetric, ``residuals`` observed less interpolated, and
    ``cross`` observed less interpolated without that station. Each has a row for ξ and one for η.
    """

    grid: Grid
    grid_sd: Grid
    surface: str
    differences: Floats
    residuals: Floats
    cross: Floats
    outlier: Flags
    notes: Notes

    @property
    def cross_rms(self) -> tuple[float, float]:
        """The RMS misses in ξ and η with each station left out: what to expect at a new one."""
        return rms(self.cross[0]), rms(self.cross[1])

    def at(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Floats, Floats]:
        """ξ and η at points as two rows, and their standard deviations; NaN off the grid."""
        longitude, latitude = columns(longitude=longitude, latitude=latitude)
        values = sample_deflections(self.grid, longitude, latitude, "The grid of deflections")
        return values, np.abs(self.grid_sd.sample(longitude, latitude, cubic=False)) + 0 * values


def interpolate_deflections(
    longitude: ArrayLike,
    latitude: ArrayLike,
    xi: ArrayLike,
    eta: ArrayLike,
    deflections: Grid,
    *,
    xi_sd: ArrayLike | None = None,
    eta_sd: ArrayLike | None = None,
    sd_grid: Grid | None = None,
    degree: int | None = None,
    datum: str | None = None,
    progress: Progress = UNWATCHED,
) -> InterpolatedDeflections:
    """Tie a grid of gravimetric ``deflections`` to observed ξ and η, in arcseconds.

    The observations hold at the grid's level (see ``reduce_deflections``), on the named ``datum``
    or a geocentric one. Their differences from the grid are fitted by polynomials in latitude and
    longitude, weighted by 1/(σ_astronomical² + σ_gravimetric²). ``degree`` (0 to 2, in each
    coordinate) is lowered if the stations cannot bear it; without it, the simplest surface is
    taken that predicts the stations left out about as well as any. Scatter beyond the stated
    errors counts as error of the grid, and is part of ``grid_sd``.
    """
    if degree not in (None, 0, 1, 2):
        raise InputError(f"The degree cannot be {degree}: give 0, 1 or 2.")
    _check_grids(deflections, sd_grid, progress)
    longitude, latitude, observed = read_stations(longitude, latitude, xi, eta)
    gravimetric = sample_deflections(deflections, longitude, latitude, "The grid of deflections")
    variance = read_errors(xi_sd, eta_sd, longitude.size) ** 2
    if sd_grid is not None:
        sd_grid = sd_grid.resample(deflections.lattice, average=False)
        if (np.isnan(sd_grid.values) & np.isfinite(deflections.values)).any():
            raise InputError(
                "The standard deviations do not cover the grid of deflections: give its own."
            )
        variance += sd_grid.sample(longitude, latitude, cubic=False) ** 2
    differences, on = observed - gravimetric, np.isfinite(gravimetric[0])
    if doubt := doubt_about_signs(observed[:, on], gravimetric[:, on]):
        progress.warn(doubt)
    places = longitude[on], latitude[on]
    tie = _choose_tie(*places, differences[:, on], variance[:, on], degree, progress)

    surface = _SURFACES[len(tie.powers)]
    values, sd = _apply(tie, deflections, sd_grid, progress.part(0.1, 1))
    metadata = replace(
        deflections.metadata,
        quantity=Quantity.DEFLECTIONS,
        ellipsoid=None if datum else deflections.metadata.ellipsoid,
        datum=datum,
        fitted_to="deflections",
        settings={"surface": surface, "control_points": int(on.sum())},
    )
    (residuals, cross), w = np.full((2, *observed.shape), np.nan), np.zeros(on.size)
    residuals[:, on], cross[:, on] = [model.residuals for model in tie.models], tie.cross
    w[on] = np.abs(np.nan_to_num([model.standardised for model in tie.models])).max(axis=0)
    notes = blank_notes(on.size)
    notes[~on] = "the grid of deflections has no value here"
    result = InterpolatedDeflections(
        Grid(values, deflections.lattice, metadata),
        Grid(sd, deflections.lattice, metadata.for_sd()),
        surface,
        differences,
        residuals,
        cross,
        w > critical_value(_CONFIDENCE),
        notes,
    )
    _comment(result, *places, w, progress)
    return result


def _check_grids(deflections: Grid, sd_grid: Grid | None, progress: Progress) -> None:
    deflections.require("the gravimetric deflections", Quantity.DEFLECTIONS)
    require_arcseconds("The grid", deflections.values)
    if sd_grid is not None:
        sd_grid.require("the grid's standard deviations", Quantity.DEFLECTIONS, sd=True)
    if deflections.metadata.fitted_to:
        progress.warn(
            f"The grid has already been fitted to {deflections.metadata.fitted_to}: stations that "
            "took part in that fit flatter the leave-one-out figures."
        )


def _choose_tie(
    longitude: Floats,
    latitude: Floats,
    differences: Floats,
    variance: Floats,
    degree: int | None,
    progress: Progress,
) -> _Tie:
    origin = Origin.among(longitude, latitude)
    places = len(np.unique(unit_vectors(longitude, latitude).round(7), axis=0))
    if places < longitude.size:
        progress.warn(
            f"{longitude.size - places} of the stations repeat another's place: each is predicted "
            "by its twin, which flatters the leave-one-out figures."
        )
    most = (1 + (2 if degree is None else degree)) ** 2
    ties = []
    for count in _SURFACES:
        powers = _POWERS[:count]
        # A surface needs stations to spare, or its errors cannot be told.
        is_borne = count == 1 or (count <= most and places >= count + count // 3)
        if is_borne and origin.fit(powers, longitude, latitude, differences[0], 1 + variance[0]):
            design = origin.terms(powers, longitude, latitude)
            models, excess = zip(*(_fit(design, *pair) for pair in zip(differences, variance)))
            ties.append(_Tie(origin, powers, list(models), np.array(excess)))
    ties = ties[:1] + [tie for tie in ties[1:] if np.isfinite(tie.cross).all()]

    names = [_SURFACES[len(tie.powers)] for tie in ties]
    if len(ties[-1].powers) < most:
        say = progress.info if degree is None and len(ties) > 1 else progress.warn
        say(
            f"The {places} control station(s) are too few, or too near one line, for the "
            f"{_SURFACES[most]} surface: the degree is lowered to a {names[-1]} one at most."
        )
    if degree is not None or len(ties) == 1:
        return ties[-1]
    misses = np.array([rms(tie.cross) for tie in ties])
    best = int(np.argmax(misses <= _WORTHWHILE * misses.min() + FINEST))
    scores = ", ".join(f"{name} {miss:.3f}″" for name, miss in zip(names, misses))
    progress.info(f"Chose the {names[best]} surface by its leave-one-out RMS: {scores}.")
    return ties[best]


def _fit(design: Floats, values: Floats, variance: Floats) -> tuple[Adjustment, float]:
    """The adjustment, with as much variance added to each value as makes its variance factor 1."""

    def fit(excess: float) -> Adjustment:
        return adjust(design, values, np.sqrt(variance + excess + FINEST**2))

    model = fit(0.0)
    if not model.redundancy:
        return model, 0.0 if variance.all() else np.nan
    if model.variance_factor <= 1:
        return model, 0.0
    ample = 2 * np.sum(model.residuals**2) / model.redundancy
    excess = brentq(lambda excess: 1 / fit(excess).variance_factor - 1, 0, ample, rtol=1e-6)
    return fit(excess), excess


def _apply(
    tie: _Tie, grid: Grid, grid_sd: Grid | None, progress: Progress
) -> tuple[Floats, Floats]:
    lattice = grid.lattice
    require_memory(32 * lattice.size, "The tied grid", "cut the grid to the area of the control")
    values, sd = np.empty((2, *grid.values.shape))
    for rows in batches(lattice.rows, 200_000 // lattice.columns):
        progress.update(rows.start / lattice.rows)
        shift, variance = tie.at(*lattice.nodes(rows))
        if grid_sd is not None:
            variance += grid_sd.values[:, rows] ** 2
        values[:, rows] = grid.values[:, rows] + shift
        sd[:, rows] = np.sqrt(variance) + 0 * values[:, rows]
    return values, sd


def _comment(
    result: InterpolatedDeflections,
    longitude: Floats,
    latitude: Floats,
    w: Floats,
    progress: Progress,
) -> None:
    if longitude.size == 1:
        progress.warn(
            "Nothing checks a single control station, so the standard deviations hold only the "
            "errors that were given, and are empty if there were none: add stations."
        )
        return
    xi_rms, eta_rms = result.cross_rms
    progress.info(
        f"Each of the {longitude.size:,} stations, left out in turn, is predicted to "
        f"{xi_rms:.3f}″ RMS in ξ and {eta_rms:.3f}″ in η."
    )
    if count := np.sum(w > critical_value(_CONFIDENCE)):
        is_chance = w.max() < critical_value(1 - _ALARM / (2 * longitude.size))
        found = f"{count:,} control station(s) are outliers at 99.9 %, and stay in the fit"
        if is_chance:
            progress.info(f"{found}. Among so many tests that may be chance.")
        else:
            progress.warn(
                f"{found}: find them among the residuals. Either they hold blunders, or the grid "
                "misses the terrain or the plumb line's curvature there."
            )
    at_control = np.nanmax(result.grid_sd.sample(longitude, latitude, cubic=False))
    if (worst := np.nanmax(result.grid_sd.values)) > _EXTRAPOLATED * max(at_control, 0.01):
        progress.warn(
            f"Away from the control the surface is extrapolated, and its standard deviation "
            f"reaches {worst:.1f}″: use it only among the stations, or lower the degree."
        )
