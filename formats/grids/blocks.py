"""Blocks of numbers in free format, as Fortran programs write and read them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ...algorithms.arrays import Floats, batches
from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from ..text.lines import excerpt
from ..text.numbers import parse_number

_BATCH = 20_000  # lines
_RUN_TOGETHER = re.compile(r"(?<=[0-9])-")  # a number that fills its field touches the one before


def split_numbers(text: str) -> list[str]:
    """The words of some lines. Commas separate them, unless they are the decimal marks."""
    has_decimal_commas = "." not in text and not re.search(r",\s|,\S*,", text)
    text = text.replace(",", "." if has_decimal_commas else " ")
    return text.replace(";", " ").replace("−", "-").split()


def read_block(lines: Sequence[str], start: int, source: str, progress: Progress) -> Floats:
    """Every number from the line with the index ``start`` on, however the lines are broken."""
    parts = [np.empty(0)]
    for batch in batches(len(lines) - start, _BATCH):
        progress.update(batch.start / len(lines))
        first = start + batch.start
        some = lines[first : start + batch.stop]
        text = "\n".join(some)
        try:
            parts.append(np.array(split_numbers(text.replace("_", "?")), dtype=float))
        except ValueError:
            parts.append(np.array(list(_one_by_one(some, first + 1, source))))
    last = split_numbers(" ".join(lines[-2:]))[-3:] if lines[-1].strip() else []
    decimals = [len(word.partition(".")[2]) for word in last]
    if len(last) == 3 and decimals[0] == decimals[1] > decimals[2]:
        progress.warn(f"{source} seems to end in the middle of a number: check that it is whole.")
    values = np.concatenate(parts)
    values[np.isinf(values)] = np.nan
    return values


def write_rows(
    rows: Floats, no_value: float, per_line: int, after_row: str = ""
) -> Iterator[bytes]:
    """Each row with six decimals, starting on a new line."""
    full, rest = divmod(rows.shape[1], per_line)
    pattern = (" %12.6f" * per_line + "\n") * full + (" %12.6f" * rest + "\n") * bool(rest)
    for row in rows:
        numbers = np.where(np.isnan(row), no_value, row).tolist()
        yield (pattern % tuple(numbers) + after_row).encode()


def exact(degrees: float) -> str:
    """A coordinate with six decimals, or with up to twelve where six would move it."""
    whole, _, decimals = f"{degrees:.12f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<6}"


def _one_by_one(lines: Sequence[str], first: int, source: str) -> Iterator[float]:
    for number, line in enumerate(lines, first):
        if line.lstrip().startswith("#"):
            continue
        for word in split_numbers(_RUN_TOGETHER.sub(" -", line)):
            value = parse_number(word)
            if value != value and word.lower() != "nan":
                raise InputError(
                    f"Line {number} of {source} has {excerpt(word)} where a number belongs: "
                    "mend that line."
                )
            yield value
