"""Tables of points in delimited text."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...algorithms.arrays import Floats, Integers, NDArray, batches
from ...algorithms.errors import InputError
from ...algorithms.limits import require_memory
from ...algorithms.progress import UNWATCHED, Progress
from ..tags import one_line
from ..text.lines import excerpt, read_lines
from .columns import is_label, type_columns, without_markers
from .coordinates import angle_places
from .layout import COMMENT, SPACES, Layout, count_numbers, find_layout, regroup, split_line

_BATCH = 100_000  # lines between two looks at the cancel button
_MEMORY_PER_CELL = 100  # bytes, while it is text
_NEEDS_CARE = re.compile(r'["°º˚#(\[]|\d-|[,;]\s*$')


@dataclass(frozen=True, eq=False)
class Table:
    """Columns by name: doubles with NaN for what is missing, integers, or text with None.

    ``lines`` has the number of the line that each row was read from.
    """

    columns: dict[str, NDArray[Any]]
    lines: Integers


def read_table(
    path: str | Path,
    names: Sequence[str] | str | None = None,
    *,
    encoding: str | None = None,
    progress: Progress = UNWATCHED,
) -> Table:
    """Read a table, whatever its delimiter, decimal mark, titles and comments.

    ``names``, such as ``"lat lon height"``, are those of the columns of a file that has no header,
    or replace the header. ``encoding`` is the code page of a file that is not Unicode.
    """
    source = Path(path).name
    lines = read_lines(path, encoding=encoding, progress=progress)
    layout = find_layout(lines)
    if layout is None:
        raise InputError(
            f"{source} has no rows with two numbers: give a table with one point on each line."
        )
    if isinstance(names, str):
        names = re.findall(r"[^\s,;]+", names)
    if not names and layout.header is None:
        raise InputError(
            f"{source} has no header that names its {layout.width} columns: add one, or run "
            "importpoints with their names in COLUMNS, such as 'lat lon height gravity'."
        )
    if names and layout.header:
        progress.info(f"The given names replace {excerpt(' '.join(layout.header))} in {source}.")
    return parse_table(lines, layout, names or layout.header or (), source, progress)


def parse_table(
    lines: Sequence[str], layout: Layout, names: Sequence[str], source: str, progress: Progress
) -> Table:
    """The table in the lines of the file named ``source``."""
    body, numbers = _body(lines, layout, source, progress)
    given, names = names, _distinct(names, source, progress)
    columns = _read_plain(body, layout.delimiter, names, progress)
    if columns is None:
        cells, numbers = _read_cells(body, numbers, layout.delimiter, names, source, progress)
        kept = {name: c for name, c, was_named in zip(names, cells, given) if was_named or any(c)}
        columns = type_columns(kept, numbers, source, progress)
    return Table(
        {name: without_markers(name, c, numbers, source, progress) for name, c in columns.items()},
        numbers,
    )


def _body(
    lines: Sequence[str], layout: Layout, source: str, progress: Progress
) -> tuple[list[str], Integers]:
    """The lines that hold rows, and their numbers."""
    delimiter, filler = layout.delimiter, f' \t\f\xa0"{layout.delimiter}'
    is_row = np.array([line.lstrip()[:1].isdigit() for line in lines])
    is_row[: layout.start] = False
    header = [name.casefold() for name in layout.header or ()]
    skipped = []
    for index in (np.flatnonzero(~is_row[layout.start :]) + layout.start).tolist():
        line = lines[index]
        is_header = header and header[-1] in line.casefold()
        if COMMENT.match(line) or (is_header and split_line(line.casefold(), delimiter) == header):
            skipped.append(index)
        else:
            is_row[index] = bool(line.strip(filler + "-=_+|"))  # nor is a ruler a row
    for index in skipped[:_BATCH]:
        cells = split_line(lines[index], delimiter)
        if len(cells) == layout.width and count_numbers(cells) >= 2:
            progress.warn(
                f"Line {index + 1} of {source}, {excerpt(lines[index])}, looks like a row but "
                "starts like a comment: it is left out, with any others like it."
            )
            break
    indices = np.flatnonzero(is_row)
    while indices.size > 1 and _is_footer(split_line(lines[indices[-1]], delimiter), layout):
        progress.warn(
            f"Line {indices[-1] + 1} of {source}, {excerpt(lines[indices[-1]])}, is not a row of "
            "its table, and is left out."
        )
        indices = indices[:-1]
    if not indices.size:
        raise InputError(f"{source} has no rows under its header: give a table that has some.")
    if skipped or layout.start > bool(header):
        progress.info(
            f"The {indices.size:,} rows of {source} start on line {indices[0] + 1}; "
            f"{len(skipped):,} later lines are comments or repeat the header."
        )
    return [lines[index] for index in indices.tolist()], indices + 1


def _is_footer(cells: Sequence[str], layout: Layout) -> bool:
    return len(cells) != layout.width and count_numbers(cells) < min(2, len(cells))


def _distinct(names: Sequence[str], source: str, progress: Progress) -> list[str]:
    """A name for every column, no two the same."""
    distinct: dict[str, None] = {}
    for place, given in enumerate(names, 1):
        name = one_line(given).strip() or f"field_{place}"
        while name in distinct:
            name = f"{name}_{place}"
            progress.warn(f"{source} has two columns {excerpt(given)}: the later one is {name!r}.")
        distinct[name] = None
    return list(distinct)


def _read_plain(
    body: Sequence[str], delimiter: str, names: Sequence[str], progress: Progress
) -> dict[str, NDArray[Any]] | None:
    """The columns of a table that has only plain numbers, read by numpy; None for any other."""
    separator = None if delimiter == SPACES else delimiter
    parts: list[Floats] = []
    for batch in batches(len(body), _BATCH):
        progress.update(batch.start / len(body))
        try:
            parts.append(np.loadtxt(body[batch], delimiter=separator, comments=None, ndmin=2))
        except ValueError:
            return None
        if parts[-1].shape != (batch.stop - batch.start, len(names)) or np.isinf(parts[-1]).any():
            return None
    columns = dict(zip(names, np.concatenate(parts).T.copy()))
    for place, (name, values) in enumerate(columns.items()):
        # Only the text tells 7 from 007 and from 7.0.
        if is_label(name) or not (values % 1 > 0).any():
            texts = [line.split(separator)[place].strip() for line in body]
            columns.update(type_columns({name: texts}, np.arange(len(body)), "", progress))
    return columns


def _read_cells(
    body: Sequence[str],
    numbers: Integers,
    delimiter: str,
    names: Sequence[str],
    source: str,
    progress: Progress,
) -> tuple[list[list[str]], Integers]:
    """The text of each column, and the line on which each row starts."""
    width, angles = len(names), angle_places(names)
    require_memory(_MEMORY_PER_CELL * width * len(body), f"Reading {source}", "split it")
    cells: list[str] = []
    starts: list[int] = []
    short = []
    for index, row in _rows(body, numbers, delimiter, source, progress):
        if len(starts) % _BATCH == 0:
            progress.update(index / len(body))
        if len(row) > width and delimiter == SPACES:
            row = regroup(body[index], width, angles)
        if len(row) != width:
            # Between spaces, nothing shows which cell is the missing one.
            if delimiter == SPACES or any(cell.strip() for cell in row[width:]):
                raise InputError(
                    f"Line {numbers[index]} of {source}, {excerpt(body[index])}, has {len(row)} "
                    f"cells for {width} columns: give each row one cell for each column, with "
                    "quotes around any cell that holds the delimiter."
                )
            if len(row) < width:
                short.append(numbers[index])
            row = (row + [""] * width)[:width]
        starts.append(index)
        cells += row
    if short:
        progress.warn(
            f"Line {short[0]} of {source} has fewer than {width} cells: the last ones are taken "
            f"to be empty, in {len(short):,} row(s)."
        )
    return [list(map(str.strip, cells[place::width])) for place in range(width)], numbers[starts]


def _rows(
    body: Sequence[str], numbers: Integers, delimiter: str, source: str, progress: Progress
) -> Iterator[tuple[int, list[str]]]:
    """Each row's cells, after the index of its first line."""
    if delimiter == SPACES:
        for index, line in enumerate(body):
            yield index, split_line(line, SPACES) if _NEEDS_CARE.search(line) else line.split()
        return
    padding = re.compile(f'" +(?=[{delimiter}]|$)')
    trimmed = ((padding.sub('"', line) if '" ' in line else line) + "\n" for line in body)
    reader = csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True)
    index = 0
    try:
        for row in reader:
            if reader.line_num > index + 1:
                progress.warn(
                    f"Quotes join lines {numbers[index]} to {numbers[reader.line_num - 1]} of "
                    f"{source} into one row."
                )
            yield index, row
            index = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {numbers[index]} of {source} has a quote that does not close at the end of a "
            "cell: close it, or remove it."
        ) from error
