"""Opening results in the project when a run has ended."""

from __future__ import annotations

from typing import Any

from qgis import core

from .parameters import Parameter


def load_afterwards(
    raw: Any, source: str, output: Parameter[Any], context: core.QgsProcessingContext
) -> None:
    """Have the layer at ``source`` loaded and named, if the user asked for that."""
    is_defined = isinstance(raw, core.QgsProcessingOutputLayerDefinition)
    if not is_defined or raw.destinationProject is None:
        return
    name = raw.destinationName or output.label
    details = core.QgsProcessingContext.LayerDetails(name, raw.destinationProject, output.name)
    context.addLayerToLoadOnCompletion(source, details)
