"""The algorithm ``covariance``."""

from __future__ import annotations

from ...algorithms.metadata import Quantity
from ..common import REPORT
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    Help,
    LayerOutput,
    Number,
    NumberOutput,
    PointInput,
    Run,
    TextOutput,
)

FIELD = Field(
    "FIELD",
    "Anomaly (mGal)",
    likely="free_air",
    help="Gravity anomalies of any kind, or residuals.",
)
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation (mGal)",
    optional=True,
    advanced=True,
    help="Each station's own error. Without it one noise is fitted for all.",
)
INPUT = PointInput(
    "INPUT", "Stations", fields=[FIELD, SD_FIELD], help="A point layer or a text table."
)
TREND = Choice(
    "TREND",
    "Remove first",
    ("mean", "plane", "none"),
    advanced=True,
    help="Choose none for residuals from a model, whose mean is part of the signal.",
)
STEP = Number(
    "STEP",
    "Width of a class (km)",
    positive=True,
    optional=True,
    advanced=True,
    help="The default makes 30 classes.",
)
MAX_DISTANCE = Number(
    "MAX_DISTANCE",
    "Longest distance (km)",
    positive=True,
    optional=True,
    advanced=True,
    help="The default is eight correlation lengths, or half of the stations' area if less.",
)
OUTPUT = LayerOutput("OUTPUT", "Covariance function", geometry="none")

VARIANCE = NumberOutput("VARIANCE", "Variance of the signal (mGal²)")
CORRELATION_LENGTH = NumberOutput("CORRELATION_LENGTH", "Correlation length (km)")
NOISE = NumberOutput("NOISE", "Noise (mGal)")
COVARIANCE = TextOutput("COVARIANCE", "The fitted layers, as collocation takes them")

_ANOMALIES = (
    *(Quantity.FREE_AIR_ANOMALY, Quantity.GRAVITY_DISTURBANCE, Quantity.FAYE_ANOMALY),
    *(Quantity.BOUGUER_ANOMALY, Quantity.ISOSTATIC_ANOMALY),
    *(Quantity.TERRAIN_CORRECTION, Quantity.GRAVITY_EFFECT),
)


class EstimateCovariance(Algorithm):
    """The empirical covariance function, and a fitted model."""

    ID = "covariance"
    TITLE = "Covariance function"
    TAGS = ("empirical", "variogram", "correlation length", "collocation", "kriging", "empcov")
    HELP = Help(
        purpose="Shows over what distance gravity anomalies resemble each other.",
        needs="Stations with anomalies.",
        gives="A table of the empirical and the fitted covariance in mGal² by distance in km. Its "
        "first row is the variance, noise included. The correlation length is where the fitted "
        "signal's covariance has halved. The report plots both functions.",
        method="Mean products in classes of distance. The model is that of collocation, fitted to "
        "the anomalies by maximum likelihood, so it follows the short distances most closely.",
        next_step="Collocation takes the COVARIANCE text, though it can also fit its own.",
    )
    PARAMETERS = (INPUT, TREND, STEP, MAX_DISTANCE, OUTPUT, REPORT)
    RETURNS = (VARIANCE, CORRELATION_LENGTH, NOISE, COVARIANCE)

    def compute(self, run: Run) -> None:
        from ...algorithms.gravity.empirical_covariance import estimate_covariance

        points = run[INPUT]
        points.metadata(FIELD).require(FIELD.name, *_ANOMALIES)
        result = estimate_covariance(
            points.longitude,
            points.latitude,
            points[FIELD],
            sd=points.get(SD_FIELD),
            trend=run[TREND],
            step=run.get(STEP),
            max_distance=run.get(MAX_DISTANCE),
            progress=run.progress,
        )
        columns = [
            Column("distance", "Distance (km)", result.distance),
            Column("empirical", "Empirical covariance (mGal²)", result.empirical),
            Column("fitted", "Fitted covariance (mGal²)", result.fitted),
            Column("pairs", "Pairs of stations", result.pairs),
        ]
        run.write_rows(OUTPUT, columns)
        run.output(VARIANCE, result.model.variance)
        run.output(CORRELATION_LENGTH, result.model.correlation_length)
        run.output(NOISE, result.noise)
        run.output(COVARIANCE, str(result.model))
        if run.has(REPORT):
            from ...ui.reports.covariance import covariance_report

            run.write_report(REPORT, covariance_report(result))
