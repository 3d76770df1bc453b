"""The algorithm ``datumshift``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from .. import common
from ..common import REPORT
from ..framework import (
    Algorithm,
    Column,
    Field,
    Help,
    LayerOutput,
    Number,
    NumberOutput,
    PointInput,
    Run,
    Text,
)

if TYPE_CHECKING:
    from ...algorithms.earth import Ellipsoid
    from ...algorithms.heights.datum_shift import ShiftedDatum
    from ..framework.point_layer import PointLayer

XI_FIELD = common.XI_FIELD.but(optional=True, gaps=True)
ETA_FIELD = common.ETA_FIELD.but(optional=True, gaps=True)
GEOID_FIELD = Field(
    "GEOID_FIELD", "Geoid height (m)", likely="geoid", optional=True, gaps=True, help="N = h − H."
)
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height above sea level (m)",
    optional=True,
    advanced=True,
    help="The default is 0, which errs by about 0.001″ for each km of height.",
)
TARGET_XI_FIELD, TARGET_ETA_FIELD, TARGET_GEOID_FIELD = (
    Field(
        f"TARGET_{name}_FIELD",
        f"{label} on the target, at common points ({unit})",
        optional=True,
        gaps=True,
        help="To estimate the shift. Empty at the other points.",
    )
    for name, label, unit in (("XI", "ξ", "″"), ("ETA", "η", "″"), ("GEOID", "Geoid height", "m"))
)
INPUT = PointInput(
    "INPUT",
    "Points",
    fields=[
        *(XI_FIELD, ETA_FIELD, GEOID_FIELD, HEIGHT_FIELD),
        *(TARGET_XI_FIELD, TARGET_ETA_FIELD, TARGET_GEOID_FIELD),
    ],
    help="With coordinates and values on the source datum.",
)
SOURCE_ELLIPSOID = Text(
    "SOURCE_ELLIPSOID",
    "Source ellipsoid",
    optional=True,
    help="A name (Clarke 1866, clrk66) or a CRS on it (EPSG:4267). The default is the layer's, if "
    "its CRS is on a local datum.",
)
TARGET_ELLIPSOID = Text(
    "TARGET_ELLIPSOID",
    "Target ellipsoid",
    default="GRS80",
    help="A name or a CRS. The names GRS80 and WGS84 stand for a geocentric datum.",
)
DX, DY, DZ = SHIFT = tuple(
    Number(
        f"D{axis}",
        f"Shift in {axis} (m)",
        optional=True,
        help=f"Added to the source's {axis} to give the target's, as in PROJ's towgs84.",
    )
    for axis in "XYZ"
)
DEFLECTIONS_SD, GEOID_SD = (
    Number(
        name,
        label,
        positive=True,
        optional=True,
        advanced=True,
        help="Of the differences between the datums. The default comes from the residuals.",
    )
    for name, label in (
        ("DEFLECTIONS_SD", "Standard deviation of common deflections (″)"),
        ("GEOID_SD", "Standard deviation of common geoid heights (m)"),
    )
)
OUTPUT = LayerOutput("OUTPUT", "Shifted points")
SHIFT_USED = tuple(NumberOutput(f"SHIFT_{axis}", f"Shift in {axis} (m)") for axis in "XYZ")
SHIFT_SD = tuple(
    NumberOutput(f"SHIFT_{axis}_SD", f"SD of the shift in {axis} (m)") for axis in "XYZ"
)

_VALUES = (
    (XI_FIELD, "xi", "ξ", "″", (Quantity.DEFLECTIONS,)),
    (ETA_FIELD, "eta", "η", "″", (Quantity.DEFLECTIONS,)),
    (GEOID_FIELD, "geoid", "N", "m", (Quantity.GEOID, Quantity.HEIGHT_ANOMALY)),
)


class DatumShift(Algorithm):
    """Moves deflections and geoid heights to another datum."""

    ID = "datumshift"
    TITLE = "Shift the datum"
    TAGS = ("datum", "transformation", "translation", "towgs84", "deflections", "common points")
    HELP = Help(
        purpose="Moves deflections of the vertical and geoid heights from one datum to another.",
        needs="Points with ξ and η, a geoid height, or all three; the two ellipsoids; and either "
        "the shift DX, DY, DZ from source to target, or the TARGET_ fields, filled in at the "
        "common points from which it is estimated.",
        gives="xi_out, eta_out (″), geoid_out (m), and lon_out, lat_out on the target; the "
        "geometry is not moved. An estimated shift comes with its standard deviations, their "
        "effect on each result (xi_sd, eta_sd, geoid_sd), the residuals (xi_res, eta_res, "
        "residual) and outlier.",
        method="Each point goes through X, Y, Z, while Φ, Λ and H stay as they are (Heiskanen and "
        "Moritz, section 5-9). The axes stay parallel. The estimate is by least squares with data "
        "snooping.",
        next_step="Deflections on a geocentric datum can be compared with a model's, or fitted to "
        "a gravimetric geoid.",
    )
    PARAMETERS = (
        INPUT,
        SOURCE_ELLIPSOID,
        TARGET_ELLIPSOID,
        DX,
        DY,
        DZ,
        DEFLECTIONS_SD,
        GEOID_SD,
        OUTPUT,
        REPORT,
    )
    RETURNS = (*SHIFT_USED, *SHIFT_SD)

    def compute(self, run: Run) -> None:
        from ...algorithms.heights.datum_shift import shift_datum

        points = run[INPUT]
        source, height = _source(run, points), points.get(HEIGHT_FIELD)
        _check_fields(run, points, source)
        result = shift_datum(
            *points.on_own_datum(),
            source,
            run[TARGET_ELLIPSOID],
            shift=[run[part] for part in SHIFT] if any(map(run.has, SHIFT)) else None,
            xi=points.get(XI_FIELD),
            eta=points.get(ETA_FIELD),
            geoid=points.get(GEOID_FIELD),
            height=0.0 if height is None else height,
            target_xi=points.get(TARGET_XI_FIELD),
            target_eta=points.get(TARGET_ETA_FIELD),
            target_geoid=points.get(TARGET_GEOID_FIELD),
            deflections_sd=run.get(DEFLECTIONS_SD),
            geoid_sd=run.get(GEOID_SD),
            progress=run.progress,
        )
        run.write_points(OUTPUT, points, _columns(run, points, result), result.notes)
        for axis in range(3):
            run.output(SHIFT_USED[axis], result.shift[axis])
            run.output(SHIFT_SD[axis], result.fit.shift_sd[axis] if result.fit else None)
        if run.has(REPORT):
            from ...ui.reports.datum_shift import datum_shift_report

            run.write_report(REPORT, datum_shift_report(result, points.row_numbers))


def _source(run: Run, points: PointLayer) -> Ellipsoid:
    from ...algorithms.heights.figures import find_figure, is_same_figure

    own = find_figure(points.rows.crs)
    if not run.has(SOURCE_ELLIPSOID):
        if points.datum is None:
            raise InputError(
                f"{points.name} is not in a CRS of a local datum: name the SOURCE_ELLIPSOID that "
                "its values refer to."
            )
        return own
    source = find_figure(run[SOURCE_ELLIPSOID])
    if not is_same_figure(source, own):
        say = run.progress.warn if points.datum else run.progress.info
        say(f"The coordinates are taken to be on {source.name}, not on the CRS's {own.name}.")
    return source


def _check_fields(run: Run, points: PointLayer, source: Ellipsoid) -> None:
    from ...algorithms.heights.figures import datum_of

    for field, *_, quantities in _VALUES:
        known = points.metadata(field)
        known.require(field.name, *quantities)
        if known.quantity and (known.datum is None) != (datum_of(source) is None):
            run.progress.warn(
                f"{field.name} is recorded as on {known.datum or 'a geocentric datum'}, but the "
                f"source is {source.name}: check that it has not been shifted already."
            )


def _columns(run: Run, points: PointLayer, result: ShiftedDatum) -> list[Column]:
    from ...algorithms.heights.figures import datum_of

    datum, fit = datum_of(run[TARGET_ELLIPSOID]), result.fit
    columns = []
    for index, (field, name, symbol, unit, quantities) in enumerate(_VALUES):
        if points.get(field) is None:
            continue
        before = points.metadata(field)
        after: Metadata = replace(
            before, quantity=before.quantity or quantities[0], ellipsoid=None, datum=datum
        )
        label = f"{symbol} on the target ({unit})"
        columns.append(Column(f"{name}_out", label, getattr(result, name), after))
        if fit is not None:
            label = f"SD of {symbol} from the shift ({unit})"
            residual = "residual" if field is GEOID_FIELD else f"{name}_res"
            columns += [
                Column(f"{name}_sd", label, fit.sd[:, index], after.for_sd()),
                Column(residual, f"Residual in {symbol} ({unit})", fit.residuals[:, index]),
            ]
    if fit is not None:
        columns.append(Column("outlier", "Outlier (1 or 0)", fit.outliers.any(axis=1)))
    return [
        *columns,
        Column("lon_out", "Longitude on the target (°)", result.longitude),
        Column("lat_out", "Latitude on the target (°)", result.latitude),
    ]
