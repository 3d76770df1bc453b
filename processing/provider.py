"""The Processing provider."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Iterator

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .. import __version__
from ..ui.icons import icon, icon_path
from ..ui.models import bundled_models
from .framework.algorithm import GROUPS, Algorithm
from .framework.outputs import TABLE_SUFFIXES, VECTOR_SUFFIXES, GridOutput


def algorithm_classes() -> Iterator[type[Algorithm]]:
    """Every algorithm that a module in one of the groups' folders defines."""
    for group in GROUPS:
        package = importlib.import_module(f".{group}", __package__)
        for found in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
            for member in vars(importlib.import_module(found.name)).values():
                defined_here = isinstance(member, type) and member.__module__ == found.name
                if defined_here and issubclass(member, Algorithm):
                    yield member


class Provider(QgsProcessingProvider):
    """Serves the algorithms to the toolbox, the model builder and ``qgis_process``."""

    def id(self) -> str:
        return "geoidkit"

    def name(self) -> str:
        return "geoidkit"

    def longName(self) -> str:
        return "geoidkit (physical geodesy)"

    def versionInfo(self) -> str:
        return __version__

    def icon(self) -> QIcon:
        return icon()

    def svgIconPath(self) -> str:
        return icon_path()

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in GridOutput.suffixes]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        # QGIS 4 asks this instead of the method above.
        return [("GTiff", suffix[1:]) for suffix in GridOutput.suffixes]

    def supportedOutputVectorLayerExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in VECTOR_SUFFIXES]

    def supportedOutputTableExtensions(self) -> list[str]:
        return [suffix[1:] for suffix in TABLE_SUFFIXES]

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for model in bundled_models():
                self.addAlgorithm(model)
