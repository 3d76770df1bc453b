"""Between a raster's corner and pixel size, and the nodes of a lattice."""

from __future__ import annotations

import math

import pyproj

from ...algorithms.errors import InputError
from ...algorithms.grids import Lattice
from .raster_drivers import Header

_UNPLACED = (0, 1, 0, 0, 0, 1)  # what GDAL answers for a raster that does not say
_SHORTEST, _FARTHEST = 1e-10, 1e10  # a step and a coordinate, in degrees or in metres


def to_transform(lattice: Lattice) -> tuple[float, ...]:
    """GDAL's six numbers for the lattice, stored with north up."""
    left, top = lattice.coordinates(lattice.rows - 0.5, -0.5)
    return float(left), lattice.dx, 0.0 - lattice.x_skew, float(top), lattice.y_skew, -lattice.dy


def to_lattice(header: Header, crs: pyproj.CRS, name: str) -> tuple[Lattice, bool, bool]:
    """The raster's nodes, and whether its rows and its columns are stored in reverse."""
    left, dx, x_skew, top, y_skew, dy = header.transform
    area, longest = abs(dx * dy - x_skew * y_skew), math.hypot(dx, dy, x_skew, y_skew)
    is_sound = area > _SHORTEST * longest and all(abs(n) < _FARTHEST for n in header.transform)
    if tuple(header.transform) == _UNPLACED or not is_sound:
        raise InputError(
            f"{name} does not say where its pixels lie: georeference it, or warp it if its "
            "coordinates are not evenly spaced."
        )
    north_up, east_first = dy < 0, dx < 0
    row = header.height - 0.5 if north_up else 0.5
    column = header.width - 0.5 if east_first else 0.5
    lattice = Lattice(
        x0=left + column * dx + row * x_skew,
        y0=top + row * dy + column * y_skew,
        dx=abs(dx),
        dy=abs(dy),
        rows=header.height,
        columns=header.width,
        crs=horizontal(crs),
        x_skew=0.0 - x_skew if north_up else x_skew,
        y_skew=0.0 - y_skew if east_first else y_skew,
    )
    require_on_earth(lattice, name)
    return lattice, north_up, east_first


def own_crs(header: Header, name: str) -> pyproj.CRS:
    """The CRS that the raster names."""
    if not header.wkt:
        raise InputError(
            f"{name} has no CRS: assign one with Assign Projection, or give CRS in importgrid."
        )
    try:
        return pyproj.CRS(header.wkt)
    except (pyproj.exceptions.CRSError, UnicodeError) as error:
        raise InputError(f"The CRS of {name} is damaged: assign it again.") from error


def horizontal(crs: pyproj.CRS) -> pyproj.CRS:
    """The CRS without its heights, which have no part in where a node lies."""
    if crs.is_compound:
        return crs.sub_crs_list[0]
    if crs.is_geographic and len(crs.axis_info) == 3 and not crs.is_bound:
        flat = crs.to_json_dict()
        flat.pop("id", None)
        del flat["coordinate_system"]["axis"][2:]
        return pyproj.CRS.from_json_dict(flat)
    return crs


def require_on_earth(lattice: Lattice, name: str) -> None:
    """Refuse nodes that are said to be in degrees and cannot be."""
    if not lattice.crs.is_geographic:
        return
    x, y = lattice.coordinates([0, lattice.rows - 1], [0, lattice.columns - 1])
    pole = math.pi / 2 / (lattice.crs.axis_info[0].unit_conversion_factor or 1)
    if not (max(abs(y)) <= pole + min(lattice.dy / 2, 1) and max(abs(x)) <= 8 * pole):
        raise InputError(
            f"The nodes of {name} reach x = {max(x, key=abs):g} and y = {max(y, key=abs):g}, "
            "which are no longitude and latitude: give it the CRS that they are in."
        )
