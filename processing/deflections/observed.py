"""Observed deflections of the vertical, as every algorithm that takes them reads them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata, Quantity
from ..common import DEM, DENSITY, ETA_FIELD, OBSERVED_AT, XI_FIELD
from ..framework import Column, Field, GridInput, LayerOutput, Number, Run

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats, Notes
    from ..framework.point_layer import PointLayer

XI_SD_FIELD = Field(
    "XI_SD_FIELD",
    "Standard deviation of ξ (″)",
    optional=True,
    advanced=True,
    help="Each station's own error, in place of SD.",
)
ETA_SD_FIELD = XI_SD_FIELD.but(name="ETA_SD_FIELD", label="Standard deviation of η (″)")
HEIGHT_FIELD = Field(
    "HEIGHT_FIELD",
    "Height above sea level (m)",
    optional=True,
    advanced=True,
    help="For the curvature of the plumb line. Alone it gives only the normal part.",
)
GRAVITY_FIELD = Field(
    "GRAVITY_FIELD",
    "Observed gravity (mGal)",
    optional=True,
    advanced=True,
    help="With heights, for the actual curvature of the plumb line.",
)
SD = Number(
    "SD",
    "Standard deviation of a deflection (″)",
    positive=True,
    optional=True,
    help="Of each component: about 0.1 for a zenith camera, and 0.5 to 1 for older observations.",
)

ANOMALIES = GridInput(
    "ANOMALIES",
    "Free-air anomalies (mGal)",
    optional=True,
    advanced=True,
    help="With the DEM, for the plumb line's curvature where the stations are far apart.",
)

DEFLECTION_FIELDS = (XI_FIELD, ETA_FIELD, XI_SD_FIELD, ETA_SD_FIELD, HEIGHT_FIELD, GRAVITY_FIELD)
PLUMB_LINE_OPTIONS = (
    OBSERVED_AT,
    DEM.but(advanced=True, help="For the curvature of the plumb line, to 30 km from the stations."),
    ANOMALIES,
    DENSITY,
)


@dataclass(frozen=True, eq=False)
class Observed:
    """Deflections in arcseconds, with errors if any were given, and their datum and level."""

    xi: Floats
    eta: Floats
    xi_sd: Floats | None
    eta_sd: Floats | None
    metadata: Metadata


def read_deflections(
    run: Run, points: PointLayer, to: str | None, *, compared_with: Metadata | None = None
) -> Observed:
    """The deflections in ``points``, reduced ``to`` the ``geoid`` or the ``surface``.

    None leaves them where they were observed. Of ``DEFLECTION_FIELDS``, ``PLUMB_LINE_OPTIONS`` and
    ``SD``, those are read that the algorithm declares. ``compared_with`` describes a grid that
    must not be on another ellipsoid.
    """
    from ...algorithms.deflections.observations import read_stations
    from ...algorithms.deflections.plumb_line import reduce_deflections
    from ...algorithms.deflections.plumb_line_ground import DEM_REACH
    from ...algorithms.grids import Extent

    known = describe_deflections(run, points)
    read_stations(points.longitude, points.latitude, points[XI_FIELD], points[ETA_FIELD])
    level = observed_level(run, points)
    if compared_with and compared_with.ellipsoid:
        known.require_ellipsoid(XI_FIELD.name, compared_with.ellipsoid)
    xi, eta, corrections = points[XI_FIELD], points[ETA_FIELD], known.corrections
    if to is not None:
        around = Extent.around(points.longitude, points.latitude).grown(DEM_REACH)
        reduced = reduce_deflections(
            points.longitude,
            points.latitude,
            xi,
            eta,
            observed_at=level,
            to=to,
            height=points.get(HEIGHT_FIELD),
            gravity=points.get(GRAVITY_FIELD),
            dem=run.grid_within(DEM, around),
            anomalies=run.grid_within(ANOMALIES, around),
            density=run.get(DENSITY) or DENSITY.default,
            # Only what was computed from gravity names a normal field, or was fitted.
            gravimetric=bool(known.ellipsoid or known.fitted_to),
            progress=run.progress.part(0, 0.1),
        )
        xi, eta = reduced.xi, reduced.eta
        corrections = tuple(dict.fromkeys(corrections + reduced.corrections))
    metadata = replace(known, corrections=corrections, level=to or level)
    return Observed(xi, eta, *_errors(run, points), metadata)


def describe_deflections(run: Run, points: PointLayer) -> Metadata:
    """The datum and level of the two fields, which must be distinct and hold deflections."""
    for field in (XI_FIELD, ETA_FIELD):
        points.metadata(field).require(field.name, Quantity.DEFLECTIONS)
    if run[XI_FIELD] == run[ETA_FIELD]:
        raise InputError("XI_FIELD and ETA_FIELD are the same field: choose one for each.")
    known, level = points.metadata(XI_FIELD), observed_level(run, points)
    if level != (run.get(OBSERVED_AT) or level):
        run.progress.info(f"{points.name} records that its deflections hold on the {level}.")
    return Metadata(
        Quantity.DEFLECTIONS,
        ellipsoid=known.ellipsoid,
        corrections=known.corrections,
        level=level,
        datum=known.datum if known.quantity else points.datum,
        fitted_to=known.fitted_to,
    )


def component_columns(
    suffix: str, label: str, values: Floats, metadata: Metadata | None = None
) -> list[Column]:
    """The fields ``xi`` and ``eta`` with a suffix, from two rows; ``{}`` in the label is ξ or η."""
    return [
        Column(name + suffix, f"{label.format(letter)} (″)", row, metadata)
        for name, letter, row in zip(("xi", "eta"), "ξη", values)
    ]


def write_residuals(
    run: Run, output: LayerOutput, points: PointLayer, columns: Sequence[Column], notes: Notes
) -> None:
    """Write the control with its residuals or, if that is not wanted, count what was left out."""
    run.write_points(output, points, columns, notes)
    if not run.has(output) and (unused := notes[notes != ""]).size:
        run.progress.warn(f"{unused.size:,} rows of {points.name} were left out: {unused[0]}.")


def warn_of_shared_errors(run: Run, observed: Observed) -> None:
    """For algorithms whose standard deviations take the stations' errors to be independent."""
    if observed.metadata.ellipsoid or observed.metadata.fitted_to:
        run.progress.warn(
            "The deflections were computed from gravity, so neighbours share their errors. The "
            "standard deviations here leave those out: 0.1″ in common tilts 100 km by 5 cm."
        )


def observed_level(run: Run, points: PointLayer) -> str:
    """Where the deflections hold. A field that records the geoid is never reduced again."""
    is_reduced = points.metadata(XI_FIELD).level == "geoid"
    return "geoid" if is_reduced else run.get(OBSERVED_AT) or "surface"


def _errors(run: Run, points: PointLayer) -> tuple[Floats | None, Floats | None]:
    import numpy as np

    constant = np.full(len(points), run[SD]) if run.has(SD) else None
    errors = []
    for field in (XI_SD_FIELD, ETA_SD_FIELD):
        own = points.get(field)
        if own is not None and own.min() <= 0:
            raise InputError(
                f"{field.name} is {own.min():g} in row {points.row_numbers[own.argmin()]} of "
                f"{points.name}: give standard deviations above zero."
            )
        errors.append(constant if own is None else own)
    if (errors[0] is None) != (errors[1] is None):
        raise InputError("Only one of ξ and η has an error: give both of their fields, or SD.")
    return errors[0], errors[1]
