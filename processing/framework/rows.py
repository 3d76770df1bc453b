"""The rows of a vector layer or a text table, as they were given."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyproj
from qgis import core

from ...algorithms.arrays import Floats, Notes, blank_notes
from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from ...formats.tables.angle_columns import read_angles
from ...formats.tables.coordinates import has_coordinates
from ...formats.tables.points import find_positions
from ...formats.tables.table import Table, read_table
from ...formats.text.numbers import parse_numbers
from ...formats.text.units import column_factor
from ...ui import compat
from .inputs import TABLE_CRS, Field, PointInput, is_file
from .layer_record import LayerRecord, read_record
from .parameters import to_pyproj

if TYPE_CHECKING:
    from .arguments import Arguments

# Any other file is a text table, which our own reader understands better than GDAL's.
_LAYER_FILE = re.compile(
    r"\.(dbf|dxf|fgb|geojson[ls]?|gml|gpkg|gpx|json|km[lz]|mif|ods|parquet|sh[pz]|sqlite|tab|vrt"
    r"|xlsx?|zip)$",
    re.IGNORECASE,
)
_LONGEST_TITLE = 20  # rows of a sheet above its header


@dataclass(frozen=True, eq=False)
class Rows:
    """Every feature of a source, in order.

    ``cells`` has a sequence for each of the ``fields``. ``x`` and ``y`` are in ``crs``, with a
    second column for the far ends of lines, and NaN where ``notes`` says why. ``geometries`` is
    None when the positions came from two of the fields.
    """

    name: str
    fields: core.QgsFields
    cells: list[Any]
    x: Floats
    y: Floats
    crs: pyproj.CRS
    notes: Notes
    record: LayerRecord
    geometries: list[core.QgsGeometry] | None = None
    wkb_type: Any = compat.WkbType.Point

    def numbers(self, name: str, field: Field, progress: Progress) -> tuple[Floats, Notes]:
        """The column ``name`` in the unit that ``field`` takes, and the reason for each NaN."""
        columns = dict(zip(self.fields.names(), self.cells))
        if field.angle:
            return read_angles(columns, name, field.angle, self.name)
        values, reasons = parse_numbers(columns[name])
        return values * column_factor(name, field.label, progress), reasons


def read_rows(parameter: PointInput, raw: Any, run: Arguments) -> Rows:
    """Read what was given for a parameter."""
    source, layer = parameter.source(raw, run), parameter.layer(raw, run)
    is_text = is_file(source) and not _LAYER_FILE.search(source)
    # A selection, a join or a geometry that the user has set up is known to QGIS alone.
    is_whole_file = layer is None or not (
        isinstance(raw, core.QgsProcessingFeatureSourceDefinition)
        or not isinstance(layer, core.QgsVectorLayer)
        or layer.isSpatial()
        or layer.isModified()
        or layer.fields().count() != layer.dataProvider().fields().count()
    )
    angles = [run[field] for field in parameter.fields if field.angle and run.has(field)]
    if is_text and is_whole_file and not _is_placed_by_wkt(Path(source), parameter.lines):
        table = read_table(source, progress=run.progress.part(0, 0.1))
        return table_rows(table, Path(source), run, angles)

    features = run.algorithm.parameterAsSource({parameter.name: raw}, parameter.name, run.context)
    if features is None:
        if not is_file(source):
            raise parameter.missing(raw)
        raise InputError(
            f"{Path(source).name} is not a vector layer: give a layer or a text table."
        )
    name = layer.name() if layer is not None else Path(source).name
    return _layer_rows(features, name, read_record(source, layer), parameter.lines, run, angles)


def _is_placed_by_wkt(path: Path, lines: bool) -> bool:
    """Whether the positions of a text table are in a column of geometries, which QGIS reads."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        names = [name.strip('" \n').lower() for name in re.split("[,;\t]", file.readline(10_000))]
    return "wkt" in names and (lines or not has_coordinates(names))


def table_rows(table: Table, path: Path, run: Arguments, angles: Sequence[str] = ()) -> Rows:
    """The rows of a text table that was read from ``path``.

    ``angles`` are fields that the algorithm reads, such as astronomical coordinates.
    """
    fields = core.QgsFields()
    for name, column in table.columns.items():
        fields.append(compat.new_field(name, column.dtype.kind))
    cells = list(table.columns.values())
    return _place_by_columns(path.name, fields, cells, read_record(str(path), None), run, angles)


def _layer_rows(
    source: core.QgsProcessingFeatureSource,
    name: str,
    record: LayerRecord,
    lines: bool,
    run: Arguments,
    angles: Sequence[str],
) -> Rows:
    attributes, geometries = [], []
    for feature in source.getFeatures(core.QgsFeatureRequest(), compat.SKIP_GEOMETRY_CHECKS):
        attributes.append(feature.attributes())
        geometries.append(feature.geometry())
        if len(attributes) % 10_000 == 0:
            run.progress.check()
    if not attributes:
        raise InputError(f"{name} has no features: give a layer that has some, or select some.")
    cells = [
        [None if compat.is_null(cell) else cell for cell in column] for column in zip(*attributes)
    ]
    wkb_type = source.wkbType()
    if wkb_type == compat.WkbType.NoGeometry:
        return _place_by_columns(name, *_under_header(source.fields(), cells), record, run, angles)

    family = core.QgsWkbTypes.geometryType
    if wkb_type == compat.WkbType.Unknown:  # a column of WKT, or mixed geometries
        is_points = not lines or all(g.type() == family(compat.WkbType.Point) for g in geometries)
    else:
        is_points = family(wkb_type) == family(compat.WkbType.Point)
        if not (is_points or (lines and family(wkb_type) == family(compat.WkbType.LineString))):
            noun = "lines or points" if lines else "points"
            raise InputError(f"{name} does not hold {noun}: give a layer of {noun}.")
    crs = to_pyproj(source.sourceCrs()) or record.crs or run.get(TABLE_CRS)
    if crs is None:
        raise InputError(f"{name} has no CRS: assign one to the layer, or give CRS.")
    places = np.array(list(map(_point if is_points else _ends, geometries)))
    notes = blank_notes(len(places))
    notes[np.isnan(places).any(axis=1)] = (
        f"its geometry is not one {'point' if is_points else 'line'}"
    )
    x, y = places[:, 0::2], places[:, 1::2]
    return Rows(name, source.fields(), cells, x, y, crs, notes, record, geometries, wkb_type)


def _under_header(fields: core.QgsFields, cells: list[Any]) -> tuple[core.QgsFields, list[Any]]:
    """A sheet's table. GDAL misses its header if a title precedes it, or only text follows it."""
    if not all(re.fullmatch(r"Field\d+", name) for name in fields.names()[1:]):
        return fields, cells
    for number, row in enumerate(itertools.islice(zip(*cells), _LONGEST_TITLE), 1):
        names = [str(cell or "").strip() or name for cell, name in zip(row, fields.names())]
        if has_coordinates(names) and len(set(names)) == len(names) and number < len(cells[0]):
            named = core.QgsFields(fields)
            for index, name in enumerate(names):
                named.rename(index, name)
            return named, [column[number:] for column in cells]
    return fields, cells


def _point(geometry: core.QgsGeometry) -> tuple[float, ...]:
    shape = geometry.constGet()
    if shape is None or shape.isEmpty() or shape.nCoordinates() != 1:
        return np.nan, np.nan
    vertex = geometry.vertexAt(0)
    return vertex.x(), vertex.y()


def _ends(geometry: core.QgsGeometry) -> tuple[float, ...]:
    shape = geometry.constGet()
    if shape is None or shape.partCount() != 1 or shape.dimension() != 1 or shape.isEmpty():
        return (np.nan,) * 4
    start, end = geometry.vertexAt(0), geometry.vertexAt(shape.nCoordinates() - 1)
    return start.x(), start.y(), end.x(), end.y()


def _place_by_columns(
    name: str,
    fields: core.QgsFields,
    cells: list[Any],
    record: LayerRecord,
    run: Arguments,
    angles: Sequence[str],
) -> Rows:
    columns = dict(zip(fields.names(), cells))
    found = find_positions(columns, name, record.crs or run.get(TABLE_CRS), run.progress, angles)
    x, y = found.x[:, np.newaxis], found.y[:, np.newaxis]
    return Rows(name, fields, cells, x, y, found.crs, found.notes, record)
