"""The lines of coefficients: ``[keyword] degree order C S [errors] [dates] [period]``."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from ...algorithms.arrays import Flags, Floats, Integers
from ...algorithms.limits import MAX_DEGREE, MAX_LINE_LENGTH
from .header import Header
from .words import Words, number

STATIC, REFERENCE, TREND, COSINE, SINE = range(5)
_KEYWORDS = (b"gfc", b"gfct", b"trnd", b"acos", b"asin", b"dot")
_KINDS = np.array([STATIC, REFERENCE, TREND, COSINE, SINE, TREND, -1])
_MOST_NUMBERS = 11  # degree, order, C, S, four errors, two dates and a period
_GARBLED = "has a number that is missing, extra or garbled"
_FIRST_DATE, _LAST_DATE = 1800_01_01, 9999_12_32


class BadLine(Exception):
    """A line that cannot be read: its number in the block from 0, and what is wrong with it."""


@dataclass(frozen=True, eq=False)
class Records:
    """The records of some ``lines`` of text, one in each column of two arrays.

    The rows of ``static`` are degree, order, C, S and the errors of C and S. Those of ``variable``
    go on with the kind, the first and the last date as yyyymmdd.hhmm, and the period in years.
    Errors that are not given are 0, and dates and periods NaN.
    """

    static: Floats
    variable: Floats
    lines: int


def parse_records(text: bytes, header: Header) -> Records:
    """The records in a block of lines. A line that is not shaped like one is a comment."""
    words = Words(text)
    is_long = words.line_lengths > MAX_LINE_LENGTH
    _refuse(np.arange(is_long.size), is_long, f"is over {MAX_LINE_LENGTH:,} characters long")
    line, first, count = words.line, words.first, words.count
    kind = np.full(line.size, STATIC)
    if header.has_keywords:
        kind, first, count = _KINDS[words.find(first, _KEYWORDS)], first + 1, count - 1
    table, numbers = _leading_numbers(words, first, count)
    is_record = kind >= 0 if header.has_keywords else numbers > 0
    remarked = np.flatnonzero(is_record & (numbers < count))
    _refuse(line[remarked], words.start_like_numbers((first + numbers)[remarked]), _GARBLED)
    count = numbers

    unknown = np.flatnonzero((kind < 0) & (count >= 4))
    is_live = words.find(words.first[unknown], (b"#", b"%", b"!", b"//")) < 0
    _refuse(line[unknown], is_live, "has an unknown keyword")
    if not is_record.all():
        line, kind, count = line[is_record], kind[is_record], count[is_record]
        table = table[:, is_record]

    has_period = kind >= COSINE
    dates = np.where(header.has_intervals, 2 * (kind != STATIC), kind == REFERENCE)
    errors = count - 4 - dates - has_period
    _refuse(line, ~np.isin(errors, (0, 2, 4)), _GARBLED)
    _check_values(line, table)

    variable = np.flatnonzero(kind != STATIC)
    last = count[variable] - 1
    first_date = last + 1 - has_period[variable] - dates[variable]
    times = np.where(
        [dates[variable] > 0, dates[variable] > 1, has_period[variable]],
        table[np.minimum([first_date, first_date + 1, last], last), variable],
        np.nan,
    )
    _check_times(line[variable], times)
    table = table[:6]
    table[4:, errors == 0] = 0
    _refuse(line, np.abs(table[2:]).max(axis=0) > 1e3, "has a number far too large for a model")
    static = table[:, kind == STATIC] if variable.size else table.copy()
    lines = words.line_lengths.size - 1
    return Records(static, np.vstack([table[:, variable], kind[variable], times]), lines)


def ends_inside_a_number(ending: bytes) -> bool:
    """Whether the last line of a file stops before the like of it above does.

    What is left of a number is often a number too, so only its form can tell.
    """
    *above, last = (re.split(rb"[\s,;]+", line.strip()) for line in ending.lower().split(b"\n"))
    keyword = last[0] if last[0] in _KEYWORDS else None
    if np.isnan(number(last[-1])) or not (keyword or last[0].isdigit()):
        return False
    for earlier in reversed(above):
        if earlier[0] == keyword or (keyword is None and earlier[0].isdigit()):
            if len(last) != len(earlier):
                return len(last) < len(earlier)
            return _completeness(last[-1]) < _completeness(earlier[-1])
    return False


def _completeness(word: bytes) -> tuple[int, int]:
    """The digits of a number's exponent or, if it has none, its characters from the point on."""
    exponent = re.search(rb"[ed][+-]?(\d+)$", word)
    return (len(exponent[1]), 0) if exponent else (0, len(word.lstrip(b"+-0123456789")))


def _leading_numbers(words: Words, first: Integers, count: Integers) -> tuple[Floats, Integers]:
    """The numbers of each line up to its first other word, as (place, line), and how many."""
    table = np.full((max(min(count.max(initial=0), _MOST_NUMBERS + 1), 6), first.size), np.nan)
    count = np.minimum(count, len(table))
    for place, row in enumerate(table):
        wanted = np.flatnonzero(count > place)
        row[wanted] = values = words.numbers(first[wanted] + place)
        count[wanted[np.isnan(values)]] = place
    return table, count


def _check_values(line: Integers, table: Floats) -> None:
    degree, order = table[:2]
    _refuse(line, degree > MAX_DEGREE, f"has a degree over the limit of {MAX_DEGREE}")
    is_whole = (degree == np.round(degree)) & (order == np.floor(order))
    _refuse(line, ~(is_whole & (order >= 0) & (order <= degree)), "has no such degree and order")


def _check_times(line: Integers, times: Floats) -> None:
    dates = np.nan_to_num(times[:2], nan=_FIRST_DATE).clip(0, 1e9)
    month, day = dates // 100 % 100, dates // 1 % 100
    is_date = (dates >= _FIRST_DATE) & (dates < _LAST_DATE) & (month >= 1) & (month <= 12)
    _refuse(line, ~(is_date & (day >= 1) & (day <= 31)).all(axis=0), "has no date yyyymmdd")
    _refuse(line, (times[2] < 1e-4) | (times[2] > 1e4), "has no period in years")


def _refuse(line: Integers, where: Flags, reason: str) -> None:
    if where.any():
        raise BadLine(int(line[where][0]), reason)
