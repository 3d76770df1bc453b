"""The manual that comes with the plugin, in a window of its own."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QPushButton,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

FRONT_PAGE = Path(__file__).resolve().parents[1] / "README.md"


class Manual(QDialog):
    """Shows the Markdown pages and follows the links between them, with no network."""

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("geoidkit manual")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(1000, 760)

        self.pages = QTextBrowser(self)
        self.pages.setOpenExternalLinks(True)
        self.pages.document().setDocumentMargin(24)
        self.pages.setSource(QUrl.fromLocalFile(str(FRONT_PAGE)))

        buttons = QHBoxLayout()
        for label, action in (("Back", self.pages.backward), ("Front page", self.pages.home)):
            button = QPushButton(label, self)
            button.setAutoDefault(False)
            button.clicked.connect(action)
            buttons.addWidget(button)
        buttons.addStretch()
        layout = QVBoxLayout(self)
        layout.addLayout(buttons)
        layout.addWidget(self.pages)
