"""Grids in the formats that other geodetic software reads."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyproj

from ...algorithms.errors import InputError, require_choice
from ...algorithms.grids import Grid
from ...algorithms.limits import require_memory
from ...algorithms.progress import UNWATCHED, Progress
from ..staging import staged
from ..tables.points import as_crs
from .gdf import encode_gdf
from .geodetic_tiff import encode_geodetic_tiff, is_geoid
from .gravsoft import encode_gravsoft
from .gtx import encode_gtx
from .isg import encode_isg

_TIFF = (".tif", ".tiff")
_FOR_PROJ = (*_TIFF, ".gtx")
_SUFFIXES = (*_FOR_PROJ, ".isg", ".gri", ".gdf")


def write_grid(
    path: str | Path,
    grid: Grid,
    *,
    target_crs: pyproj.CRS | str | None = None,
    isg_limits: str = "auto",
    progress: Progress = UNWATCHED,
) -> None:
    """Write a grid in the format that the extension names: the library's ``exportgrid``.

    ``.tif`` is PROJ's Geodetic TIFF, ``.gtx`` NOAA's GTX, ``.isg`` ISG 2.0, ``.gri`` GRAVSOFT and
    ``.gdf`` ICGEM. All hold parallels and meridians, so any other grid is resampled.
    ``target_crs`` is the vertical CRS that a geoid leads to, which ``.tif`` and ``.isg`` record.
    ``isg_limits`` are the ``edges`` or the ``nodes``; ``auto`` suits the GDAL at hand.
    """
    with staged(path) as draft, draft.open("wb") as file:
        file.writelines(encode_grid(Path(path), grid, as_crs(target_crs), isg_limits, progress))


def encode_grid(
    path: Path, grid: Grid, target_crs: pyproj.CRS | None, isg_limits: str, progress: Progress
) -> Iterator[bytes]:
    """The content of the file that will lie at ``path``, piece by piece."""
    suffix = path.suffix.lower()
    require_choice("The extension of a grid file", suffix, _SUFFIXES)
    _require_fit(grid, suffix)
    target_crs = _vertical(target_crs, grid)
    if target_crs is not None and suffix not in (*_TIFF, ".isg"):
        progress.warn(f"A {suffix} file has no place for the target CRS, which is left out.")
    grid = _on_graticule(grid, progress)
    if suffix in _FOR_PROJ:
        grid = _as_proj_needs(grid, progress)
    if suffix in _TIFF:
        pieces = encode_geodetic_tiff(grid, target_crs)
    elif suffix == ".gtx":
        pieces = encode_gtx(grid)
    elif suffix == ".isg":
        pieces = encode_isg(grid, path.stem, target_crs, isg_limits, progress)
    elif suffix == ".gri":
        pieces = encode_gravsoft(grid)
    else:
        pieces = encode_gdf(grid, path.stem)
    for done, piece in enumerate(pieces):
        progress.update(min(done / grid.lattice.rows, 1))
        yield piece
    if pipeline := proj_pipeline(path, grid):
        if grid.metadata.quantity is None:
            progress.warn(
                "The grid does not say what it holds, and PROJ will take it for geoid heights in "
                "metres: if it is something else, give its QUANTITY in importgrid."
            )
        progress.info(
            "This PROJ pipeline, for cct or pyproj, turns longitude, latitude and ellipsoidal "
            f"height into levelled height: {pipeline}"
        )


def proj_pipeline(path: Path, grid: Grid) -> str | None:
    """The pipeline that gives H = h − N from the file at ``path``; None if PROJ cannot apply it."""
    if path.suffix.lower() not in _FOR_PROJ or not is_geoid(grid):
        return None
    name = str(path.absolute())
    if " " in name or '"' in name:
        name = '"' + name.replace('"', '""') + '"'
    return (
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad "
        f"+step +proj=vgridshift +grids={name} +multiplier=-1 "
        "+step +proj=unitconvert +xy_in=rad +xy_out=deg"
    )


def _require_fit(grid: Grid, suffix: str) -> None:
    """Refuse values that readers of the format would take for something else."""
    if np.isnan(grid.values).all():
        raise InputError("The grid is all no-data: give a grid with values.")
    is_metres = len(grid.bands) == 1 and grid.metadata.unit in ("m", "")
    if (suffix == ".gtx" and not is_metres) or (suffix == ".isg" and not is_geoid(grid)):
        raise InputError(
            f"A {suffix} file holds geoid heights, and this grid has {len(grid.bands)} band(s) of "
            f"{grid.metadata.label}: choose .tif, .gri or .gdf."
        )
    if suffix == ".gdf" and min(grid.lattice.shape) < 2:
        raise InputError("A .gdf file needs two rows and two columns: choose another format.")


def _vertical(crs: pyproj.CRS | None, grid: Grid) -> pyproj.CRS | None:
    if crs is None:
        return None
    vertical = crs.sub_crs_list[-1] if crs.is_compound else crs
    if not (vertical.is_vertical and is_geoid(grid)):
        raise InputError(
            f"{crs.name} cannot be the target CRS of these {grid.metadata.label}: give one only "
            "for a geoid, and a vertical one such as EPSG:5720."
        )
    return vertical


def _on_graticule(grid: Grid, progress: Progress) -> Grid:
    if grid.lattice.is_graticule:
        return grid
    lattice = grid.lattice.graticule()
    require_memory(32 * len(grid.bands) * lattice.size, "The export", "give a smaller grid")
    progress.warn(
        f"The nodes of the grid, in {grid.lattice.crs.name}, are not on geocentric parallels and "
        f"meridians: it is resampled to {lattice.dy:.6g}° by {lattice.dx:.6g}° on WGS 84."
    )
    return grid.resample(lattice, average=False, progress=progress.part(0, 0.5))


def _as_proj_needs(grid: Grid, progress: Progress) -> Grid:
    """The grid without a repeated meridian, if PROJ would count that in when it wraps round."""
    lattice, period = grid.lattice, grid.lattice.period
    wraps = lattice.x0 > -180 + 1e-9 or lattice.x[-1] < 180 - 1e-9
    if period is None or lattice.columns == period or not wraps:
        return grid
    progress.info("The repeated meridian is left out, because it would shift the grid in PROJ.")
    return Grid(grid.values[..., :period], replace(lattice, columns=period), grid.metadata)
