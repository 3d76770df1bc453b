"""Observations as users give them, and pooled as the solvers take them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ..arrays import Floats, Integers, NDArray, columns, floats
from ..earth.ellipsoid import Ellipsoid
from ..earth.frames import local_plane, unit_vectors, wrap_longitude
from ..errors import InputError, require_choice
from ..progress import Progress
from ..statistics.least_squares import adjust
from .sites import FUNCTIONALS, Sites


@dataclass(frozen=True, eq=False, init=False)
class Observations:
    """One set of observations of one ``functional`` of the disturbing potential T.

    ====================== ====================================================
    ``zeta``               T/γ, in m
    ``anomaly``            −∂T/∂r − 2T/r, in mGal
    ``disturb``            −∂T/∂r, in mGal
    ``xi``, ``eta``        −∂T/∂x and −∂T/∂y over γ, in arcseconds
    ``t_delta``, ``t_xy``  T_yy − T_xx and T_xy, in Eötvös, with no normal part
    ====================== ====================================================

    ``height`` is in m; None is ``on_ground``, which means a DEM's height if there is one, else 0.
    ``sd`` is the noise, for all points or for each; None has one value estimated for the set.
    ``bias`` gives the set an unknown constant, and ``trend`` (points × terms) unknown multiples
    of those columns.
    """

    functional: str
    longitude: Floats
    latitude: Floats
    height: Floats
    on_ground: bool
    values: Floats
    sd: Floats | None
    bias: bool
    trend: Floats | None

    def __init__(
        self,
        functional: str,
        longitude: ArrayLike,
        latitude: ArrayLike,
        height: ArrayLike | None,
        values: ArrayLike,
        sd: ArrayLike | None = None,
        *,
        bias: bool = False,
        trend: ArrayLike | None = None,
    ) -> None:
        require_choice("The functional", functional, FUNCTIONALS)
        *arrays, noise = columns(
            longitude=longitude,
            latitude=latitude,
            height=0.0 if height is None else height,
            value=values,
            sd=0.0 if sd is None else sd,
        )
        if not noise.size:
            raise InputError(f"The set of {FUNCTIONALS[functional].label} is empty: leave it out.")
        if (noise < 0).any():
            raise InputError("A standard deviation is negative: give positive ones.")
        vars(self).update(
            zip(("longitude", "latitude", "height", "values"), arrays),
            functional=functional,
            on_ground=height is None,
            sd=None if sd is None else noise,
            bias=bias,
            trend=None if trend is None else floats(trend).reshape(noise.size, -1),
        )

    def __len__(self) -> int:
        return self.values.size

    def but(self, **changes: Any) -> Observations:
        """The same set with some other arguments."""
        arguments: dict[str, Any] = dict(vars(self))
        if arguments.pop("on_ground"):
            arguments["height"] = None
        return Observations(**arguments | changes)

    @property
    def design(self) -> Floats:
        """The columns of the set's parameters: the bias, then the trend."""
        constant = np.ones((len(self), int(self.bias)))
        return constant if self.trend is None else np.hstack([constant, self.trend])


def require_plausible(functional: str, values: Floats) -> None:
    """Refuse values that the functional never reaches in the toolbox's unit."""
    kind, extreme = FUNCTIONALS[functional], values[np.argmax(np.abs(values))]
    if abs(extreme) > kind.largest:
        raise InputError(
            f"The {kind.label} reach {extreme:.7g}, which none do in {kind.unit}: check the field, "
            "its unit and its marker for missing values."
        )


def warn_if_collinear(longitude: Floats, latitude: Floats, progress: Progress) -> None:
    """Say so if the points lie along one line, across which they show nothing."""
    up = unit_vectors(longitude, latitude)
    _, across, along = np.linalg.eigvalsh(np.cov(up.T, bias=True))
    if across < 1e-4 * along:
        progress.warn(
            "The points lie along one line, and say little about the field beside it: go by the "
            "standard deviations."
        )


@dataclass(frozen=True, eq=False)
class Patch:
    """Some rows of a :class:`Pool`. ``noise`` is a variance, and ``sets`` is each row's set."""

    sites: list[Sites]
    values: Floats
    noise: Floats
    design: Floats
    sets: Integers


class Pool:
    """All sets as one list of rows, sorted so that nothing depends on the order they came in.

    ``order`` is where each row came from, and ``noise`` its variance, 0 where that is not known.
    ``places`` are on a conformal map, ``plane``, and only serve to find neighbours.
    """

    def __init__(self, observations: Sequence[Observations], ellipsoid: Ellipsoid) -> None:
        if not observations:
            raise InputError("There are no observations: give at least one set.")
        for one in observations:
            if one.design.size:
                adjust(one.design, one.values)  # refuses a trend that the points leave free
        self.observations = tuple(observations)
        self.starts = np.cumsum([0, *map(len, observations)])
        self.sets = np.repeat(np.arange(len(observations)), np.diff(self.starts))
        longitude, latitude, height, values = (
            np.concatenate([getattr(one, name) for one in observations])
            for name in ("longitude", "latitude", "height", "values")
        )
        sd = np.concatenate([np.zeros(len(o)) if o.sd is None else o.sd for o in observations])
        keys = wrap_longitude(longitude.round(7)).round(7), latitude.round(7)
        self.order = order = np.lexsort((sd, values, height, *keys, self.sets))
        self.longitude, self.latitude, self.height = (
            longitude[order],
            latitude[order],
            height[order],
        )
        self.values, self.noise = values[order], sd[order] ** 2
        self.design = block_diag(*(one.design for one in observations))[order]
        self.plane = local_plane(self.longitude, self.latitude)
        self.places = self.place(self.longitude, self.latitude)
        self.sites = [
            Sites.of(one.functional, self.longitude[s], self.latitude[s], self.height[s], ellipsoid)
            for one, s in zip(observations, self.spans)
        ]

    def __len__(self) -> int:
        return self.values.size

    @property
    def spans(self) -> list[slice]:
        """The rows of each set."""
        return [slice(start, stop) for start, stop in zip(self.starts, self.starts[1:])]

    def place(self, longitude: Floats, latitude: Floats) -> Floats:
        """Points on the map, to the centimetre, so that rounding errors do not decide ties."""
        places = np.column_stack(self.plane(longitude, latitude))
        return np.clip(places, -1e9, 1e9).round(2)  # the antipode lies at infinity

    def patch(self, rows: Integers) -> Patch:
        """The chosen rows, in that order. Keep the rows of a set together, for speed."""
        sets = self.sets[rows]
        runs = np.split(rows, np.flatnonzero(np.diff(sets)) + 1)
        sites = [self.sites[self.sets[r[0]]][r - self.starts[self.sets[r[0]]]] for r in runs]
        return Patch(sites, self.values[rows], self.noise[rows], self.design[rows], sets)

    def as_given(self, column: NDArray[Any]) -> list[NDArray[Any]]:
        """One value a row, as one array a set in the order of its observations."""
        restored = np.empty_like(column)
        restored[self.order] = column
        return [restored[span] for span in self.spans]
