"""Follows the tutorial in the real QGIS window, and takes its pictures. ``make_docs`` runs it."""

import os
from pathlib import Path

from qgis.PyQt.QtWidgets import QDockWidget, QTreeView
from window import drive, iface, install, layer, open_dialog, picture, press_run, settle, show_only

PICTURES = Path(os.environ["GEOIDKIT_PICTURES"])
FOLDER = Path.cwd()


def run(algorithm: str, **parameters: object) -> None:
    """Fill in a dialog, leave the rest as it is preselected, and press Run."""
    dialog = open_dialog(algorithm, **parameters)
    if algorithm == "geoid":
        picture(PICTURES / "dialog.png", dialog)
    press_run(dialog)
    dialog.close()


def arrange_panels() -> None:
    """Close the browser, and open the toolbox at geoidkit's geoid group."""
    window = iface.mainWindow()
    window.findChild(QDockWidget, "Browser").close()
    toolbox = window.findChild(QDockWidget, "ProcessingToolbox")
    toolbox.show()
    tree = toolbox.findChild(QTreeView)
    parent = tree.rootIndex()
    for title in ("geoidkit", "4 Geoid"):
        rows = [tree.model().index(row, 0, parent) for row in range(tree.model().rowCount(parent))]
        parent = next(index for index in rows if index.data() == title)
        tree.expand(parent)
    tree.scrollToBottom()


def tutorial() -> None:
    """Its steps, in order."""
    install(os.environ["GEOIDKIT_ZIP"]).menu.load_sample(FOLDER / "geoidkit-sample")
    arrange_panels()
    settle(1000)
    iface.setActiveLayer(layer("Gravity stations"))
    iface.zoomToActiveLayer()
    picture(PICTURES / "sample.png")

    field = {"DEM": layer("DEM"), "MODEL": "geoidkit-sample/model.gfc"}
    run("reducegravity", INPUT=layer("Gravity stations"))
    nodes = {"EXTENT": "-25,-19,-43,-38", "SPACING": 0.025}
    run("gridpoints", INPUT=layer("Gravity anomalies"), **field, **nodes)
    run("geoid", ANOMALIES=layer("Gridded anomalies"), **field)
    outputs = dict.fromkeys(("RESIDUALS", "REPORT"), "TEMPORARY_OUTPUT")
    control = {"INPUT": layer("GNSS on benchmarks"), "FIELD": "separation"}
    run("fitgnss", GEOID=layer("Geoid"), **control, **outputs)
    for panel in iface.mainWindow().findChildren(QDockWidget):
        panel.setVisible(panel.objectName() == "Layers")
    show_only("Residuals", "Fitted geoid")
    picture(PICTURES / "fitted.png")
    run("exportgrid", INPUT=layer("Fitted geoid"), OUTPUT=str(FOLDER / "sample_geoid.tif"))


drive(tutorial)
