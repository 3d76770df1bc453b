"""Gravity stations as gridding takes them: checked, with repeated ones merged."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Integers, columns
from ..collocation.observations import Observations, require_plausible
from ..collocation.reference import require_heights
from ..constants import MEAN_RADIUS
from ..earth.ellipsoid import GRS80
from ..earth.frames import unit_vectors
from ..errors import InputError
from ..plausible import LOWEST_LAND

SAME_PLACE = 1.0  # m
SUNK = (
    "The anomalies at sea fall by 0.3 mGal with each metre of depth, so their depths were taken "
    "for heights. They are moved to the sea's surface here: to mend them at the source, reduce "
    "them as land-and-sea."
)
_LEAST_SD = 1e-4  # mGal; stands for an error of zero among weights
_STEEPEST = 0.22  # mGal/m; the sea floor gives at most 0.07, and the free-air gradient is 0.31
_FEWEST_AT_SEA = 10


@dataclass(frozen=True, eq=False, init=False)
class GravityStations:
    """Anomalies in mGal at points, with ``height`` (m) and ``sd`` (mGal) if they are known."""

    longitude: Floats
    latitude: Floats
    anomaly: Floats
    height: Floats | None
    sd: Floats | None

    def __init__(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        anomaly: ArrayLike,
        *,
        height: ArrayLike | None = None,
        sd: ArrayLike | None = None,
    ) -> None:
        optional = {"height": height, "sd": sd}
        given = {"longitude": longitude, "latitude": latitude, "anomaly": anomaly}
        given.update((name, values) for name, values in optional.items() if values is not None)
        vars(self).update(dict.fromkeys(optional), **dict(zip(given, columns(**given))))
        if not self.anomaly.size:
            raise InputError("There are no stations: give some.")
        require_plausible("anomaly", self.anomaly)
        if self.height is not None:
            require_heights(self.height, "The stations' height")
        if self.sd is not None and self.sd.min() < 0:
            raise InputError("A standard deviation is negative: give positive ones.")

    def __len__(self) -> int:
        return self.anomaly.size

    def part(self, rows: Flags | Integers) -> GravityStations:
        """The chosen stations."""
        chosen = {name: None if v is None else v[rows] for name, v in vars(self).items()}
        return GravityStations(**chosen)  # type: ignore[arg-type]

    def positions(self) -> Floats:
        """Where they lie on a sphere of the Earth's size, in m."""
        return unit_vectors(self.longitude, self.latitude) * MEAN_RADIUS

    def seem_sunk(self) -> bool:
        """Whether the anomalies at sea were computed as if the gravimeter had lain on the floor.

        They then fall with the depth by the free-air gradient, which no real anomalies do.
        """
        if self.height is None or self.height.min() > LOWEST_LAND:
            return False
        floor, anomaly = self.height[self.height < 0], self.anomaly[self.height < 0]
        if floor.size < _FEWEST_AT_SEA or floor.std() < 100:
            return False
        (slope, _), covariance = np.polyfit(floor, anomaly, 1, cov=True)
        return bool(slope - 3 * covariance[0, 0] ** 0.5 > _STEEPEST)

    def refloated(self) -> GravityStations:
        """The stations with that mistake undone."""
        floor = np.minimum(0.0 if self.height is None else self.height, 0)
        gained = GRS80.normal_gravity(self.latitude, floor) - GRS80.normal_gravity(self.latitude)
        return GravityStations(**vars(self) | {"anomaly": self.anomaly + gained})

    def coincide_with(self, others: GravityStations) -> Flags:
        """Which of these stations are also among the others."""
        tree = cKDTree(others.positions())
        return np.isfinite(tree.query(self.positions(), distance_upper_bound=SAME_PLACE)[0])


class Repeats:
    """Stations in one cubic metre, as one. ``place`` numbers the merged station of each."""

    def __init__(self, stations: GravityStations) -> None:
        cells = np.round(stations.positions() / SAME_PLACE)
        order = np.lexsort((stations.longitude, stations.latitude, *cells.T))
        is_first = np.append(True, np.diff(cells[order], axis=0).any(axis=1))
        self.place = np.empty(len(stations), dtype=np.intp)
        self.place[order] = np.cumsum(is_first) - 1
        self._stations, self._first = stations, order[is_first]
        known = stations.sd
        self._weights = np.ones(order.size) if known is None else np.maximum(known, _LEAST_SD) ** -2
        self._totals = np.bincount(self.place, self._weights)

    def __len__(self) -> int:
        return self._first.size

    def mean(self, values: Floats) -> Floats:
        """The weighted mean at each place."""
        return np.bincount(self.place, self._weights * values) / self._totals

    def observations(self, anomalies: Floats) -> Observations:
        """The merged stations with these anomalies, on one level."""
        stations = self._stations
        place = stations.longitude[self._first], stations.latitude[self._first], 0.0
        sd = None if stations.sd is None else self._totals**-0.5
        return Observations("anomaly", *place, self.mean(anomalies), sd)
