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
from ..earth.frames import unit_vectors
from ..errors import InputError

SAME_PLACE = 1.0  # m
_LEAST_SD = 1e-4  # mGal; stands for an error of zero among weights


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
