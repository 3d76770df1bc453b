"""What a file says that its values are: their unit, their order and their sign."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...algorithms.errors import InputError, require_choice
from ...algorithms.grids import Grid, Quantity
from ...algorithms.metadata import DECLARED_UNIT
from ...algorithms.progress import Progress
from ..tables.coordinates import words
from ..text.lines import excerpt
from ..text.units import find_unit, spelling
from .raster_drivers import Band

_COMPONENTS = (
    {"xi", "ksi", "ξ", "ns", "north", "meridian"},
    {"eta", "η", "ew", "east", "prime"},
)


def interpret(grid: Grid, bands: Sequence[Band], source: str, progress: Progress) -> Grid:
    """The grid in the toolbox's units, with ξ before η. Its values are changed in place."""
    units = set()
    for values, band in zip(grid.bands, bands):
        unit, factor = _unit(band.unit, source)
        if factor != 1:
            progress.info(f"The values of {source} are converted from {band.unit} to {unit}.")
            values *= factor
        if band.tags.get("positive_value") in ("south", "west"):
            progress.info(f"{band.name} of {source} is made positive to the north or the east.")
            values *= -1
        units.add(unit)
    units.discard("")
    metadata, order = grid.metadata, deflection_order([band.name for band in bands])
    if order and units <= {"arcsec"}:
        if order != [0, 1]:
            progress.info(f"{source} has η before ξ: they are put in the order ξ, η.")
        metadata = replace(metadata, quantity=metadata.quantity or Quantity.DEFLECTIONS)
        return Grid(grid.bands[order], grid.lattice, metadata)
    if metadata.quantity and units - {metadata.unit}:
        raise InputError(
            f"{source} says that it holds {metadata.label}, but in {', '.join(sorted(units))}: "
            "correct its unit."
        )
    if metadata.quantity is None and len(units) == 1:
        metadata = replace(metadata, settings={**metadata.settings, DECLARED_UNIT: units.pop()})
    return replace(grid, metadata=metadata)


def deflection_order(names: Sequence[str]) -> list[int] | None:
    """Where ξ and η are, if the names are those of the two."""
    places = [[i for i, name in enumerate(names) if words(name) & own] for own in _COMPONENTS]
    return (
        [places[0][0], places[1][0]] if len(names) == 2 and sorted(places) == [[0], [1]] else None
    )


def declare(grid: Grid, name: str, source: str, progress: Progress) -> Grid:
    """The grid as the quantity that its user says it is, unless the file rules that out."""
    require_choice("The quantity", name, (quantity.value for quantity in Quantity))
    quantity, known = Quantity(name), grid.metadata
    if len(grid.bands) != len(quantity.bands):
        raise InputError(
            f"{source} has {len(grid.bands)} band(s), and {quantity.label} have "
            f"{len(quantity.bands)}: give the quantity that it holds."
        )
    if known.unit not in ("", quantity.unit):
        raise InputError(
            f"{source} is in {known.unit}, so it does not hold {quantity.label}: give the "
            "quantity that it holds."
        )
    if known.quantity not in (None, quantity):
        progress.warn(f"{source} says that it holds {known.label}, not {quantity.label} as given.")
    settings = {key: value for key, value in known.settings.items() if key != DECLARED_UNIT}
    return grid.with_values(grid.values, quantity=quantity, settings=settings)


def ellipsoid_named(text: str) -> str | None:
    """Our name for the ellipsoid that a header names, if it is one of ours."""
    name = spelling(text)
    name = {"grs1980": "grs80", "grs1967": "grs67", "international1924": "hayford"}.get(name, name)
    return name if name in ("grs80", "wgs84", "grs67", "hayford") else None


def tide_system_named(text: str) -> str | None:
    """Our name for the tide system that a header names, if it names one."""
    systems = {"tidefree": "tide-free", "zerotide": "zero-tide", "meantide": "mean-tide"}
    return systems.get(spelling(text))


def _unit(text: str, source: str) -> tuple[str, float]:
    if spelling(text) and not find_unit(text):
        raise InputError(
            f"The values of {source} are in {excerpt(text)}, which geoidkit cannot convert: give "
            "a grid in metres, mGal, arcseconds or Eötvös."
        )
    return find_unit(text) or ("", 1.0)
