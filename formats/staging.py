"""Writing that leaves either the whole new file or the earlier one, never a part."""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..algorithms.errors import InputError


@contextmanager
def staged(target: str | Path) -> Iterator[Path]:
    """Yield a path to write in place of ``target``, and move it there if the block ends well.

    The path has the target's name, in a hidden folder beside it, so that the move is a rename.
    Whatever else is written into that folder, such as the parts of a Shapefile, moves too.
    """
    target = Path(target).resolve()
    try:
        folder = Path(tempfile.mkdtemp(prefix=".geoidkit-", dir=target.parent))
    except OSError as error:
        raise cannot_write(target, error.strerror) from error
    try:
        yield folder / target.name
        parts = sorted(folder.iterdir(), key=lambda part: part.name == target.name)
        for part in parts:
            with part.open("rb+") as file:
                os.fsync(file.fileno())
        for part in parts:
            _remove_indexes(target.with_name(part.name))
            part.replace(target.with_name(part.name))
    except OSError as error:
        raise cannot_write(target, error.strerror) from error
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def cannot_write(target: Path, reason: object) -> InputError:
    """The error for an output that could not be written."""
    cause = " ".join(str(reason).split()).rstrip(".")
    return InputError(
        f"{target.name} could not be written ({cause}): choose a folder that exists, that you "
        "may write to and that has room."
    )


def _remove_indexes(target: Path) -> None:
    """Remove the statistics, overviews and indexes that GDAL derived from the earlier file."""
    derived = [target.with_name(target.name + suffix) for suffix in (".aux.xml", ".ovr")]
    if target.suffix.lower() == ".shp":
        derived += [target.with_suffix(suffix) for suffix in (".qix", ".sbn", ".sbx")]
    for path in derived:
        path.unlink(missing_ok=True)
