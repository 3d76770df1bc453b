"""Physical geodesy: a QGIS Processing plugin whose cores are also a plain library.

The science is in :mod:`geoidkit.algorithms` and the file formats in :mod:`geoidkit.formats`.
Neither imports QGIS, and this module loads no other until QGIS calls :func:`classFactory`.
"""

from __future__ import annotations

import sys

__version__ = "1.0.0"

# QGIS unloads only the modules that it saw being imported. Any that are here now were left by an
# earlier load, and would mix their classes with the new ones.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]


def classFactory(iface: object) -> object:
    """Return the plugin. QGIS calls this by name; ``iface`` is None under ``qgis_process``."""
    from .plugin import Plugin

    return Plugin(iface)
