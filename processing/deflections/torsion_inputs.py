"""What ``torsionbalance`` is given: an archive's gradients, and known deflections."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ...algorithms.errors import InputError
from ...algorithms.metadata import Quantity
from ..framework import Choice, Field, Number, PointInput, Run
from .observed import DEFLECTION_FIELDS, GRAVITY_FIELD, HEIGHT_FIELD

if TYPE_CHECKING:
    from ...algorithms.torsion.control import KnownDeflections
    from ..framework.point_layer import PointLayer

DELTA_FIELD = Field("DELTA_FIELD", "W_Δ (E)", likely="w_delta", help="W_yy − W_xx, with x north.")
XY_FIELD = Field("XY_FIELD", "W_xy or 2W_xy (E)", likely="w_xy", help="With x north and y east.")
SD_FIELD = Field(
    "SD_FIELD",
    "Standard deviation of the gradients (E)",
    optional=True,
    advanced=True,
    help="Each station's own error of W_Δ and W_xy, in place of SD.",
)
NAME_FIELD = Field(
    "NAME_FIELD",
    "Station's name",
    text=True,
    optional=True,
    advanced=True,
    help="Names a station with a blunder. Without it, the row's number does.",
)
INPUT = PointInput(
    "INPUT",
    "Torsion balance stations",
    fields=[DELTA_FIELD, XY_FIELD, SD_FIELD, NAME_FIELD, HEIGHT_FIELD, GRAVITY_FIELD],
    help="Points with the two curvature gradients.",
)
XY_FORM = Choice(
    "XY_FORM", "The second field holds", ("w-xy", "2w-xy"), help="Many archives list 2W_xy."
)
NORMAL_PART = Choice(
    "NORMAL_PART",
    "The normal field's part of W_Δ is",
    ("included", "removed"),
    help="It is about 10.3 cos²φ E, and is included in values as they were observed.",
)
AXES = Choice(
    "AXES",
    "The x axis points to",
    ("true-north", "grid-north"),
    help="Grid north is that of the stations' own projected CRS.",
)
AXIS_AZIMUTH = Number(
    "AXIS_AZIMUTH",
    "Turn of the x axis from that north (°)",
    default=0.0,
    minimum=-360,
    maximum=360,
    advanced=True,
    help="Clockwise. For axes that were set by compass, it is the magnetic declination.",
)
SD = Number(
    "SD",
    "Standard deviation of W_Δ and W_xy (E)",
    positive=True,
    optional=True,
    advanced=True,
    help="The default is estimated from the survey. A torsion balance gives about 1.",
)

XI_FIELD, ETA_FIELD, XI_SD_FIELD, ETA_SD_FIELD = (
    field.but(gaps=True) for field in DEFLECTION_FIELDS[:4]
)
CONTROL = PointInput(
    "CONTROL",
    "Astronomical control",
    fields=[XI_FIELD, ETA_FIELD, XI_SD_FIELD, ETA_SD_FIELD],
    help="At least two points, far apart, among the stations or beside one. Either component may "
    "be empty.",
)
CONTROL_SD = Number(
    "CONTROL_SD",
    "Standard deviation of the control (″)",
    default=0.1,
    minimum=0,
    advanced=True,
    help="About 0.1 for a zenith camera, and 0.3 to 1 for older observations. 0 holds it fixed.",
)
CHECK = PointInput(
    "CHECK",
    "Check points",
    fields=[XI_FIELD, ETA_FIELD],
    optional=True,
    help="Deflections that are only compared with the result, in fields named as the control's.",
)


def read_archive(run: Run) -> dict[str, Any]:
    """The stations' fields and how they are to be read, as ``adjust_torsion_survey`` takes them."""
    from ...algorithms.torsion.gradients import grid_north

    stations = run[INPUT]
    if run[DELTA_FIELD] == run[XY_FIELD]:
        raise InputError("DELTA_FIELD and XY_FIELD are the same field: choose one for each.")
    for field in (DELTA_FIELD, XY_FIELD):
        stations.metadata(field).require(field.name, Quantity.GRADIENTS)
    north: Any = 0.0
    if run[AXES] == "grid-north":
        north = grid_north(stations.rows.crs, stations.longitude, stations.latitude)
        run.progress.info(f"The axes follow the grid north of {stations.rows.crs.name}.")
    return {
        "w_delta": stations[DELTA_FIELD],
        "w_xy": stations[XY_FIELD],
        "sd": stations[SD_FIELD] if run.has(SD_FIELD) else run.get(SD),
        "xy_form": run[XY_FORM],
        "normal_part": run[NORMAL_PART],
        "axis_azimuth": north + run[AXIS_AZIMUTH],
        "height": stations.get(HEIGHT_FIELD),
        "gravity": stations.get(GRAVITY_FIELD),
    }


def read_known(run: Run, points: PointLayer) -> KnownDeflections:
    """The control or the check points. An empty error of their own becomes ``CONTROL_SD``."""
    import numpy as np

    from ...algorithms.torsion.control import KnownDeflections

    errors = [points.get(field) for field in (XI_SD_FIELD, ETA_SD_FIELD)]
    usual = run[CONTROL_SD]
    sd = [usual if own is None else np.nan_to_num(own, nan=usual) for own in errors]
    place = points.longitude, points.latitude
    return KnownDeflections(*place, points[XI_FIELD], points[ETA_FIELD], *sd)


def station_names(stations: PointLayer) -> list[str]:
    """What the log and the report call each station."""
    given = stations.get(NAME_FIELD)
    rows = [f"in row {number}" for number in stations.row_numbers]
    if given is None:
        return rows
    return [row if name is None else f"{name} {row}" for name, row in zip(given, rows)]
