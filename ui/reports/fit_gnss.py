"""The report of ``fitgnss``."""

from __future__ import annotations

import numpy as np

from ...algorithms.arrays import Floats, Integers
from ...algorithms.geoid.fitting import GnssFit
from ..plots import Map, histogram, new_plot
from ..report import Plot, Report, Table

_CENTIMETRES = 100


def gnss_report(fit: GnssFit, longitude: Floats, latitude: Floats, rows: Integers) -> Report:
    """The agreement before and after the fit. ``rows`` are the numbers that name the points."""
    count = int(np.isfinite(fit.misfit).sum())
    verdict = f"Nothing checks this fit: it passes exactly through its {count} point(s)."
    if np.isfinite(fit.sd_cross):
        verdict = (
            f"The geoid agrees with {count:,} points to {_cm(fit.sd)}, apart from an offset of "
            f"{_cm(fit.mean)}. Once fitted, it should agree with a new point among them to about "
            f"{_cm(fit.sd_cross)}."
        )
    figures = {
        "Mean before the fit": _cm(fit.mean),
        "SD before the fit": _cm(fit.sd),
        "SD after the fit": _cm(fit.sd_fit),
        "SD, each point left out": _cm(fit.sd_cross),
        "Outliers": str(fit.outlier.sum()),
    }
    plots = _maps(fit, longitude, latitude)
    if fit.baselines_cross.count.size:
        plots += [_distributions(fit), _baseline_plot(fit)]
    tables = [_baseline_table(fit), _point_table(fit, longitude, latitude, rows)]
    return Report("Geoid fitted to GNSS/levelling", verdict, figures, plots, tables)


def _cm(metres: float) -> str:
    return f"{metres * _CENTIMETRES:.1f} cm".replace("-", "−") if np.isfinite(metres) else "–"


def _maps(fit: GnssFit, longitude: Floats, latitude: Floats) -> list[Plot]:
    extent, on = fit.grid.lattice.extent, np.isfinite(fit.misfit)
    place = longitude[on], latitude[on]
    # About its mean and in centimetres, or the datum's offset would hide the shape.
    shape = fit.correction.with_values((fit.correction.values - fit.mean) * _CENTIMETRES)
    correction = Map("Correction", extent).grid(shape, "Correction less the mean misfit (cm)")
    residuals = Map("Residuals", extent).values(
        *place, fit.residual[on] * _CENTIMETRES, "Observed − fitted (cm)"
    )
    return [
        Plot(
            correction.marks(*place, "Control", kind="dot").figure,
            "What was added to the geoid. Beyond the control it is extrapolated.",
        ),
        Plot(
            residuals.marks(*place, "Outlier", fit.outlier[on]).figure,
            "Patches of one colour are errors that the fit has not taken up.",
        ),
    ]


def _distributions(fit: GnssFit) -> Plot:
    series = {
        "Before, less the mean": (fit.misfit - fit.mean) * _CENTIMETRES,
        "Fitted, each point left out": fit.cross * _CENTIMETRES,
    }
    return Plot(
        histogram("Misfits", series, "Observed − geoid (cm)"),
        "The fit helps only if it narrows the misfits of points that it has not seen.",
    )


def _baseline_plot(fit: GnssFit) -> Plot:
    figure, axes = new_plot("Height differences", "Length of the baseline (km)", "RMS misfit (cm)")
    for label, baselines in (
        ("Before the fit", fit.baselines),
        ("Fitted, each point left out", fit.baselines_cross),
    ):
        axes.plot(baselines.length, baselines.rms * _CENTIMETRES, "o-", label=label)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    return Plot(figure, "A curve that rises with length shows errors of long wavelength.")


def _baseline_table(fit: GnssFit) -> Table:
    return Table(
        "Agreement over baselines",
        ("Geoid", "Mean length (km)", "Pairs", "RMS (cm)", "Mean (ppm)"),
        [
            (label, *row)
            for label, lines in (("Before", fit.baselines), ("Left out", fit.baselines_cross))
            for row in zip(lines.length, lines.count, lines.rms * _CENTIMETRES, lines.ppm)
        ],
        decimals=2,
    )


def _point_table(fit: GnssFit, longitude: Floats, latitude: Floats, rows: Integers) -> Table:
    order = np.argsort(-np.abs(fit.residual))
    verdicts = np.where(fit.outlier, "outlier", fit.notes)
    cells = rows, longitude, latitude, fit.misfit, fit.residual, fit.cross, verdicts
    return Table(
        "Points",
        ("Row", "Longitude (°)", "Latitude (°)", "Before (m)", "After (m)", "Left out (m)", ""),
        list(zip(*(column[order] for column in cells))),
        caption="Observed minus geoid, the largest residual first.",
    )
