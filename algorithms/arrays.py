"""Array types, and the checks that columns of numbers pass on their way in."""

from __future__ import annotations

from collections.abc import Iterator
from types import GenericAlias
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError

try:
    from numpy.typing import NDArray
except ImportError:  # QGIS 3 for macOS comes with numpy 1.20
    NDArray = GenericAlias(np.ndarray, TypeVar("Scalar"))  # type: ignore[misc, assignment]

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]
Notes = NDArray[Any]
"""One string a row: why it has no value, or what to know about it. Empty when all is well."""


def floats(values: ArrayLike) -> Floats:
    """The values as an array of doubles, not copied if they already are one."""
    return np.asarray(values, dtype=np.float64)


def columns(**named: ArrayLike) -> tuple[Floats, ...]:
    """Finite one-dimensional arrays of one length, in the order given. A scalar fills its column.

    >>> columns(latitude=[45, 46], height=0)
    (array([45., 46.]), array([0., 0.]))
    """
    arrays = {name: floats(values).ravel() for name, values in named.items()}
    lengths = {array.size for array in arrays.values()} - {1}
    if len(lengths) > 1:
        sizes = ", ".join(f"{name} has {array.size}" for name, array in arrays.items())
        raise InputError(f"Give one value for each point: {sizes}.")
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            row = np.argmin(np.isfinite(array))
            raise InputError(f"The {name} at index {row} is not a number: leave that point out.")
        if name == "latitude" and (np.abs(array) > 90).any():
            raise InputError("A latitude lies beyond ±90°: give the longitude first, in degrees.")
    length = lengths.pop() if lengths else 1
    return tuple(a if a.size == length else np.full(length, a[0]) for a in arrays.values())


def blank_notes(count: int) -> Notes:
    """Notes for ``count`` rows, all empty."""
    return np.full(count, "", dtype=object)


def add_note(notes: Notes, where: Flags | Integers, text: str | Notes) -> None:
    """Add ``text`` to the chosen rows' notes, after whatever they already say."""
    earlier = notes[where]
    joined = (earlier != "") & (np.asarray(text, dtype=object) != "")
    notes[where] = np.where(joined, earlier + "; ", earlier) + text


def batches(count: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most ``size`` items that cover ``count`` items."""
    size = max(size, 1)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def rms(values: ArrayLike) -> float:
    """The root mean square of the values that are numbers; NaN if there are none."""
    array = floats(values)
    known = array[np.isfinite(array)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan
