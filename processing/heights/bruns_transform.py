"""The algorithm ``brunstransform``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from .. import common
from ..common import ELLIPSOID, MODEL_OPTIONS, read_ellipsoid, read_model
from ..framework import Algorithm, Choice, Column, Field, Flag, Help, LayerOutput, PointInput, Run

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats
    from ...algorithms.heights.bruns import BrunsTransformation
    from ..framework.point_layer import PointLayer


def _field(name: str, label: str, likely: str, sentence: str, **options: Any) -> Field:
    return Field(name, label, likely=likely, optional=True, gaps=True, help=sentence, **options)


HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Ellipsoidal height (m)",
    likely="height",
    optional=True,
    help="Without it the stations are put on the ellipsoid.",
)
LATITUDE_FIELD = _field(
    "LATITUDE_FIELD", "Astronomical latitude (°)", "astro_lat", "Φ, as observed.", angle="latitude"
)
LONGITUDE_FIELD = _field(
    "LONGITUDE_FIELD", "Astronomical longitude (°)", "astro_lon", "Λ, east.", angle="longitude"
)
POTENTIAL_FIELD = _field(
    "POTENTIAL_FIELD", "Potential, W (m²/s²)", "potential", "For the mapping potential."
)
GEOPOT_FIELD = _field(
    "GEOPOT_FIELD", "Geopotential number (m²/s²)", "geopot", "Instead of W, which is then W0 − C."
)
GRAVITY_FIELD = _field("GRAVITY_FIELD", "Gravity (mGal)", "gravity", "For the mapping gravity.")
GRADIENT_FIELD = _field(
    "GRADIENT_FIELD", "Gradient, W_zz (E)", "w_zz", "For the mapping gradient: about +3086 E."
)
DISPLACEMENT_FIELDS = tuple(
    _field(
        f"D{a}_FIELD", f"Displacement in {a} (m)", f"d_{a.lower()}", "For INVERSE.", advanced=True
    )
    for a in "XYZ"
)
INPUT = PointInput(
    "INPUT",
    "Stations",
    fields=[
        *(HEIGHT_FIELD, LATITUDE_FIELD, LONGITUDE_FIELD, POTENTIAL_FIELD, GEOPOT_FIELD),
        *(GRAVITY_FIELD, GRADIENT_FIELD, *DISPLACEMENT_FIELDS),
    ],
    help="At their geodetic positions.",
)
MAPPING = Choice(
    "MAPPING",
    "Third coordinate",
    ("potential", "gravity", "gradient"),
    help="What an image shares with its station, beside the direction of the plumb line.",
)
MODEL = common.MODEL.but(optional=True, help="Gives whatever was not observed.")
SOLUTION = Choice(
    "SOLUTION",
    "Solution",
    ("rigorous", "linear"),
    advanced=True,
    help="Exact in the level ellipsoid's field, or by Grafarend's Bruns matrix.",
)
INVERSE = Flag(
    "INVERSE",
    "Inverse: from displacements to natural coordinates",
    advanced=True,
    help="Reads DX_FIELD, DY_FIELD and DZ_FIELD.",
)
W0 = common.W0.but(help=f"For geopotential numbers. {common.W0.help}")
OUTPUT = LayerOutput("OUTPUT", "Bruns transformation")

_THIRD = {
    "potential": (POTENTIAL_FIELD, "potential"),
    "gravity": (GRAVITY_FIELD, "gravity"),
    "gradient": (GRADIENT_FIELD, "w_zz"),
}


class BrunsTransform(Algorithm):
    """Pairs stations with the points of the telluroid."""

    ID = "brunstransform"
    TITLE = "Bruns transformation"
    TAGS = ("grafarend", "telluroid", "isoparametric", "astronomical", "height anomaly")
    HELP = Help(
        purpose="Finds for each station its image: the point where the normal field has the "
        "plumb line and the potential, gravity or gradient that were observed at the station.",
        needs="Stations with ellipsoidal heights, astronomical latitude and longitude, and the "
        "mapping's third coordinate. A model gives any of the three that is missing.",
        gives="The station less its image as d_north, d_east, d_up and d_x, d_y, d_z (m), and the "
        "image as image_lon, image_lat, image_h. The inverse gives astro_lat, astro_lon and "
        "potential, gravity or w_zz. An image over 10 km away gets a note.",
        method="Grafarend (1980). With the potential, d_up is T/γ, d_north is −ξM and d_east is "
        "−ηN. An image moves 31 m for 1″, 3 m for 1 mGal and 690 m for 1 E, so the gradient "
        "mapping is ill-conditioned.",
        next_step="With the potential, d_up is the height anomaly: fit a quasigeoid to it.",
    )
    PARAMETERS = (INPUT, MAPPING, MODEL, SOLUTION, INVERSE, W0, ELLIPSOID, *MODEL_OPTIONS, OUTPUT)

    def compute(self, run: Run) -> None:
        import numpy as np

        from ...algorithms.heights.bruns import apply_bruns, invert_bruns

        points = run[INPUT]
        if not run.has(HEIGHT_FIELD):
            is_observed = any(map(run.has, INPUT.fields))
            (run.progress.warn if is_observed else run.progress.info)(
                "With no HEIGHT_FIELD the stations are put on the ellipsoid: a displacement from "
                "observed values is then too low by its station's height."
            )
        height = points[HEIGHT_FIELD] if run.has(HEIGHT_FIELD) else 0.0
        place = points.longitude, points.latitude, height
        options: dict[str, Any] = {
            "mapping": run[MAPPING],
            "solution": run[SOLUTION],
            "ellipsoid": read_ellipsoid(run),
            "progress": run.progress,
        }
        if run[INVERSE]:
            displacement = np.column_stack([points[field] for field in DISPLACEMENT_FIELDS])
            result = invert_bruns(*place, displacement, **options)
            columns = _natural_columns(result, run[MAPPING])
        else:
            result = apply_bruns(
                *place,
                astronomical_longitude=points.get(LONGITUDE_FIELD),
                astronomical_latitude=points.get(LATITUDE_FIELD),
                observed=_observed(run, points),
                model=read_model(run) if run.has(MODEL) else None,
                **options,
            )
            columns = _displacement_columns(result)
        run.write_points(OUTPUT, points, columns, result.notes)


def _observed(run: Run, points: PointLayer) -> Floats | None:
    """The mapping's third coordinate, as far as it was observed."""
    mapping, ellipsoid = run[MAPPING], read_ellipsoid(run)
    field = _THIRD[mapping][0]
    points.metadata(GRAVITY_FIELD).require("the gravity", Quantity.GRAVITY)
    if mapping == "potential" and run.has(GEOPOT_FIELD) and not run.has(field):
        if ellipsoid.name == "hayford" and not run.has(W0):
            raise InputError("The potential of the hayford ellipsoid is not the geoid's: give W0.")
        w0 = run.get(W0) or ellipsoid.surface_potential
        run.progress.info(f"The geopotential numbers are counted from W0 = {w0:.2f} m²/s².")
        return w0 - points[GEOPOT_FIELD]
    others = (POTENTIAL_FIELD, GEOPOT_FIELD, GRAVITY_FIELD, GRADIENT_FIELD)
    unread = [other.name for other in others if run.has(other)]
    if unread and not run.has(field):
        message = f"The mapping {mapping} reads {field.name}, not {unread[0]}"
        if not run.has(MODEL):
            raise InputError(f"{message}: give that field, or choose another MAPPING.")
        run.progress.warn(f"{message}, and takes the {mapping} from the model.")
    return points.get(field)


def _displacement_columns(result: BrunsTransformation) -> list[Column]:
    names = ("north", "east", "up", "X", "Y", "Z")
    parts = (*result.local.T, *result.displacement.T)
    return [
        *(Column(f"d_{n.lower()}", f"Displacement, {n} (m)", v) for n, v in zip(names, parts)),
        Column("image_lon", "Longitude of the image (°)", result.image[:, 0]),
        Column("image_lat", "Latitude of the image (°)", result.image[:, 1]),
        Column("image_h", "Ellipsoidal height of the image (m)", result.image[:, 2]),
    ]


def _natural_columns(result: BrunsTransformation, mapping: str) -> list[Column]:
    field, name = _THIRD[mapping]
    metadata = Metadata(Quantity.GRAVITY) if field is GRAVITY_FIELD else None
    return [
        Column("astro_lat", LATITUDE_FIELD.label, result.astronomical_latitude),
        Column("astro_lon", LONGITUDE_FIELD.label, result.astronomical_longitude),
        Column(name, field.label, result.observed, metadata),
    ]
