"""The algorithm ``modelpoints``."""

from __future__ import annotations

from ...algorithms.metadata import Quantity
from ..common import MODEL, read_model
from ..framework import Algorithm, Column, Field, Help, LayerOutput, PointInput, Run
from .options import FIELD_OPTIONS, read_field_options

HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Ellipsoidal height (m)",
    optional=True,
    help="On the ground, in the air or in a low orbit. Without it the points are on the ellipsoid.",
)
INPUT = PointInput("INPUT", "Points", fields=[HEIGHT_FIELD], help="A point layer or a text table.")
OUTPUT = LayerOutput("OUTPUT", "Model at points")

LABELS = {
    "zeta": "Height anomaly (m)",
    "anomaly": "Gravity anomaly (mGal)",
    "disturb": "Gravity disturbance (mGal)",
    "xi": "ξ, north–south (″)",
    "eta": "η, east–west (″)",
    **{name: f"Gradient {name.capitalize()} (E)" for name in Quantity.GRADIENTS.bands},
}


class ModelPoints(Algorithm):
    """Synthesises every quantity of a global model at points."""

    ID = "modelpoints"
    TITLE = "Global model at points"
    TAGS = ("spherical harmonics", "synthesis", "icgem", "gfc", "egm2008", "deflections", "tensor")
    HELP = Help(
        purpose="Computes the quantities of a global gravity field model at points.",
        needs="Points, with ellipsoidal heights if they are not on the ellipsoid, and a model's "
        "coefficients, such as a .gfc file from ICGEM, which may be zipped.",
        gives="The points with zeta (m), anomaly and disturb (mGal), xi and eta (″), and the "
        "gradients t_xx, t_xy, t_xz, t_yy, t_yz and t_zz (E), with x north, y east and z down.",
        method="Spherical harmonic synthesis of the model less the normal field, with the "
        "degree-zero term. On the ellipsoid zeta is ICGEM's height_anomaly_ell; anomaly and "
        "disturb are its spherical approximations.",
        next_step="Subtract these fields from observations to find blunders and what the model "
        "lacks.",
    )
    PARAMETERS = (INPUT, MODEL, *FIELD_OPTIONS, OUTPUT)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.harmonics.quantities import synthesise_points

        points = run[INPUT]
        points.metadata(HEIGHT_FIELD).require("the height", Quantity.ELEVATION)
        result = synthesise_points(
            points.longitude,
            points.latitude,
            read_model(run),
            height=points.get(HEIGHT_FIELD),
            **read_field_options(run),
        )
        columns = [
            Column(name, label, result[name], result.metadata[name])
            for name, label in LABELS.items()
        ]
        run.write_points(OUTPUT, points, columns, result.notes)
