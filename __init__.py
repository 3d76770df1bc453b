"""Physical geodesy: a QGIS Processing plugin whose cores are also a plain library.

The science is in :mod:`geoidkit.algorithms` and the file formats in :mod:`geoidkit.formats`.
Neither imports QGIS, and this module imports nothing until QGIS calls :func:`classFactory`.
"""

from __future__ import annotations

__version__ = "1.0.0"


def classFactory(iface: object) -> object:
    """Return the plugin. QGIS calls this by name; ``iface`` is None under ``qgis_process``."""
    from .plugin import Plugin

    return Plugin(iface)
