"""How a text table is laid out: its delimiter, its header, and the line where its rows begin."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..text.angles import is_angle
from ..text.numbers import is_missing, is_number, tidy
from ..text.units import find_unit
from .coordinates import has_coordinates

SPACES = " "
"""The delimiter of a table whose cells are apart by any run of spaces and tabs."""
COMMENT = re.compile(r'\s*"?(?:#(?![Nn]/?[AaVv]\b)|[/%!>])')

_DELIMITERS = ("\t", ";", "|", ",", SPACES)  # in order of preference
_SAMPLE = 300  # lines
_WORD = re.compile(
    r"""
    "((?:[^"]|"")*)"(?!\S)
    |(  # an angle whose signs hold it together across spaces
        (?:[NSEW]\ )?\S{1,6}[°º˚](?:\ ?[\d.,]+['′’](?!['′’]))?(?:\ ?[\d.,]+(?:["″”]|['′’]{2}))?
        (?:\ ?[NSEW])?(?!\S)
        |\S+(?:\ [(\[][^\s()\[\]]+[)\]])?  # or a word, with its unit if it is a name
    )
    """,
    re.VERBOSE,
)
_MAY_HAVE_SPACES = re.compile(r"[^\W\d][^.,]*|[+-]?\d+ \d\d? [\d.,]+(?: ?[NSEW])?")  # name or angle
_RUN_TOGETHER = re.compile(r"(?<!\S)-?\d*\.\d\d+(?:-\d*\.\d+)+(?!\S)")  # full Fortran fields
_SEXAGESIMAL = re.compile(r"[+-]?\d{1,3} [0-5]?\d (?:[0-5]?\d|60)(?:[.,]\d*)?")
_PLAIN_UNIT = re.compile(r"[(\[]?(?:[°-]?|deg\w*\.?|dd|dms)[)\]]?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[(\[].*[)\]]|gon|grads?|d+\.?mm(?:ss[.s]*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """``start`` is the index of the first line after the titles and the header, if there is one."""

    delimiter: str
    header: list[str] | None
    start: int
    width: int


def find_layout(lines: Sequence[str]) -> Layout | None:
    """The layout that explains most of the first lines; None if they hold no rows of numbers."""
    sample: dict[int, str] = {}
    remaining = _SAMPLE
    for index, line in enumerate(lines):
        if line.strip():
            sample[index] = line
            remaining -= not COMMENT.match(line)
        if not remaining:
            break
    rated = filter(None, (_try(delimiter, sample) for delimiter in _DELIMITERS))
    return max(rated, key=lambda rating: rating[0], default=(None, None))[1]


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, without the spaces and quotes around them."""
    if delimiter == SPACES:
        line = line.partition(" # ")[0].rstrip(" \t,;")
        line = _RUN_TOGETHER.sub(lambda numbers: numbers[0].replace("-", " -"), line)
        return [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def regroup(line: str, width: int, angles: Sequence[int]) -> list[str]:
    """The cells between the spaces of a line, joined into ``width`` if the line shows how.

    Cells may have single spaces where more stand between them, a hemisphere ends an angle, and
    the columns at the places ``angles`` may all be in degrees, minutes and seconds.
    """
    cells, wide_apart = split_line(line, SPACES), re.split(r"\s{2,}|\t", line.strip())
    spaced = [cell for cell in wide_apart if " " in cell]
    if len(wide_apart) == width and all(map(_MAY_HAVE_SPACES.fullmatch, spaced)):
        return wide_apart
    for parts in (1, 2, 3):
        joined = re.findall(rf"(?:[0-9.,]{{1,12}}\s+){{{parts}}}[NSEW](?!\S)|\S+", line)
        if len(joined) == width:
            return joined
    joined = list(cells)
    for place in angles:
        joined[place : place + 3] = [" ".join(joined[place : place + 3])]
    is_sound = len(joined) == width and all(_SEXAGESIMAL.fullmatch(joined[p]) for p in angles)
    return joined if is_sound else cells


def count_numbers(cells: Sequence[str]) -> int:
    """How many of the cells are numbers or angles."""
    return sum(len(c) < 64 and (is_number(c) or is_angle(c)) for c in map(tidy, cells))


def _try(delimiter: str, sample: dict[int, str]) -> tuple[tuple[bool, float], Layout] | None:
    """The layout with this delimiter, and how well it fits."""
    if delimiter != SPACES and not any(delimiter in line for line in sample.values()):
        return None
    cells = {i: split_line(line, delimiter) for i, line in sample.items()}
    rows = {i: row for i, row in cells.items() if not COMMENT.match(sample[i]) and _is_data(row)}
    if not rows:
        return None
    widths = Counter(len(row) for row in reversed(rows.values()))
    width, regular = widths.most_common(1)[0]
    first = next(i for i, row in rows.items() if len(row) == width)

    header, start = _header(sample, delimiter, first, width)
    if header is None:
        plain = (i for i in cells if not COMMENT.match(sample[i]))
        start = next(i for i in plain if i == first or _is_no_title(cells[i], width))
    elif start in cells and all(map(_is_unit, cells[start])):
        units = [*cells[start], *[""] * len(header)]
        header, start = list(map(_with_unit, header, units)), start + 1
    fits = header is not None and (len(header) == width or has_coordinates(header))
    score = float(regular if delimiter == SPACES else len(rows))
    if delimiter == "," and all(_has_decimal_commas(sample[i]) for i in rows):
        score /= 2
    has_void = header is None and not all(map(any, zip(*rows.values())))
    if delimiter == "\t" and (regular < len(rows) or has_void):  # tabs that only align the columns
        score -= 0.5
    if header is not None and len(header) < width:
        score -= 0.5
    return (fits, score), Layout(delimiter, header, start, width)


def _is_unit(cell: str) -> bool:
    is_known = find_unit(cell) is not None and not is_number(cell)
    return is_known or bool(_PLAIN_UNIT.fullmatch(cell) or _OTHER_UNIT.fullmatch(cell))


def _with_unit(name: str, unit: str) -> str:
    """The name, which takes along the unit under it unless that is the toolbox's."""
    _, size = find_unit(unit) or ("", 0)
    return name if size == 1 or _PLAIN_UNIT.fullmatch(unit) else f"{name} ({unit.strip('()[]')})"


def _is_data(row: Sequence[str]) -> bool:
    """Whether a row has two numbers, and no cell that is itself a row of decimals."""
    if not any(is_number(tidy(cell)) for cell in row if len(cell) < 64) and has_coordinates(row):
        return False  # a header, although its N1 and N2 look like angles
    spaced = (cell.split() for cell in row if " " in cell or "\t" in cell)
    return count_numbers(row) >= 2 and not any(
        "." in parts[0] and all(map(is_number, parts)) for parts in spaced
    )


def _is_no_title(row: Sequence[str], width: int) -> bool:
    """Whether a line above the first whole row is a row too, though ragged or with gaps."""
    numbers, gaps = count_numbers(row), sum(is_missing(tidy(cell)) for cell in row)
    return numbers == len(row) > 1 or (
        len(row) == width and gaps > 0 and numbers + gaps >= width - 1
    )


def _has_decimal_commas(line: str) -> bool:
    parts = line.split()
    return len(parts) > 1 and all(is_number(part) for part in parts if "," in part)


def _header(
    sample: dict[int, str], delimiter: str, first: int, width: int
) -> tuple[list[str] | None, int]:
    """The names of the columns, and the index of the line after them."""
    # A title can look like a row, so that the header comes a little after the first.
    near = [i for i in sample if i < first][-50:] + [i for i in sample if i > first][:3]
    names = {i: _names(sample[i], delimiter, width) for i in near}
    placed = [i for i in near if has_coordinates(names[i]) and not _is_data(names[i])]
    exact = [i for i in placed if len(names[i]) == width]
    above = [i for i in near if i < first]
    plain = [i for i in above if not COMMENT.match(sample[i])]
    chosen = (
        [i for i in exact if i in plain]
        or [i for i in plain[-2:] if i in placed and (delimiter != SPACES or len(names[i]) < width)]
        or [i for i in exact if i in above]
        or exact[:1]
        or [i for i in plain if _could_name(names[i], width)]
    )
    return (names[chosen[-1]], chosen[-1] + 1) if chosen else (None, first)


def _could_name(names: Sequence[str], width: int) -> bool:
    is_units = all(map(_is_unit, names))
    has_numbers = any(is_number(tidy(name)) for name in names)
    return len(names) == width and sum(map(bool, names)) > 1 and not (is_units or has_numbers)


def _names(line: str, delimiter: str, width: int) -> list[str]:
    line = re.sub(r"^\s*(?:#+|/+|%|!)", "", line)
    names = split_line(line, delimiter)
    if delimiter == SPACES and len(names) != width:  # names of several words
        wide_apart = re.split(r"\s{2,}|\t", line.strip())
        names = wide_apart if len(wide_apart) == width else names
    return [" ".join(name.split()) for name in names]
