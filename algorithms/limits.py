"""Limits set above real use, so that a slip is refused in seconds and not by a frozen machine."""

from __future__ import annotations

import os
from pathlib import Path

from .errors import InputError

MAX_NODES = 1_000_000_000  # a global grid at 30″ has 933 million
MAX_DEGREE = 5540  # the finest model of the Earth's gravity that ICGEM lists
MAX_LINE_LENGTH = 100_000  # characters
MAX_UNPACKED_BYTES = 4 * 2**30  # a text file of degree 5540 takes 1.6 GB


def require_memory(size: float, what: str, remedy: str) -> None:
    """Refuse ``what`` if it needs more bytes than are free. ``remedy`` says what to reduce."""
    if size < 2**26:  # not worth asking the system about
        return
    free = free_memory()
    if free is not None and size > free:
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"is free: {remedy}."
        )


def free_memory() -> int | None:
    """The bytes that this process can still take, or None where the system does not say."""
    bounds = [_system_memory(), _container_memory(), _address_space()]
    return min((bound for bound in bounds if bound is not None), default=None)


def _number_after(label: str, path: str) -> int | None:
    try:
        return int(Path(path).read_text().partition(label)[2].split()[0])
    except (OSError, ValueError, IndexError):
        return None


def _system_memory() -> int | None:
    kilobytes = _number_after("MemAvailable:", "/proc/meminfo")
    if kilobytes is not None:
        return kilobytes * 1024
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return None


def _container_memory() -> int | None:
    try:
        return int(Path("/sys/fs/cgroup/memory.max").read_text())
    except (OSError, ValueError):
        return None


def _address_space() -> int | None:
    limit = _number_after("Max address space", "/proc/self/limits")
    used = _number_after("VmSize:", "/proc/self/status")
    return None if limit is None or used is None else limit - used * 1024
