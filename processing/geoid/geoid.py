"""The algorithm ``geoid``."""

from __future__ import annotations

from ...algorithms.errors import InputError
from ..common import CROP, OUTPUT_SD, TIDE_SYSTEM, W0
from ..framework import Algorithm, GridOutput, Help, Run
from ..stokes_parameters import (
    ANOMALIES,
    DEM,
    INPUTS,
    KERNEL_OPTIONS,
    OPTIONS,
    OUTPUT_COVERAGE,
    SURFACE,
    TOPOGRAPHY,
    read_stokes_options,
)

OUTPUT = GridOutput("OUTPUT", "Geoid")
OUTPUT_SEPARATION = GridOutput(
    "OUTPUT_SEPARATION",
    "Geoid less quasigeoid (m)",
    optional=True,
    advanced=True,
    help="N − ζ, from the Bouguer anomaly. It needs a DEM.",
)
OUTPUT_TERM1 = GridOutput(
    "OUTPUT_TERM1",
    "First term of the topography (m)",
    optional=True,
    advanced=True,
    help="What the terrain correction, or the first order of Molodensky's series, adds to ζ.",
)
OUTPUT_TERM2 = GridOutput(
    "OUTPUT_TERM2",
    "Second term of the topography (m)",
    optional=True,
    advanced=True,
    help="What the second order of Molodensky's series adds to ζ.",
)


class Geoid(Algorithm):
    """Stokes's integral with remove-compute-restore."""

    ID = "geoid"
    TITLE = "Compute geoid"
    TAGS = ("stokes", "quasigeoid", "gravimetric", "remove-restore", "molodensky", "fft")
    HELP = Help(
        purpose="Computes a gravimetric geoid or quasigeoid from a grid of free-air anomalies.",
        needs="Free-air or Faye anomalies, a global model for the long wavelengths, and a DEM "
        "wherever there are hills.",
        gives="Heights above the ellipsoid in metres, on the anomalies' nodes. Gaps get no value. "
        "On the rim, where the cap leaves the data, the values are less accurate: a warning, the "
        "coverage and the standard deviation say where.",
        method="The model is removed on the ground, the rest is integrated by Stokes's formula, "
        "and the model is restored. That gives the quasigeoid, and the Bouguer anomaly gives the "
        "geoid's distance from it.",
        next_step="Compare it with GNSS/levelling, and fit it to them before converting heights.",
    )
    PARAMETERS = (
        *(*INPUTS, SURFACE, CROP, *KERNEL_OPTIONS, *OPTIONS, TIDE_SYSTEM, W0),
        *(OUTPUT, OUTPUT_SD, OUTPUT_COVERAGE, OUTPUT_SEPARATION, OUTPUT_TERM1, OUTPUT_TERM2),
    )
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.geoid.stokes import compute_geoid

        for output in (OUTPUT_SEPARATION, OUTPUT_TERM1):
            if run.has(output) and not run.has(DEM):
                raise InputError(f"{output.name} comes from the ground's heights: give a DEM.")
        if run.has(OUTPUT_TERM2) and run[TOPOGRAPHY] != "second-order":
            raise InputError("OUTPUT_TERM2 is a term of the series: set TOPOGRAPHY=second-order.")
        result = compute_geoid(
            run[ANOMALIES],
            surface=run[SURFACE],
            with_sd=run.has(OUTPUT_SD),
            progress=run.progress.part(0.1, 1),
            **read_stokes_options(run),
        )
        run.write_grid(OUTPUT, result.grid, run[SURFACE].capitalize())
        run.write_grid(OUTPUT_COVERAGE, result.coverage)
        run.write_grid(OUTPUT_SEPARATION, result.separation)
        for output, term in zip((OUTPUT_TERM1, OUTPUT_TERM2), result.terms):
            run.write_grid(output, term)
        if result.grid_sd is not None:
            run.write_grid(OUTPUT_SD, result.grid_sd)
