"""The check that no output lands on an input, on another output or nowhere."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProviderRegistry

from ...algorithms.errors import InputError
from .inputs import is_file, layer_names
from .outputs import Destination


def refuse_overwriting(outputs: Mapping[str, Destination], inputs: Mapping[str, str]) -> None:
    """Refuse such outputs before any work is done. ``inputs`` are sources by parameter name."""
    taken = [(name, place) for name, source in inputs.items() for place in _places(source)]
    for name, output in outputs.items():
        if output.path is None:
            continue
        if not output.path.parent.is_dir():
            raise InputError(
                f"The folder {output.path.parent} for {name} does not exist: create it first."
            )
        if not os.access(output.path if output.path.exists() else output.path.parent, os.W_OK):
            raise InputError(f"{name} cannot be written at {output.path}: choose another place.")
        for other, place in taken:
            if _collide(output, place):
                raise InputError(
                    f"{name} would replace {other} ({output.path.name}): give it another name."
                )
        taken.append((name, output))


def _places(source: str) -> list[Destination]:
    """The file of a source and, of a virtual raster, the files that hold its values."""
    place = _located(re.sub(r"^(?:delimitedtext|gdal|ogr)://", "", source))
    if place.path is None or place.path.suffix.lower() != ".vrt":
        return [place]
    from osgeo import gdal

    with suppress(RuntimeError):  # whoever reads it will say what is wrong
        dataset = gdal.OpenEx(str(place.path))
        if dataset is not None:
            return [Destination(Path(part)) for part in dataset.GetFileList()]
    return [place]


def _located(source: str) -> Destination:
    if is_file(source):
        return Destination(Path(source))
    provider = "delimitedtext" if source.startswith("file:") else "ogr"
    if source.upper().startswith(("GPKG:", "NETCDF:")):
        provider = "gdal"
    parts = QgsProviderRegistry.instance().decodeUri(provider, source)
    path = parts.get("path")
    return Destination(Path(path) if is_file(path) else None, parts.get("layerName") or None)


def _collide(output: Destination, other: Destination) -> bool:
    if output.path is None or other.path is None:
        return False
    both_exist = output.path.exists() and other.path.exists()
    if not (
        output.path.samefile(other.path)
        if both_exist
        else output.path.resolve() == other.path.resolve()
    ):
        return False
    if output.layer is None:
        return True
    names = [other.layer] if other.layer else layer_names(other.path)[:1]
    return output.layer.casefold() in map(str.casefold, names)
