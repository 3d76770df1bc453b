"""The report of ``torsionbalance``."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...algorithms.arrays import Floats, rms
from ...algorithms.grids import Extent
from ...algorithms.torsion.control import KnownDeflections
from ...algorithms.torsion.gradients import COMPONENTS
from ...algorithms.torsion.result import TorsionSurvey
from ..plots import Map, histogram
from ..report import Plot, Report, Table


def torsion_report(
    survey: TorsionSurvey,
    longitude: Floats,
    latitude: Floats,
    names: Sequence[str],
    control: KnownDeflections,
    check: KnownDeflections | None,
) -> Report:
    """The net, its results and their quality. ``names`` are those of the stations."""
    deflection_sd, geoid_sd = rms([survey.xi_sd, survey.eta_sd]), rms(survey.geoid_sd)
    verdict = (
        f"{np.isfinite(survey.xi).sum():,} of {survey.xi.size:,} stations have deflections, with a "
        f"standard deviation of {deflection_sd:.2f}″, and geoid heights, with one of "
        f"{geoid_sd * 1000:.0f} mm."
    )
    figures = {
        "Sides": f"{survey.sides.length.size:,}",
        "Noise of the gradients": f"{survey.gradient_sd:.2f} E",
        "Variance factor": f"{survey.variance_factor:.2f}".replace("nan", "–"),
        "Stations with a blunder": f"{survey.outlier.sum():,}",
        "RMS miss at the control": f"{rms(survey.control_misses):.2f}″",
    }
    tables = [_misses("Control", control, survey.control_misses)]
    if check is not None:
        tables.append(_misses("Check points", check, survey.check_misses))
    if np.isfinite(survey.check_rms):
        verdict += f" They miss the check points by {survey.check_rms:.2f}″ RMS."
    if survey.outlier.any():
        tables.append(_blunders(survey, longitude, latitude, names))
    residuals = Plot(
        histogram("Residuals of the sides", {"": survey.sides.residual}, "Observed − adjusted (″)"),
        "A chain has no side to spare, so its residuals come from the control alone.",
    )
    plots = [*_maps(survey, longitude, latitude, control), residuals]
    return Report("Torsion balance survey", verdict, figures, plots, tables)


def _maps(
    survey: TorsionSurvey, longitude: Floats, latitude: Floats, control: KnownDeflections
) -> list[Plot]:
    extent, sides, solved = Extent.around(longitude, latitude), survey.sides, np.isfinite(survey.xi)
    place = longitude[solved], latitude[solved]
    used = np.isfinite(np.fmax(*survey.control_misses))

    def with_control(chart: Map, caption: str) -> Plot:
        chart.marks(control.longitude, control.latitude, "Control", used, kind="control")
        return Plot(chart.figure, caption)

    pairs = np.arange(sides.longitude.size).reshape(-1, 2)
    net = Map("The net", extent).sides(sides.longitude.ravel(), sides.latitude.ravel(), pairs)
    net.marks(longitude, latitude, "Not solved", ~solved, kind="dot")
    net.marks(longitude, latitude, "Blunder", survey.outlier)
    arrows = Map("Deflections", extent).arrows(*place, survey.xi[solved], survey.eta[solved])
    geoid = Map("Geoid", extent).values(*place, survey.geoid[solved], "Geoid height (m)")
    sd = np.hypot(survey.xi_sd, survey.eta_sd)[solved] / np.sqrt(2)
    errors = Map("Standard deviation", extent).values(*place, sd, "Of ξ and η (″)", sd=True)
    return [
        with_control(net, "Each side is one observation equation."),
        Plot(arrows.figure, "Arrows point towards the astronomical zenith, down the geoid."),
        Plot(geoid.figure, "Levelled from the deflections."),
        with_control(errors, "More control helps most where this is largest."),
    ]


def _misses(title: str, points: KnownDeflections, misses: Floats) -> Table:
    return Table(
        title,
        ("Longitude (°)", "Latitude (°)", "ξ (″)", "η (″)", "Miss in ξ (″)", "Miss in η (″)"),
        list(zip(points.longitude, points.latitude, *points.values, *misses)),
        caption="Known minus computed. A dash is a component that was not given or not used.",
    )


def _blunders(
    survey: TorsionSurvey, longitude: Floats, latitude: Floats, names: Sequence[str]
) -> Table:
    rows = [
        (names[i], longitude[i], latitude[i], COMPONENTS[k], round(survey.blunders[k, i]))
        for k, i in zip(*np.nonzero(survey.blunders))
    ]
    header = ("Station", "Longitude (°)", "Latitude (°)", "Component", "Error (E)")
    return Table("Blunders", header, sorted(rows, key=lambda row: -abs(row[-1])))
