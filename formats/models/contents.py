"""All that a model's file holds, once it is known to be whole."""

from __future__ import annotations

import codecs
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ...algorithms.arrays import Flags, Floats, Integers
from ...algorithms.errors import InputError
from ...algorithms.limits import MAX_DEGREE, require_memory
from ...algorithms.parallel import map_tasks
from ...algorithms.progress import UNWATCHED, Progress
from .header import Header, split_header
from .records import REFERENCE, BadLine, Records, ends_inside_a_number, parse_records
from .text import read_blocks

_BLOCKS_AT_ONCE = 16
_ENDING = 4000  # characters: enough lines to judge the last one by
_MOST_RECORDS = MAX_DEGREE**2  # twice the coefficients of the largest model


@dataclass(frozen=True, eq=False)
class Contents:
    """A file's coefficients up to ``degree``, of which it leaves out ``missing``.

    The rows of ``static`` are C, S and, if there are any, their errors, each indexed by
    :func:`packed`. ``variable`` is that of :class:`Records`.
    """

    header: Header
    degree: int
    missing: int
    static: Floats
    variable: Floats


def packed(degree: Floats | int, order: Floats | int) -> Integers:
    """The place of a coefficient in a list that goes degree by degree."""
    return np.asarray(degree * (degree + 1) / 2 + order, dtype=np.intp)


def read_contents(path: Path, progress: Progress = UNWATCHED) -> Contents:
    """Parse a model's file, and refuse one that is cut short or contradicts itself."""
    blocks = read_blocks(path, progress)
    text = next(blocks, b"").removeprefix(codecs.BOM_UTF8)
    header, start = split_header(text, path.name)
    parts = _parse(chain([text[start:]], blocks), header, text.count(b"\n", 0, start), path)
    static, places, variable = _collect(parts, header, path)
    highest = max(places.max(initial=0), packed(*variable[:2]).max(initial=0))
    degree = header.max_degree or (math.isqrt(8 * int(highest) + 1) - 1) // 2

    is_given = _given(degree, places, variable, path)
    missing = _count_missing(is_given, degree, bool((np.diff(places) > 0).all()), path)
    terms = [np.count_nonzero(packed(*variable[:2]) == is_given.size - k) for k in (1, 2)]
    if 0 < terms[0] < terms[1]:
        raise _cut_short(path, "its last coefficient lacks time-variable terms")
    static = static[:, : is_given.size]
    has_errors = header.has_errors and (variable[4:6].any() or static[2:].any())
    return Contents(header, degree, missing, static if has_errors else static[:2], variable)


def _collect(
    parts: Iterator[Records], header: Header, path: Path
) -> tuple[Floats, Integers, Floats]:
    """The static values in their places, those places in the file's order, and the rest."""
    limit = header.max_degree or MAX_DEGREE
    static, places, variable = np.zeros((4, 0)), [], []
    for records in parts:
        degree = max(records.static[0].max(initial=2), records.variable[0].max(initial=2))
        if degree > limit:
            raise InputError(
                f"{path.name} goes on to degree {degree:.0f}, but its header ends it at {limit}: "
                "correct its max_degree."
            )
        if packed(degree, degree) >= static.shape[1]:
            room = header.max_degree or min(2 * degree, limit)
            require_memory(50.0 * room**2, f"Reading {path.name}", "give a smaller model")
            earlier, static = static, np.zeros((4, packed(room + 1, 0)))
            static[:, : earlier.shape[1]] = earlier
        places.append(packed(*records.static[:2]))
        for row, values in zip(static, records.static[2:]):
            row[places[-1]] = values
        variable.append(records.variable)
    return static, np.concatenate(places), np.hstack(variable)


def _parse(blocks: Iterator[bytes], header: Header, line: int, path: Path) -> Iterator[Records]:
    """The records of each block. ``line`` lines come before the first."""
    # Once glibc has freed so large an array it keeps the parser's temporaries, instead of mapping
    # them anew for each block. That halves the time.
    np.empty(30_000_000, np.uint8)
    ending, count = b"", 0
    while some := list(islice(blocks, _BLOCKS_AT_ONCE)):
        ending = b"".join(block[-_ENDING:] for block in (ending, *some))[-_ENDING:]
        try:
            for records in map_tasks(partial(parse_records, header=header), some):
                line += records.lines
                count += records.static.shape[1] + records.variable.shape[1]
                yield records
        except BadLine as error:
            number, reason = error.args
            raise InputError(
                f"Line {line + number + 1} of {path.name} {reason}, so the file is damaged, cut "
                "short or no gravity field model: give a whole model's file."
            ) from None
        if count > _MOST_RECORDS:
            raise InputError(f"{path.name} has over {_MOST_RECORDS:,} lines: give a single model.")
    if ends_inside_a_number(ending):
        raise _cut_short(path, "it ends inside its last line")


def _given(degree: int, static: Integers, variable: Floats, path: Path) -> Flags:
    """Which coefficients have a record. None may have two, but for different intervals."""
    size = int(packed(degree + 1, 0))
    references = packed(*variable[:2, variable[6] == REFERENCE])
    is_given = np.zeros(max(size, 6), dtype=bool)
    is_given[static] = is_given[references] = True
    if np.count_nonzero(is_given) < static.size + np.unique(references).size:
        raise InputError(
            f"{path.name} gives a coefficient twice, so it is not one gravity field model: give "
            "a file with each degree and order once."
        )
    return is_given


def _count_missing(is_given: Flags, degree: int, is_by_degree: bool, path: Path) -> int:
    """How many coefficients from degree 2 are left out here and there. A lost end is refused."""
    if degree < 2:
        raise _cut_short(path, "it ends below degree 2")
    by_degree = [is_given[packed(n, 0) : packed(n + 1, 0)] for n in range(2, degree + 1)]
    last_orders = np.flatnonzero(by_degree[-1])
    if not last_orders.size:
        raise _cut_short(path, f"it has nothing of degree {degree}")
    order = int(last_orders[-1])
    if order == degree or last_orders.size <= order:  # it reaches its end, or is sparse throughout
        return int(np.count_nonzero(~is_given[3:]))

    # A file that goes order by order looks the same whether it is cut or ends at an order. Those
    # that do end early come from ellipsoidal harmonics to one below a multiple of 180.
    is_converted = (order + 1) % 180 == 0 and 10 <= degree - order <= 0.07 * degree
    ends_at_order = not any(orders[order + 1 :].any() for orders in by_degree)
    if not (ends_at_order and (is_converted or (is_by_degree and 0 < order < degree - 1))):
        raise _cut_short(path, f"its degree {degree} ends at order {order}")
    return sum(int(np.count_nonzero(~orders[: order + 1])) for orders in by_degree)


def _cut_short(path: Path, evidence: str) -> InputError:
    return InputError(f"{path.name} is cut short ({evidence}): download or copy it again.")
