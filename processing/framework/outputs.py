"""Parameters that say where results go, and the numbers that an algorithm returns."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis import core

from ...algorithms.metadata import Metadata
from ...ui import compat
from .parameters import Parameter

if TYPE_CHECKING:
    from .arguments import Arguments

TABLE_SUFFIXES = (".gpkg", ".csv", ".xlsx", ".ods", ".geojson")
VECTOR_SUFFIXES = (*TABLE_SUFFIXES, ".shp", ".fgb", ".gml", ".kml", ".sqlite", ".tab")
"""The formats in which GDAL can write any fields, and read them again."""


@dataclass(frozen=True)
class Column:
    """A field to write: a name of at most ten characters, a label with its unit, and values.

    The values are doubles (NaN is written as NULL), integers, flags or text. ``metadata`` lets the
    next algorithm know what they are.
    """

    name: str
    label: str
    values: Any
    metadata: Metadata | None = None


@dataclass(frozen=True)
class Destination:
    """Where an output goes: a file, with a layer if it is a GeoPackage, or else left to QGIS."""

    path: Path | None
    layer: str | None = None

    @property
    def source(self) -> str:
        """The text by which QGIS opens it."""
        return f"{self.path}|layername={self.layer}" if self.layer else str(self.path)


class Output(Parameter[Destination]):
    """A file or a layer to write. An optional one is written only when the user asks for it."""

    is_plain = False
    suffixes: tuple[str, ...] = ()
    """The extensions that it can be written with, the default first; empty for any."""

    def read(self, raw: Any, run: Arguments) -> Destination:
        text = self.target(raw, run)
        if text == core.QgsProcessing.TEMPORARY_OUTPUT:
            text = core.QgsProcessingUtils.generateTempFilename(self.name)
        return Destination(self._path(text))

    def _path(self, text: str) -> Path:
        path = Path(text).absolute()
        if not self.suffixes:
            return path
        path = path if path.suffix else path.with_suffix(self.suffixes[0])
        if path.suffix.lower() not in self.suffixes:
            *others, last = self.suffixes
            listed = f"{', '.join(others)} or {last}" if others else last
            raise self.refuse(text, f"end its name with {listed}")
        if path.is_dir():
            raise self.refuse(path, "it is a folder, so name a file")
        return path

    def target(self, raw: Any, run: Arguments) -> str:
        """The text that the user gave as the destination."""
        is_defined = isinstance(raw, core.QgsProcessingOutputLayerDefinition)
        return str(run.evaluate(raw.sink) or "") if is_defined else str(raw)


class GridOutput(Output):
    """A GeoTIFF."""

    suffixes = (".tif", ".tiff")

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterRasterDestination(
            self.name, self.label, None, self.optional, not self.optional
        )


class LayerOutput(Output):
    """A vector layer whose ``geometry`` is ``point``, ``line`` or ``none``."""

    def __init__(self, name: str, label: str, *, geometry: str = "point", **options: Any) -> None:
        super().__init__(name, label, **options)
        self.geometry = geometry
        self.suffixes = TABLE_SUFFIXES if geometry == "none" else VECTOR_SUFFIXES

    def definition(self) -> core.QgsProcessingParameterDefinition:
        kind = {"point": compat.POINTS, "line": compat.LINES, "none": compat.ANY_VECTOR}
        return core.QgsProcessingParameterFeatureSink(
            self.name, self.label, kind[self.geometry], None, self.optional, not self.optional
        )

    def read(self, raw: Any, run: Arguments) -> Destination:
        text, layer = self.target(raw, run), None
        if text.startswith("ogr:"):
            uri = core.QgsDataSourceUri(text[4:])
            text, layer = uri.database() or text[4:], uri.table() or None
        text, _, named = text.partition("|layername=")
        appends = isinstance(raw, core.QgsProcessingOutputLayerDefinition) and raw.useRemapping()
        if appends or text == core.QgsProcessing.TEMPORARY_OUTPUT or re.match(r"\w{2,}:", text):
            return Destination(None)
        path = self._path(text)
        if path.suffix.lower() == ".gpkg":
            return Destination(path, layer or named or path.stem)
        if layer or named:
            raise self.refuse(text, "name a layer only in a GeoPackage")
        return Destination(path.with_suffix(".shp") if path.suffix == ".SHP" else path)


class FileOutput(Output):
    """Any other file. ``kinds`` is what the file dialog offers, such as ``HTML (*.html)``."""

    def __init__(self, name: str, label: str, *, kinds: str, **options: Any) -> None:
        super().__init__(name, label, **options)
        self.kinds, self.suffixes = kinds, tuple(re.findall(r"\*(\.\w+)", kinds))

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterFileDestination(
            self.name, self.label, self.kinds, None, self.optional, not self.optional
        )


class FolderOutput(Output):
    """A folder of files."""

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterFolderDestination(self.name, self.label)


@dataclass(frozen=True)
class NumberOutput:
    """A number that an algorithm returns, for models and scripts."""

    name: str
    label: str

    def declare(self, algorithm: core.QgsProcessingAlgorithm) -> None:
        algorithm.addOutput(core.QgsProcessingOutputNumber(self.name, self.label))


@dataclass(frozen=True)
class TextOutput:
    """A word or a line that an algorithm returns, for models and scripts."""

    name: str
    label: str

    def declare(self, algorithm: core.QgsProcessingAlgorithm) -> None:
        algorithm.addOutput(core.QgsProcessingOutputString(self.name, self.label))
