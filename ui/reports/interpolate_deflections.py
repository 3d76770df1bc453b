"""The report of ``interpolatedeflections``."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats, Integers, rms
from ...algorithms.deflections.interpolation import InterpolatedDeflections
from ...algorithms.grids import Extent
from ..plots import Map
from ..report import Plot, Report, Table


def interpolation_report(
    result: InterpolatedDeflections, longitude: Floats, latitude: Floats, rows: Integers
) -> Report:
    """The report on a tie to stations at these places, which have these row numbers."""
    on = np.isfinite(result.differences[0])
    extent, count = Extent.around(longitude[on], latitude[on]), on.sum()
    xi_rms, eta_rms = result.cross_rms
    verdict = f"A {result.surface} surface ties the grid to {count:,} station(s). " + (
        f"At a new one, expect to miss ξ by {xi_rms:.2f}″ and η by {eta_rms:.2f}″."
        if count > 1
        else "Nothing checks it."
    )
    figures = {
        "RMS before the tie": f"{rms(result.differences):.2f}″",
        "RMS after it": f"{rms(result.residuals):.2f}″",
        "Outliers": f"{result.outlier.sum():,}",
    }
    plots = [
        Plot(
            Map(f"Interpolated {letter}", extent)
            .grid(result.grid, f"{letter} (″)", band)
            .marks(longitude, latitude, "Control", on, "control")
            .figure,
            f"On {result.grid.metadata.datum or 'a geocentric datum'}.",
        )
        for band, letter in enumerate("ξη")
    ]
    before = Map("Observed minus gravimetric", extent)
    before.arrows(longitude, latitude, *result.differences)
    left_out = Map("Misses with each station left out", extent)
    left_out.arrows(longitude, latitude, *result.cross)
    left_out.marks(longitude, latitude, "Outlier", result.outlier)
    plots += [
        Plot(before.figure, "The smooth part is the datum, and gravity beyond the integration."),
        Plot(left_out.figure, "What is left is noise, and detail that the grid lacks."),
    ]
    cells = np.array([rows, *result.differences, *result.residuals, *result.cross], dtype=object).T
    worst_first = np.argsort(-np.hypot(*result.cross), kind="stable")
    header = ["Row", "δξ", "δη", "Residual ξ", "Residual η", "Left out ξ", "Left out η"]
    table = Table("Control stations (″)", header, cells[worst_first].tolist(), 2, "Worst first.")
    return Report("Interpolated deflections", verdict, figures, plots, [table])
