"""Fitting a layer to what its file format can hold, so that the driver changes nothing unasked."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
from qgis import core

from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from ...formats.tables.coordinates import has_coordinates
from ...ui import compat
from .layer_content import NAME_BYTES, LayerContent, free_name

# What a spreadsheet would run. A signed number or angle is harmless, and must stay readable.
_FORMULA = re.compile(r"""\s*(?:[=@]|of:=|[+-](?![\d\s.,:°′″'"]*(?:[eEdD][+-]?\d+|[NSEW])?$))""")
_SHAPEFILE_TEXT = 254  # bytes


def fit_to_format(content: LayerContent, path: Path, progress: Progress) -> list[str]:
    """Change the content as the file needs, and return the driver's options for the layer."""
    suffix = path.suffix.lower()
    _fit_names(content.fields, NAME_BYTES if suffix == ".shp" else None, progress)
    if suffix in (".csv", ".ods", ".xlsx"):
        _geometry_to_fields(content)
    if suffix in (".csv", ".ods"):  # a cell of XLSX knows that it is text
        _disarm_formulas(content)
    if suffix == ".shp":
        _warn_of_long_text(content, progress)
    if suffix == ".geojson":
        _require_epsg_code(content, path)
    if suffix == ".gpkg":
        return _own_columns(content)
    return ["SPATIAL_INDEX=NO"] if suffix == ".fgb" else []  # its index would sort the rows


def _fit_names(fields: core.QgsFields, limit: int | None, progress: Progress) -> None:
    """Rename the fields that are too long, or that differ only in case, as h and H do."""
    names = fields.names()
    folded = [name.casefold() for name in names]
    unfit = [
        index
        for index, name in enumerate(names)
        if folded.index(folded[index]) < index or (limit and len(name.encode()) > limit)
    ]
    for index in unfit:
        fields.rename(index, free_name(names[index], fields.names(), limit))
    if unfit:
        changes = ", ".join(f"{names[index]!r} is {fields.at(index).name()!r}" for index in unfit)
        progress.warn(f"The output's format cannot hold every field's name, so {changes}.")


def _geometry_to_fields(content: LayerContent) -> None:
    """Put the positions first, unless the fields hold them: a spreadsheet has no geometry."""
    geometries, kind = content.geometries, content.wkb_type
    content.geometries, content.wkb_type = None, compat.WkbType.NoGeometry
    is_point = core.QgsWkbTypes.flatType(kind) == compat.WkbType.Point
    if geometries is None or (is_point and has_coordinates(content.fields.names())):
        return
    added: dict[str, list[Any]]
    if is_point:
        names = ["lon", "lat"] if content.crs and content.crs.is_geographic else ["east", "north"]
        names += ["z"] if core.QgsWkbTypes.hasZ(kind) else []
        vertices = (geometry.vertexAt(0) for geometry in geometries)
        coordinates = np.ma.masked_invalid([(v.x(), v.y(), v.z()) for v in vertices])
        added = dict(zip(names, coordinates.T.tolist()))
    else:
        added = {"WKT": [geometry.asWkt() for geometry in geometries]}
    fields = core.QgsFields()
    for name in added:
        name = free_name(name, content.fields.names())
        fields.append(compat.new_field(name, "f" if is_point else "O"))
    fields.extend(content.fields)
    content.fields, content.cells = fields, [*added.values(), *content.cells]


def _disarm_formulas(content: LayerContent) -> None:
    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    content.cells = [list(map(as_text, column)) for column in content.cells]
    for index, name in enumerate(content.fields.names()):
        content.fields.rename(index, as_text(name))


def _warn_of_long_text(content: LayerContent, progress: Progress) -> None:
    for name, column in zip(content.fields.names(), content.cells):
        if any(isinstance(cell, str) and len(cell.encode()) > _SHAPEFILE_TEXT for cell in column):
            progress.warn(
                f"A Shapefile cuts the text in {name!r} at {_SHAPEFILE_TEXT} bytes: a GeoPackage "
                "would keep it whole."
            )


def _require_epsg_code(content: LayerContent, path: Path) -> None:
    """GeoJSON leaves out any other CRS, and its coordinates are then read as degrees."""
    crs = content.qgis_crs()
    if crs.isValid() and not crs.authid().startswith(("EPSG:", "OGC:")):
        raise InputError(
            f"{path.name} cannot hold the points' CRS, which has no EPSG code: write a GeoPackage."
        )


def _own_columns(content: LayerContent) -> list[str]:
    """A GeoPackage's key and geometry must not swallow fields of the same names."""
    names = [name.casefold() for name in content.fields.names()]
    keys = content.cells[names.index("fid")] if "fid" in names else []
    keeps_order = all(isinstance(key, int) and key > 0 for key in keys) and all(
        earlier < later for earlier, later in zip(keys, keys[1:])
    )
    options = ["GEOMETRY_NAME=geoidkit_geom"] if "geom" in names else []
    return options if keeps_order else [*options, "FID=geoidkit_fid"]
