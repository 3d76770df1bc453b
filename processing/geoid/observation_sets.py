"""The four kinds of observations that ``collocation`` takes, and how each is read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Quantity
from ..common import ETA_FIELD, MODEL, OBSERVED_AT, XI_FIELD, read_ellipsoid
from ..deflections.observed import ETA_SD_FIELD, HEIGHT_FIELD, XI_SD_FIELD, read_deflections
from ..deflections.torsion_inputs import NORMAL_PART
from ..framework import Field, Flag, Number, PointInput, Run
from ..gravity.terrain_parameters import NEGATIVE_HEIGHTS

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats
    from ...algorithms.collocation.observations import Observations
    from ...algorithms.grids import Grid


@dataclass(frozen=True)
class Kind:
    """A layer of observations, with the parameters that describe its heights and its errors."""

    layer: PointInput
    height: Field | None
    sd: Number
    bias: Flag

    def observations(
        self, run: Run, functional: str, values: Floats, own_sd: Floats | None
    ) -> Observations:
        """The layer's points as a set with these values."""
        from ...algorithms.collocation.observations import Observations

        points = run[self.layer]
        return Observations(
            functional,
            points.longitude,
            points.latitude,
            None if self.height is None else points.get(self.height),
            values,
            run.get(self.sd) if own_sd is None else own_sd,
            bias=run[self.bias],
        )


def _kind(
    name: str, label: str, unit: str, fields: list[Field], height: str | None, *, bias: str = ""
) -> Kind:
    """The parameters of a kind. With a ``bias`` sentence it has one by default."""
    height_field = None
    if height:
        height_field = Field(
            height,
            f"Height of the {label} (m)",
            optional=True,
            advanced=True,
            help="Above sea level. Without it the points lie on the DEM, or at sea level.",
        )
    return Kind(
        PointInput(
            name,
            label[0].upper() + label[1:],
            fields=[*fields, *filter(None, [height_field])],
            optional=True,
            help="A point layer or a text table.",
        ),
        height_field,
        Number(
            f"{name}_SD",
            f"Noise of the {label} ({unit})",
            positive=True,
            optional=True,
            advanced=True,
            help="One standard deviation for all. By default it is estimated.",
        ),
        Flag(
            f"{name}_BIAS",
            f"Estimate a bias of the {label}",
            default=bool(bias),
            advanced=True,
            help=bias or "A constant error, such as that of a datum. It is not in the result.",
        ),
    )


def _sd_field(name: str, label: str) -> Field:
    return Field(
        f"{name}_SD_FIELD",
        f"Standard deviation of {label}",
        optional=True,
        advanced=True,
        help=f"Each point's own error, in place of {name}_SD.",
    )


GRAVITY_FIELD = Field(
    "GRAVITY_FIELD", "Free-air anomaly (mGal)", likely="free_air", help="On the ground or aloft."
)
DELTA_FIELD = Field("DELTA_FIELD", "W_Δ (E)", likely="w_delta", help="W_yy − W_xx, x north.")
XY_FIELD = Field("XY_FIELD", "W_xy (E)", likely="w_xy", help="W_xy itself, not 2 W_xy.")
GNSS_FIELD = Field("GNSS_FIELD", "h − H (m)", help="The ellipsoidal less the levelled height.")
GRAVITY_SD_FIELD = _sd_field("GRAVITY", "an anomaly (mGal)")
GRADIENTS_SD_FIELD = _sd_field("GRADIENTS", "a gradient (E)")
GNSS_SD_FIELD = _sd_field("GNSS", "h − H (m)")

GRAVITY = _kind(
    "GRAVITY",
    "gravity anomalies",
    "mGal",
    [GRAVITY_FIELD, GRAVITY_SD_FIELD],
    "GRAVITY_HEIGHT_FIELD",
)
DEFLECTIONS = _kind(
    "DEFLECTIONS",
    "deflections",
    "″",
    [
        XI_FIELD,
        ETA_FIELD,
        *(
            field.but(help="Each station's own error, in place of DEFLECTIONS_SD.")
            for field in (XI_SD_FIELD, ETA_SD_FIELD)
        ),
    ],
    HEIGHT_FIELD.name,
)
GRADIENTS = _kind(
    "GRADIENTS",
    "gradients",
    "E",
    [DELTA_FIELD, XY_FIELD, GRADIENTS_SD_FIELD],
    "GRADIENTS_HEIGHT_FIELD",
)
GNSS = _kind(
    "GNSS",
    "GNSS/levelling",
    "m",
    [GNSS_FIELD, GNSS_SD_FIELD],
    None,
    bias="The offset of the height datum. It is part of the result, which then fits that datum.",
)
KINDS = (GRAVITY, DEFLECTIONS, GRADIENTS, GNSS)

ATMOSPHERE = Flag(
    "ATMOSPHERE",
    "Add the atmospheric correction",
    advanced=True,
    help="With a model it is added anyway to anomalies that record that they lack it.",
)
OPTIONS = (
    *(option for kind in KINDS for option in (kind.sd, kind.bias)),
    *(ATMOSPHERE, OBSERVED_AT, NORMAL_PART.but(advanced=True)),
)


def given_kinds(run: Run) -> list[Kind]:
    """The kinds whose layers were given."""
    given = [kind for kind in KINDS if run.has(kind.layer)]
    if not given:
        raise InputError("There are no observations: give GRAVITY, DEFLECTIONS, GRADIENTS or GNSS.")
    for kind in KINDS:
        stray = [field.name for field in kind.layer.fields if run.has(field)]
        if stray and kind not in given:
            run.progress.warn(f"{stray[0]} is not used: it belongs to {kind.layer.name}.")
    return given


def read_gravity(run: Run, dem: Grid | None) -> tuple[Observations, bool]:
    """The anomalies, and whether they now have the atmospheric correction."""
    import numpy as np

    from ...algorithms.gravity.atmosphere import atmospheric_correction
    from ...algorithms.gravity.gridding_stations import SUNK, GravityStations

    points = run[GRAVITY.layer]
    known = points.metadata(GRAVITY_FIELD)
    known.require(GRAVITY_FIELD.name, Quantity.FREE_AIR_ANOMALY, Quantity.GRAVITY_DISTURBANCE)
    known.require_ellipsoid(GRAVITY_FIELD.name, read_ellipsoid(run).name)
    functional = "disturb" if known.quantity is Quantity.GRAVITY_DISTURBANCE else "anomaly"
    observed = GRAVITY.observations(
        run, functional, points[GRAVITY_FIELD], points.get(GRAVITY_SD_FIELD)
    )
    if known.level == "aloft" and observed.on_ground:
        raise InputError("The anomalies hold above the ground: give GRAVITY_HEIGHT_FIELD.")
    place, floor = (observed.longitude, observed.latitude), observed.height.clip(max=0)
    stations = GravityStations(*place, observed.values, height=floor)
    if run[NEGATIVE_HEIGHTS] == "sea" and stations.seem_sunk():
        run.progress.warn(SUNK)
        observed = observed.but(values=stations.refloated().anomaly)
    if "atmosphere" in known.corrections:
        return observed, True
    if not (run[ATMOSPHERE] or (run.has(MODEL) and known.quantity)):
        if run.has(MODEL):
            run.progress.info(
                "The anomalies are taken to have the atmospheric correction, as the model has. If "
                "they lack its 0.87 mGal, set ATMOSPHERE."
            )
        return observed, False
    height = observed.height
    if observed.on_ground and dem is not None:
        height = np.nan_to_num(dem.sample(*place))
    run.progress.info("The atmospheric correction is added to the anomalies.")
    return observed.but(values=observed.values + atmospheric_correction(height.clip(0))), True


def read_slopes(run: Run, *, alone: bool) -> tuple[list[Observations], str | None]:
    """ξ and η on the ground, and their datum if the result is on it because they are ``alone``."""
    observed = read_deflections(run, run[DEFLECTIONS.layer], "surface")
    observed.metadata.require_ellipsoid(XI_FIELD.name, read_ellipsoid(run).name)
    datum, has_bias = observed.metadata.datum, run[DEFLECTIONS.bias]
    if datum and not (alone or has_bias):
        raise InputError(
            f"The deflections refer to {datum}, and the other data to a geocentric datum: move "
            "them with datumshift, or set DEFLECTIONS_BIAS."
        )
    sets = [
        DEFLECTIONS.observations(run, "xi", observed.xi, observed.xi_sd),
        DEFLECTIONS.observations(run, "eta", observed.eta, observed.eta_sd),
    ]
    return sets, None if has_bias else datum


def read_gradients(run: Run) -> list[Observations]:
    """T_Δ and T_xy."""
    points = run[GRADIENTS.layer]
    for field in (DELTA_FIELD, XY_FIELD):
        points.metadata(field).require(field.name, Quantity.GRADIENTS)
    if run[DELTA_FIELD] == run[XY_FIELD]:
        raise InputError("DELTA_FIELD and XY_FIELD are the same field: choose one for each.")
    delta, sd = points[DELTA_FIELD], points.get(GRADIENTS_SD_FIELD)
    if run[NORMAL_PART] == "included":
        delta = delta - read_ellipsoid(run).curvature_gradient(points.latitude)
    return [
        GRADIENTS.observations(run, "t_delta", delta, sd),
        GRADIENTS.observations(run, "t_xy", points[XY_FIELD], sd),
    ]


def read_gnss(run: Run) -> Observations:
    """The geoid heights or height anomalies from GNSS and levelling."""
    points = run[GNSS.layer]
    points.metadata(GNSS_FIELD).require(GNSS_FIELD.name, Quantity.GEOID, Quantity.HEIGHT_ANOMALY)
    return GNSS.observations(run, "zeta", points[GNSS_FIELD], points.get(GNSS_SD_FIELD))
