"""The report of ``levelprofile``."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.constants import KILOMETRE
from ...algorithms.deflections.profile import GeoidProfile
from ...algorithms.grids import Extent
from ..plots import Map, new_plot
from ..report import Plot, Report


def profile_report(
    profile: GeoidProfile, longitude: Floats, latitude: Floats, xi: Floats, eta: Floats
) -> Report:
    """The report on a profile levelled with these deflections."""
    route = np.argsort(profile.distance, kind="stable")
    distance = profile.distance[route] / KILOMETRE
    geoid, sd = profile.geoid[route], profile.geoid_sd[route]
    rise = f"{geoid[-1] - geoid[0]:+.4f} ± {sd[-1]:.4f} m"
    verdict = f"Over {distance[-1]:,.1f} km the geoid changes by {rise}."
    figures = {"Stations": f"{route.size:,}", "Length": f"{distance[-1]:,.1f} km", "Rise": rise}
    if np.isfinite(profile.misclosure):
        figures["Misclosure"] = f"{profile.misclosure:+.4f} m"
        verdict = (
            f"The loop misses closing by {profile.misclosure:+.4f} m, where "
            f"±{profile.misclosure_sd:.4f} m is expected."
        )

    heights, axes = new_plot("Geoid along the line", "Distance (km)", "Geoid height (m)")
    axes.fill_between(distance, geoid - sd, geoid + sd, alpha=0.25, linewidth=0)
    axes.plot(distance, geoid, marker=".")
    slopes, axes = new_plot("Deflections along the line", "Distance (km)", "Deflection (″)")
    for label, values in (("ξ", xi), ("η", eta)):
        axes.plot(distance, values[route], marker=".", label=label)
    axes.legend(frameon=False)
    line = Map("The line", Extent.around(longitude, latitude))
    line.sides(longitude, latitude, np.column_stack([route[:-1], route[1:]]))
    line.arrows(longitude, latitude, xi, eta)
    line.marks(longitude[route[:1]], latitude[route[:1]], "Start", kind="control")
    plots = [
        Plot(heights, "The band is one standard deviation, relative to the first station."),
        Plot(slopes, "Jagged curves mean noise, or stations too far apart for the terrain."),
        Plot(line.figure, "The arrows point down the geoid's slope."),
    ]
    return Report("Geoid profile", verdict, figures, plots)
