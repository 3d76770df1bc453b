"""The format of the International Service for the Geoid, versions 1.0 and 2.0.

The limits in its header are either the outer nodes or the edges of their cells; the numbers of
rows and columns tell which. GDAL 3.6 understands only the edges, and GDAL 3.10 only the nodes.
"""

from __future__ import annotations

import datetime
import math
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyproj

from ...algorithms.earth.frames import GEOGRAPHIC
from ...algorithms.errors import InputError, require_choice
from ...algorithms.grids import Grid, Lattice, Metadata, Quantity
from ...algorithms.progress import Progress
from ..tags import one_line
from ..text.angles import parse_angle
from ..text.lines import excerpt
from ..text.markers import blank_markers
from ..text.numbers import parse_number, tidy
from .blocks import exact, read_block, write_rows
from .georeferencing import horizontal, require_on_earth
from .meaning import ellipsoid_named, interpret, tide_system_named
from .raster_drivers import Band, DriverError, open_raster

_NO_VALUE = -9999.0
_UNKNOWN = "---"
_TYPES = {"geoid": Quantity.GEOID, "quasi-geoid": Quantity.HEIGHT_ANOMALY}
_VALUES_PER_LINE = 7000  # a row to a line, as far as our own limit on lines allows


def parse_isg(
    lines: Sequence[str], source: str, crs: pyproj.CRS | None, progress: Progress
) -> Grid:
    """The grid in the lines of the file named ``source``."""
    header, start = _read_header(lines, source)
    if header.get("data format", "grid").lower() != "grid":
        raise InputError(f"{source} holds scattered points, not a grid: use importpoints.")
    is_projected = header.get("coord type", "").lower() == "projected"
    crs = crs or _crs(header, is_projected, source)
    y_name, x_name = ("north", "east") if is_projected else ("lat", "lon")
    y0, dy, rows = _axis(header, y_name, "nrows", source)
    x0, dx, columns = _axis(header, x_name, "ncols", source)
    lattice = Lattice(x0, y0, dx, dy, rows, columns, crs)
    require_on_earth(lattice, source)

    values = read_block(lines, start, source, progress)
    if values.size != lattice.size:
        raise InputError(
            f"{source} has {values.size:,} values, but its header calls for {rows:,} rows of "
            f"{columns:,}: check that it is whole."
        )
    values[values == parse_number(header.get("nodata", ""))] = np.nan
    blank_markers(values, source, progress)
    ordering = header.get("data ordering", "N-to-S, W-to-E")
    way = re.fullmatch(r"(n-to-s|s-to-n)\W*(w-to-e|e-to-w)", ordering.lower())
    if way is None:
        raise InputError(f"{source} is ordered {excerpt(ordering)}: give it N-to-S, W-to-E.")
    values = values.reshape(rows, columns)[:: -1 if way[1] == "n-to-s" else 1]
    grid = Grid(values[:, :: -1 if way[2] == "e-to-w" else 1], lattice, _metadata(header))
    unit = header.get("data units") or header.get("units", "meters")
    return interpret(grid, [Band(unit=unit)], source, progress)


def encode_isg(
    grid: Grid, name: str, target_crs: pyproj.CRS | None, limits: str, progress: Progress
) -> Iterator[bytes]:
    """The version 2.0 file for a geoid on a graticule. ``name`` names the model.

    The header's ``limits`` are the ``edges``, the ``nodes`` or, with ``auto``, whichever the GDAL
    at hand understands.
    """
    require_choice("The limits of an ISG file", limits, ("auto", "edges", "nodes"))
    if limits == "auto":
        limits = "edges" if _gdal_reads_edges() else "nodes"
    progress.warn(
        f"The limits in the ISG header are the outer {limits}. GDAL 3.6 needs the edges and GDAL "
        "3.10 the nodes, or it can be half a cell off: for such software a .tif or .gtx is safer."
    )
    yield from _encode(grid, name, target_crs, 0.5 if limits == "edges" else 0.0)


def _encode(grid: Grid, name: str, target_crs: pyproj.CRS | None, margin: float) -> Iterator[bytes]:
    yield _header(grid, name, target_crs, margin).encode()
    yield from write_rows(grid.bands[0, ::-1], _NO_VALUE, _VALUES_PER_LINE)


def _gdal_reads_edges() -> bool:
    """Found by trying, since the version at which GDAL changed its reading is not documented."""
    probe = Grid(np.zeros((2, 2)), Lattice(0.5, 0.5, 1.0, 1.0, 2, 2))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "probe.isg"
        path.write_bytes(b"".join(_encode(probe, "probe", None, 0.5)))
        try:
            with open_raster(str(path)) as (header, _):
                return tuple(header.transform) == (0, 1, 0, 2, 0, -1)
        except DriverError:
            return False


def _read_header(lines: Sequence[str], source: str) -> tuple[dict[str, str], int]:
    """The entries that have a value, and the index of the line after them."""
    header: dict[str, str] = {}
    for index, line in enumerate(lines):
        key, *rest = re.split("[:=]", tidy(line), maxsplit=1)
        key = key.strip().lower()
        if key.startswith("end_of_head"):
            return header, index + 1
        if key.startswith("begin_of_head"):
            header.clear()  # what came before is comment
        elif rest and rest[0].strip(" -"):
            header[key] = rest[0].strip()
    raise InputError(f"{source} has no line end_of_head: check that it is whole.")


def _crs(header: dict[str, str], is_projected: bool, source: str) -> pyproj.CRS:
    try:
        crs = horizontal(pyproj.CRS.from_epsg(int(header.get("epsg code", ""))))
    except (ValueError, pyproj.exceptions.CRSError):
        crs = None
    if crs is not None and (crs.is_projected if is_projected else crs.is_geographic):
        return crs
    if is_projected:
        raise InputError(f"{source} has no EPSG code for its projection: give CRS in importgrid.")
    return GEOGRAPHIC


def _axis(header: dict[str, str], name: str, counted: str, source: str) -> tuple[float, float, int]:
    """The first node, the step and the number of nodes. The step as written may be rounded."""
    keys = f"{name} min", f"{name} max", f"delta {name}", counted
    low, high, step, count = (_number(header.get(key, "")) for key in keys)
    if not (math.isfinite(low + high + step + count) and step > 1e-9 and 1 <= count < 2**31):
        raise InputError(f"{source} needs numbers for {', '.join(keys)}: mend its header.")
    length = high - low + (360 if name == "lon" and high < low else 0)
    steps = min(count - 1, count, key=lambda steps: abs(length - steps * step))
    if abs(length - steps * step) > 0.45 * step or not count.is_integer():
        raise InputError(f"In {source}, {', '.join(keys)} do not fit each other: mend its header.")
    step = length / steps if steps else step
    return low + (step / 2 if steps == count else 0), step, int(count)


def _number(text: str) -> float:
    """A number, or an angle that may leave out its zero degrees and minutes, as 30" does."""
    if "°" not in text:
        text = ("0°" if "'" in text else "0°0'" if '"' in text else "") + text
    return parse_angle(text, "direction")[0]


def _metadata(header: dict[str, str]) -> Metadata:
    kind = header.get("data type", "").lower().replace("quasigeoid", "quasi-geoid")
    is_fitted = header.get("model type", "").lower() in ("hybrid", "geometric")
    return Metadata(
        _TYPES.get(kind),
        ellipsoid=ellipsoid_named(header.get("ref ellipsoid") or header.get("reference", "")),
        tide_system=tide_system_named(header.get("tide system", "")),
        fitted_to="GNSS/levelling" if is_fitted else None,
    )


def _header(grid: Grid, name: str, target_crs: pyproj.CRS | None, margin: float) -> str:
    """The header, with no comments: older GDAL looks for all of it in the first 1024 bytes."""
    metadata, lattice, today = grid.metadata, grid.lattice, datetime.date.today()
    words = {
        "model name": name,
        "model year": today.year,
        "model type": "hybrid" if metadata.fitted_to else "gravimetric",
        "data type": next((k for k, known in _TYPES.items() if known is metadata.quantity), None),
        "data units": "meters",
        "data format": "grid",
        "data ordering": "N-to-S, W-to-E",
        "ref ellipsoid": metadata.ellipsoid and metadata.ellipsoid.upper(),
        "ref frame": metadata.datum,
        "height datum": target_crs and target_crs.name,
        "tide system": metadata.tide_system,
        "coord type": "geodetic",
        "coord units": "deg",
        "map projection": None,
        "EPSG code": lattice.crs.to_epsg(),
    }
    x, y = lattice.coordinates(*([-margin, count - 1 + margin] for count in lattice.shape))
    numbers = {
        **dict(zip(("lat min", "lat max", "lon min", "lon max"), map(exact, (*y, *x)))),
        "delta lat": f"{lattice.dy:.15f}".rstrip("0").ljust(8, "0"),
        "delta lon": f"{lattice.dx:.15f}".rstrip("0").ljust(8, "0"),
        "nrows": lattice.rows,
        "ncols": lattice.columns,
        "nodata": f"{_NO_VALUE:.4f}",
        "creation date": f"{today:%d/%m/%Y}",
        "ISG format": "2.0",
    }
    lines = [
        "begin_of_head " + "=" * 48,
        *(f"{key:<14} : {_plain(word or _UNKNOWN)}" for key, word in words.items()),
        *(f"{key:<14} = {number:>11}" for key, number in numbers.items()),
        "end_of_head " + "=" * 50,
    ]
    return "\n".join(lines) + "\n"


def _plain(word: object) -> str:
    """Text that can pass neither for another entry nor for the end of the header."""
    return re.sub("[:=]", " ", one_line(str(word))).replace("_of_head", "-of-head")[:36]
