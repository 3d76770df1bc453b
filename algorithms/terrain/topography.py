"""The DEMs that an effect is computed from, checked."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError
from ..grids import Grid, Lattice, Quantity
from ..plausible import DEEPEST_SEA, HIGHEST_GROUND
from .geometry import Box
from .masses import Masses
from .smoothing import smooth_ground

_OVER_POLE = 8  # rows beyond a pole, for the stencils that straddle it


@dataclass(frozen=True, eq=False)
class Topography:
    """A DEM, the reference surface of a residual terrain, and what to use where the DEM ends."""

    dem: Grid
    reference: Grid | None = None
    far: Topography | None = None

    @classmethod
    def checked(
        cls, masses: Masses, dem: Grid, far_dem: Grid | None, reference: Grid | float
    ) -> Topography:
        """The topography that an effect needs. A number as ``reference`` is a resolution in km."""
        dem = _heights(dem, "the DEM")
        far_dem = None if far_dem is None else _heights(far_dem, "the far DEM")
        if masses.effect != "residual-terrain":
            surface = None
        elif isinstance(reference, Grid):
            surface = _heights(reference, "the reference surface")
        else:
            surface = smooth_ground(far_dem or dem, reference)
        return cls(dem, surface, None if far_dem is None else cls(far_dem, surface))

    def clipped(self, box: Box) -> Box:
        """The part of a box that has nodes in the DEM, or the nearest node if none has."""
        lattice = self.dem.lattice
        south, north = (_OVER_POLE * (pole is not None) for pole in _poles(lattice))
        rows = _clipped(box[0], -south, lattice.rows + north)
        return rows, box[1] if lattice.period else _clipped(box[1], 0, lattice.columns)

    def lacks(self, box: Box) -> bool:
        """Whether any node of a box is beyond the DEM or has no height."""
        return self.clipped(box) != box or bool(np.isnan(self.dem.values[self._index(box)]).any())

    def dips(self, box: Box) -> bool:
        """Whether the DEM is below sea level in a clipped box, or the reference is anywhere."""
        surfaces = [self.dem.values[self._index(box)]]
        surfaces += [self.reference.values] if self.reference else []
        return any((surface < 0).any() for surface in surfaces)

    def heights(self, box: Box) -> list[Floats]:
        """The DEM on a clipped box, and the reference surface if there is one."""
        lattice = self.dem.lattice
        heights = [self.dem.values[self._index(box)]]
        if self.reference is not None and self.reference.lattice == lattice:
            heights.append(self.reference.values[self._index(box)])
        elif self.reference is not None:
            x0, y0 = map(float, lattice.coordinates(box[0].start, box[1].start))
            part = replace(lattice, x0=x0, y0=y0, rows=len(box[0]), columns=len(box[1]))
            heights.append(self.reference.resample(part, average=False).values)
        return heights

    def _index(self, box: Box) -> tuple[slice, slice] | tuple[Integers, Integers]:
        lattice = self.dem.lattice
        if not lattice.period:
            return slice(box[0].start, box[0].stop), slice(box[1].start, box[1].stop)
        row = np.array(box[0])[:, np.newaxis]
        south, north = (pole or 0 for pole in _poles(lattice))
        mirrored = np.select([row < 0, row >= lattice.rows], [south - row, north - row], row)
        opposite = (mirrored != row) * (lattice.period // 2)
        return mirrored, (np.array(box[1]) + opposite) % lattice.period


def _clipped(side: range, start: int, stop: int) -> range:
    return range(min(max(side.start, start), stop - 1), max(min(side.stop, stop), start + 1))


def _poles(lattice: Lattice) -> list[int | None]:
    """Twice the row of each pole that the rows can be mirrored in, to go on over it."""
    if not lattice.period or lattice.period % 2 or lattice.rows <= _OVER_POLE:
        return [None, None]
    twice = [2 * (latitude - lattice.y0) / lattice.dy for latitude in (-90, 90)]
    return [
        round(row) if min(abs(row - edge), abs(row - edge - outwards)) < 0.01 else None
        for row, edge, outwards in zip(twice, (0, 2 * lattice.rows - 2), (-1, 1))
    ]


def _heights(grid: Grid, role: str) -> Grid:
    grid.require(role, Quantity.ELEVATION)
    for extreme in (np.nanmin(grid.values), np.nanmax(grid.values)):
        if not DEEPEST_SEA <= extreme <= HIGHEST_GROUND:
            raise InputError(
                f"What was given as {role} reaches {extreme:g}, which no ground does in metres: "
                "check its unit and its no-data value."
            )
    return grid.with_values(grid.bands[0])
