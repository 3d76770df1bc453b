"""Reading a grid of 500,000 nodes from a list of latitudes, longitudes and values."""

from typing import Any

import numpy as np

from geoidkit.formats.grids.reading import read_grid

TITLE = "Reading a list of 500,000 nodes"
TARGET = "time and memory grow linearly"


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Nodes at 30″, with their coordinates rounded to six decimals."""
    path, longitudes = stopwatch.folder / "grid.xyz", (np.arange(1000) / 120).tolist()
    with path.open("w") as file:
        for latitude in (np.arange(round(500 * size)) / 120).tolist():
            file.writelines(f"{latitude:.6f} {x:.6f} {x * latitude:.3f}\n" for x in longitudes)
    with stopwatch():
        return read_grid(path, order="lat-lon").values
