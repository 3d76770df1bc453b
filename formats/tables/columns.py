"""What each column of a text table holds: decimals, whole numbers or text."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...algorithms.arrays import Floats, Integers, NDArray
from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from ..text.lines import excerpt
from ..text.markers import find_markers
from ..text.numbers import (
    AMBIGUOUS,
    EMPTY,
    decimal_mark,
    is_doubtful,
    is_missing,
    is_number,
    parse_texts,
    tidy,
)
from .coordinates import words

_SAMPLE = 1000  # cells
_LABELS = {"station", "stn", "name", "id", "point", "site", "code", "no", "nr", "number"}
# Names that only look like numbers: 007, 12E3, and more digits than a double holds.
_CODE = re.compile(r"^(?:0[0-9]+|[0-9]+[dDeE][0-9]+|[0-9]{16,})$", re.MULTILINE)
_NOT_WHOLE = re.compile(r"[^0-9\n+-]|-0")


def is_label(name: str) -> bool:
    """Whether a column's name says that it identifies the rows, so that 1.10 is not 1.1."""
    return bool(words(name)) and words(name) <= _LABELS


def type_columns(
    cells: Mapping[str, Sequence[str]], lines: Integers, source: str, progress: Progress
) -> dict[str, NDArray[Any]]:
    """Each column as doubles, as integers or as text. ``lines`` are the rows' line numbers."""
    numeric = {name: texts for name, texts in cells.items() if _is_mostly_numbers(texts)}
    marks = {name: decimal_mark(texts) for name, texts in numeric.items() if not is_label(name)}
    shown = set(marks.values()) - {None}
    usual = "." if "." in shown else "," if shown else _assumed_mark(numeric, source, progress)
    if "," in shown:
        progress.info(f"{source} has decimal commas.")
    columns = {}
    for name, texts in cells.items():
        progress.check()
        if name in numeric:
            columns[name] = _typed(name, texts, marks.get(name) or usual, lines, source, progress)
        else:
            columns[name] = _as_text(texts)
    return columns


def without_markers(
    name: str, column: NDArray[Any], lines: Integers, source: str, progress: Progress
) -> NDArray[Any]:
    """The column with NaN for numbers such as −9999, of which it warns."""
    if column.dtype.kind == "O" or is_label(name):
        return column
    marked = np.flatnonzero(find_markers(column.astype(float)))
    if not marked.size:
        return column
    progress.warn(
        f"Line {lines[marked[0]]} of {source} has {column[marked[0]]:.10g} for {name}, far from "
        f'its other values: it is taken to mean "no value", in {marked.size:,} row(s).'
    )
    values: Floats = column.astype(float)
    values[marked] = np.nan
    return values


def _is_mostly_numbers(texts: Sequence[str]) -> bool:
    filled = (cell for cell in map(tidy, texts) if not is_missing(cell))
    sample = list(itertools.islice(filled, _SAMPLE))
    return 2 * sum(map(is_number, sample)) >= len(sample)


def _assumed_mark(numeric: Mapping[str, Sequence[str]], source: str, progress: Progress) -> str:
    """The mark of a table in which every number with one is like 1,234: surveys have decimals."""
    cells = [tidy(text) for texts in numeric.values() for text in texts[:_SAMPLE]]
    with_comma = next((cell for cell in cells if is_doubtful(cell, ",")), None)
    if with_comma is None or any(is_doubtful(cell, ".") for cell in cells):
        return "."
    progress.warn(
        f"The commas in the numbers of {source}, as in {with_comma}, are read as decimal commas: "
        "if they separate thousands, save it without them."
    )
    return ","


def _typed(
    name: str, texts: Sequence[str], decimal: str, lines: Integers, source: str, progress: Progress
) -> NDArray[Any]:
    joined = "\n".join(texts)
    is_whole = not _NOT_WHOLE.search(joined)
    has_decimals = "." in joined or "," in joined
    if (is_label(name) and not is_whole) or (not has_decimals and _CODE.search(joined)):
        return _as_text(texts)
    values, reasons = parse_texts(texts, decimal)
    faulty = np.flatnonzero((reasons != "") & (reasons != EMPTY))
    for row in faulty.tolist():
        if reasons[row].startswith(AMBIGUOUS):
            raise InputError(
                f"Line {lines[row]} of {source} has {excerpt(texts[row])} for {name}, which "
                f"{AMBIGUOUS}: save the file with one decimal mark and no thousands separators."
            )
    if faulty.size:
        if has_decimals:
            progress.warn(
                f"On line {lines[faulty[0]]} of {source}, {name} {reasons[faulty[0]]}, so that "
                "column is kept as text."
            )
        column = _as_text(texts)
        if decimal == ",":  # whoever reads the text later cannot see the other columns
            column[reasons == ""] = list(map(repr, values[reasons == ""].tolist()))
        return column
    is_exact = is_whole and (np.abs(values) < 2**53).all()
    return values.astype(np.int64) if is_exact else values


def _as_text(texts: Sequence[str]) -> NDArray[Any]:
    return np.array([text or None for text in texts], dtype=object)
