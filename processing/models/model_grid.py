"""The algorithm ``modelgrid``."""

from __future__ import annotations

from ..common import DEM, DENSITY, EXTENT, MODEL, SPACING, read_lattice, read_model
from ..framework import Algorithm, Choice, GridOutput, Help, Run
from .options import FIELD_OPTIONS, read_field_options

QUANTITY = Choice(
    "QUANTITY",
    "Quantity",
    (
        "height-anomaly",
        "geoid",
        "gravity-anomaly",
        "gravity-disturbance",
        "deflections",
        "gradients",
    ),
    help="On land the geoid needs a DEM.",
)
GROUND = DEM.but(
    help="Heights above sea level, in any CRS; negative ones are taken as sea. Without it the "
    "values are on the ellipsoid."
)
OUTPUT = GridOutput("OUTPUT", "Model grid")


class ModelGrid(Algorithm):
    """Synthesises one quantity of a global model on a grid."""

    ID = "modelgrid"
    TITLE = "Global model on a grid"
    TAGS = ("spherical harmonics", "synthesis", "icgem", "gfc", "egm2008", "geoid", "anomaly")
    HELP = Help(
        purpose="Computes a quantity of a global gravity field model on a grid.",
        needs="A model's coefficients, such as a .gfc file from ICGEM, which may be zipped. With a "
        "DEM the values are on the ground, and the geoid allows for the masses above it.",
        gives="Height anomalies or geoid heights (m), gravity anomalies or disturbances (mGal), "
        "the deflections ξ and η (″), or the six gradients t_xx, t_xy, t_xz, t_yy, t_yz and t_zz "
        "(E), with x north, y east and z down.",
        method="Spherical harmonic synthesis of the model less the normal field, with the "
        "degree-zero term. Gravity is in the spherical approximation, as at ICGEM. The geoid is "
        "the height anomaly on the ellipsoid less 2πGρH²/γ.",
        next_step="Geoid adds the detail that measured gravity has and the model lacks.",
    )
    PARAMETERS = (MODEL, QUANTITY, EXTENT, SPACING, GROUND, *FIELD_OPTIONS, DENSITY, OUTPUT)
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.harmonics.quantities import synthesise_grid
        from ...algorithms.harmonics.topography import smoothing_reach

        lattice, model = read_lattice(run), read_model(run)
        reach = smoothing_reach(model.max_degree) if run[QUANTITY] == "geoid" else 0
        grid = synthesise_grid(
            model,
            lattice,
            quantity=run[QUANTITY],
            dem=run.grid_within(GROUND, lattice.extent.grown(reach)),
            density=run[DENSITY],
            **read_field_options(run),
        )
        run.write_grid(OUTPUT, grid)
