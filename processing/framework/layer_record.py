"""How a vector result describes itself.

The record is JSON: in a GeoPackage the layer's metadata item GEOIDKIT, in a temporary layer a
custom property, and beside any other file a file named after it with ``.geoidkit`` added.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from pathlib import Path

import pyproj
from osgeo import gdal
from qgis import core

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata
from ...formats.tags import from_tags, to_tags
from .inputs import is_file

KEY = "GEOIDKIT"


@dataclass(frozen=True)
class LayerRecord:
    """The run that made a layer, what its computed fields hold and their labels with units.

    ``crs`` is kept for formats that cannot hold one, and ``note`` names the field of reasons.
    """

    run: Metadata = field(default_factory=Metadata)
    fields: dict[str, Metadata] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    note: str | None = None
    crs: pyproj.CRS | None = None

    def to_json(self) -> str:
        """The record as it is stored."""
        return json.dumps(
            {
                "run": to_tags(self.run),
                "fields": {name: to_tags(metadata) for name, metadata in self.fields.items()},
                "labels": self.labels,
                "note": self.note,
                "crs": self.crs and self.crs.to_wkt(),
            }
        )


def sidecar(path: Path) -> Path:
    """Where the record of a file that cannot hold one is kept."""
    return path.with_name(path.name + ".geoidkit")


def read_record(source: str, layer: core.QgsMapLayer | None) -> LayerRecord:
    """The record of a layer's source; blank if geoidkit did not write it."""
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", source)
    path = Path(parts.get("path") or source)
    try:
        text = layer.customProperty(KEY) if layer is not None else None
        if not text and is_file(path) and path.suffix.lower() == ".gpkg":
            text = _from_geopackage(path, parts.get("layerName"), parts.get("layerId") or 0)
        elif not text and is_file(path) and is_file(sidecar(path)):
            text = sidecar(path).read_text(encoding="utf-8")
        if not text:
            return LayerRecord()
        stored = json.loads(text)
        return LayerRecord(
            run=from_tags(stored["run"], path.name),
            fields={name: from_tags(tags, path.name) for name, tags in stored["fields"].items()},
            labels=dict(stored["labels"]),
            note=stored["note"],
            crs=stored["crs"] and pyproj.CRS(stored["crs"]),
        )
    except InputError:
        raise
    except (AttributeError, KeyError, OSError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"What geoidkit recorded about {path.name} is damaged: compute the layer again."
        ) from error


def _from_geopackage(path: Path, name: str | None, index: int) -> str | None:
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR)
    if dataset is None:
        return None
    layer = dataset.GetLayerByName(name) if name else dataset.GetLayer(int(index))
    return None if layer is None else layer.GetMetadataItem(KEY)
