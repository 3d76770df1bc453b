"""The bundled models. ``scripts/make_models.py`` writes their files."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm


def bundled_models() -> Iterator[QgsProcessingModelAlgorithm]:
    """A fresh copy of each. Their steps must already be in the Processing registry."""
    for path in sorted(Path(__file__).parent.glob("*.model3")):
        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(path))
        yield model
