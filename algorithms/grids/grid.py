"""The grid that knows its quantity."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..arrays import Floats, batches, floats
from ..errors import InputError
from ..metadata import Metadata, Quantity
from ..progress import UNWATCHED, Progress
from .extent import Extent
from .interpolation import interpolate
from .lattice import Lattice


@dataclass(frozen=True, eq=False)
class Grid:
    """Values on a lattice, with NaN where there are none.

    ``values`` has the lattice's shape, with row 0 in the south. A quantity with several
    components, such as deflections, has a leading axis of bands.

    >>> grid = Grid([[0.0, 1.0], [2.0, 3.0]], Lattice.over(Extent(10, 11, 50, 51), 1.0))
    >>> float(grid.sample(10.5, 50.25))
    1.0
    """

    values: Floats
    lattice: Lattice
    metadata: Metadata = field(default_factory=Metadata)

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", floats(self.values))
        if self.values.ndim not in (2, 3) or self.values.shape[-2:] != self.lattice.shape:
            raise InputError(
                f"Values of shape {self.values.shape} do not fit a lattice of shape "
                f"{self.lattice.shape}: give one value for each node, row by row."
            )

    @property
    def bands(self) -> Floats:
        """The values as (bands, rows, columns), even when there is only one band."""
        return self.values.reshape(-1, *self.lattice.shape)

    def with_values(self, values: ArrayLike, **metadata: Any) -> Grid:
        """Other values on the same nodes, with the given changes to the metadata."""
        return Grid(floats(values), self.lattice, replace(self.metadata, **metadata))

    def require(self, role: str, *quantities: Quantity, sd: bool = False) -> None:
        """Refuse a grid, given as ``role``, that is empty or holds none of the ``quantities``."""
        self.metadata.require(role, *quantities, sd=sd)
        wanted = len(quantities[0].bands)
        if len(self.bands) != wanted:
            raise InputError(
                f"What was given as {role} has {len(self.bands)} band(s), but a grid of "
                f"{quantities[0].label} has {wanted}: give such a grid."
            )
        if np.isnan(self.values).all():
            raise InputError(f"What was given as {role} is all no-data: give a grid with values.")

    def sample(
        self, longitude: ArrayLike, latitude: ArrayLike, *, cubic: bool = True, margin: float = 0.5
    ) -> Floats:
        """The values at points, bicubic or bilinear, with a leading axis of bands if it has one.

        A point gets NaN in a gap, or more than ``margin`` steps beyond the outer nodes.
        """
        row, column = self.lattice.index(longitude, latitude)
        period = self.lattice.period
        sampled = [
            interpolate(band, row, column, cubic=cubic, period=period, margin=margin)
            for band in self.bands
        ]
        return sampled[0] if self.values.ndim == 2 else np.stack(sampled)

    def crop(self, extent: Extent | None, margin: int = 0) -> Grid:
        """The nodes inside ``extent`` and ``margin`` more on each side; all of them for None."""
        if extent is None:
            return self
        lattice, rows, columns = self.lattice.window(extent, margin)
        return Grid(self.values[..., rows, :][..., columns], lattice, self.metadata)

    def resample(
        self, lattice: Lattice, *, average: bool = True, progress: Progress = UNWATCHED
    ) -> Grid:
        """The grid on other nodes, with NaN where it has nothing to give.

        With ``average``, a finer grid gives each cell's mean, so that its detail is not aliased.
        """
        if lattice == self.lattice:
            return self
        source = self._averaged(lattice.steps) if average else self
        values = np.empty((*self.values.shape[:-2], *lattice.shape))
        for rows in batches(lattice.rows, 500_000 // lattice.columns):
            progress.update(rows.start / lattice.rows)
            values[..., rows, :] = source.sample(*lattice.nodes(rows))
        return Grid(values, lattice, self.metadata)

    def _averaged(self, cell: tuple[float, float]) -> Grid:
        """Running means over cells of a size in metres; NaN where most values are missing."""
        widths = [new / old for new, old in zip(cell, self.lattice.steps)]
        if max(widths) < 1.5:
            return self
        known = np.isfinite(self.values)
        total, share = np.where(known, self.values, 0.0), known.astype(float)
        modes = ("nearest", "wrap" if self.lattice.period == self.lattice.columns else "nearest")
        for axis, width, mode in zip((-2, -1), widths, modes):
            reach = int(width / 2 + 0.5)
            overlap = np.clip(width / 2 + 0.5 - np.abs(np.arange(-reach, reach + 1)), 0, 1)
            total, share = (
                ndimage.correlate1d(array, overlap / overlap.sum(), axis=axis, mode=mode)
                for array in (total, share)
            )
        return self.with_values(total / np.where(share >= 0.5, share, np.nan))
