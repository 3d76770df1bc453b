"""What a vector result holds: the input's rows with fields added, or rows of its own."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyproj
from qgis import core

from ...algorithms.arrays import Floats, Notes, add_note
from ...algorithms.earth.frames import GEOGRAPHIC, wrap_longitude
from ...algorithms.metadata import Metadata
from ...algorithms.progress import Progress
from ...ui import compat
from ...ui.vector_style import ShownField, VectorStyle
from .layer_record import LayerRecord
from .outputs import Column
from .point_layer import PointLayer
from .rows import Rows

NAME_BYTES = 10  # what a Shapefile holds


@dataclass(eq=False)
class LayerContent:
    """Fields, a list of cells for each, and a geometry for each row unless it is a table."""

    fields: core.QgsFields
    cells: list[list[Any]]
    record: LayerRecord
    geometries: Iterable[core.QgsGeometry] | None = None
    wkb_type: Any = compat.WkbType.NoGeometry
    crs: pyproj.CRS | None = None
    shown: dict[str, ShownField] = field(default_factory=dict)

    def add(self, column: Column, progress: Progress) -> str:
        """Add a field, under another name if its own is taken, and return the name."""
        name = free_name(column.name, self.fields.names(), NAME_BYTES)
        if name != column.name:
            progress.warn(f"The input keeps its field {column.name!r}: the new one is {name!r}.")
        kind = np.asanyarray(column.values).dtype.kind
        definition = compat.new_field(name, kind)
        # A GeoPackage of GDAL 3.7 and later holds aliases, and wants them all different.
        definition.setAlias(free_name(column.label, (other.alias() for other in self.fields)))
        self.fields.append(definition)
        if kind in "fiub":
            sample: Any = np.ma.asarray(column.values[:: len(column.values) // 50_000 + 1], float)
            self.shown[column.name] = ShownField(
                name, column.label, sample.filled(np.nan), column.metadata
            )
        self.cells.append(_cells(column.values))
        self.record.labels[name] = column.label
        if column.metadata is not None:
            self.record.fields[name] = replace(column.metadata, inputs={}, settings={})
        return name

    def qgis_crs(self) -> core.QgsCoordinateReferenceSystem:
        """The CRS as QGIS names it."""
        return core.QgsCoordinateReferenceSystem.fromWkt(self.crs.to_wkt() if self.crs else "")

    def style(self) -> VectorStyle:
        """How the layer should look."""
        return VectorStyle(self.shown, self.record.labels)


def free_name(name: str, taken: Iterable[str], limit: int | None = None) -> str:
    """The name, cut to ``limit`` bytes and numbered until it is not ``taken`` in any case."""
    folded = {other.casefold() for other in taken}
    endings = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
    names = (name.encode()[: limit and limit - len(e)].decode(errors="ignore") + e for e in endings)
    return next(free for free in names if free.casefold() not in folded)


def with_fields(
    points: PointLayer,
    columns: Sequence[Column],
    notes: Notes | None,
    run: Metadata,
    progress: Progress,
) -> LayerContent:
    """Every row of the input, with ``columns`` and ``notes`` on those that could be used."""
    rows, earlier = points.rows, points.rows.record
    record = LayerRecord(run, dict(earlier.fields), dict(earlier.labels), earlier.note, rows.crs)
    geometries = _points(rows) if rows.geometries is None else rows.geometries
    cells = [_cells(column) if isinstance(column, np.ndarray) else column for column in rows.cells]
    content = LayerContent(
        core.QgsFields(rows.fields), cells, record, geometries, rows.wkb_type, rows.crs
    )
    for column in columns:
        values = np.ma.masked_all(len(points.notes), np.asarray(column.values).dtype)
        values[points.usable] = column.values
        content.add(replace(column, values=values), progress)

    reasons = points.notes.copy()
    if notes is not None:
        add_note(reasons, points.usable, np.asarray(notes, dtype=object))
    warn_of_notes(points.name, reasons, progress, "have a note in the output")
    if earlier.note in rows.fields.names():  # one field of notes serves a whole chain
        index = rows.fields.indexOf(earlier.note)
        chained = np.array([str(note or "") for note in _cells(rows.cells[index])], dtype=object)
        add_note(chained, np.flatnonzero(reasons != chained), reasons[reasons != chained])
        content.cells[index] = _cells(chained)
    else:
        content.record = replace(
            record, note=content.add(Column("note", "Note", reasons), progress)
        )
    return content


def new_rows(
    columns: Sequence[Column],
    ends: Sequence[tuple[Floats, Floats]],
    run: Metadata,
    progress: Progress,
) -> LayerContent:
    """A table, points or lines: ``ends`` has none, one or two pairs of longitudes and latitudes."""
    content = LayerContent(core.QgsFields(), [], LayerRecord(run, crs=GEOGRAPHIC if ends else None))
    if len(ends) == 1:
        content.wkb_type, content.crs = compat.WkbType.Point, GEOGRAPHIC
        content.geometries = map(_point, *ends[0])
    elif ends:
        (x1, y1), (x2, y2) = ends
        x2 = x1 + wrap_longitude(x2 - x1)  # or a line across 180° is drawn round the Earth
        content.wkb_type, content.crs = compat.WkbType.LineString, GEOGRAPHIC
        content.geometries = (
            core.QgsGeometry(core.QgsLineString([a, c], [b, d]))
            for a, b, c, d in np.column_stack([x1, y1, x2, y2]).tolist()
        )
    for column in columns:
        content.add(column, progress)
    return content


def warn_of_notes(name: str, notes: Notes, progress: Progress, fate: str) -> None:
    """Count the rows that have a note in one warning, which quotes the first."""
    noted = np.flatnonzero(notes != "")
    if noted.size:
        progress.warn(
            f"{noted.size:,} of the {notes.size:,} rows of {name} {fate}; the first is row "
            f"{noted[0] + 1}: {notes[noted[0]]}."
        )


def _cells(values: Any) -> list[Any]:
    """Python's own values, with None for what is masked, NaN or empty."""
    array: Any = np.ma.asarray(values if isinstance(values, np.ndarray) else np.array(values))
    if array.dtype.kind == "f":
        array = np.ma.masked_invalid(array)
    elif array.dtype.kind == "b":
        array = array.astype(int)
    cells = array.tolist()
    return [cell if cell != "" else None for cell in cells] if array.dtype.kind in "OU" else cells


def _points(rows: Rows) -> Iterable[core.QgsGeometry]:
    return map(_point, rows.x[:, 0].tolist(), rows.y[:, 0].tolist())


def _point(x: float, y: float) -> core.QgsGeometry:
    is_known = x == x and y == y
    return core.QgsGeometry.fromPointXY(core.QgsPointXY(x, y)) if is_known else core.QgsGeometry()
