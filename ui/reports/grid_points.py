"""The report of ``gridpoints``."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats, Integers
from ...algorithms.gravity.gridding import GriddedAnomalies
from ..plots import Map, histogram
from ..report import Plot, Report, Table
from .covariance import layers

_MAX_DOTS = 50_000
_LISTED = 30  # stations, or all the outliers


def gridding_report(
    result: GriddedAnomalies, longitude: Floats, latitude: Floats, rows: Integers
) -> Report:
    """The grid, its errors and the stations' agreement. ``rows`` name the stations."""
    used = np.flatnonzero(np.isfinite(result.cross))
    verdict = (
        f"Each of the {used.size:,} stations is predicted from the others to "
        f"{result.cross_rms:.2f} mGal RMS, and {result.outlier.sum():,} are outliers."
    )
    within = np.mean(np.abs(result.cross[used]) < result.cross_sd[used])
    figures = {
        "Stations, each left out": f"{result.cross_rms:.2f} mGal",
        "Within their stated SD": f"{within:.0%}",
        "Outliers": f"{result.outlier.sum():,}",
        "Median SD of a node": f"{np.nanmedian(result.grid_sd.values):.2f} mGal",
    }
    if result.check.size:
        verdict += f" The {result.check.size:,} check points miss by {result.check_rms:.2f} mGal."
        figures["Check points"] = f"{result.check_rms:.2f} mGal"
    plots = [*_maps(result, longitude, latitude, used), _distribution(result)]
    tables = [_worst(result, longitude, latitude, rows, used), layers(result.covariance)]
    return Report("Gridded anomalies", verdict, figures, plots, tables)


def _maps(
    result: GriddedAnomalies, longitude: Floats, latitude: Floats, used: Integers
) -> list[Plot]:
    extent = result.grid.lattice.extent
    shown = used[:: used.size // _MAX_DOTS + 1]
    stations = Map("Stations, each left out", extent).values(
        longitude[shown], latitude[shown], result.cross[shown], "Observed − predicted (mGal)"
    )
    return [
        Plot(Map("Anomalies", extent).grid(result.grid).figure, "Bull's-eyes are single stations."),
        Plot(
            Map("Standard deviation", extent).grid(result.grid_sd, "mGal").figure,
            "It grows with the distance from the stations, and with the roughness of the field.",
        ),
        Plot(
            stations.marks(longitude, latitude, "Outlier", result.outlier).figure,
            "An outlier may be a wrong height or position, or a real body that one station found.",
        ),
    ]


def _distribution(result: GriddedAnomalies) -> Plot:
    ratios = np.clip(result.cross / np.maximum(result.cross_sd, 1e-12), -6, 6)
    return Plot(
        histogram("Errors over their standard deviations", {"Stations": ratios}, "Ratio"),
        "About two thirds should lie between −1 and 1. Those beyond ±6 are shown there.",
    )


def _worst(
    result: GriddedAnomalies, longitude: Floats, latitude: Floats, rows: Integers, used: Integers
) -> Table:
    order = used[np.lexsort((-np.abs(result.cross[used]), ~result.outlier[used]))]
    order = order[: max(_LISTED, int(result.outlier.sum()))]
    cells = rows, longitude, latitude, result.cross, result.cross_sd
    return Table(
        "The stations that agree least",
        ("Row", "Longitude (°)", "Latitude (°)", "Left out (mGal)", "Its SD (mGal)", ""),
        [(*(c[i] for c in cells), "outlier" if result.outlier[i] else "") for i in order],
    )
