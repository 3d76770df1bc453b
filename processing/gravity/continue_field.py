"""The algorithm ``continuefield``."""

from __future__ import annotations

from ..common import CROP, OUTPUT_SD
from ..framework import Algorithm, Choice, GridInput, GridOutput, Help, Number, NumberOutput, Run

INPUT = GridInput(
    "INPUT", "Anomalies (mGal)", help="Gravity anomalies or disturbances on a level surface."
)
HEIGHT = Number(
    "HEIGHT",
    "Step upwards (m)",
    minimum=-20_000,
    maximum=1_000_000,
    help="From the level of the input. A negative step goes downwards.",
)
QUANTITY = Choice(
    "QUANTITY",
    "Quantity",
    ("anomaly", "vertical-gradient"),
    help="The gradient is ∂Δg/∂z at the new height, with z down: positive over a surplus of mass.",
)
SD = Number(
    "SD",
    "Noise of the anomalies (mGal)",
    positive=True,
    optional=True,
    advanced=True,
    help="It sets the damping of a downward step. The default comes from the grid's shortest "
    "waves, and is too low for a grid that was smoothed.",
)
OUTPUT = GridOutput("OUTPUT", "Continued field")
NOISE = NumberOutput("NOISE", "Noise of the anomalies, as used (mGal)")
RIM = NumberOutput("RIM", "Width of the rim that edges and gaps affect (km)")


class ContinueField(Algorithm):
    """Continues a grid of anomalies to another height."""

    ID = "continuefield"
    TITLE = "Continue upwards or downwards"
    TAGS = ("continuation", "poisson", "airborne", "vertical gradient", "derivative", "wiener")
    HELP = Help(
        purpose="Computes gravity anomalies, or their vertical gradient, at another height.",
        needs="A grid of anomalies on a level surface, which reaches at least ten times the step "
        "beyond the area of interest.",
        gives="Anomalies (mGal), or ∂Δg/∂z with z down (E), on the nodes of the input. The "
        "standard deviation is empty in the rim along edges and gaps.",
        method="Poisson's integral upwards. Downwards its inverse, damped by Wiener's filter for "
        "the signal and the noise in the grid; there must be no masses between the two levels.",
        next_step="Geoid takes airborne anomalies once they are continued down.",
    )
    PARAMETERS = (INPUT, HEIGHT, QUANTITY, SD, CROP, OUTPUT, OUTPUT_SD)
    RETURNS = (NOISE, RIM)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.gravity.continuation import continue_field

        result = continue_field(
            run[INPUT],
            run[HEIGHT],
            quantity=run[QUANTITY],
            noise=run.get(SD),
            extent=run.get(CROP),
            progress=run.progress,
        )
        run.write_grid(OUTPUT, result.grid)
        run.write_grid(OUTPUT_SD, result.grid_sd)
        run.output(NOISE, result.noise)
        run.output(RIM, result.rim)
