"""The report of ``covariance``, and the parts that other reports show of a covariance."""

from __future__ import annotations

import numpy as np

from ...algorithms.collocation.covariance import Covariance
from ...algorithms.gravity.empirical_covariance import CovarianceFunction
from ..plots import new_plot
from ..report import Plot, Report, Table

_ENOUGH_PAIRS = 30  # fewer give a covariance to no better than a fifth of the variance


def covariance_report(function: CovarianceFunction) -> Report:
    """The empirical and the fitted function."""
    model = function.model
    verdict = (
        f"The anomalies vary by {function.empirical[0] ** 0.5:.3g} mGal. The fitted signal's "
        f"covariance halves over {model.correlation_length:.3g} km, and {function.noise:.2g} mGal "
        "is noise, or detail finer than the stations' spacing."
    )
    figures = {
        "Empirical variance": f"{function.empirical[0]:,.1f} mGal²",
        "Fitted variance": f"{model.variance:,.1f} mGal²",
        "Correlation length": f"{model.correlation_length:.3g} km",
        "Noise": f"{function.noise:.2g} mGal",
        "Mean removed": f"{function.mean:.1f} mGal".replace("-", "−"),
    }
    classes = Table(
        "Classes",
        ("Distance (km)", "Pairs", "Empirical (mGal²)", "Fitted (mGal²)"),
        list(zip(function.distance, function.pairs, function.empirical, function.fitted)),
        decimals=2,
    )
    return Report(
        "Covariance function", verdict, figures, [_plot(function)], [layers(model), classes]
    )


def layers(covariance: Covariance) -> Table:
    """The layers of a covariance."""
    return Table(
        "Covariance",
        ("Depth of the layer (km)", "Variance of its anomalies (mGal²)"),
        list(zip(covariance.depths, covariance.variances)),
        caption=f"They hold at a height of {covariance.level:.0f} m.",
    )


def _plot(function: CovarianceFunction) -> Plot:
    figure, axes = new_plot("Covariance", "Distance (km)", "Covariance (mGal²)")
    distance = np.linspace(0, function.distance[-1], 400)
    sound = (function.pairs >= _ENOUGH_PAIRS) | (function.distance == 0)
    for chosen, label, fill in (
        (sound, "Empirical", "full"),
        (~sound, f"Under {_ENOUGH_PAIRS} pairs", "none"),
    ):
        if chosen.any():
            points = function.distance[chosen], function.empirical[chosen]
            axes.plot(*points, "o", color="C0", fillstyle=fill, label=label, markersize=4)
    axes.plot(distance, function.model.of_anomalies(distance), color="C1", label="Fitted signal")
    axes.axhline(0, color="black", linewidth=0.6)
    axes.legend(frameon=False)
    return Plot(
        figure,
        "The fit follows how fast the function falls at short distances, which decides predictions."
        " Its level depends on the longest waves, of which one area holds only a few.",
    )
