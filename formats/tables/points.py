"""The positions of a table's rows."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from ...algorithms.arrays import Floats, NDArray, Notes, add_note, blank_notes
from ...algorithms.earth.frames import GEOGRAPHIC, transform
from ...algorithms.errors import InputError
from ...algorithms.grids import Extent
from ...algorithms.progress import UNWATCHED, Progress
from ..text.numbers import EMPTY, parse_numbers
from .angle_columns import read_angles, warn_if_packed
from .coordinates import find_coordinates, has_coordinates
from .table import read_table


@dataclass(frozen=True, eq=False)
class Points:
    """The rows of a table, with their longitudes and latitudes on a geocentric datum.

    ``points["gravity"]`` is a column as numbers, with NaN for empty cells, and ``columns`` has
    them all as they were read. A row with no position has NaN, and the reason in ``notes``.
    """

    longitude: Floats
    latitude: Floats
    columns: Mapping[str, NDArray[Any]]
    notes: Notes

    def __len__(self) -> int:
        return self.longitude.size

    def __getitem__(self, name: str) -> Floats:
        alike = [known for known in self.columns if known.casefold() == name.casefold()]
        if name not in self.columns and len(alike) != 1:
            raise InputError(f"No column is named {name!r}: choose from {', '.join(self.columns)}.")
        values, reasons = parse_numbers(self.columns[name if name in self.columns else alike[0]])
        for row in np.flatnonzero((reasons != "") & (reasons != EMPTY))[:1]:
            raise InputError(f"In row {row + 1}, {name} {reasons[row]}; mend it or empty it.")
        return values


@dataclass(frozen=True, eq=False)
class Positions:
    """``x`` and ``y`` in ``crs``, with NaN where ``notes`` says why."""

    x: Floats
    y: Floats
    crs: pyproj.CRS
    notes: Notes


def read_points(
    path: str | Path,
    names: Sequence[str] | str | None = None,
    *,
    crs: pyproj.CRS | str | None = None,
    encoding: str | None = None,
    progress: Progress = UNWATCHED,
) -> Points:
    """Read a text table of points: the library's ``importpoints``.

    ``names``, such as ``"lat lon height gravity"``, are for a file with no header. Eastings and
    northings need their ``crs``; longitudes and latitudes are on WGS 84 without one. ``encoding``
    is the code page of a file that is not Unicode.
    """
    source = Path(path).name
    table = read_table(path, names, encoding=encoding, progress=progress)
    found = find_positions(table.columns, source, as_crs(crs), progress)
    longitude, latitude = transform(found.crs, GEOGRAPHIC, found.x, found.y)
    lost, notes = ~((np.abs(latitude) <= 90) & (np.abs(longitude) <= 720)), found.notes
    notes[lost & (notes == "")] = "its position is not on the Earth"
    if lost.any():
        progress.warn(
            f"{lost.sum():,} of the {lost.size:,} rows of {source} have no position; the first is "
            f"on line {table.lines[lost][0]}: {notes[lost][0]}."
        )
    longitude, latitude = np.where(lost, np.nan, [longitude, latitude])
    return Points(longitude, latitude, table.columns, notes)


def as_crs(crs: pyproj.CRS | str | None) -> pyproj.CRS | None:
    """The CRS that a text such as ``EPSG:2154`` names."""
    try:
        return None if crs is None else pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"PROJ knows no CRS {crs!r}: give one such as EPSG:4326.") from error


def find_positions(
    columns: Mapping[str, Any],
    source: str,
    crs: pyproj.CRS | None,
    progress: Progress,
    taken: Collection[str] = (),
) -> Positions:
    """The coordinates among the columns. Those ``taken`` for other angles are a last resort."""
    free = [name for name in columns if name.casefold() not in map(str.casefold, taken)]
    x_name, y_name, is_geographic = find_coordinates(
        free if has_coordinates(free) else columns,
        source,
        projected=crs is not None and not crs.is_geographic,
    )
    if is_geographic and not (crs and crs.is_geographic):
        if crs is not None:
            progress.info(f"{source} has longitudes and latitudes, so {crs.name} is not its CRS.")
        crs = GEOGRAPHIC
    if crs is None:
        raise InputError(
            f"{source} does not say which CRS {x_name} and {y_name} are in: give CRS, or name "
            "them lon and lat if they are degrees."
        )
    axes = ("longitude", "latitude") if crs.is_geographic else ("easting", "northing")
    progress.info(f"{source}: {x_name} is the {axes[0]} and {y_name} the {axes[1]}, on {crs.name}.")
    notes, coordinates = blank_notes(len(columns[x_name])), []
    for name, axis in zip((x_name, y_name), axes):
        if crs.is_geographic:
            values, reasons = read_angles(columns, name, axis, source)
        else:
            values, reasons = parse_numbers(columns[name])
        add_note(notes, reasons != "", f"{name} " + reasons[reasons != ""])
        coordinates.append(values)
    x, y = coordinates
    if crs.is_geographic and not any("mmss" in name.lower() for name in (x_name, y_name)):
        warn_if_packed(columns[x_name], columns[y_name], source, progress)
    if crs.is_geographic and _latitudes_are_longitudes(x[notes == ""], y[notes == ""]):
        raise InputError(
            f"The column {y_name} of {source} reaches {np.nanmax(np.abs(y)):g}°, which no latitude "
            f"does: swap the names {y_name} and {x_name}."
        )
    if not crs.is_geographic and share_in_area(crs, x, y) == 0 and share_in_area(crs, y, x) > 0.5:
        progress.warn(
            f"The points of {source} lie outside the area of {crs.name}, and would lie inside it "
            f"with {x_name} as the northing: if so, name the columns north and east."
        )
    return Positions(x, y, crs, notes)


def share_in_area(crs: pyproj.CRS, x: Floats, y: Floats) -> float:
    """The share of the points that lie within 3° of where a CRS is used; 1 if it does not say."""
    area = crs.area_of_use
    if area is None:
        return 1.0
    sample = slice(None, None, x.size // 1000 + 1)
    extent = Extent(area.west, area.east, area.south, area.north)
    return float(extent.contains(*transform(crs, GEOGRAPHIC, x[sample], y[sample]), 3).mean())


def _latitudes_are_longitudes(longitude: Floats, latitude: Floats) -> bool:
    """Whether latitudes pass 90° as longitudes would, and not as one slip of the hand does."""
    size = np.abs(latitude)
    beyond, within = size[(size > 90) & (size <= 360)], size[size <= 90]
    if not beyond.size or (np.abs(longitude) > 90).any():
        return False
    return bool(beyond.size >= within.size or beyond.min() - within.max() < 10)
