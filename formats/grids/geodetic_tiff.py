"""PROJ's Geodetic TIFF grids: GeoTIFFs whose tags say what they hold and how to apply it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyproj

from ...algorithms.errors import InputError
from ...algorithms.grids import Grid, Metadata, Quantity
from ..tags import to_tags
from ..text.lines import excerpt
from .georeferencing import to_transform
from .raster_drivers import Band, Header, encode_geotiff

_GEOID = "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL"
_DEFLECTIONS = "VERTICAL_DEFLECTION"  # PROJ applies none, and reserves no name for them
_SHIFTS = (
    "HORIZONTAL_OFFSET",
    "GEOGRAPHIC_3D_OFFSET",
    "ELLIPSOIDAL_HEIGHT_OFFSET",
    "GEOCENTRIC_TRANSLATION",
    "VELOCITY",
    "DEFORMATION_MODEL",
)
_UNDULATION = "geoid_undulation"
_NO_VALUE = -32768.0


def is_geoid(grid: Grid) -> bool:
    """Whether a grid is a geoid or a quasigeoid, or could be one for all that it says."""
    metadata = grid.metadata
    return (
        metadata.quantity in (Quantity.GEOID, Quantity.HEIGHT_ANOMALY, None)
        and metadata.unit in ("m", "")
        and len(grid.bands) == 1
        and not metadata.is_sd
    )


def encode_geodetic_tiff(grid: Grid, target_crs: pyproj.CRS | None) -> Iterator[bytes]:
    """The file for a grid on a graticule. ``target_crs`` is that of a geoid's levelled heights."""
    metadata, lattice = grid.metadata, grid.lattice
    tags = {**to_tags(metadata), "AREA_OR_POINT": "Point", "area_of_use": str(lattice.extent)}
    if is_geoid(grid):
        tags.update(TYPE=_GEOID, recommended_interpolation_method="bilinear")
        bands = [Band(_UNDULATION, "metre")]
    elif metadata.quantity is Quantity.DEFLECTIONS and not metadata.is_sd:
        tags.update(TYPE=_DEFLECTIONS)
        directions = {"xi": "north", "eta": "east"}
        bands = [Band(n, "arc-second", tags={"positive_value": d}) for n, d in directions.items()]
    else:
        names = metadata.quantity.bands if metadata.quantity else ["value"] * len(grid.bands)
        bands = [Band(name, metadata.unit) for name in names]
    if target_crs is not None:
        code = target_crs.to_epsg()
        key = "target_crs_epsg_code" if code else "target_crs_wkt"
        tags[key] = str(code or target_crs.to_wkt())
    place = to_transform(lattice), lattice.crs.to_wkt()
    header = Header(lattice.columns, lattice.rows, *place, bands, tags)
    values = np.where(np.isnan(grid.bands), _NO_VALUE, grid.bands)[:, ::-1]
    # PROJ asks for singles, which hold a geoid to 0.004 mm but gravity only to 0.03 mGal.
    yield encode_geotiff(header, values.astype(np.float32) if "TYPE" in tags else values, _NO_VALUE)


def read_type(header: Header, metadata: Metadata, name: str) -> tuple[Metadata, list[int]]:
    """What a raster's TYPE adds to its metadata, and the bands that hold that."""
    kind, places = header.tags.get("TYPE"), list(range(len(header.bands)))
    if kind in _SHIFTS:
        raise InputError(
            f"{name} is a PROJ grid of the type {excerpt(kind)}, which shifts coordinates: give "
            "a geoid, or another grid of the gravity field."
        )
    if kind != _GEOID:
        return metadata, places
    named = [place for place in places if header.bands[place].name == _UNDULATION]
    return replace(metadata, quantity=metadata.quantity or Quantity.GEOID), (named or places)[:1]
