"""What QGIS loads and unloads."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .processing.provider import Provider
from .ui.menu import Menu


class Plugin:
    """Adds the Processing provider and, where there is a window, the menu."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.provider: Provider | None = None
        self.menu: Menu | None = None

    def initProcessing(self) -> None:
        """Add the provider. ``qgis_process`` calls only this."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
            self.provider.refreshAlgorithms()  # the bundled models can find their steps only now

    def initGui(self) -> None:
        """Add everything to the QGIS window."""
        self.initProcessing()
        self.menu = Menu(self._iface)

    def unload(self) -> None:
        """Take away all that was added."""
        if self.menu is not None:
            self.menu.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider.id())
        self.provider = self.menu = None
