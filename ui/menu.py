"""The plugin's entries in the Plugins menu."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtWidgets import QFileDialog, QMenu, QMessageBox

from .compat import model_builder
from .icons import icon
from .models import bundled_models


class Menu:
    """The sample region, the bundled models and the manual."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._builders: list[Any] = []  # a model builder has no parent to keep it open
        self.entries = QMenu("geoidkit", iface.mainWindow())
        self.entries.setIcon(icon())
        self.entries.addAction("Load the Sample Region…").triggered.connect(
            self._choose_sample_folder
        )
        self._models = self.entries.addMenu("Open in the Model Builder")
        self._models.aboutToShow.connect(self._list_models)
        self.entries.addAction("Manual").triggered.connect(self._open_manual)
        iface.pluginMenu().addMenu(self.entries)

    def remove(self) -> None:
        """Take the entries out of QGIS's menu."""
        self._iface.pluginMenu().removeAction(self.entries.menuAction())
        self.entries.deleteLater()

    def load_sample(self, folder: Path) -> None:
        """Write the sample region into a folder, and open it as a new, styled project."""
        algorithm = core.QgsApplication.processingRegistry().createAlgorithmById(
            "geoidkit:sampledata"
        )
        feedback = core.QgsProcessingFeedback()
        _, succeeded = algorithm.run({"OUTPUT": str(folder)}, core.QgsProcessingContext(), feedback)
        if not succeeded:
            reason = feedback.textLog().strip().splitlines()[-1]
            QMessageBox.warning(self._iface.mainWindow(), "geoidkit", reason)
        elif self._iface.newProject(True):  # asks before it drops unsaved work
            from .sample_project import fill_project

            fill_project(core.QgsProject.instance(), folder)

    def _choose_sample_folder(self) -> None:
        parent = QFileDialog.getExistingDirectory(
            self._iface.mainWindow(), "Choose where to put the folder geoidkit-sample"
        )
        if parent:
            self.load_sample(Path(parent) / "geoidkit-sample")

    def _list_models(self) -> None:
        self._models.clear()
        for model in bundled_models():
            action = self._models.addAction(model.displayName())
            action.triggered.connect(partial(self._open_model, model))

    def _open_model(self, model: core.QgsProcessingModelAlgorithm, *_: object) -> None:
        self._builders.append(model_builder(model))
        self._builders[-1].show()

    def _open_manual(self) -> None:
        from .manual import Manual

        Manual(self._iface.mainWindow()).show()
