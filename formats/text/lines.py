"""Text files in whatever encoding, and with whatever line endings, they were saved."""

from __future__ import annotations

import codecs
import gzip
import zlib
from pathlib import Path

from ...algorithms.errors import InputError
from ...algorithms.limits import MAX_LINE_LENGTH, MAX_UNPACKED_BYTES, require_memory
from ...algorithms.progress import UNWATCHED, Progress

_GZIP = b"\x1f\x8b"
_CHUNK = 2**24  # bytes
_MEMORY_PER_BYTE = 8  # the text, its lines and the numbers in them
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = frozenset(map(chr, range(32))) - set("\t\n\v\f\r\x1a\x1b")


def read_lines(
    path: str | Path, *, encoding: str | None = None, progress: Progress = UNWATCHED
) -> list[str]:
    """The lines of a text file, plain or gzipped, without their endings.

    ``encoding`` is for a file that is not Unicode; the default is Windows-1252, with a warning.
    """
    name = Path(path).name
    text = _decode(_read_bytes(Path(path), progress), name, encoding, progress)
    if "\0" in text or not _CONTROLS.isdisjoint(text[:4096]):
        raise InputError(f"{name} is not a text file: save it as CSV or as plain text.")
    lines = _split(text.rstrip("\x1a").replace("\ufeff", ""))
    if max(map(len, lines)) > MAX_LINE_LENGTH:
        number = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_LINE_LENGTH)
        raise InputError(
            f"Line {number} of {name} is longer than the limit of {MAX_LINE_LENGTH:,} characters: "
            "give a file with shorter lines."
        )
    return lines


def opening_text(path: str | Path) -> str | None:
    """The first lines of a file, enough to tell its format; None if it does not hold text."""
    start = _read_bytes(Path(path), UNWATCHED, only=2**16)
    text = start.decode(_marked_encoding(start) or "latin-1", "replace").lstrip("\ufeff")
    return "\n".join(_split(text)) if _CONTROLS.isdisjoint(text[:4096]) else None


def excerpt(text: object) -> str:
    """A cell or a line as a message quotes it: short, and on one line."""
    words = " ".join(str(text).split())
    return repr(words if len(words) <= 40 else words[:39] + "…")


def _split(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")


def _read_bytes(path: Path, progress: Progress, only: int | None = None) -> bytes:
    try:
        with path.open("rb") as raw:
            is_packed = raw.peek(2).startswith(_GZIP)
            file = gzip.GzipFile(fileobj=raw) if is_packed else raw
            if only:
                return file.read(only)
            _require_room(path.stat().st_size, path.name)
            chunks: list[bytes] = []
            while chunk := file.read(_CHUNK):
                progress.check()
                chunks.append(chunk)
                _require_room(sum(map(len, chunks)), path.name)
            return b"".join(chunks)
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path.name} is damaged or cut short: fetch it again.") from error
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read ({error.strerror}): check its path and rights."
        ) from error


def _require_room(size: int, name: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} holds more than the limit of {MAX_UNPACKED_BYTES / 2**30:g} GiB of text: "
            "split it."
        )
    require_memory(_MEMORY_PER_BYTE * size, f"Reading {name}", "split it")


def _marked_encoding(content: bytes) -> str | None:
    """What a byte-order mark says, or the zero that is half of every digit in UTF-16."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    start = content[:512]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) <= len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(content: bytes, name: str, encoding: str | None, progress: Progress) -> str:
    known = _marked_encoding(content) or encoding
    try:
        return content.decode(known or "utf-8")
    except LookupError as error:
        raise InputError(
            f"No encoding is called {excerpt(encoding)}: give one such as cp1250 or latin-1."
        ) from error
    except UnicodeDecodeError as error:
        if known:
            raise InputError(f"{name} is not valid {known}: save it again as UTF-8.") from error
        if b"\0" not in content:
            number = len(_split(content[: error.start].decode()))
            progress.warn(
                f"Line {number} of {name} is not UTF-8, so the file is read as Windows-1252: if "
                "its names look wrong, save it as UTF-8."
            )
        return content.decode("cp1252", "replace")
