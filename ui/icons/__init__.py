"""The plugin's icons."""

from pathlib import Path

from qgis.PyQt.QtGui import QIcon


def icon_path(name: str = "geoidkit") -> str:
    """The SVG file of the plugin, or of a toolbox group."""
    return str(Path(__file__).with_name(f"{name}.svg"))


def icon(name: str = "geoidkit") -> QIcon:
    """The icon of the plugin, or of a toolbox group."""
    return QIcon(icon_path(name))
