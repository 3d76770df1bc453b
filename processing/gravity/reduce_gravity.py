"""The algorithm ``reducegravity``."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from ..common import DEM, DENSITY, ELLIPSOID, read_ellipsoid
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    Flag,
    Help,
    LayerOutput,
    Number,
    PointInput,
    Run,
)
from .terrain_parameters import (
    FAR_DEM,
    NEGATIVE_HEIGHTS,
    RADIUS,
    TERRAIN_OPTIONS,
    read_compensation,
    surroundings,
)

if TYPE_CHECKING:
    from ...algorithms.gravity.reduction import GravityAnomalies

GRAVITY_FIELD = Field(
    "GRAVITY_FIELD", "Gravity (mGal)", likely="gravity", help="Observed gravity, near 980000."
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD", "Height (m)", likely="height", help="Above sea level. At sea, the depth."
)
SETTING_FIELD = Field(
    "SETTING_FIELD",
    "Setting of each station",
    text=True,
    optional=True,
    advanced=True,
    help="A field that says land, sea or air. It replaces SETTING.",
)
GRAVITY_SD_FIELD = Field(
    "GRAVITY_SD_FIELD",
    "Standard deviation of each gravity value (mGal)",
    optional=True,
    advanced=True,
    help="It replaces GRAVITY_SD.",
)
HEIGHT_SD_FIELD = Field(
    "HEIGHT_SD_FIELD",
    "Standard deviation of each height (m)",
    optional=True,
    advanced=True,
    help="It replaces HEIGHT_SD.",
)
INPUT = PointInput(
    "INPUT",
    "Stations",
    fields=[GRAVITY_FIELD, HEIGHT_FIELD, SETTING_FIELD, GRAVITY_SD_FIELD, HEIGHT_SD_FIELD],
    help="A point layer or a text table.",
)
SETTING = Choice(
    "SETTING",
    "The stations are on",
    ("land", "sea", "air", "land-and-sea"),
    help="At sea the gravimeter is on the surface and the height is the depth, of either sign. "
    "With land-and-sea, negative heights are depths. In the air, the DEM gives the ground.",
)
ATMOSPHERE = Flag(
    "ATMOSPHERE",
    "Add the atmospheric correction",
    help="0.87 mGal at sea level. It is recorded, so that the geoid does not add it again.",
)
ISOSTASY = Choice(
    "ISOSTASY",
    "Isostasy",
    ("none", "airy", "pratt"),
    help="Needs a DEM. The zone beyond RADIUS, about a fifth of the effect, is not included.",
)
GIVEN_AS = Choice(
    "GIVEN_AS",
    "The gravity field holds",
    ("gravity", "free-air-1930", "free-air-1967"),
    advanced=True,
    help="Observed gravity, or free-air anomalies on an old formula with 0.3086 mGal/m.",
)
GRAVITY_DATUM = Choice(
    "GRAVITY_DATUM",
    "Gravity datum",
    ("igsn71", "potsdam"),
    advanced=True,
    help="Values on the Potsdam datum are lowered by 14 mGal. Absolute gravity counts as igsn71.",
)
GRAVITY_SD = Number(
    "GRAVITY_SD",
    "Standard deviation of all gravity values (mGal)",
    minimum=0,
    optional=True,
    advanced=True,
    help="With this or HEIGHT_SD, each anomaly gets its standard deviation.",
)
HEIGHT_SD = Number(
    "HEIGHT_SD",
    "Standard deviation of all heights (m)",
    minimum=0,
    optional=True,
    advanced=True,
    help="A metre is 0.31 mGal in a free-air anomaly and 0.20 in a Bouguer anomaly.",
)
OUTPUT = LayerOutput("OUTPUT", "Gravity anomalies")

# The field, that of its standard deviation, the label, the quantity, and whether it has terrain.
_ANOMALIES = (
    ("free_air", "freeair_sd", "Free-air anomaly", Quantity.FREE_AIR_ANOMALY, False),
    ("bouguer", "bouguer_sd", "Simple Bouguer anomaly", Quantity.BOUGUER_ANOMALY, False),
    ("complete", "complet_sd", "Complete Bouguer anomaly", Quantity.BOUGUER_ANOMALY, True),
    ("faye", "faye_sd", "Faye anomaly", Quantity.FAYE_ANOMALY, True),
    (
        "isostatic",
        "isostat_sd",
        "Isostatic anomaly, far zone left out",
        Quantity.ISOSTATIC_ANOMALY,
        True,
    ),
)


class ReduceGravity(Algorithm):
    """Turns observed gravity into anomalies."""

    ID = "reducegravity"
    TITLE = "Reduce gravity to anomalies"
    TAGS = ("free-air", "bouguer", "faye", "isostatic", "terrain correction", "potsdam", "bullard")
    HELP = Help(
        purpose="Turns observed gravity into free-air, Bouguer and isostatic anomalies.",
        needs="Stations on land, at sea or in the air, with gravity in mGal and a height above sea "
        "level. Terrain and isostasy need a DEM, which should reach RADIUS beyond the stations.",
        gives="In mGal: gamma (on the ellipsoid), free_air, bouguer (plate only) and bullard_b. "
        "With a DEM: terrain, complete (bouguer − bullard_b + terrain), faye (free_air + terrain) "
        "and isostatic, with dem_height in metres and dem_gap, the per cent of the disc that has "
        "no DEM. Given errors, each anomaly has a field ending in _sd. Converted gravity is "
        "g_igsn71.",
        method="free_air is g − γ(φ, H) in closed form. The cap, the terrain and the compensation "
        "are summed on a curved Earth out to RADIUS, and the zone beyond is not included. The DEM "
        "is bent to meet each station, and a large misfit gets a note.",
        next_step="Grid the free-air anomalies for a geoid, or map the complete ones.",
    )
    PARAMETERS = (
        *(INPUT, SETTING, DEM, RADIUS, ISOSTASY, ATMOSPHERE, DENSITY, GIVEN_AS, GRAVITY_DATUM),
        *(GRAVITY_SD, HEIGHT_SD, *TERRAIN_OPTIONS, ELLIPSOID, OUTPUT),
    )
    HEAVY = True

    def compute(self, run: Run) -> None:
        from ...algorithms.gravity.reduction import reduce_gravity
        from ...algorithms.grids import Extent

        points = run[INPUT]
        given = points.metadata(GRAVITY_FIELD)
        given.require("GRAVITY_FIELD", Quantity.GRAVITY)
        if "potsdam" in given.corrections and run[GRAVITY_DATUM] == "potsdam":
            raise InputError("GRAVITY_FIELD has left the Potsdam datum already: choose igsn71.")

        def either(field: Field, constant: Number | Choice) -> Any:
            return points[field] if run.has(field) else run.get(constant)

        around = surroundings(Extent.around(points.longitude, points.latitude), run[RADIUS])
        result = reduce_gravity(
            points.longitude,
            points.latitude,
            points[HEIGHT_FIELD],
            points[GRAVITY_FIELD],
            setting=either(SETTING_FIELD, SETTING),
            given_as=run[GIVEN_AS],
            datum=run[GRAVITY_DATUM],
            density=run[DENSITY],
            atmosphere=run[ATMOSPHERE],
            dem=run.grid_within(DEM, around),
            far_dem=run.grid_within(FAR_DEM, around),
            negative_heights=run[NEGATIVE_HEIGHTS],
            radius=run[RADIUS],
            isostasy=run[ISOSTASY],
            compensation=read_compensation(run),
            gravity_sd=either(GRAVITY_SD_FIELD, GRAVITY_SD),
            height_sd=either(HEIGHT_SD_FIELD, HEIGHT_SD),
            ellipsoid=read_ellipsoid(run),
            progress=run.progress,
        )
        run.write_points(OUTPUT, points, list(_columns(result, run)), result.notes)


def _columns(result: GravityAnomalies, run: Run) -> Iterator[Column]:
    potsdam = ("potsdam",) * (run[GRAVITY_DATUM] == "potsdam")
    common = Metadata(
        ellipsoid=run[ELLIPSOID],
        corrections=potsdam + ("atmosphere",) * run[ATMOSPHERE],
        level="aloft" if result.aloft else "surface",
    )
    if potsdam or run[GIVEN_AS] != "gravity":
        converted = Metadata(Quantity.GRAVITY, corrections=potsdam)
        yield Column("g_igsn71", "Gravity on IGSN71 (mGal)", result.gravity, converted)
    yield Column("gamma", "Normal gravity on the ellipsoid (mGal)", result.gamma)
    for name, sd_name, label, quantity, has_terrain in _ANOMALIES:
        if name == "complete":
            yield from _corrections(result)
        corrections = common.corrections + ("terrain",) * has_terrain
        settings = {"beyond_radius": "not included"} if name == "isostatic" else {}
        metadata = replace(common, quantity=quantity, corrections=corrections, settings=settings)
        if (values := getattr(result, name)) is not None:
            yield Column(name, f"{label} (mGal)", values, metadata)
        if (sd := getattr(result, f"{name}_sd")) is not None:
            yield Column(sd_name, f"SD of {name} (mGal)", sd, metadata.for_sd())
    if result.missing is not None:
        yield Column("dem_height", "Height of the DEM (m)", result.dem_height)
        yield Column("dem_gap", "Share of the disc with no DEM (%)", 100 * result.missing)


def _corrections(result: GravityAnomalies) -> Iterator[Column]:
    curvature = Metadata(Quantity.GRAVITY_EFFECT)
    yield Column("bullard_b", "Curvature correction (mGal)", result.bullard_b, curvature)
    if result.terrain is not None:
        terrain = Metadata(Quantity.TERRAIN_CORRECTION)
        yield Column("terrain", "Terrain correction (mGal)", result.terrain, terrain)
