"""The algorithm ``tunegeoid``."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from ...algorithms.metadata import Quantity
from ..common import CROP, REPORT, TIDE_SYSTEM, W0
from ..framework import (
    Algorithm,
    Arguments,
    Column,
    Field,
    Help,
    LayerOutput,
    NumberOutput,
    Parameter,
    PointInput,
    Run,
    Text,
    TextOutput,
)
from ..stokes_parameters import (
    ANOMALIES,
    CAP,
    INPUTS,
    KERNEL,
    KERNEL_DEGREE,
    OPTIONS,
    SURFACE,
    read_stokes_options,
)
from .fit_gnss import TREND

if TYPE_CHECKING:
    from ...algorithms.geoid.tuning import GeoidTuning


class Values(Parameter["list[Any]"]):
    """A list of values of the parameter ``item``, typed with commas or spaces between them."""

    def __init__(self, name: str, label: str, item: Parameter[Any], **options: Any) -> None:
        super().__init__(name, label, optional=True, advanced=True, **options)
        self.item = item.but(name=f"A value in {name}")

    def definition(self) -> Any:
        return Text(self.name, self.label, optional=True).definition()

    def read(self, raw: Any, run: Arguments) -> list[Any]:
        text = " ".join(map(str, raw)) if isinstance(raw, (list, tuple)) else str(raw)
        if re.search(r"\d,\d", text) and re.search(r"\d,?[;\s]+\d", text):
            raise self.refuse(raw, "use decimal points, and the same separator throughout")
        return [self.item.read(word, run) for word in re.findall(r"[^,;\s]+", text)]

    def setting(self, value: list[Any]) -> str:
        return ",".join(map(str, value))


FIELD = Field("FIELD", "Observed geoid height, h − H (m)", likely="geoid", help="At each point.")
CONTROL = PointInput(
    "CONTROL",
    "GNSS/levelling points",
    fields=[FIELD],
    help="A few dozen or more, spread over the area.",
)
KERNELS = Values(
    "KERNELS", "Kernels to try", KERNEL, help="Such as auto, meissl. The default is all of them."
)
CAPS = Values(
    "CAPS",
    "Caps to try (°)",
    CAP,
    help="Such as 0.5, 1, 1.5. The default is ½, 1, 1½ and 2 times auto's.",
)
KERNEL_DEGREES = Values(
    "KERNEL_DEGREES",
    "Degrees of the kernel to try",
    KERNEL_DEGREE,
    help="Such as 60, 120, 180. The default is ½, 1, 1½ and 2 times auto's.",
)
HELD = tuple(
    parameter.but(optional=True, default=None, help="If it is given, it is held fixed.")
    for parameter in (KERNEL, CAP, KERNEL_DEGREE)
)
OUTPUT = LayerOutput("OUTPUT", "Settings and scores", geometry="none")

BEST_KERNEL = TextOutput("BEST_KERNEL", "Best kernel")
BEST_CAP = NumberOutput("BEST_CAP", "Best cap (°)")
BEST_DEGREE = NumberOutput("BEST_DEGREE", "Best degree of the kernel (NULL if it has none)")
SD_CROSS = NumberOutput("SD_CROSS", "The winner's score, each point left out of the trend (m)")
SD_NESTED = NumberOutput("SD_NESTED", "The winner's score on points that did not choose it (m)")
SD_AUTO = NumberOutput("SD_AUTO", "The score of auto (m)")
P_VALUE = NumberOutput("P_VALUE", "Probability of such a gain over auto by chance")
SIGNIFICANT = NumberOutput("SIGNIFICANT", "1 if the winner is better than auto at 95 %, else 0")


class TuneGeoid(Algorithm):
    """Sweeps kernels, caps and degrees against GNSS/levelling."""

    ID = "tunegeoid"
    TITLE = "Tune geoid against GNSS/levelling"
    TAGS = ("kernel", "cap", "sweep", "optimise", "cross-validation", "gps", "stokes")
    HELP = Help(
        purpose="Finds the kernel, cap and degree whose geoid agrees best with GNSS/levelling.",
        needs="What Compute geoid needs, and points with h − H. Choose the quasigeoid for normal "
        "heights.",
        gives="A table of the settings, the best first, with the mean and the standard deviations "
        "in metres that Fit geoid would give for each. SD_NESTED is the figure to quote, and "
        "SIGNIFICANT says whether the winner is worth preferring to auto.",
        method="Settings are ranked by their scatter with each point left out of the trend. The "
        "choice is then repeated without each block of neighbouring points, and scored on it.",
        next_step="Give BEST_KERNEL, BEST_CAP and BEST_DEGREE to Compute geoid, also in a model.",
    )
    PARAMETERS = (
        *(*INPUTS, CONTROL, SURFACE, TREND, KERNELS, CAPS, KERNEL_DEGREES, *HELD),
        CROP.but(help="Only the control inside it is used."),
        *(*OPTIONS, TIDE_SYSTEM, W0, OUTPUT, REPORT),
    )
    RETURNS = (
        *(BEST_KERNEL, BEST_CAP, BEST_DEGREE),
        *(SD_CROSS, SD_NESTED, SD_AUTO, P_VALUE, SIGNIFICANT),
    )
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.geoid.tuning import tune_geoid

        points = run[CONTROL]
        points.metadata(FIELD).require("h − H", Quantity.GEOID, Quantity.HEIGHT_ANOMALY)
        tuning = tune_geoid(
            points.longitude,
            points.latitude,
            points[FIELD],
            run[ANOMALIES],
            surface=run[SURFACE],
            trend=run[TREND],
            kernels=run.get(KERNELS),
            caps=run.get(CAPS),
            kernel_degrees=run.get(KERNEL_DEGREES),
            progress=run.progress.part(0.1, 1),
            # The caps that are tried reach further than the DEM of an extent would.
            **read_stokes_options(run, extent=None) | {"extent": run.get(CROP)},
        )
        run.write_rows(OUTPUT, _table(tuning))
        run.output(BEST_KERNEL, tuning.best.kernel)
        run.output(BEST_CAP, tuning.best.cap)
        run.output(BEST_DEGREE, tuning.best.degree)
        run.output(SD_CROSS, tuning.sd_cross[0])
        run.output(SD_NESTED, tuning.sd_nested)
        run.output(SD_AUTO, tuning.sd_auto)
        run.output(P_VALUE, tuning.p_value)
        run.output(SIGNIFICANT, tuning.significant)
        if run.has(REPORT):
            from ...ui.reports.tune_geoid import tuning_report

            run.write_report(REPORT, tuning_report(tuning))


def _table(tuning: GeoidTuning) -> list[Column]:
    import numpy as np

    kernels, caps, degrees = zip(*tuning.settings)
    return [
        Column("rank", "Rank", np.arange(len(caps)) + 1),
        Column("kernel", "Kernel", np.array(kernels, dtype=object)),
        Column("cap", "Cap (°)", np.array(caps)),
        Column("degree", "Degree of the kernel", np.ma.masked_equal([d or 0 for d in degrees], 0)),
        Column("mean", "Mean of observed − geoid (m)", tuning.mean),
        Column("sd", "Standard deviation before the trend (m)", tuning.sd),
        Column("sd_fit", "Standard deviation after the trend (m)", tuning.sd_fit),
        Column("sd_cross", "Standard deviation, each point left out (m)", tuning.sd_cross),
        Column(
            "is_auto", "Auto's own choice (1 if so)", [s == tuning.auto for s in tuning.settings]
        ),
    ]
