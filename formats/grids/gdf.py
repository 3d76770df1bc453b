"""ICGEM's grid format: keywords down to ``end_of_head``, then longitude, latitude and values."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyproj

from ...algorithms.earth import ELLIPSOIDS
from ...algorithms.earth.frames import GEOGRAPHIC
from ...algorithms.errors import InputError
from ...algorithms.grids import Grid, Metadata, Quantity
from ...algorithms.progress import Progress
from ..tags import from_tags, one_line, to_tags
from ..text.markers import blank_markers
from ..text.numbers import parse_number
from .blocks import exact, read_block, split_numbers
from .meaning import ellipsoid_named, interpret, tide_system_named
from .node_list import grid_of_nodes
from .raster_drivers import Band

_END = "end_of_head"
_NO_VALUE = 9999999.0
_FUNCTIONALS = {
    "geoid": (Quantity.GEOID, None),
    "height_anomaly": (Quantity.HEIGHT_ANOMALY, "surface"),
    "height_anomaly_ell": (Quantity.HEIGHT_ANOMALY, "ellipsoid"),
    "gravity_anomaly": (Quantity.FREE_AIR_ANOMALY, "surface"),
    "gravity_anomaly_sa": (Quantity.FREE_AIR_ANOMALY, "ellipsoid"),
    "gravity_anomaly_cl": (Quantity.FREE_AIR_ANOMALY, "geoid"),
    "gravity_anomaly_bg": (Quantity.BOUGUER_ANOMALY, None),
    "gravity_disturbance": (Quantity.GRAVITY_DISTURBANCE, "surface"),
    "gravity_disturbance_sa": (Quantity.GRAVITY_DISTURBANCE, "ellipsoid"),
    "gravity_earth": (Quantity.GRAVITY, "surface"),
    "gravity_ell": (Quantity.GRAVITY, "ellipsoid"),
    "topography_shm": (Quantity.ELEVATION, None),
    "topography_grd": (Quantity.ELEVATION, None),
}
_UNIT_NAMES = {"m": "meter", "mGal": "mgal", "E": "Eotvos", "": "unknown"}


def parse_gdf(
    lines: Sequence[str], source: str, crs: pyproj.CRS | None, progress: Progress
) -> Grid:
    """The grid in the lines of the file named ``source``, less any column of station heights."""
    end = next((i for i, line in enumerate(lines) if line.lstrip().lower().startswith(_END)), None)
    if end is None:
        raise InputError(f"{source} has no line {_END}: check that it is whole.")
    entries = [line.split(maxsplit=1) for line in lines[:end]]
    header = {entry[0].lower(): entry[1].strip() for entry in entries if len(entry) == 2}
    numbers = read_block(lines, end + 1, source, progress)
    is_row = [line.lstrip()[:1] not in ("", "#") for line in lines[end + 1 :]]
    rows = np.flatnonzero(is_row) + end + 1
    width = len(split_numbers(lines[rows[0]])) if rows.size else 0
    expected = _number(header, "number_of_gridpoints")
    is_whole = (
        width >= 3 and numbers.size == width * rows.size and not abs(rows.size - expected) > 0
    )
    if not (is_whole and (np.abs(numbers.reshape(-1, width)[:, :2]) < 1e9).all()):
        raise InputError(
            f"{source} does not have a longitude, a latitude and a value for each of the nodes "
            "that its header counts: check that it is whole."
        )
    longitude, latitude, *columns = numbers.reshape(-1, width).T
    names = ["latitude"] * (width > 3) + header.get("longitude", "").split()[1:]
    names = names[-len(columns) :] if len(names) >= len(columns) else [""] * len(columns)
    has_heights = width > 3 and (
        names[0].startswith("h_over") or "height" in header.get("grid_format", "")
    )
    values = np.array(columns[has_heights:])
    values[values == _number(header, "gapvalue")] = np.nan
    blank_markers(values, source, progress)
    grid = grid_of_nodes(longitude, latitude, values, rows + 1, crs or GEOGRAPHIC, source, progress)
    bands = [Band(name, header.get("unit", "")) for name in names[has_heights:]]
    return interpret(replace(grid, metadata=_metadata(header, source)), bands, source, progress)


def encode_gdf(grid: Grid, name: str) -> Iterator[bytes]:
    """The file for a grid on a graticule, with a column for each band. ``name`` names the model."""
    yield _header(grid, name).encode()
    values = np.where(np.isnan(grid.bands), _NO_VALUE, grid.bands)
    longitudes = [f"{exact(longitude):>18} " for longitude in grid.lattice.x]
    for row, latitude in reversed(list(enumerate(grid.lattice.y))):
        rest = f"{exact(latitude):>17}" + " %16.6f" * len(values) + "\n"
        pattern = rest.join(longitudes) + rest
        yield (pattern % tuple(values[:, row].T.ravel().tolist())).encode()


def _number(header: dict[str, str], key: str) -> float:
    return parse_number(header[key].split()[0]) if key in header else math.nan


def _metadata(header: dict[str, str], source: str) -> Metadata:
    if "geoidkit_format" in header:
        return from_tags({key.upper(): text for key, text in header.items()}, source)
    functional = header.get("functional", "-").split()[0]
    quantity, level = _FUNCTIONALS.get(functional, (None, None))
    # A model's masses include the atmosphere, just as those of the normal field do.
    has_atmosphere = functional.startswith(("gravity_anomaly", "gravity_disturbance"))
    return Metadata(
        quantity,
        ellipsoid=ellipsoid_named(header.get("refsysname", "")),
        tide_system=tide_system_named(header.get("tide_system", "")),
        level="aloft" if level and _number(header, "height_over_ell") > 0 else level,
        corrections=("atmosphere",) if has_atmosphere else (),
        settings={"approximation": "spherical"} if functional.endswith("_sa") else {},
    )


def _functional(metadata: Metadata) -> str:
    alike = [name for name, (quantity, _) in _FUNCTIONALS.items() if quantity is metadata.quantity]
    level = [name for name in alike if _FUNCTIONALS[name][1] == metadata.level]
    ours = metadata.quantity.value.replace("-", "_") if metadata.quantity else "unknown"
    return (*level, *alike, ours)[0] + "_sd" * metadata.is_sd


def _header(grid: Grid, name: str) -> str:
    metadata, lattice = grid.metadata, grid.lattice
    functional, unit = _functional(metadata), _UNIT_NAMES.get(metadata.unit, metadata.unit)
    entries: dict[str, object] = {
        "generating_institute": "geoidkit",
        "generating_date": f"{datetime.date.today():%Y/%m/%d}",
        "product_type": "gravity_field",
        "body": "earth",
        "modelname": name,
        "tide_system": (metadata.tide_system or "unknown").replace("-", "_"),
        "functional": functional,
        "unit": unit,
    }
    if ellipsoid := ELLIPSOIDS.get(metadata.ellipsoid or ""):
        entries["refsysname"] = ellipsoid.name.upper()
        entries["gmrefpot"] = f"{ellipsoid.gm:.11E} m**3/s**2"
        entries["radiusrefpot"] = f"{ellipsoid.semimajor_axis:.3f} m"
        entries["flatrefpot"] = f"{ellipsoid.flattening:.15E}"
        entries["omegarefpot"] = f"{ellipsoid.angular_velocity:.11E} 1/s"
    # The format knows one step. Every node has its coordinates, so nothing is lost with two.
    steps = dict.fromkeys([exact(lattice.dx), exact(lattice.dy)])
    entries |= {
        "long_lat_unit": "degree",
        "latlimit_north": exact(lattice.y[-1]),
        "latlimit_south": exact(lattice.y0),
        "longlimit_west": exact(lattice.x0),
        "longlimit_east": exact(lattice.x[-1]),
        "gridstep": " ".join(steps),
        "latitude_parallels": lattice.rows,
        "longitude_parallels": lattice.columns,
        "number_of_gridpoints": lattice.size,
        "gapvalue": f"{_NO_VALUE:.4f}",
        "grid_format": "long_lat_value",
        **{key.lower(): text for key, text in to_tags(metadata).items()},
    }
    count = len(grid.bands)
    names = metadata.quantity.bands if metadata.quantity else [f"value_{n}" for n in range(count)]
    titles = "longitude", "latitude", *(names if count > 1 else [functional])
    units = "[deg.]", "[deg.]", *[f"[{unit}]"] * count
    lines = [f"{key:>20}     {one_line(str(value))}" for key, value in entries.items()]
    lines += ["", *("".join(f" {word:>17}" for word in row) for row in (titles, units))]
    # Some readers end the header at any line that holds the word, even inside a file's name.
    return "\n".join(lines).replace(_END, "end-of-head") + f"\n{_END} {'=' * 50}\n"
