"""How a computation talks to whoever waits for it."""

from __future__ import annotations

import logging
import warnings

from .errors import Cancelled, ResultWarning


class Progress:
    """Receives a computation's messages and progress, and can cancel it.

    This one logs to the ``geoidkit`` logger, issues warnings as :class:`ResultWarning` and never
    cancels. For anything else override :meth:`info`, :meth:`warn`, :meth:`show` or
    :meth:`is_cancelled`.
    """

    def info(self, message: str) -> None:
        """Say what was chosen, assumed or found."""
        logging.getLogger("geoidkit").info(message)

    def warn(self, message: str) -> None:
        """Say what limits the result."""
        warnings.warn(message, ResultWarning, stacklevel=2)

    def show(self, fraction: float) -> None:
        """Display the share of the work that is done, from 0 to 1."""

    def is_cancelled(self) -> bool:
        """Whether the computation should stop."""
        return False

    def check(self) -> None:
        """Raise :class:`Cancelled` if the user has asked to stop."""
        if self.is_cancelled():
            raise Cancelled

    def update(self, fraction: float) -> None:
        """Show the share that is done and stop if asked to. Call it at least once a second."""
        self.check()
        self.show(fraction)

    def part(self, start: float, stop: float) -> Progress:
        """The progress of a step that takes the whole from the share ``start`` to ``stop``."""
        return _Part(self, start, stop, speaks=True)

    def quiet(self) -> Progress:
        """The same progress with no messages, for a step that is repeated many times."""
        return _Part(self, 0.0, 1.0, speaks=False)


class _Part(Progress):
    def __init__(self, whole: Progress, start: float, stop: float, *, speaks: bool) -> None:
        self._whole, self._start, self._stop, self._speaks = whole, start, stop, speaks

    def info(self, message: str) -> None:
        if self._speaks:
            self._whole.info(message)

    def warn(self, message: str) -> None:
        if self._speaks:
            self._whole.warn(message)

    def show(self, fraction: float) -> None:
        self._whole.show(self._start + fraction * (self._stop - self._start))

    def is_cancelled(self) -> bool:
        return self._whole.is_cancelled()


UNWATCHED = Progress()
"""The default of every ``progress`` argument."""
