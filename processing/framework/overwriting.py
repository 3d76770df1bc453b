"""The check that no output lands on an input, on another output or nowhere."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

from qgis.core import QgsProviderRegistry

from ...algorithms.errors import InputError
from .inputs import is_file
from .outputs import Destination


def refuse_overwriting(outputs: Mapping[str, Destination], inputs: Mapping[str, str]) -> None:
    """Refuse such outputs before any work is done. ``inputs`` are sources by parameter name."""
    taken = {name: _located(source) for name, source in inputs.items()}
    for name, output in outputs.items():
        if output.path is None:
            continue
        if not output.path.parent.is_dir():
            raise InputError(
                f"The folder {output.path.parent} for {name} does not exist: create it first."
            )
        for other, place in taken.items():
            if _collide(output, place):
                raise InputError(
                    f"{name} would replace {other} ({output.path.name}): give it another name."
                )
        taken[name] = output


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
    return output.layer.casefold() == (other.layer or _first_layer(other.path)).casefold()


def _first_layer(path: Path) -> str:
    """The layer that QGIS opens when a GeoPackage is given with none."""
    layers = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(str(path))
    return str(layers[0].name()) if layers else ""
