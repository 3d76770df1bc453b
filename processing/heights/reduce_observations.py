"""The algorithm ``reduceobservations``."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from .. import common
from ..framework import (
    Algorithm,
    Choice,
    Column,
    Field,
    GridInput,
    Help,
    LayerOutput,
    Number,
    PointInput,
    Run,
)

if TYPE_CHECKING:
    from ...algorithms.earth import Ellipsoid
    from ..framework.point_layer import PointLayer


def _field(name: str, label: str, sentence: str, angle: str | None = None) -> Field:
    likely = name.removesuffix("_FIELD").lower()
    return Field(name, label, likely=likely, angle=angle, optional=True, gaps=True, help=sentence)


AZIMUTH_FIELD = _field(
    "AZIMUTH_FIELD", "Astronomical azimuth (°)", "Clockwise from north.", "direction"
)
DIRECTION_FIELD = _field(
    "DIRECTION_FIELD", "Horizontal direction (°)", "Clockwise, from any zero.", "direction"
)
ZENITH_FIELD = _field("ZENITH_FIELD", "Zenith angle (°)", "From the plumb line.", "direction")
DISTANCE_FIELD = _field(
    "DISTANCE_FIELD", "Slope distance (m)", "Already corrected for the air's refractive index."
)
HEIGHT_FIELD = _field(
    "HEIGHT_FIELD",
    "Height of the instrument (m)",
    "Above sea level with a geoid, and else above the ellipsoid. Distances need it.",
)
TARGET_HEIGHT_FIELD = _field(
    "TARGET_HEIGHT_FIELD",
    "Height of the target (m)",
    "Of the same kind. Where there is none, it comes from the zenith angle.",
)
INPUT = PointInput(
    "INPUT",
    "Sight lines",
    fields=[
        *(AZIMUTH_FIELD, DIRECTION_FIELD, ZENITH_FIELD, DISTANCE_FIELD),
        *(HEIGHT_FIELD, TARGET_HEIGHT_FIELD),
    ],
    lines=True,
    help="Each drawn from its station to its target, where approximate positions will do. Or the "
    "stations as points or a text table, with an azimuth and a distance in each row.",
)
DEFLECTIONS = GridInput(
    "DEFLECTIONS",
    "Deflections of the vertical (″)",
    help="Two bands, ξ then η, best on the ground.",
)
GEOID = common.GEOID.but(optional=True, help="Give it if the heights are above sea level.")
REFRACTION = Number(
    "REFRACTION",
    "Coefficient of refraction, k",
    default=0.0,
    minimum=-10,
    maximum=10,
    help="0 for zenith angles that are already corrected; about 0.13 by day, high over the ground.",
)
CURVATURE = Choice(
    "CURVATURE",
    "Curvature of the normal plumb line",
    ("auto", "add", "included"),
    advanced=True,
    help="Gravimetric deflections lack it. With auto it is added if geoidkit made the grid.",
)
ELLIPSOID = common.ELLIPSOID.but(
    optional=True, default=None, help="The default is that of the deflections, or else grs80."
)
OUTPUT = LayerOutput("OUTPUT", "Reduced observations", geometry="line")


class ReduceObservations(Algorithm):
    """Reduces a total station's observations to the ellipsoid."""

    ID = "reduceobservations"
    TITLE = "Reduce observations to the ellipsoid"
    TAGS = ("laplace", "azimuth", "zenith", "direction", "distance", "total station", "traverse")
    HELP = Help(
        purpose="Turns angles and distances that were measured on the plumb line into those of "
        "the ellipsoid.",
        needs="Lines from station to target with any of the four observations, and a grid of "
        "deflections. Distances also need the instrument's height, and the target's height or a "
        "zenith angle.",
        gives="For what was observed: azim_out and dir_out (°, of the geodesic), zenith_out (°, "
        "from the normal) and dist_out (m, along the geodesic). Also xi and eta as used (″), and "
        "target_h (m above the ellipsoid). All are on the datum of the deflections.",
        method="The sight is turned from the plumb line to the normal as a vector, and the target "
        "is dropped along its own normal. That holds Laplace's equation, the skew normals and the "
        "step to the geodesic exactly (Heiskanen and Moritz, sections 5-4 to 5-6).",
        next_step="Adjust the network on the ellipsoid, or in a map projection.",
    )
    PARAMETERS = (INPUT, DEFLECTIONS, GEOID, REFRACTION, CURVATURE, ELLIPSOID, OUTPUT)

    def compute(self, run: Run) -> None:
        from ...algorithms.heights.observation_reduction import reduce_observations

        lines, deflections = run[INPUT], run[DEFLECTIONS]
        target_longitude, target_latitude = lines.far_ends or (None, None)
        result = reduce_observations(
            lines.longitude,
            lines.latitude,
            deflections,
            target_longitude=target_longitude,
            target_latitude=target_latitude,
            azimuth=lines.get(AZIMUTH_FIELD),
            direction=lines.get(DIRECTION_FIELD),
            zenith=lines.get(ZENITH_FIELD),
            distance=lines.get(DISTANCE_FIELD),
            height=lines.get(HEIGHT_FIELD),
            target_height=lines.get(TARGET_HEIGHT_FIELD),
            geoid=run.get(GEOID),
            refraction=run[REFRACTION],
            curvature=run[CURVATURE],
            ellipsoid=_ellipsoid(run, lines, deflections.metadata),
            progress=run.progress,
        )
        reduced = {
            AZIMUTH_FIELD: Column("azim_out", "Azimuth of the geodesic (°)", result.azimuth),
            DIRECTION_FIELD: Column("dir_out", "Direction of the geodesic (°)", result.direction),
            ZENITH_FIELD: Column("zenith_out", "Zenith angle from the normal (°)", result.zenith),
            DISTANCE_FIELD: Column("dist_out", "Length of the geodesic (m)", result.distance),
        }
        used = Metadata(Quantity.DEFLECTIONS, datum=deflections.metadata.datum)
        columns = [
            *(column for field, column in reduced.items() if run.has(field)),
            Column("xi", "ξ at the station (″)", result.xi, used),
            Column("eta", "η at the station (″)", result.eta, used),
            Column("target_h", "Ellipsoidal height of the target (m)", result.target_height),
        ]
        run.write_points(OUTPUT, lines, columns, result.notes)


def _ellipsoid(run: Run, lines: PointLayer, deflections: Metadata) -> Ellipsoid:
    """The ellipsoid whose normals the deflections are measured from."""
    from ...algorithms.earth import ELLIPSOIDS, GRS80
    from ...algorithms.heights.figures import find_figure

    if deflections.datum is not None:
        if lines.datum != deflections.datum:
            raise InputError(
                f"The deflections are on {deflections.datum}, and {lines.name} is not: give lines "
                "in a CRS of that datum, or geocentric deflections."
            )
        return find_figure(lines.rows.crs)
    if lines.datum is not None:
        run.progress.warn(
            f"{lines.name} is on {lines.datum}, but the deflections are taken to be geocentric: so "
            "are the results, which can differ by 10″ from those on the lines' datum."
        )
    name = run.get(ELLIPSOID) or deflections.ellipsoid or GRS80.name
    deflections.require_ellipsoid("the deflections", name)
    return ELLIPSOIDS.get(name) or find_figure(name)
