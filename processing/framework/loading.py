"""Opening results in the project, named and styled, when a run has ended."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis import core

if TYPE_CHECKING:
    from ...ui.raster_style import RasterStyle
    from ...ui.vector_style import VectorStyle

_waiting: set[_Styler] = set()  # QGIS holds a post-processor without keeping its Python half alive


def is_to_be_loaded(raw: Any) -> bool:
    """Whether the user asked for the output that ``raw`` names to be opened."""
    is_defined = isinstance(raw, core.QgsProcessingOutputLayerDefinition)
    return is_defined and raw.destinationProject is not None


def load_afterwards(
    raw: core.QgsProcessingOutputLayerDefinition,
    source: str,
    details: tuple[str, str],
    style: RasterStyle | VectorStyle,
    context: core.QgsProcessingContext,
) -> None:
    """Have the layer at ``source`` opened. ``details`` are its title and its parameter's name."""
    title, parameter = details
    context.addLayerToLoadOnCompletion(
        source,
        context.LayerDetails(raw.destinationName or title, raw.destinationProject, parameter),
    )
    styler = _Styler(style)
    _waiting.add(styler)
    context.layerToLoadOnCompletionDetails(source).setPostProcessor(styler)


class _Styler(core.QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: RasterStyle | VectorStyle) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(
        self, layer: core.QgsMapLayer, context: core.QgsProcessingContext, feedback: Any
    ) -> None:
        self._style.apply(layer)
        layer.triggerRepaint()
        companion = self._style.companion(layer.name())
        if companion is not None:
            context.project().addMapLayer(companion)
        _waiting.discard(self)
