"""The algorithm ``terraingrid``."""

from __future__ import annotations

from ..common import CROP, DEM, DENSITY
from ..framework import Algorithm, Choice, GridInput, GridOutput, Help, Number, Run
from .terrain_parameters import (
    FAR_DEM,
    NEGATIVE_HEIGHTS,
    RADIUS,
    TERRAIN_OPTIONS,
    read_compensation,
    surroundings,
)

HEIGHTS = DEM.but(optional=False)
EFFECT = Choice(
    "EFFECT",
    "Effect",
    ("terrain-correction", "residual-terrain", "airy", "pratt", "rudzki", "helmert"),
    help="Which masses count: the help beside the dialog defines each.",
)
QUANTITY = Choice(
    "QUANTITY",
    "Quantity",
    ("gravity", "geoid", "deflections"),
    help="Gravity in mGal, the geoid in metres, or ξ and η in arcseconds.",
)
RESOLUTION = Number(
    "RESOLUTION",
    "Residual terrain: resolution of the reference surface (km)",
    default=55,
    positive=True,
    maximum=20_000,
    advanced=True,
    help="The DEM is smoothed to this half wavelength: 20000/n for a global model of degree n.",
)
REFERENCE = GridInput(
    "REFERENCE",
    "Residual terrain: reference surface (m)",
    optional=True,
    advanced=True,
    help="Smooth heights to use instead of the smoothed DEM.",
)
OUTPUT = GridOutput("OUTPUT", "Terrain effect")


class TerrainGrid(Algorithm):
    """Computes an effect of the terrain on the nodes of a DEM."""

    ID = "terraingrid"
    TITLE = "Terrain effects on a grid"
    TAGS = ("dem", "topography", "terrain correction", "rtm", "isostasy", "indirect effect")
    HELP = Help(
        purpose="Gives the effect of the topography on gravity, the geoid or the deflections.",
        needs="A DEM in any CRS, which should reach RADIUS beyond the nodes that you want. Missing "
        "ground is never read as zero: it is taken to be level with the node, and its share is "
        "reported.",
        gives="A grid on the DEM's nodes. The terrain correction to gravity is to be added to an "
        "anomaly; on land it is positive unless far terrain prevails. Every other result is the "
        "field of the masses, to be subtracted from an observation: gravity is positive down, the "
        "geoid rises over a surplus, and a surplus to the north makes ξ negative. Values hold on "
        "the ground or the sea's surface, but the geoid effects of airy, pratt, rudzki and helmert "
        "are the indirect effects, at sea level.",
        method="The masses within RADIUS are summed on a curved Earth. terrain-correction: the "
        "ground less a level cap through the node. residual-terrain: the ground less a reference "
        "surface, by default the DEM smoothed to 55 km, with the harmonic correction below that "
        "surface. airy and pratt: the topography and the sea with their compensation, without the "
        "zone beyond RADIUS. rudzki: the masses above sea level less their mirror image. helmert: "
        "the same less their layer condensed at sea level.",
        next_step="Give terrain corrections to the geoid as TERRAIN, or subtract another effect "
        "in the raster calculator.",
    )
    PARAMETERS = (
        *(HEIGHTS, EFFECT, QUANTITY, RADIUS, DENSITY, CROP),
        *(RESOLUTION, REFERENCE, *TERRAIN_OPTIONS, OUTPUT),
    )
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.terrain.grid import terrain_grid
        from ...algorithms.terrain.smoothing import smoothing_reach

        reach, extent = run[RADIUS], run.get(CROP)
        is_residual = run[EFFECT] == "residual-terrain"
        if is_residual and not run.has(REFERENCE):
            reach += smoothing_reach(run[RESOLUTION])
        dem = run.grid_within(HEIGHTS, extent and surroundings(extent, reach)) or run[HEIGHTS]
        around = surroundings(extent or dem.lattice.extent, reach)
        reference = run.grid_within(REFERENCE, around) if is_residual else None
        grid = terrain_grid(
            dem,
            effect=run[EFFECT],
            quantity=run[QUANTITY],
            density=run[DENSITY],
            radius=run[RADIUS],
            extent=extent,
            far_dem=run.grid_within(FAR_DEM, around),
            negative_heights=run[NEGATIVE_HEIGHTS],
            reference=reference or run[RESOLUTION],
            compensation=read_compensation(run),
            progress=run.progress,
        )
        title = f"{run[EFFECT].replace('-', ' ').capitalize()} ({run[QUANTITY]})"
        run.write_grid(OUTPUT, grid, title)
