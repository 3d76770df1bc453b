"""The report of ``fitdeflections``, with the three tables of Featherstone and Lichti (2009)."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...algorithms.arrays import Floats, Integers, rms
from ...algorithms.deflections.fitting import TERMS, DeflectionFit
from ...algorithms.grids import Extent
from ..plots import Map, histogram
from ..report import Plot, Report, Table

_UNITS = ("″", "″/rad", "″/rad²")


def deflection_fit_report(
    fit: DeflectionFit, longitude: Floats, latitude: Floats, rows: Integers
) -> Report:
    """The report on a fit to stations at these places, which have these row numbers."""
    on = np.isfinite(fit.differences[0])
    used, extent = on & ~fit.outlier, Extent.around(longitude[on], latitude[on])
    north, east = (f"{t:+.3f} ± {sd:.3f} m" for t, sd in zip(fit.tilts, fit.tilts_sd))
    verdict = "No term is significant, and the geoid is unchanged."
    if np.nanmax(np.abs(fit.correction.values)):
        verdict = f"Across the stations the correction rises {north} northwards, {east} eastwards."
    correction = Map("Correction", extent).grid(fit.correction, "Added to the geoid (m)")
    residuals = Map("Residuals", extent).arrows(
        longitude[used], latitude[used], *fit.residuals[:, used]
    )
    plots = [
        Plot(
            correction.marks(longitude, latitude, "Station", on, "dot").figure,
            "It is zero at the centre of the stations, since deflections cannot fix a constant.",
        ),
        Plot(
            residuals.marks(longitude, latitude, "Outlier", fit.outlier).figure,
            "Observed minus the corrected geoid. A pattern is an error that the terms miss.",
        ),
    ]
    for name, values in zip(("δξ, north–south", "δη, east–west"), fit.differences):
        figure = histogram(name, {name: values[used]}, "Observed − geoid (″)")
        plots.append(Plot(figure, "Before the fit, without the outliers."))
    tables = [_differences(fit), _parameters(fit), _residuals(fit)]
    if fit.outlier.any():
        listed = np.array([rows, longitude, latitude, *fit.residuals], dtype=object).T[fit.outlier]
        header = ["Row", "Longitude (°)", "Latitude (°)", "Residual ξ (″)", "Residual η (″)"]
        tables.append(Table("Outliers", header, listed.tolist()))
    figures = {
        "Bias in ξ": f"{fit.bias[0]:+.3f}″ ± {fit.bias_sd[0]:.3f}″",
        "Bias in η": f"{fit.bias[1]:+.3f}″ ± {fit.bias_sd[1]:.3f}″",
        "Stations used": f"{used.sum():,}",
        "Outliers": f"{fit.outlier.sum():,}",
        "RMS residual": f"{rms(fit.residuals[:, used]):.3f}″",
    }
    return Report("Geoid fitted to deflections", verdict, figures, plots, tables)


def _statistics(values: Floats) -> list[Any]:
    sd = np.std(values, ddof=1) if values.size > 1 else None
    return [values.size, values.max(), values.min(), values.mean(), sd]


def _differences(fit: DeflectionFit) -> Table:
    on = np.isfinite(fit.differences[0])
    rows = [
        [f"δ{letter}, {which}", *_statistics(values[chosen])]
        for which, chosen in (("all stations", on), ("without outliers", on & ~fit.outlier))
        for letter, values in zip("ξη", fit.differences)
    ]
    header = ["", "Stations", "Max", "Min", "Mean", "SD"]
    caption = "Outliers are found by Baarda's data snooping at 99.9 %."
    return Table("Observed minus the geoid's deflections (″)", header, rows, caption=caption)


def _parameters(fit: DeflectionFit) -> Table:
    rows = []
    for component, (letter, symbol) in enumerate(zip("ξη", "ab")):
        for i, j in TERMS["bilinear"][component]:
            row = [f"δ{letter}: {symbol}{'₀₁'[i]}{'₀₁'[j]} ({_UNITS[i + j]})"]
            for name, models in fit.models.items():
                powers, model = TERMS[name][component], models[component]
                cell = "n/a"
                if (i, j) in powers:
                    k = powers.index((i, j))
                    cell = f"{model.parameters[k]:.3f} ± {model.parameter_sd[k]:.3f}"
                    cell = cell.replace("-", "−") if model.significant()[k] else "–"
                row.append(cell)
            rows.append(row)
    header = ["", *(f"{name} (applied)" if name == fit.terms else name for name in fit.models)]
    caption = (
        "The subscripts are the powers of φ and λ, from the stations' centre. A dash is not "
        "significant at 95 %. The applied terms are refitted without those, and are only the two "
        "biases unless the rest are significant together."
    )
    return Table("Significant parameters", header, rows, caption=caption)


def _residuals(fit: DeflectionFit) -> Table:
    rows = [
        [f"{name}, δ{letter}", *_statistics(model.residuals), model.variance_factor]
        for name, models in fit.models.items()
        for letter, model in zip("ξη", models)
    ]
    header = ["", "Stations", "Max", "Min", "Mean", "SD", "Variance factor"]
    caption = "The variance factor is near 1 if the standard deviations given are right."
    return Table("Residuals of each model (″)", header, rows, caption=caption)
