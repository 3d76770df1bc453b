"""The report of ``datumshift``."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats, Integers, rms
from ...algorithms.grids import Extent
from ...algorithms.heights.datum_shift import ShiftedDatum, ShiftFit
from ..plots import Map
from ..report import Plot, Report, Table

_TITLE = "Datum shift"
_VALUES = (("ξ", "″"), ("η", "″"), ("N", " m"))


def datum_shift_report(result: ShiftedDatum, rows: Integers) -> Report:
    """The shift and, if it was estimated, how it fits the common points, numbered by ``rows``."""
    fit, extent = result.fit, Extent.around(result.longitude, result.latitude)
    figures = {f"Shift in {a}": f"{value:+.2f} m" for a, value in zip("XYZ", result.shift)}
    if fit is None:
        verdict = f"{rows.size:,} points were moved by the given shift, which nothing here checks."
        values = np.column_stack([result.xi, result.eta, result.geoid])
        return Report(_TITLE, verdict, figures, _maps(result, values, "on the target", extent))

    for axis, value, sd in zip("XYZ", result.shift, fit.shift_sd):
        figures[f"Shift in {axis}"] = f"{value:+.2f} ± {sd:.2f} m"
    for (name, unit), residuals, outliers in zip(_VALUES, fit.residuals.T, fit.outliers.T):
        if np.isfinite(residuals[~outliers]).any():
            figures[f"RMS residual in {name}"] = f"{rms(residuals[~outliers]):.3f}{unit}"
    common = np.flatnonzero(np.isfinite(fit.residuals).any(axis=1))
    verdict = (
        f"{common.size:,} common point(s) fix the shift to {fit.shift_sd.max():.2f} m in its "
        f"weakest coordinate. {fit.outliers.sum():,} value(s) were left out as outliers."
    )
    residuals = Table(
        "Residuals",
        ["Row", "ξ (″)", "η (″)", "N (m)", "Outlier"],
        [[rows[i], *fit.residuals[i], "yes" if fit.outliers[i].any() else ""] for i in common],
        caption="The value known on the target, less the shifted one.",
    )
    plots = _maps(result, fit.residuals, "left over", extent)
    return Report(_TITLE, verdict, figures, plots, [_correlations(fit), residuals])


def _maps(result: ShiftedDatum, values: Floats, what: str, extent: Extent) -> list[Plot]:
    place, plots = (result.longitude, result.latitude), []
    xi, eta, geoid = values.T
    outliers = result.fit.outliers if result.fit else np.zeros(values.shape, dtype=bool)
    if np.isfinite(xi + eta).any():
        arrows = Map(f"Deflections {what}", extent).arrows(*place, xi, eta)
        arrows.marks(*place, "Outlier", outliers[:, 0] | outliers[:, 1])
        plots.append(Plot(arrows.figure, "Each arrow has ξ to the north and η to the east."))
    known = np.isfinite(geoid)
    if known.any():
        dots = Map(f"Geoid heights {what}", extent)
        dots.values(place[0][known], place[1][known], geoid[known], "N (m)")
        dots.marks(*place, "Outlier", outliers[:, 2])
        plots.append(Plot(dots.figure, f"The geoid heights {what}, at the points."))
    return plots


def _correlations(fit: ShiftFit) -> Table:
    correlation = fit.covariance / np.outer(fit.shift_sd, fit.shift_sd)
    return Table(
        "Correlations of the shift",
        ["", *"XYZ"],
        [[axis, *row] for axis, row in zip("XYZ", correlation)],
        caption="Near ±1, only a combination of the coordinates is well known.",
    )
