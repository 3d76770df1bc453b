"""QGIS's feedback as the science's :class:`Progress`."""

from __future__ import annotations

from qgis.core import QgsProcessingFeedback

from ...algorithms.progress import Progress


class FeedbackProgress(Progress):
    """Passes each message on once, and keeps it for the report."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self.infos: list[str] = []
        self.warnings: list[str] = []

    def info(self, message: str) -> None:
        if message not in self.infos:
            self.infos.append(message)
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
            self._feedback.pushWarning(message)

    def show(self, fraction: float) -> None:
        self._feedback.setProgress(max(100 * fraction, self._feedback.progress()))

    def is_cancelled(self) -> bool:
        return bool(self._feedback.isCanceled())
