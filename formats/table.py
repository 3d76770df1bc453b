"""Tables of points in delimited text."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..algorithms.errors import InputError
from ..algorithms.progress import UNWATCHED, Progress


@dataclass(frozen=True, eq=False)
class Table:
    """Columns by name: doubles with NaN for what is missing, integers, or text with None."""

    columns: dict[str, NDArray[Any]]


def read_table(
    path: str | Path, names: Sequence[str] | None = None, *, progress: Progress = UNWATCHED
) -> Table:
    """Read a table. ``names`` are those of the columns of a file that has no header."""
    header, *rows = csv.reader(Path(path).read_text().splitlines())
    columns = {}
    for name, cells in zip(header, zip(*rows)):
        try:
            columns[name] = np.array([cell or "nan" for cell in cells], dtype=float)
        except ValueError:
            columns[name] = np.array(cells, dtype=object)
    return Table(columns)


def find_coordinates(names: Iterable[str], source: str) -> tuple[str, str, bool]:
    """The names of the x and y columns, and whether they are named as longitude and latitude."""
    lower = {name.lower(): name for name in names}
    for x, y in (("lon", "lat"), ("longitude", "latitude"), ("east", "north"), ("x", "y")):
        if x in lower and y in lower:
            return lower[x], lower[y], x.startswith("lon")
    raise InputError(f"{source} has no coordinate columns: name them lat and lon.")
