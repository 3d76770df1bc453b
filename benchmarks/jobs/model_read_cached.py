"""Reading a model of degree 2190 again."""

from __future__ import annotations

from typing import Any

import numpy as np

from geoidkit.formats.models.icgem import read_model

from . import model_read

TITLE = "Reading the degree 2190 file from the cache"
TARGET = "10 ×"
PEER, SIZES = model_read.PEER, model_read.SIZES

peer, agreement = model_read.peer, model_read.agreement


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """The file has not been touched since, so it is not hashed again."""
    path = model_read.model_file(size, stopwatch.folder)
    read_model(path)
    return model_read.timed_read(path, stopwatch)
