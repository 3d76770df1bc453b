"""The names that differ between QGIS 3.22 and 4, and between Qt 5 and 6."""

from __future__ import annotations

from typing import Any

from qgis import core
from qgis.PyQt import QtCore

_VERSION = core.Qgis.QGIS_VERSION_INT

if _VERSION >= 33600:
    ADVANCED = core.Qgis.ProcessingParameterFlag.Advanced
    DOUBLE = core.Qgis.ProcessingNumberParameterType.Double
    INTEGER = core.Qgis.ProcessingNumberParameterType.Integer
    ANY_VECTOR = core.Qgis.ProcessingSourceType.Vector
    POINTS = core.Qgis.ProcessingSourceType.VectorPoint
    LINES = core.Qgis.ProcessingSourceType.VectorLine
    SKIP_GEOMETRY_CHECKS = core.Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks
    FULL_WKT = core.Qgis.CrsWktVariant.Preferred
else:
    ADVANCED = core.QgsProcessingParameterDefinition.Flag.FlagAdvanced
    DOUBLE = core.QgsProcessingParameterNumber.Type.Double
    INTEGER = core.QgsProcessingParameterNumber.Type.Integer
    ANY_VECTOR = core.QgsProcessing.SourceType.TypeVector
    POINTS = core.QgsProcessing.SourceType.TypeVectorPoint
    LINES = core.QgsProcessing.SourceType.TypeVectorLine
    SKIP_GEOMETRY_CHECKS = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    FULL_WKT = core.QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED

WkbType = core.Qgis.WkbType if _VERSION >= 33000 else core.QgsWkbTypes.Type

# QGIS 4 may wrap a raster input in one of these. Nothing is an instance of the empty tuple.
RasterDefinition: Any = getattr(core, "QgsProcessingRasterLayerDefinition", ())

_FIELD_TYPES: dict[str, Any]
if _VERSION >= 33800:
    _types = QtCore.QMetaType.Type
    _FIELD_TYPES = {"f": _types.Double, "i": _types.LongLong, "O": _types.QString}
else:
    _types = QtCore.QVariant.Type
    _FIELD_TYPES = {"f": _types.Double, "i": _types.LongLong, "O": _types.String}


def new_field(name: str, kind: str) -> core.QgsField:
    """A field for a numpy ``dtype.kind``: doubles, integers (flags too) or text."""
    if kind in "iub":  # with more digits, a Shapefile's integers are read as doubles
        return core.QgsField(name, _FIELD_TYPES["i"], "", 18)
    return core.QgsField(name, _FIELD_TYPES["f" if kind == "f" else "O"])


def is_null(value: Any) -> bool:
    """Whether an attribute or a parameter is NULL, which Qt 5 does not turn into None."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def model_builder(model: core.QgsProcessingModelAlgorithm) -> Any:
    """A window that edits a copy of the model."""
    try:
        from processing.modeler.ModelerDialog import ModelerDialog  # QGIS's own processing
    except ImportError:  # QGIS 4.4 moves the class to C++, where it was abstract until then
        from qgis.gui import QgsModelDesignerDialog

        window = QgsModelDesignerDialog()
        window.setModel(model.create())
        return window
    return ModelerDialog.create(model)
