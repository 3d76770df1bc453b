"""Numbers as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ...algorithms.arrays import Floats, NDArray, Notes, blank_notes
from .angles import parse_angle
from .lines import excerpt
from .markers import find_markers

EMPTY = "is empty"
AMBIGUOUS = "may have decimals or thousands"

_LONGEST = 64  # characters in a number or an angle
_MISSING = re.compile(
    r"|-*|[.?—]|\*+|[+-]?nan|n/?a|n\.a\.?|n\.?d\.?|null|none|nil|no[ _-]?data|missing|unknown"
    r"|\\n|<na>|<null>|#n/?[av]|#(?:value|num|ref|div/0|null)!",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eEdD][+-]?[0-9]+)?")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}(?P<group>[,.'’ ])[0-9]{3}(?:(?P=group)[0-9]{3})*"
    r"(?:(?!(?P=group))(?P<decimal>[.,])[0-9]+)?"
)
_DOUBTFUL = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_TO_ASCII = str.maketrans("−–－＋．０１２３４５６７８９", "---+.0123456789", "\u200b")
_TO_PYTHON = str.maketrans(",dD", ".ee")


def parse_numbers(
    cells: Sequence[Any] | NDArray[Any], angle: str | None = None
) -> tuple[Floats, Notes]:
    """The numbers in cells of any type, and for each NaN the reason, such as "is empty".

    ``angle`` is ``latitude``, ``longitude`` or ``direction`` for degrees that may be sexagesimal.

    >>> values, reasons = parse_numbers(["1,5", "2.5D+01", "n/a", -9999])
    >>> values.tolist(), reasons.tolist()
    ([1.5, 25.0, nan, nan], ['', '', 'is empty', 'is empty'])
    """
    if _holds_only_numbers(cells):
        values, reasons = np.array(cells, dtype=float), blank_notes(len(cells))
        reasons[~np.isfinite(values)] = EMPTY
    else:
        texts = ["" if cell is None else str(cell) for cell in cells]
        values, reasons = parse_texts(texts, decimal_mark(texts) or ".", angle)
    reasons[find_markers(values)] = EMPTY
    values[reasons != ""] = np.nan
    return values, reasons


def parse_texts(
    texts: Sequence[str], decimal: str, angle: str | None = None
) -> tuple[Floats, Notes]:
    """The numbers in a column of text, and the reasons. ``decimal`` is the mark to expect."""
    reasons = blank_notes(len(texts))
    values = _parse_at_once(texts, decimal + ("eED" if angle else "eEdD"))
    if values is None:
        distinct = {text: tidy(text) for text in set(texts)}
        grouping = None if angle else _grouping_mark(distinct.values(), decimal)
        parsed = {text: _parse(cell, decimal, grouping, angle) for text, cell in distinct.items()}
        values = np.array([parsed[text][0] for text in texts])
        reasons[:] = [parsed[text][1] for text in texts]
    reasons[np.isnan(values) & (reasons == "")] = EMPTY
    reasons[np.isinf(values)] = "is too large a number"
    return np.where(reasons == "", values, np.nan), reasons


def parse_number(text: str) -> float:
    """One number that has no thousands separator, as in a header; NaN if it is none."""
    cell = tidy(text)
    number = float(cell.translate(_TO_PYTHON)) if _PLAIN.fullmatch(cell) else math.nan
    return number if math.isfinite(number) else math.nan


def tidy(text: str) -> str:
    """A cell without what typesetting and spreadsheets add to a number."""
    cell = " ".join((text if text.isascii() else text.translate(_TO_ASCII)).split())
    return (cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell).lstrip("'")


def is_number(cell: str) -> bool:
    """Whether a tidy cell is a number, with either decimal mark."""
    return len(cell) <= _LONGEST and bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def is_missing(cell: str) -> bool:
    """Whether a tidy cell is empty, or a word or a sign for "no value"."""
    return _MISSING.fullmatch(cell) is not None


def is_doubtful(cell: str, mark: str) -> bool:
    """Whether ``mark`` could separate either decimals or thousands in a tidy cell, as in 1,234."""
    return mark in cell and _DOUBTFUL.fullmatch(cell) is not None


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark of the first number that leaves no doubt of it; None if none does."""
    for text in texts:
        if "." in text or "," in text:
            cell = tidy(text)
            if _PLAIN.fullmatch(cell) and not _DOUBTFUL.fullmatch(cell):
                return "." if "." in cell else ","
            if (grouped := _GROUPED.fullmatch(cell)) and grouped["decimal"]:
                return grouped["decimal"]
    return None


def _holds_only_numbers(cells: Sequence[Any] | NDArray[Any]) -> bool:
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiub":
        return True
    return all(issubclass(kind, (Real, type(None))) for kind in set(map(type, cells)))


def _parse_at_once(texts: Sequence[str], signs: str) -> Floats | None:
    """The values of a column that has nothing but digits and these signs, else None."""
    joined = "\n".join(texts)
    if re.search(f"[^0-9{signs}\n+-]", joined):
        return None
    try:
        values = np.array([c or "nan" for c in joined.translate(_TO_PYTHON).split("\n")], float)
    except ValueError:
        return None
    return values if values.size == len(texts) else None


def _grouping_mark(cells: Iterable[str], decimal: str) -> str | None:
    """The mark that is not ``decimal``, if the column shows that it separates thousands."""
    other = "," if decimal == "." else "."
    certain = [cell for cell in cells if is_number(cell) and not is_doubtful(cell, other)]
    is_shown = any(other in cell and not _PLAIN.fullmatch(cell) for cell in certain)
    return other if is_shown else None


def _parse(cell: str, decimal: str, grouping: str | None, angle: str | None) -> tuple[float, str]:
    if is_missing(cell):
        return math.nan, EMPTY
    fault = "is not a number"
    doubtful = _DOUBTFUL.fullmatch(cell)
    if doubtful and not angle and doubtful[1] not in (decimal, grouping):
        fault = AMBIGUOUS
    elif doubtful and doubtful[1] == grouping:
        return float(cell.replace(doubtful[1], "")), ""
    # In an angle, 45d30 has minutes and no exponent.
    elif _PLAIN.fullmatch(cell) and not (angle and re.fullmatch(r"[+-]?\d+d[\d.,]+", cell)):
        return float(cell.translate(_TO_PYTHON)), ""
    elif angle and len(cell) <= _LONGEST:
        value, fault = parse_angle(cell, angle)
        if not fault:
            return value, ""
    elif grouped := _GROUPED.fullmatch(cell):
        return float(cell.replace(grouped["group"], "").replace(",", ".")), ""
    return math.nan, f"{fault}: {excerpt(cell)}"
