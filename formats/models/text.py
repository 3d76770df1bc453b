"""The text of a model's file, whether it is plain, gzipped or zipped."""

from __future__ import annotations

import codecs
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from ...algorithms.errors import InputError
from ...algorithms.limits import MAX_LINE_LENGTH, MAX_UNPACKED_BYTES
from ...algorithms.progress import Progress

_BLOCK = 2**21  # characters
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
)


def read_blocks(path: Path, progress: Progress) -> Iterator[bytes]:
    """Blocks of whole lines, each ended by a line feed unless the file's last one is not.

    Bytes beyond ASCII are passed on as they are, so the free text may be in any encoding.
    """
    size, unpacked = max(path.stat().st_size, 1), 0
    with path.open("rb") as file, ExitStack() as stack:
        try:
            stream = stack.enter_context(_unpacked(file, path))
            for block in _blocks(stream):
                unpacked += len(block)
                _require_size(unpacked, path)
                progress.update(file.tell() / size)
                yield block
        except InputError:
            raise
        except _DAMAGE as error:
            raise InputError(
                f"{path.name} cannot be unpacked, so it is cut short, damaged or locked: download "
                "it again, or unpack it yourself."
            ) from error


def _blocks(stream: Any) -> Iterator[bytes]:
    """Text that has plain line feeds, as nearly all models do, is not decoded: that takes time."""
    start = stream.peek(2)
    is_wide = start[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    if not is_wide and b"\n" in start and b"\r" not in start:
        while raw := stream.read(_BLOCK) + stream.readline(MAX_LINE_LENGTH + 1):
            yield raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in raw else raw
    else:
        text = io.TextIOWrapper(stream, "utf-16" if is_wide else "latin-1", "replace")
        while block := text.read(_BLOCK) + text.readline(MAX_LINE_LENGTH + 1):
            yield block.encode("latin-1", "replace")


def _unpacked(file: BinaryIO, path: Path) -> Any:
    signature = file.read(4)
    file.seek(0)
    if signature.startswith(b"\x1f\x8b"):
        return gzip.open(file)
    if signature != b"PK\x03\x04":
        return file
    archive = zipfile.ZipFile(file)
    members = [
        member
        for member in archive.infolist()
        if member.file_size and not PurePosixPath(member.filename).name.startswith(".")
    ]
    members = [member for member in members if member.filename.lower().endswith(".gfc")] or members
    if len(members) != 1:
        raise InputError(
            f"{path.name} holds {len(members)} files that could be the model: unpack it, and give "
            "the one that is."
        )
    _require_size(members[0].file_size, path)
    return archive.open(members[0])


def _require_size(size: int, path: Path) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path.name} holds over {MAX_UNPACKED_BYTES / 2**30:g} GB of text, more than any "
            "model of the Earth: give a model's file."
        )
