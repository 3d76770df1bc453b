"""Keeps OpenBLAS from starting threads of its own among ours.

Our matrices are small and many. OpenBLAS's threads spin between them on the cores that the work
needs, which makes it two or three times slower. Any other BLAS, and Windows, are left as they are.
"""

from __future__ import annotations

import ctypes
import importlib
import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

_LINKED = ("numpy.linalg._umath_linalg", "scipy.linalg.cython_blas")  # each may bring its own

_lock = threading.Lock()
_restore: list[list[int]] = []  # an entry for each block that is open, in any thread


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit OpenBLAS to one thread inside the block, or the function that this decorates."""
    with _lock:
        _restore.append(thread_counts())
        for _, set_count in _controls():
            set_count(1)
    try:
        yield
    finally:
        with _lock:
            for (_, set_count), count in zip(_controls(), _restore.pop()):
                set_count(count)


def thread_counts() -> list[int]:
    """How many threads each OpenBLAS that was found may use."""
    return [get_count() for get_count, _ in _controls()]


@cache
def _controls() -> list[tuple[Any, Any]]:
    """The functions that get and set the count, found through the modules that link to them."""
    found = []
    for module, prefix, suffix in itertools.product(_LINKED, ("", "scipy_"), ("", "64_")):
        with suppress(AttributeError, ImportError, OSError):
            library = ctypes.CDLL(importlib.import_module(module).__file__)
            name = f"{prefix}openblas_{{}}_num_threads{suffix}"
            found.append((library[name.format("get")], library[name.format("set")]))
    return found
