"""Drives the real QGIS window as a user would. Scripts run with ``qgis --code`` import it."""

from __future__ import annotations

import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyplugin_installer
from qgis import core, utils
from qgis.PyQt import QtCore, QtWidgets

import processing

iface = utils.iface


def drive(steps: Callable[[], None]) -> None:
    """Run ``steps`` once QGIS has started, then leave with a status that says how they went."""

    def run() -> None:
        status = 0
        try:
            iface.mainWindow().resize(1400, 860)
            steps()
        except BaseException:
            traceback.print_exc(file=sys.__stderr__)
            status = 1
        sys.__stdout__.flush()
        os._exit(status)  # a plain exit would ask whether to save the project

    QtCore.QTimer.singleShot(500, run)


def settle(milliseconds: int = 150) -> None:
    """Let the window catch up."""
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def install(archive: str) -> Any:
    """Install the plugin from its zip, and return it."""
    pyplugin_installer.instance().installFromZipFile(archive)
    iface.messageBar().clearWidgets()
    return utils.plugins["geoidkit"]


def layer(name: str) -> core.QgsMapLayer:
    """The project's newest layer of that name."""
    return core.QgsProject.instance().mapLayersByName(name)[-1]


def open_dialog(algorithm: str, **parameters: Any) -> QtWidgets.QDialog:
    """An algorithm's dialog, filled in."""
    dialog = processing.createAlgorithmDialog(f"geoidkit:{algorithm}", parameters)
    dialog.resize(980, 720)
    dialog.show()
    settle()
    return dialog


def press_run(dialog: QtWidgets.QDialog) -> dict[str, Any]:
    """Run a dialog to its end, and return the results."""
    ended = []
    dialog.algorithmFinished.connect(lambda succeeded, _: ended.append(succeeded))
    dialog.runButton().click()
    for _ in range(3000):
        settle(100)
        if ended and dialog.runButton().isEnabled():
            break
    log = dialog.findChild(QtWidgets.QTextEdit, "txtLog").toPlainText()
    if ended != [True]:
        raise RuntimeError(log)
    return dialog.results()


def show_only(*names: str) -> None:
    """Show these layers, the first on top, and zoom to the first."""
    root = core.QgsProject.instance().layerTreeRoot()
    shown = [layer(name) for name in names]
    for node in root.findLayers():
        node.setItemVisibilityChecked(node.layer() in shown)
        node.setExpanded(node.layer() in shown)
    root.setCustomLayerOrder(shown + [other for other in root.layerOrder() if other not in shown])
    root.setHasCustomLayerOrder(True)
    iface.setActiveLayer(shown[0])
    iface.zoomToActiveLayer()


def picture(path: Path, widget: QtWidgets.QWidget | None = None) -> None:
    """Save what a widget shows; by default the main window, once its map is drawn."""
    if widget is None:
        iface.mapCanvas().refresh()
        settle(400)
        iface.mapCanvas().waitWhileRendering()
    settle(300)
    (widget or iface.mainWindow()).grab().save(str(path))
