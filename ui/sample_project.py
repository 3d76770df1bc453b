"""The sample region as a styled project."""

from __future__ import annotations

from pathlib import Path

from qgis import core
from qgis.PyQt.QtCore import QUrl

from ..formats.grids.raster import read_raster
from .palettes import BLUE, INK, ORANGE, RED
from .raster_style import RasterStyle
from .vector_style import marker

# From the top of the map down: the file, the layer's name, and its marker or whether it is shown.
_SURVEYS = (
    ("gnss", "GNSS on benchmarks", ("triangle", 3.2, ORANGE)),
    ("astro", "Astronomical stations", ("star", 4.2, "#ffffff")),
    ("torsion_control", "Torsion balance control", ("star", 4.2, RED)),
    ("torsion", "Torsion balance stations", ("circle", 0.8, RED, "no")),
    ("levelling", "Levelling loop", ("circle", 0.9, BLUE, "no")),
    ("gravity", "Gravity stations", ("circle", 0.45, INK, "no")),
)
_GRIDS = (
    ("true_geoid", "True geoid", False),
    ("true_quasigeoid", "True quasigeoid", False),
    ("anomalies", "Free-air anomalies", False),
    ("dem", "DEM", True),
)


def fill_project(project: core.QgsProject, folder: Path) -> None:
    """Add the sample's layers to an empty project, and make the folder its home."""
    project.setTitle("geoidkit sample region")
    project.setPresetHomePath(str(folder))
    for file, name, symbol in _SURVEYS:
        url = QUrl.fromLocalFile(str(folder / f"{file}.csv")).toEncoded().data().decode()
        source = f"{url}?type=csv&xField=lon&yField=lat&crs=EPSG:4326"
        layer = core.QgsVectorLayer(source, name, "delimitedtext")
        layer.setRenderer(core.QgsSingleSymbolRenderer(marker(*symbol)))
        _add(project, layer, True)
    _add(project, core.QgsVectorLayer(str(folder / "sight_lines.geojson"), "Sight lines"), False)
    for file, name, is_shown in _GRIDS:
        raster = core.QgsRasterLayer(str(folder / f"{file}.tif"), name)
        RasterStyle(read_raster(raster.source())).apply(raster)
        _add(project, raster, is_shown)


def _add(project: core.QgsProject, layer: core.QgsMapLayer, is_shown: bool) -> None:
    node = project.layerTreeRoot().addLayer(project.addMapLayer(layer, False))
    node.setItemVisibilityChecked(is_shown)
    node.setExpanded(is_shown)
