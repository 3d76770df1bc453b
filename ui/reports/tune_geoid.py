"""The report of ``tunegeoid``."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from ...algorithms.arrays import floats
from ...algorithms.geoid.options import KERNELS
from ...algorithms.geoid.tuning import GeoidTuning
from ..palettes import GREY, INK
from ..plots import new_plot
from ..report import Plot, Report, Table

_CENTIMETRES = 100
_SCORE = "SD, each point left out (cm)"


def tuning_report(tuning: GeoidTuning) -> Report:
    """The scores of all settings, and whether the winner beats auto."""
    figures = {
        "Winner": _cm(tuning.sd_cross[0]),
        "Winner, on points that did not choose it": _cm(tuning.sd_nested),
        "Auto": _cm(tuning.sd_auto),
        "Settings": f"{len(tuning.settings):,}",
        "Points": f"{np.sum(tuning.notes == ''):,}",
    }
    plots = [_by(tuning, "cap", "Cap (°)", "degree")]
    if any(setting.degree for setting in tuning.settings):
        plots.append(_by(tuning, "degree", "Degree of the kernel", "cap"))
    scores = np.transpose([tuning.mean, tuning.sd, tuning.sd_fit, tuning.sd_cross]) * _CENTIMETRES
    table = Table(
        "Settings, the best first",
        ("Kernel", "Cap (°)", "Degree", "Mean (cm)", "SD (cm)", "Fitted (cm)", "Left out (cm)", ""),
        [
            (*setting, *row, "auto's choice" if setting == tuning.auto else "")
            for setting, row in zip(tuning.settings, scores)
        ],
        decimals=2,
        caption="Observed minus geoid: as it is, after the trend, and with each point left out.",
    )
    return Report("Geoid tuned against GNSS/levelling", tuning.verdict, figures, plots, [table])


def _cm(metres: float) -> str:
    return f"{metres * _CENTIMETRES:.2f} cm"


def _by(tuning: GeoidTuning, name: str, label: str, other: str) -> Plot:
    """A line for each kernel along one parameter, at the best value of the other."""
    figure, axes = new_plot(f"Scores by {name}", label, _SCORE)
    for number, kernel in enumerate(KERNELS):
        tried = [
            (getattr(setting, name), score * _CENTIMETRES)
            for setting, score in zip(tuning.settings, tuning.sd_cross)
            if setting.kernel == kernel and getattr(setting, name)
        ]
        lowest = sorted(dict(reversed(tried)).items())
        # A kernel that was not tried still takes its colour, so that both plots share a legend.
        line, dots = (floats(pairs).reshape(-1, 2).T for pairs in (lowest, tried))
        axes.plot(*line, "os^vD<>p"[number] + "-", markersize=4, label=kernel if tried else None)
        axes.scatter(dots[0], dots[1], 5, GREY, zorder=1)
    axes.axhline(tuning.sd_auto * _CENTIMETRES, color=INK, linestyle=":", label="auto's own choice")
    if winner := getattr(tuning.best, name):
        score = tuning.sd_cross[0] * _CENTIMETRES
        axes.scatter(winner, score, 180, "none", edgecolor=INK, label="winner", zorder=3)
    if tuning.sd_cross[-1] > 3 * tuning.sd_cross[0] > 0:
        _spread_the_best(axes)
    axes.legend(frameon=False, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return Plot(
        figure,
        f"Each line is a kernel at its best {other}, and the dots are the other settings. A flat "
        f"line means that the {name} hardly matters.",
    )


def _spread_the_best(axes: Axes) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
