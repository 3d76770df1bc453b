"""The attraction of the relief at gravity stations, from their heights, a DEM or both."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, batches, floats
from ..collocation.reference import Reference
from ..constants import KILOMETRE, MEAN_RADIUS
from ..earth.frames import unit_vectors
from ..progress import Progress
from .gridding_stations import GravityStations

_DENSITY_ERROR = 0.15  # rocks range from 2,300 to 3,000 kg/m³
# A station 300 m above or below a coarse DEM is on a peak or in a gorge, whose terrain correction
# of a few mGal the DEM cannot give. That correction grows as the square of the relief.
_HIDDEN_TERRAIN = 3.0 / 300**2  # mGal/m²
_NEIGHBOURS = 16


@dataclass(frozen=True, eq=False)
class Relief:
    """The ``attraction`` of the residual terrain in mGal, on a ``surface`` at a height in m.

    Both are NaN where no height is known. ``hidden`` is the ground's height above the DEM.
    """

    surface: Floats
    attraction: Floats
    hidden: Floats

    def part(self, rows: Flags) -> Relief:
        """The relief at the chosen points."""
        return Relief(self.surface[rows], self.attraction[rows], self.hidden[rows])

    @property
    def doubts(self) -> Floats:
        """Two columns of what the attraction may be wrong by: the density, and unseen terrain."""
        return np.column_stack([_DENSITY_ERROR * self.attraction, _HIDDEN_TERRAIN * self.hidden**2])


class Landscape:
    """Gives the :class:`Relief` at points.

    Where there is no DEM it is the Bouguer plate between a station and the mean level of the
    ground around it, since the model, or isostasy, accounts for the rest.
    """

    def __init__(self, reference: Reference, stations: GravityStations) -> None:
        self._reference, self._stations = reference, stations

    def relief(self, points: GravityStations, progress: Progress) -> Relief:
        """The relief at the stations, or at others like them."""
        reference, place = self._reference, (points.longitude, points.latitude)
        on_dem = reference.ground(*place)
        ground = on_dem if points.height is None else points.height
        if reference.negative_heights == "sea":  # a ship gives its depth or, as often, zero
            ground = np.where((ground == 0) & (on_dem < 0), on_dem, ground)
        surface, attraction = reference.surface(ground), np.full(len(points), np.nan)
        if (covered := np.isfinite(on_dem)).any():
            lon, lat, top, floor = (array[covered] for array in (*place, surface, ground))
            attraction[covered] = reference.terrain("disturb", lon, lat, top, floor, progress)
        if (bare := np.isnan(attraction) & np.isfinite(ground)).any():
            level = self._level(points.positions()[bare], progress)
            attraction[bare] = reference.plate(ground[bare]) - reference.plate(level)
        return Relief(surface, attraction, np.nan_to_num(ground - on_dem))

    def _level(self, positions: Floats, progress: Progress) -> Floats:
        """The smooth ground: the DEM's carried beyond its edge, or the mean of the stations."""
        smooth, size = self._reference.smooth, self._reference.resolution * KILOMETRE / 2.5
        if smooth is None:
            heights = floats(self._stations.height)  # type: ignore[arg-type]
            return _local_mean(self._stations.positions(), heights, positions, size, progress)
        size /= 4
        stride = max(int(size / max(smooth.lattice.steps)), 1)
        rows, columns = (np.arange(0, count, stride) for count in smooth.lattice.shape)
        nodes = unit_vectors(*smooth.lattice.locate(rows[:, np.newaxis], columns)) * MEAN_RADIUS
        heights = smooth.values[::stride, ::stride]
        known = np.isfinite(heights)
        return _local_mean(nodes[known], heights[known], positions, size, progress)


def _local_mean(
    known: Floats, heights: Floats, wanted: Floats, size: float, progress: Progress
) -> Floats:
    """A smooth mean of the heights in the nearest cells, ``size`` m wide, that have any."""
    corners = np.floor(known / size)
    corners -= corners.min(axis=0)
    cell = np.unique(corners @ (corners.max() + 1) ** np.arange(3), return_inverse=True)[1]
    count = np.bincount(cell)
    *centres, means = (np.bincount(cell, column) / count for column in (*known.T, heights))
    tree, level = cKDTree(np.transpose(centres)), np.empty(len(wanted))
    for batch in batches(len(wanted), 100_000):
        progress.check()
        distance, near = tree.query(wanted[batch], range(1, min(_NEIGHBOURS, tree.n) + 1))
        weights = (1 - (distance / (distance[:, -1:] + size / 10)) ** 2) ** 2
        level[batch] = np.average(means[near], axis=1, weights=weights)
    return level
