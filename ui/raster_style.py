"""How a grid looks on the map."""

from __future__ import annotations

import math

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ..algorithms.grids import Grid, Quantity
from .palettes import palette
from .vector_style import draw_arrows

_ARROWS_A_SIDE = 28


class RasterStyle:
    """The colours of a grid and, for deflections, a sample of arrows. It does not keep the grid."""

    def __init__(self, grid: Grid) -> None:
        self._unit = grid.metadata.unit
        stride = math.ceil(max(grid.lattice.shape) / 500)
        self._colours, self._low, self._high = palette(
            grid.bands[0, ::stride, ::stride], grid.metadata
        )
        self._arrows = np.empty((0, 4))
        if grid.metadata.quantity is Quantity.DEFLECTIONS and not grid.metadata.is_sd:
            steps = [math.ceil(count / _ARROWS_A_SIDE) for count in grid.lattice.shape]
            rows, columns = np.mgrid[
                tuple(slice(s // 2, n, s) for s, n in zip(steps, grid.lattice.shape))
            ]
            table = np.stack(
                [*grid.lattice.locate(rows, columns), *grid.values[:, rows, columns]], -1
            )
            self._arrows = table[np.isfinite(table).all(axis=-1)]

    def apply(self, layer: core.QgsRasterLayer) -> None:
        """Colour the layer's first band."""
        colours = [QColor(colour) for colour in self._colours]
        shares = np.linspace(0, 1, len(colours)).tolist()
        stops = [core.QgsGradientStop(*stop) for stop in zip(shares[1:-1], colours[1:-1])]
        ramp = core.QgsGradientColorRamp(colours[0], colours[-1], False, stops)
        function = core.QgsColorRampShader(self._low, self._high, ramp)
        levels = np.linspace(self._low, self._high, len(colours)).tolist()
        function.setColorRampItemList(
            [
                core.QgsColorRampShader.ColorRampItem(v, c, f"{v:.4g}")
                for v, c in zip(levels, colours)
            ]
        )
        function.setLegendSettings(self._legend())
        shader = core.QgsRasterShader(self._low, self._high)
        shader.setRasterShaderFunction(function)
        renderer = core.QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
        renderer.setClassificationMin(self._low)
        renderer.setClassificationMax(self._high)
        layer.setRenderer(renderer)

    def companion(self, name: str) -> core.QgsVectorLayer | None:
        """A temporary layer of arrows to lie over a grid of deflections: QGIS draws none itself."""
        if not len(self._arrows):
            return None
        fields = "field=xi:double&field=eta:double"
        layer = core.QgsVectorLayer(f"Point?crs=EPSG:4326&{fields}", f"{name} (arrows)", "memory")
        features = []
        for longitude, latitude, xi, eta in self._arrows.tolist():
            features.append(core.QgsFeature(layer.fields()))
            features[-1].setGeometry(core.QgsGeometry(core.QgsPoint(longitude, latitude)))
            features[-1].setAttributes([xi, eta])
        layer.dataProvider().addFeatures(features)
        layer.setCustomProperty("skipMemoryLayersCheck", 1)  # nothing is lost with it on closing
        draw_arrows(layer, "xi", "eta", self._arrows[:, 2], self._arrows[:, 3], length=6)
        return layer

    def _legend(self) -> core.QgsColorRampLegendNodeSettings:
        numbers = core.QgsBasicNumericFormat()
        numbers.setNumberDecimalPlaces(max(0, 2 - math.floor(math.log10(self._high - self._low))))
        legend = core.QgsColorRampLegendNodeSettings()
        legend.setNumericFormat(numbers)
        legend.setSuffix(f" {self._unit}")
        return legend
