"""Parsed models, kept in the user's cache folder under the hash of their file's content.

An entry is a CRC-32, the length of a JSON description, that description, and little-endian
doubles. Nothing in it can run code. One that is damaged, or cannot be written, only costs time.

An entry's name is that hash and a stamp of the file that was last seen to have it. Hashing a large
file would take as long as all the rest, so one that has not been touched is known by its stamp.
"""

from __future__ import annotations

import hashlib
import json
import os
import struct
import sys
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from ... import __version__
from ...algorithms.errors import InputError
from ...algorithms.parallel import core_count
from ...algorithms.progress import Progress
from ..staging import staged
from .contents import Contents, packed, read_contents
from .header import Header

MAX_CACHE_BYTES = 2**30  # thirteen models of degree 2190, or two of 5540
_SMALLEST_FILE = 100_000  # bytes; a smaller one is parsed at once
_SMALLEST_STAMPED = 2**25  # bytes; a smaller one could be rewritten within a tick of the clock
_PIECE = 2**25  # bytes that are hashed together, so that the cores can share a file
_PREFIX = struct.Struct("<II")
_SUFFIX = ".model"


def cache_folder() -> Path:
    """``GEOIDKIT_CACHE`` if it is set, or else geoidkit's part of the platform's cache folder."""
    if chosen := os.environ.get("GEOIDKIT_CACHE"):
        return Path(chosen)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or Path.home(), "geoidkit", "models")
    if sys.platform == "darwin":
        return Path.home() / "Library" / "Caches" / "geoidkit" / "models"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "geoidkit", "models")


def cached_contents(path: Path, progress: Progress) -> Contents:
    """The contents of a model's file: from the cache, or else parsed and put there."""
    stamp, size = _stamp(path), path.stat().st_size
    if size < _SMALLEST_FILE:
        return read_contents(path, progress)
    if size > _SMALLEST_STAMPED and (contents := _find(f"*.{stamp}{_SUFFIX}")):
        return contents
    digest = _digest(path, progress)
    name = f"{digest}.{stamp}{_SUFFIX}"
    if contents := _find(f"{digest}.*{_SUFFIX}", name):
        return contents
    contents = read_contents(path, progress)
    if _stamp(path) == stamp:
        try:
            _store(cache_folder() / name, contents)
        except (OSError, RuntimeError, InputError):  # RuntimeError: there is no home folder
            progress.info(
                "The model could not be cached: set GEOIDKIT_CACHE to a folder with room."
            )
    return contents


def _stamp(path: Path) -> str:
    """What changes whenever a file is written or replaced."""
    status = path.stat()
    times = status.st_mtime_ns, status.st_ctime_ns
    state = __version__, str(path.resolve()), status.st_ino, status.st_size, times
    return hashlib.sha256(ascii(state).encode()).hexdigest()[:32]


def _find(pattern: str, new_name: str | None = None) -> Contents | None:
    """The contents of the entry whose name matches, if it is whole. It is marked as just used."""
    with suppress(OSError, RuntimeError, ValueError, TypeError, KeyError, struct.error):
        for entry in cache_folder().glob(pattern):
            with suppress(OSError):
                entry = entry.replace(entry.with_name(new_name or entry.name))
                entry.touch()
            return _load(entry)
    return None


def _digest(path: Path, progress: Progress) -> str:
    """The hash of the content and of our version, since another version may read it otherwise."""
    whole = hashlib.sha256(__version__.encode())
    with ThreadPoolExecutor(core_count()) as threads:
        starts = range(0, path.stat().st_size, _PIECE)
        for digest in threads.map(partial(_digest_piece, path), starts):
            progress.check()
            whole.update(digest)
    return whole.hexdigest()


def _digest_piece(path: Path, start: int) -> bytes:
    digest, buffer = hashlib.sha256(), memoryview(bytearray(_PIECE // 64))
    with path.open("rb") as file:
        file.seek(start)
        for _ in range(64):
            digest.update(buffer[: file.readinto(buffer)])
    return digest.digest()


def _load(entry: Path) -> Contents:
    data = np.memmap(entry, np.uint8, "c").data  # fresh memory would cost more than the reading
    checksum, length = _PREFIX.unpack_from(data)
    if zlib.crc32(data[_PREFIX.size :]) != checksum:
        raise ValueError("the entry is damaged")
    about = json.loads(bytes(data[_PREFIX.size : _PREFIX.size + length]))
    numbers = np.frombuffer(data[_PREFIX.size + length :], "<f8")
    size = int(packed(about["degree"] + 1, 0))
    static, variable = np.split(numbers, [about["rows"] * size])
    arrays = static.reshape(about["rows"], size), variable.reshape(10, -1)
    return Contents(Header(**about["header"]), about["degree"], about["missing"], *arrays)


def _store(entry: Path, contents: Contents) -> None:
    about = {"header": asdict(contents.header), "rows": len(contents.static)}
    text = json.dumps({**about, "degree": contents.degree, "missing": contents.missing}).encode()
    text += b" " * (-len(text) % 8)  # keeps the doubles aligned
    arrays = [np.ascontiguousarray(a, "<f8").ravel() for a in (contents.static, contents.variable)]
    checksum = zlib.crc32(text)
    for array in arrays:
        checksum = zlib.crc32(array.data, checksum)
    entry.parent.mkdir(parents=True, exist_ok=True)
    with staged(entry) as draft, draft.open("wb") as file:
        file.write(_PREFIX.pack(checksum, len(text)) + text)
        file.writelines(array.data for array in arrays)
    _trim(entry.parent)


def _trim(folder: Path) -> None:
    """Remove the entries that were used longest ago, until the rest fit."""
    entries = [(path.stat(), path) for path in folder.glob("[0-9a-f]" * 64 + "*" + _SUFFIX)]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime_ns):
        total += status.st_size
        if total > MAX_CACHE_BYTES:
            path.unlink(missing_ok=True)
