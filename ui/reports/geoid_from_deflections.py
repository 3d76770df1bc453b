"""The report of ``geoidfromdeflections``."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats, rms
from ...algorithms.deflections.astrogeodetic import AstrogeodeticGeoid
from ...algorithms.deflections.triangulation import triangulate
from ...algorithms.grids import Extent
from ..plots import Map
from ..report import Plot, Report

_MAX_DRAWN = 5000  # stations whose sides can still be told apart


def astrogeodetic_report(
    result: AstrogeodeticGeoid, longitude: Floats, latitude: Floats, xi: Floats, eta: Floats
) -> Report:
    """The report on a geoid from these deflections."""
    grid, extent = result.grid, Extent.around(longitude, latitude)
    method = grid.metadata.settings["METHOD"]
    sd = rms(result.grid_sd.values)
    held = "the fixed heights" if grid.metadata.fitted_to else "its own mean"
    figures = {
        "Method": f"{method}, degree {result.degree}" if result.degree else method,
        "Range of the geoid": f"{np.nanmax(grid.values) - np.nanmin(grid.values):.3f} m",
        "RMS standard deviation": f"{sd:.4f} m",
        "Error of a deflection, by the misclosures": f"{result.scatter:.3f}″",
    }
    stations = Map("Deflections", extent)
    if longitude.size <= _MAX_DRAWN:
        net = triangulate(longitude, latitude)
        stations.sides(net.longitude, net.latitude, net.pairs)
    errors = Map("Standard deviation", extent).grid(result.grid_sd)
    plots = [
        Plot(
            Map("Geoid", extent).grid(grid).figure,
            f"On {grid.metadata.datum or 'a geocentric datum'}.",
        ),
        Plot(
            errors.marks(longitude, latitude, "Station", kind="dot").figure,
            f"Relative to {held}.",
        ),
        Plot(
            stations.arrows(longitude, latitude, xi, eta).figure,
            "The arrows point down the geoid's slope. The triangles mark where it has values.",
        ),
    ]
    verdict = (
        f"The {longitude.size:,} deflections give the geoid to about {sd * 1000:,.1f} mm, "
        f"relative to {held}."
    )
    return Report("Geoid from deflections", verdict, figures, plots)
