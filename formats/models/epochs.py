"""Time-variable coefficients at an epoch.

C(t) = gfct + trnd·(t − t₀) + Σ [acos·cos 2π(t − t₀)/p + asin·sin 2π(t − t₀)/p], in years of 365.25
days. In version 1 of the ICGEM format t₀ is that of the coefficient's ``gfct``. In version 2 each
record has its own t₀, and holds from then until its t₁.
"""

from __future__ import annotations

import re
from datetime import date, timedelta

import numpy as np

from ...algorithms.arrays import Floats
from ...algorithms.errors import InputError
from ...algorithms.progress import Progress
from .contents import Contents, packed
from .records import COSINE, REFERENCE, SINE, TREND

_YEAR = 365.25  # days
_ORIGIN = date(1970, 1, 1)
_LONGEST_TREND = 20  # years: no trend rests on more than about twice that of satellite data


def parse_epoch(epoch: str | date | float) -> float:
    """The days since 1970 of a date, of its text (2020-07-01, 20200701) or of a decimal year.

    >>> parse_epoch("1971-01-02"), parse_epoch(1971.5)
    (366.0, 547.5)
    """
    text = epoch.isoformat()[:10] if isinstance(epoch, date) else str(epoch).strip()
    day = re.fullmatch(r"((?:19|20)\d\d)-?(\d\d)-?(\d\d)", text)
    year = re.fullmatch(r"((?:19|20)\d\d)(\.\d*)?", text)
    if year:
        start, end = (date(int(year[1]) + later, 1, 1) for later in (0, 1))
        return (start - _ORIGIN).days + float(f"0{year[2] or ''}") * (end - start).days
    try:
        if day:
            return float((date(*map(int, day.groups())) - _ORIGIN).days)
    except ValueError:
        pass
    raise InputError(
        f"The epoch cannot be {text[:40]!r}: give a date such as 2020-07-01, or a decimal year, "
        "from 1900 to 2099."
    )


def add_variable_terms(
    contents: Contents, values: Floats, epoch: float | None, source: str, progress: Progress
) -> None:
    """Add the time-variable terms at ``epoch``, in days since 1970, to a file's static ``values``.

    With no epoch each coefficient is taken at its own t₀. The errors are those of ``gfct``.
    """
    degree, order, *_, kind, start, end, period = contents.variable
    place, is_reference = packed(degree, order), kind == REFERENCE
    start, end = _days(start), _days(end)
    holds = np.ones(place.size, dtype=bool)
    if not contents.header.has_intervals:
        by_place = np.full(values.shape[1], np.nan)
        by_place[place[is_reference]] = start[is_reference]
        start = by_place[place]
    elif epoch is not None:
        holds = (start <= epoch) & (epoch < end)
    if np.isnan(start).any() or not np.isin(place, place[is_reference]).all():
        raise InputError(
            f"{source} has a time-variable term with no gfct record: give the file as published."
        )

    valid = np.bincount(place[is_reference & holds], minlength=values.shape[1])[place]
    if (valid != 1).any():
        raise _no_single_value(contents, epoch, source)
    years = np.zeros(place.size) if epoch is None else (epoch - start) / _YEAR
    phase = 2 * np.pi * years / period
    factor = holds * np.select(
        [kind == TREND, kind == COSINE, kind == SINE], [years, np.cos(phase), np.sin(phase)], 1.0
    )
    for row, terms in enumerate(contents.variable[2 : 2 + len(values)]):
        np.add.at(values[row], place, terms * (factor if row < 2 else is_reference & holds))

    when = f"its reference epoch, {_text(np.median(start))}" if epoch is None else _text(epoch)
    progress.info(f"{source} varies with time, and is taken at {when}.")
    span = np.abs(years[holds & (kind == TREND)]).max(initial=0)
    if span > _LONGEST_TREND and not contents.header.has_intervals:
        progress.warn(
            f"The epoch is {span:.0f} years from that of {source}, whose trends were not observed "
            "over so long."
        )


def _no_single_value(contents: Contents, epoch: float | None, source: str) -> InputError:
    start, end = _days(contents.variable[7:9, contents.variable[6] == REFERENCE])
    if not contents.header.has_intervals:
        return InputError(f"{source} gives a coefficient twice: give the file as published.")
    span = f"from {_text(start.min())} to before {_text(end.max())}"
    if epoch is None:
        return InputError(f"{source} has no single reference epoch: give an epoch {span}.")
    return InputError(
        f"{source} does not give each coefficient one value on {_text(epoch)}: give another "
        f"epoch {span}."
    )


def _days(dates: Floats) -> Floats:
    """The days since 1970 of dates written yyyymmdd.hhmm."""
    day, time = np.divmod(np.round(np.nan_to_num(dates) * 10_000).astype(np.int64), 10_000)
    months = (day // 10_000 - _ORIGIN.year) * 12 + day // 100 % 100 - 1
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day % 100 - 1
    return np.where(np.isnan(dates), np.nan, days + time // 100 / 24 + time % 100 / 1440)


def _text(days: float) -> str:
    return (_ORIGIN + timedelta(min(days, (date.max - _ORIGIN).days))).isoformat()
