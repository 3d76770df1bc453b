"""Makes QGIS's worker threads safe for pyproj."""

from __future__ import annotations

import ctypes
import threading

_here = threading.local()


def keep_thread_state() -> None:
    """Keep Python's state of this thread after the call from QGIS has returned.

    Python drops the state of a thread that it did not start, and with it pyproj's PROJ context.
    pyproj still points at that context, so the next run on the same thread of QGIS's pool would
    crash QGIS. One claim on the state that is never released keeps it.
    """
    if not getattr(_here, "is_kept", False):
        ctypes.pythonapi.PyGILState_Ensure()
        _here.is_kept = True
