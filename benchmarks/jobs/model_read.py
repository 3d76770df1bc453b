"""Reading a model of degree 2190 for the first time, which also fills the cache."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from geoidkit.formats.models.icgem import read_model

from . import _models

TITLE = "Reading a degree 2190 file (250 MB)"
TARGET = "level"
PEER = "pyharm"
SIZES = (0.1, 1)  # ten times the coefficients is degree 6930, beyond any model of the Earth

_HEADER = """modelname kaula
product_type gravity_field
earth_gravity_constant {0.gm}
radius {0.radius}
max_degree {0.max_degree}
norm fully_normalized
tide_system tide_free
errors formal
end_of_head
"""
_LINE = "gfc %5d %5d %24.15e %24.15e %18.10e %18.10e\n"  # the digits of EGM2008


def model_file(size: float, folder: Path) -> Path:
    """A file with ``size`` times the coefficients, and a cache that has only this job's."""
    os.environ["GEOIDKIT_CACHE"] = str(folder / "cache")
    path = folder / f"model-{size}.gfc"
    if not path.exists():
        model = _models.random_model(round(_models.DEGREE * size**0.5))
        arrays = model.cosine, model.sine, model.cosine_sd, model.sine_sd
        with path.open("w") as file:
            file.write(_HEADER.format(model))
            for n in range(model.max_degree + 1):
                rows = zip(*(array[n, : n + 1].tolist() for array in arrays))
                file.writelines(_LINE % (n, m, *row) for m, row in enumerate(rows))
    return path


def timed_read(path: Path, stopwatch: Any) -> np.ndarray:
    """The coefficients, in the peer's order."""
    with stopwatch():
        model = read_model(path)
    return np.array([_models.by_order(model.cosine), _models.by_order(model.sine)])


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Unlike the peer, this reads the errors too."""
    return timed_read(model_file(size, stopwatch.folder), stopwatch)


def peer(stopwatch: Any) -> np.ndarray:
    """The same file."""
    import pyharm

    path = model_file(1, stopwatch.folder)
    with stopwatch():
        model = pyharm.shc.Shc.from_file("gfc", str(path), _models.DEGREE)
    return np.array([model.c, model.s])


def agreement(ours: np.ndarray, peer: np.ndarray) -> str:
    """To the last digits of a double."""
    worst = np.max(np.abs(ours - peer) / np.maximum(np.abs(peer), 1e-300))
    if not worst < 1e-15:
        raise AssertionError(f"A coefficient differs by {worst:.2g} of itself.")
    return f"{worst:.0e} of a coefficient at most"
