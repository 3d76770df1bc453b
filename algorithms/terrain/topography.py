"""The DEMs that an effect is computed from, checked."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..errors import InputError
from ..grids import Grid, Quantity
from ..plausible import DEEPEST_SEA, HIGHEST_GROUND
from ..progress import Progress
from .geometry import Box
from .masses import Masses
from .smoothing import smooth_ground

DEEPEST, HIGHEST = DEEPEST_SEA, HIGHEST_GROUND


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
        rows, columns = (
            range(min(max(side.start, 0), size - 1), max(min(side.stop, size), 1))
            for side, size in zip(box, lattice.shape)
        )
        return rows, box[1] if lattice.period else columns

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

    def _index(self, box: Box) -> tuple[slice, slice | Integers]:
        rows, columns = (slice(side.start, side.stop) for side in box)
        period = self.dem.lattice.period
        return rows, np.array(box[1]) % period if period else columns


def _heights(grid: Grid, role: str) -> Grid:
    grid.require(role, Quantity.ELEVATION)
    for extreme in (np.nanmin(grid.values), np.nanmax(grid.values)):
        if not DEEPEST_SEA <= extreme <= HIGHEST_GROUND:
            raise InputError(
                f"What was given as {role} reaches {extreme:g}, which no ground does in metres: "
                "check its unit and its no-data value."
            )
    return grid.with_values(grid.bands[0])


def warn_of_missing(share: Floats, masses: Masses, places: str, progress: Progress) -> None:
    """Say at how many ``places`` the DEM ends or has holes within the radius, and how badly."""
    lacking = share[share > 0]
    if lacking.size:
        is_residual = masses.effect == "residual-terrain"
        progress.warn(
            f"The DEM lacks part of the ground within {masses.radius:g} km of {lacking.size:,} of "
            f"the {share.size:,} {places}: {100 * lacking.mean():.3g} % of it on average, and "
            f"up to {100 * lacking.max():.3g} %. That part was taken to lie "
            f"{'on the reference surface' if is_residual else 'level with the ground at each'}: "
            "give a wider DEM, a far DEM or a smaller radius."
        )
