"""Reading a table of 200,000 named stations with semicolons and decimal commas."""

from typing import Any

import numpy as np

from geoidkit.algorithms import Progress
from geoidkit.formats.tables.points import read_points

TITLE = "Reading 200,000 stations, with names and decimal commas"
TARGET = "time and memory grow linearly"


def ours(size: float, stopwatch: Any) -> np.ndarray:
    """Names and commas keep the table off the fast path for plain numbers."""
    path, random = stopwatch.folder / "stations.csv", np.random.default_rng(1)
    with path.open("w") as file:
        file.write("station;lat;lon;height;gravity\n")
        for batch in range(round(20 * size)):
            rows = random.uniform([-35, 16, 0, 978_000], [-22, 33, 3000, 980_000], (10_000, 4))
            file.writelines(
                f"P{batch}-{row};{lat:.6f};{lon:.6f};{height:.2f};{g:.3f}\n".replace(".", ",")
                for row, (lat, lon, height, g) in enumerate(rows.tolist())
            )
    with stopwatch():
        return read_points(path, progress=Progress().quiet())["gravity"]
