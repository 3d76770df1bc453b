"""The algorithm ``deflectiongrid``."""

from __future__ import annotations

from ..common import CROP, OUTPUT_SD, W0
from ..framework import Algorithm, GridOutput, Help, Run
from ..stokes_parameters import (
    ANOMALIES,
    INPUTS,
    KERNEL_OPTIONS,
    OPTIONS,
    OUTPUT_COVERAGE,
    read_stokes_options,
)
from ..stokes_parameters import SURFACE as GEOID_SURFACE

SURFACE = GEOID_SURFACE.but(
    help="Deflections on the geoid, or for quasigeoid on the ground, where a surveyor meets them."
)
OUTPUT = GridOutput("OUTPUT", "Deflections")


class DeflectionGrid(Algorithm):
    """Vening Meinesz's integral with remove-compute-restore."""

    ID = "deflectiongrid"
    TITLE = "Deflections from gravity (grid)"
    TAGS = ("vening meinesz", "gravimetric", "xi", "eta", "plumb line", "remove-restore")
    HELP = Help(
        purpose="Computes deflections of the vertical from a grid of free-air anomalies.",
        needs="Free-air or Faye anomalies, a global model for the long wavelengths, and a DEM "
        "wherever there are hills.",
        gives="Two bands on the anomalies' nodes, ξ (north) and η (east), in arcseconds on a "
        "geocentric datum. They hold no detail finer than the grid. Gaps get no value, and a "
        "warning says where the cap leaves the data.",
        method="Vening Meinesz's integral, with the same kernels and the same removal of the model "
        "as the geoid, so that deflections on the geoid are its slopes.",
        next_step="Tie them to astronomical deflections, or reduce observations with them.",
    )
    PARAMETERS = (
        *(*INPUTS, SURFACE, CROP, *KERNEL_OPTIONS, *OPTIONS, W0),
        *(OUTPUT, OUTPUT_SD, OUTPUT_COVERAGE),
    )
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.deflections.vening_meinesz import compute_deflections

        result = compute_deflections(
            run[ANOMALIES],
            surface=run[SURFACE],
            with_sd=run.has(OUTPUT_SD),
            progress=run.progress.part(0.1, 1),
            **read_stokes_options(run),
        )
        run.write_grid(OUTPUT, result.grid)
        run.write_grid(OUTPUT_COVERAGE, result.coverage)
        if result.grid_sd is not None:
            run.write_grid(OUTPUT_SD, result.grid_sd)
