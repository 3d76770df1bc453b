"""Fitting a gravimetric geoid to observed deflections of the vertical.

Source: Featherstone and Lichti (2009).
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Flags, Floats, Notes, blank_notes, rms
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Quantity
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import Adjustment, critical_value, snoop
from .correction import Correction, integrate_models
from .differences import Origin, Powers, doubt_about_signs, sample_deflections
from .observations import read_errors, read_stations
from .slopes import deflections_from_geoid, require_geoid_heights

_BIAS, _NORTH, _EAST, _WARP = (0, 0), (1, 0), (0, 1), (1, 1)
TERMS: dict[str, tuple[Powers, Powers]] = {
    "bias": ([_BIAS], [_BIAS]),
    "along": ([_BIAS, _NORTH], [_BIAS, _EAST]),
    "across": ([_BIAS, _EAST], [_BIAS, _NORTH]),
    "plane": ([_BIAS, _NORTH, _EAST], [_BIAS, _NORTH, _EAST]),
    "bilinear": ([_BIAS, _NORTH, _EAST, _WARP], [_BIAS, _NORTH, _EAST, _WARP]),
}
"""The terms of δξ and of δη: the paper's equations 11–12, 13–14, 15–16 and 9–10 follow the bias."""

_CONFIDENCE = 0.999
_MANY_OUTLIERS = 0.1
_EXTRAPOLATED = 5.0  # the correction's largest standard deviation over the largest at a station


@dataclass(frozen=True, eq=False)
class DeflectionFit:
    """A geoid fitted to deflections, and the evidence for it.

    ``grid`` is the geoid plus the ``correction``, and ``grid_sd`` the correction's standard
    deviation, in m. ``differences`` (observed less the geoid's) and ``residuals`` (observed less
    the corrected geoid's) have a row for ξ and one for η, in arcseconds. ``models`` has the
    adjustments of δξ and δη, without the outliers, for each choice of terms that the stations can
    fix. ``tilts`` are the correction's rise northwards and eastwards across the stations, in m.
    """

    grid: Grid
    grid_sd: Grid
    correction: Grid
    terms: str
    models: Mapping[str, tuple[Adjustment, Adjustment]]
    differences: Floats
    residuals: Floats
    outlier: Flags
    tilts: Floats
    tilts_sd: Floats
    notes: Notes

    @property
    def bias(self) -> Floats:
        """δξ and δη at the stations' centre in arcseconds, significant or not."""
        return np.array([model.parameters[0] for model in self.models[self.terms]])

    @property
    def bias_sd(self) -> Floats:
        """The standard deviations of the :attr:`bias`."""
        return np.array([model.parameter_sd[0] for model in self.models[self.terms]])


def fit_deflections(
    longitude: ArrayLike,
    latitude: ArrayLike,
    xi: ArrayLike,
    eta: ArrayLike,
    geoid: Grid,
    *,
    xi_sd: ArrayLike = 1.0,
    eta_sd: ArrayLike = 1.0,
    terms: str = "bilinear",
    datum: str | None = None,
    progress: Progress = UNWATCHED,
) -> DeflectionFit:
    """Correct a geoid so that its slopes agree with observed ξ and η, in arcseconds.

    The deflections hold at the grid's level (see ``reduce_deflections``), on the named ``datum`` or
    a geocentric one. ``terms`` is ``bilinear``, ``bias``, ``along``, ``across`` or ``plane``.
    A station is an outlier if ξ or η fails Baarda's test at 99.9 %, and only terms that are
    significant at 95 % are applied: those beyond the biases must also be so together. Since
    ξ = −∂N/∂x, a negative δξ raises the geoid northwards. It is held at the stations' centre.

    >>> from geoidkit.algorithms.grids import Lattice
    >>> level = Grid(np.zeros((5, 5)), Lattice.over(Extent(10, 11, 50, 51), 0.25))
    >>> fit = fit_deflections([10, 11], [50, 51], -2.0, 0.0, level, terms="bias")
    >>> round(float(fit.tilts[0]), 2)
    1.08
    """
    require_choice("The terms", terms, TERMS)
    require_geoid_heights(geoid)
    longitude, latitude, observed = read_stations(longitude, latitude, xi, eta)
    sd = read_errors(xi_sd, eta_sd, longitude.size)
    around = geoid.crop(Extent.around(longitude, latitude), margin=8)
    slopes = deflections_from_geoid(around, progress=progress.part(0.1, 0.5).quiet())
    gravimetric = sample_deflections(slopes, longitude, latitude, "The geoid")
    differences, on = observed - gravimetric, np.isfinite(gravimetric[0])
    _check_meaning(geoid, datum, observed[:, on], gravimetric[:, on], progress)

    outlier = np.zeros(on.size, dtype=bool)
    stations = longitude[on], latitude[on], differences[:, on], sd[:, on]
    outlier[on] = _find_outliers(terms, *stations, progress)
    used = on & ~outlier
    places = longitude[used], latitude[used]
    origin = Origin.among(*places) if used.any() else Origin(0.0, 0.0)
    models = _fit_models(terms, origin, *places, differences[:, used], sd[:, used])
    correction = integrate_models(origin, TERMS[terms], models[terms], *places)

    shift, shift_sd = correction.on(geoid.lattice, progress.part(0.5, 1)) + 0 * geoid.values
    held = f"{origin.longitude:.5f}° E, {origin.latitude:.5f}° N"
    progress.info(f"Deflections cannot fix a constant: the geoid is held as it was at {held}.")
    control = geoid.metadata.fitted_to or "deflections"
    grid = geoid.with_values(
        geoid.values + shift,
        fitted_to=control if "deflections" in control else f"{control} and deflections",
        datum=datum,
        settings={"TERMS": terms, "stations": int(used.sum()), "held_at": held},
    )
    notes = blank_notes(on.size)
    notes[~on] = "the geoid grid has no value here"
    fit = DeflectionFit(
        grid,
        grid.with_values(shift_sd, is_sd=True),
        grid.with_values(shift, quantity=Quantity.GEOID_EFFECT),
        terms,
        models,
        differences,
        differences - correction.deflections(longitude, latitude),
        outlier,
        *_tilts(correction, Extent.around(*places)),
        notes,
    )
    _comment_on_errors(fit, int(on.sum()), progress)
    _comment_on_correction(fit, correction, places, progress)
    return fit


def _find_outliers(
    terms: str,
    longitude: Floats,
    latitude: Floats,
    differences: Floats,
    sd: Floats,
    progress: Progress,
) -> Flags:
    origin = Origin.among(longitude, latitude)
    _fit_models(terms, origin, longitude, latitude, differences, sd)
    xi, eta = (
        snoop(
            origin.terms(powers, longitude, latitude),
            values,
            errors,
            _CONFIDENCE,
            progress=progress,
        )
        for powers, values, errors in zip(TERMS[terms], differences, sd)
    )
    return ~(xi.used & eta.used)


def _fit_models(
    terms: str, origin: Origin, longitude: Floats, latitude: Floats, differences: Floats, sd: Floats
) -> dict[str, tuple[Adjustment, Adjustment]]:
    """Every model that the stations can fix, which must include the chosen one."""
    models = {}
    for name, powers in TERMS.items():
        if longitude.size >= len(powers[0]):
            xi, eta = (
                origin.fit(powers[k], longitude, latitude, differences[k], sd[k]) for k in (0, 1)
            )
            if xi and eta:
                models[name] = xi, eta
    if terms not in models:
        raise InputError(
            f"The {longitude.size} stations that lie on the geoid and pass the test for outliers "
            f"cannot fix the {terms} terms: add stations that are not on one line, choose fewer "
            "terms, or check their standard deviation."
        )
    return models


def _tilts(correction: Correction, extent: Extent) -> tuple[Floats, Floats]:
    """The rise along the meridian and the parallel of the origin, and its standard deviation."""
    origin = correction.origin
    longitude = [[origin.longitude] * 2, [extent.west, extent.east]]
    latitude = [[extent.south, extent.north], [origin.latitude] * 2]
    rise = np.diff(origin.terms(correction.powers, longitude, latitude), axis=1)[:, 0]
    return rise @ correction.coefficients, np.sqrt(np.diag(rise @ correction.covariance @ rise.T))


def _check_meaning(
    geoid: Grid, datum: str | None, observed: Floats, gravimetric: Floats, progress: Progress
) -> None:
    known = geoid.metadata
    if known.datum != datum:
        theirs, its = (name or "a geocentric datum" for name in (datum, known.datum))
        progress.warn(
            f"The deflections refer to {theirs} and the geoid to {its}. The fit takes up the "
            f"difference, so the result has the slopes of {theirs} but not its heights: to judge "
            "the geoid, shift the deflections to its datum first."
        )
    elif known.ellipsoid == "hayford" and datum is None:
        progress.warn(
            "The geoid refers to the ellipsoid hayford and the deflections to a geocentric datum: "
            "the two flattenings alone make ξ differ by 2.9″ sin 2φ."
        )
    if known.fitted_to:
        progress.warn(
            f"The geoid has already been fitted to {known.fitted_to}: control that took part in "
            "that fit cannot validate it, and may no longer agree after this one."
        )
    if known.quantity is Quantity.HEIGHT_ANOMALY:
        progress.info(
            "The grid is a quasigeoid. Its slopes differ from the deflections on the ground by "
            "Δg/γ times the slope of the ground, which counts as noise here."
        )
    if doubt := doubt_about_signs(observed, gravimetric):
        progress.warn(doubt)


def _comment_on_errors(fit: DeflectionFit, count: int, progress: Progress) -> None:
    xi, eta = fit.models[fit.terms]
    outliers = int(fit.outlier.sum())
    progress.info(
        f"δξ = {fit.bias[0]:+.3f}″ ± {fit.bias_sd[0]:.3f}″ and δη = {fit.bias[1]:+.3f}″ ± "
        f"{fit.bias_sd[1]:.3f}″ at the stations' centre. Outliers: {outliers:,} of {count:,}."
    )
    if not xi.redundancy:
        progress.warn("The terms pass exactly through the stations, so nothing checks them.")
        return
    ratio = np.sqrt((xi.variance_factor + eta.variance_factor) / 2)
    chance = critical_value(_CONFIDENCE) / np.sqrt(4 * xi.redundancy)
    if outliers > max(_MANY_OUTLIERS * count, 2):
        progress.warn(
            f"{outliers:,} of the {count:,} stations are outliers, too many to be blunders: the "
            "standard deviation must cover the geoid's own errors too, or more terms are needed."
        )
    elif abs(ratio - 1) > max(chance, 0.3):
        progress.warn(
            f"The residuals are {ratio:.2g} times as large as the standard deviations given, on "
            "which every test and error here rests: fit again with about "
            f"{rms([xi.residuals, eta.residuals]):.2g}″."
        )


def _comment_on_correction(
    fit: DeflectionFit, correction: Correction, places: tuple[Floats, Floats], progress: Progress
) -> None:
    shift, sd = correction.at(*places)
    if not correction.coefficients.any():
        progress.warn(
            "No term is significant, so any correction is no larger than its own uncertainty: "
            "the geoid is returned unchanged."
        )
        return
    progress.info(
        f"Of the significant terms, {correction.unexplained:.3f}″ RMS are not the slopes of any "
        "one surface, and are not applied."
    )
    if 0 < rms(shift) <= rms(sd):
        progress.warn(
            f"The correction, {rms(shift):.3f} m RMS at the stations, is no larger than its own "
            f"uncertainty of {rms(sd):.3f} m: it may make the geoid worse."
        )
    if (worst := np.nanmax(fit.grid_sd.values)) > _EXTRAPOLATED * sd.max():
        progress.warn(
            f"Away from the stations the correction is extrapolated, and its standard deviation "
            f"reaches {worst:.2f} m: use it only among them, or choose fewer terms."
        )
