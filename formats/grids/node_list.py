"""Grids written as a list of nodes: two coordinates and a value on each line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyproj

from ...algorithms.arrays import Floats, Integers
from ...algorithms.earth.frames import GEOGRAPHIC
from ...algorithms.errors import InputError, require_choice
from ...algorithms.grids import Grid, Lattice
from ...algorithms.limits import require_memory
from ...algorithms.progress import Progress
from ..tables.angle_columns import read_angles
from ..tables.columns import is_label
from ..tables.coordinates import find_coordinates, has_coordinates
from ..tables.layout import find_layout
from ..tables.points import share_in_area
from ..tables.table import Table, parse_table
from ..text.numbers import EMPTY, parse_numbers
from ..text.units import split_unit
from .axes import fit_axis, unwrapped
from .meaning import interpret
from .raster_drivers import Band

_SPARSEST = 100  # nodes of the grid for each one in the list; scattered points leave more


def parse_node_list(
    lines: Sequence[str],
    source: str,
    crs: pyproj.CRS | None,
    order: str,
    variable: str | None,
    progress: Progress,
) -> Grid:
    """The grid in a list of nodes, with a band for each column of values or for ``variable``."""
    layout = find_layout(lines)
    if layout is None or layout.width < 3:
        raise InputError(
            f"{source} is not a grid: give a raster, a GRAVSOFT, ICGEM or ISG file, or a list "
            "with two coordinates and a value on each line."
        )
    header = layout.header or [f"column {place + 1}" for place in range(layout.width)]
    table = parse_table(lines, layout, header, source, progress)
    names = [name for name in table.columns if not is_label(name)]
    x_name, y_name, doubt = _coordinate_columns(table, names, source, crs, order)
    value_names = [name for name in names if name not in (x_name, y_name)]
    value_names = [name for name in value_names if not _is_remark(table, name)] or value_names
    if not value_names:
        raise InputError(f"{source} has only coordinates: give a value after them on each line.")
    if variable is not None:
        require_choice(f"The variable of {source}", variable, value_names)
        value_names = [variable]
    elif len(value_names) > 1:
        progress.info(f"{source} gives the bands {', '.join(value_names)}; VARIABLE picks one.")

    crs = crs or GEOGRAPHIC
    angles = ("longitude", "latitude") if crs.is_geographic else (None, None)
    x, y = (_numbers_in(table, *column, source) for column in zip((x_name, y_name), angles))
    values = np.array([_numbers_in(table, name, None, source, gaps=True) for name in value_names])
    grid = grid_of_nodes(x, y, values, table.lines, crs, source, progress)
    grid = interpret(grid, [Band(*split_unit(name)) for name in value_names], source, progress)
    reading = f"{x_name} as the {angles[0] or 'easting'} and {y_name} as the "
    reading += f"{angles[1] or 'northing'}, it covers {grid.lattice.extent} on {crs.name}"
    if doubt:
        progress.warn(
            f"{source} does not show which coordinate comes first. With {reading}: if that is "
            "the wrong place, give the other ORDER in importgrid."
        )
    else:
        progress.info(f"{source}: with {reading}.")
    return grid


def _is_remark(table: Table, name: str) -> bool:
    column = table.columns[name]
    return column.dtype.kind == "O" and bool(np.isnan(parse_numbers(column)[0]).all())


def _numbers_in(
    table: Table, name: str, angle: str | None, source: str, *, gaps: bool = False
) -> Floats:
    """A column that must hold a number in every row, or be empty there if it may have ``gaps``."""
    if angle:
        values, reasons = read_angles(table.columns, name, angle, source)
    else:
        values, reasons = parse_numbers(table.columns[name])
    for row in np.flatnonzero(np.isnan(values)):
        if not (gaps and reasons[row] == EMPTY):
            raise InputError(
                f"On line {table.lines[row]} of {source}, {name} {reasons[row]}; mend that line."
            )
    return values


def grid_of_nodes(
    x: Floats,
    y: Floats,
    values: Floats,
    lines: Integers,
    crs: pyproj.CRS,
    source: str,
    progress: Progress,
) -> Grid:
    """The grid that has ``values`` (bands, nodes) at x and y, and NaN at its other nodes."""
    if crs.is_geographic:
        for row in np.flatnonzero((np.abs(y) > 90) | (np.abs(x) > 720))[:1]:
            raise InputError(
                f"Line {lines[row]} of {source} would lie at latitude {y[row]:g}, longitude "
                f"{x[row]:g}: check ORDER in importgrid, or give CRS if these are not degrees."
            )
        x = unwrapped(x)
    across, up = fit_axis(x), fit_axis(y)
    if across is None or up is None or across.count * up.count > _SPARSEST * x.size:
        raise InputError(
            f"The points of {source} do not lie on evenly spaced rows and columns, at least two "
            "of each: use importpoints and gridpoints for scattered points."
        )
    lattice = Lattice(across.start, up.start, across.step, up.step, up.count, across.count, crs)
    require_memory(16 * len(values) * lattice.size, source, "give a smaller grid")
    node = up.index(y) * across.count + across.index(x)
    row_at = np.full(lattice.size, -1)
    row_at[node] = np.arange(node.size)
    kept = values[:, row_at[node]]
    for row in np.flatnonzero(((kept != values) & ~(np.isnan(kept) & np.isnan(values))).any(0))[:1]:
        raise InputError(
            f"Lines {lines[row]} and {lines[row_at[node[row]]]} of {source} give different values "
            "for one node: keep one of them."
        )
    if missing := np.count_nonzero(row_at < 0):
        progress.warn(
            f"{source} leaves out {missing:,} of the {lattice.size:,} nodes of its grid, which "
            "get no value: check that it is whole."
        )
    bands = np.where(row_at < 0, np.nan, values[:, row_at]).reshape(-1, *lattice.shape)
    return Grid(bands[0] if len(bands) == 1 else bands, lattice)


def _coordinate_columns(
    table: Table, names: list[str], source: str, crs: pyproj.CRS | None, order: str
) -> tuple[str, str, bool]:
    """The names of x and y, and whether that is a guess."""
    is_projected = crs is not None and not crs.is_geographic
    if has_coordinates(names):
        x_name, y_name, is_geographic = find_coordinates(names, source, projected=is_projected)
        is_x_first = names.index(x_name) < names.index(y_name)
        if is_geographic and is_projected:
            raise InputError(f"{source} has longitudes and latitudes: give no projected CRS.")
        if order == "auto" or is_x_first == (order == "lon-lat"):
            return x_name, y_name, order == "auto" and not (is_geographic or crs)
        if is_geographic:
            raise InputError(f"The header of {source} contradicts ORDER={order}: give auto.")
        return y_name, x_name, False
    if len(names) < 3:
        raise InputError(f"{source} has too few columns: give two coordinates and a value.")
    first, second = names[:2]
    is_x_first, is_certain = order == "lon-lat", True
    if order == "auto":
        one, other = (parse_numbers(table.columns[n], "direction")[0] for n in (first, second))
        is_x_first, is_certain = _detect_order(one, other, crs if is_projected else None)
    return (first, second, not is_certain) if is_x_first else (second, first, not is_certain)


def _detect_order(first: Floats, second: Floats, crs: pyproj.CRS | None) -> tuple[bool, bool]:
    """Whether x comes first, and whether that is certain. ``crs`` is None for degrees."""
    if crs is not None:
        as_x_y, as_y_x = share_in_area(crs, first, second), share_in_area(crs, second, first)
        return as_x_y >= as_y_x, abs(as_x_y - as_y_x) > 0.9
    first_is_x, second_is_x = (bool((np.abs(column) > 90).any()) for column in (first, second))
    if first_is_x or second_is_x:
        return first_is_x, True
    # GDAL and GMT write longitude first, and run along each parallel from the north.
    along, down = np.diff(first), np.diff(second)
    return bool((down <= 0).all() and (along[down == 0] > 0).all() and (down == 0).any()), False
