"""The report of ``collocation``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.arrays import Integers, rms
from ...algorithms.collocation.combination import CheckedSet, CombinedField
from ...algorithms.collocation.sites import FUNCTIONALS
from ..plots import Map
from ..report import Plot, Report, Table
from .covariance import layers

_LISTED = 20  # observations, or all the outliers


def collocation_report(result: CombinedField, rows: Sequence[Integers]) -> Report:
    """The grid, its errors and each set's agreement. ``rows`` name the points of each set."""
    ratios = np.concatenate([one.cross / one.cross_sd for one in result.sets])
    within = np.sum(np.abs(ratios) < 1) / max(np.isfinite(ratios).sum(), 1)
    metadata = result.grid.metadata
    typical = f"{np.nanmedian(result.grid_sd.values):.2g} {metadata.unit}"
    verdict = (
        f"{ratios.size:,} observations give the {metadata.label} to about {typical}. Left out in "
        f"turn, {within:.0%} of them lie within their standard deviation, where 68% should."
    )
    figures = {
        "Median standard deviation": typical,
        "Variance of the signal": f"{result.covariance.variance:,.1f} mGal²",
        "Correlation length": f"{result.covariance.correlation_length:.3g} km",
        "Outliers": f"{sum(one.outlier.sum() for one in result.sets):,}",
    }
    plots = _grids(result) + [_residuals(result, one) for one in result.sets if rms(one.cross) > 0]
    tables = [_sets(result), _worst(result, rows), layers(result.covariance)]
    return Report("Collocation", verdict, figures, plots, tables)


def _label(one: CheckedSet) -> str:
    kind = FUNCTIONALS[one.observations.functional]
    return f"{kind.label[0].upper()}{kind.label[1:]} ({kind.unit})"


def _grids(result: CombinedField) -> list[Plot]:
    extent, plots = result.grid.lattice.extent, []
    for band, name in enumerate(("ξ", "η") if len(result.grid.bands) > 1 else ("the result",)):
        values = Map(name.replace("the r", "R"), extent).grid(result.grid, band=band)
        errors = Map(f"Standard deviation of {name}", extent)
        plots += [
            Plot(values.figure, "All that was removed has been restored."),
            Plot(
                errors.grid(result.grid_sd, result.grid.metadata.unit, band).figure,
                "It assumes that the field is equally rough everywhere.",
            ),
        ]
    return plots


def _residuals(result: CombinedField, one: CheckedSet) -> Plot:
    place = one.observations.longitude, one.observations.latitude
    chart = Map(_label(one), result.grid.lattice.extent)
    chart.values(*place, one.cross, "Observed − predicted").marks(*place, "Outlier", one.outlier)
    return Plot(chart.figure, "Each observation against its prediction from all the others.")


def _sets(result: CombinedField) -> Table:
    return Table(
        "Sets of observations",
        ("Set", "Count", "Noise", "Left out, RMS", "Expected", "Bias", "Its SD"),
        [
            (_label(s), s.cross.size, s.noise, rms(s.cross), rms(s.cross_sd), s.bias, s.bias_sd)
            for s in result.sets
        ],
        decimals=4,
        caption="A set that misses by more than expected has more noise than it was given.",
    )


def _worst(result: CombinedField, rows: Sequence[Integers]) -> Table:
    count = max(_LISTED, sum(int(one.outlier.sum()) for one in result.sets))
    found = []
    for one, numbers in zip(result.sets, rows):
        ratio = np.nan_to_num(np.abs(one.cross / one.cross_sd))
        for i in np.argsort(-ratio)[:count]:
            place = one.observations.longitude[i], one.observations.latitude[i]
            found.append((_label(one), numbers[i], *place, one.cross[i], ratio[i]))
    return Table(
        "The observations that agree least",
        ("Set", "Row", "Longitude (°)", "Latitude (°)", "Left out", "Standard deviations"),
        sorted(found, key=lambda row: -row[-1])[:count],
    )
