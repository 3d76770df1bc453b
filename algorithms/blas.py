"""Keeps OpenBLAS from starting threads of its own among ours.

Our matrices are small and many. OpenBLAS's threads spin between them on the cores that the work
needs, which makes it two or three times slower. Any other BLAS, and Windows, are left as they are.
"""

from __future__ import annotations

import ctypes
import itertools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

_LINKED = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_blas")  # each may bring its own

_lock = threading.Lock()
_restore: list[list[tuple[Any, int]]] = []  # an entry for each block that is open, in any thread


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit OpenBLAS to one thread inside the block, or the function that this decorates."""
    with _lock:
        _restore.append([(set_count, get_count()) for get_count, set_count in controls()])
        for set_count, _ in _restore[-1]:
            set_count(1)
    try:
        yield
    finally:
        with _lock:
            for set_count, count in _restore.pop():
                set_count(count)


def controls() -> list[tuple[Any, Any]]:
    """The functions that get and set the thread count of each OpenBLAS that is loaded."""
    paths = (getattr(sys.modules.get(module), "__file__", None) for module in _LINKED)
    return [pair for path in paths if path for pair in _controls_in(path)]


@cache
def _controls_in(path: str) -> list[tuple[Any, Any]]:
    found = []
    for prefix, suffix in itertools.product(("", "scipy_"), ("", "64_")):
        with suppress(AttributeError, OSError):
            library, name = ctypes.CDLL(path), f"{prefix}openblas_{{}}_num_threads{suffix}"
            found.append((library[name.format("get")], library[name.format("set")]))
    return found
