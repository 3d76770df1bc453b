"""Known deflections and geoid heights, and their ties to the stations.

Gradients leave three quantities free in each rigid part of a net: a constant ξ, a constant η, and
a field that grows evenly from a centre. They are the three components of a datum shift.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Integers, columns, floats
from ..deflections.fixed_heights import FixedHeights, keep_near
from ..deflections.observations import require_arcseconds
from ..deflections.triangulation import Net
from ..errors import InputError
from ..progress import Progress
from .equations import on_both
from .kriging import kriging_matrix
from .nets import has_side, rigid_parts, spacing, subnet

_NEAR = 1.5  # times the spacing of the nearest station: how far outside the net a point may lie
_SHORTEST_BASE = 0.02  # of a part's radius: control closer together cannot fix the radial field


@dataclass(frozen=True, eq=False, init=False)
class KnownDeflections:
    """Astronomical points: ξ and η in arcseconds, NaN where a component was not observed.

    The default standard deviations are those of a digital zenith camera.
    """

    longitude: Floats
    latitude: Floats
    values: Floats
    """ξ and η, of shape (2, points)."""
    sd: Floats

    def __init__(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        xi: ArrayLike,
        eta: ArrayLike,
        xi_sd: ArrayLike = 0.1,
        eta_sd: ArrayLike = 0.1,
    ) -> None:
        given = [floats(array) for array in (xi, eta, xi_sd, eta_sd)]
        stand_ins = dict(zip(("xi", "eta", "xi_sd", "eta_sd"), map(np.nan_to_num, given)))
        longitude, latitude, *_ = columns(longitude=longitude, latitude=latitude, **stand_ins)
        values, sd = np.reshape([np.resize(a, longitude.size) for a in given], (2, 2, -1))
        require_arcseconds("A known ξ or η", values)
        if not (sd[np.isfinite(values)] >= 0).all():
            raise InputError(
                "A known deflection has a negative or missing standard deviation: give one for "
                "each component that was observed."
            )
        vars(self).update(longitude=longitude, latitude=latitude, values=values, sd=sd)

    def __len__(self) -> int:
        return self.longitude.size


@dataclass(frozen=True, eq=False)
class Ties:
    """The components of ``points`` that are ``used``, and the ``matrix`` that predicts them.

    It acts on ξ at every station followed by η.
    """

    points: KnownDeflections
    used: Flags
    matrix: sparse.csr_matrix

    @classmethod
    def of(cls, points: KnownDeflections, net: Net) -> Ties:
        """Tie the points that lie in the net or near it to the stations around them."""
        used = np.isfinite(points.values) & nearest(net, points.longitude, points.latitude)[1]
        matrix = on_both(from_stations(net, points.longitude, points.latitude))
        return cls(points, used, matrix[used.ravel()])

    @property
    def values(self) -> Floats:
        """The components that are used: the ξ, then the η."""
        return self.points.values[self.used]

    @property
    def sd(self) -> Floats:
        """Their standard deviations."""
        return self.points.sd[self.used]

    def misses(self, deflections: Floats) -> Floats:
        """Known minus computed, of shape (2, points), with NaN for what is not used."""
        misses = np.full(self.used.shape, np.nan)
        misses[self.used] = self.values - self.matrix @ deflections
        return misses


def nearest(net: Net, longitude: Floats, latitude: Floats) -> tuple[Integers, Flags]:
    """Each point's nearest station that has a side, and whether the point is in the net or near."""
    stations = np.flatnonzero(has_side(net))
    distance, index = cKDTree(net.delaunay.points[stations]).query(
        _on_map(net, longitude, latitude)
    )
    is_near = distance <= _NEAR * spacing(net)[stations[index]]
    return stations[index], is_near | net.locate(longitude, latitude)[0]


def from_stations(net: Net, longitude: Floats, latitude: Floats) -> sparse.csr_matrix:
    """The matrix that interpolates to points from the stations that have a side."""
    solved = has_side(net)
    targets = _on_map(net, longitude, latitude)
    weights = kriging_matrix(net.delaunay.points[solved], targets, noisy=False)
    return weights @ sparse.identity(net.size, format="csr")[solved]


def controlled(net: Net, control: KnownDeflections, progress: Progress) -> Net:
    """The parts of the net that the control fixes. The others are named, with what they lack."""
    station, is_near = nearest(net, control.longitude, control.latitude)
    if not is_near.any():
        raise InputError(
            "No control point lies among the stations or beside one: check the CRS of both, or "
            "add astronomical points inside the survey."
        )
    if not is_near.all():
        progress.warn(
            f"{(~is_near).sum()} of the {len(control)} control points are left out: they lie "
            "neither among the stations nor beside one."
        )
    places = _on_map(net, control.longitude, control.latitude)
    part = np.where(net.kept, rigid_parts(net), -1)
    kept, free = np.zeros_like(net.kept), []
    for number in np.unique(part[net.kept]):
        members = np.unique(net.delaunay.simplices[part == number])
        known = np.isfinite(control.values) & is_near & np.isin(station, members)
        if remedy := _lacking(places[known[0], 1], places[known[1], 0], net, members):
            free.append((members.size, members[members.size // 2], remedy))
        else:
            kept |= part == number
    if not free:
        return net
    size, example, remedy = max(free)
    if not kept.any():
        raise InputError(f"The control leaves the deflections free: add {remedy}.")
    fixed = subnet(net, kept)
    if lost := (has_side(net) & ~has_side(fixed)).sum():
        progress.warn(
            f"{lost:,} stations get no result, in {len(free)} part(s) of the net that the control "
            f"does not fix. The largest has {size:,} stations, around {net.longitude[example]:.3f}"
            f"° E, {net.latitude[example]:.3f}° N: join it to the rest with stations or longer "
            f"sides, or add there {remedy}."
        )
    return fixed


def fixed_within(net: Net, fixed: FixedHeights | None, progress: Progress) -> FixedHeights | None:
    """The fixed heights that lie in the net or near it. The rest are counted in a warning."""
    held = np.empty(0, dtype=np.intp)
    if fixed is not None:
        place = fixed.longitude, fixed.latitude
        station = net.locate(*place)[1][:, 0]
        used = nearest(net, *place)[1] & has_side(net)[station]
        fixed = keep_near(fixed, used, progress)
        held = net.part[station[used]]
    parts = np.unique(net.part[has_side(net)])
    if parts.size > 1 and not np.isin(parts, held).all():
        progress.warn(
            f"The net is in {parts.size} parts, and no side carries the geoid from one to another: "
            "give a fixed height in each."
        )
    return fixed


def _lacking(north_of_xi: Floats, east_of_eta: Floats, net: Net, members: Integers) -> str:
    """What must be added to the control at these coordinates to fix a part; empty if nothing."""
    if not (north_of_xi.size or east_of_eta.size):
        return "two astronomical points, far apart"
    radius = np.linalg.norm(net.delaunay.points[members].std(axis=0))
    base = max(np.ptp(known) for known in (north_of_xi, east_of_eta) if known.size)
    wanted = [
        f"{name} at one point"
        for name, known in (("ξ", north_of_xi), ("η", east_of_eta))
        if not known.size
    ]
    if base < _SHORTEST_BASE * radius:
        wanted.append("a second ξ well to the north or south, or a second η to the east or west")
    return ", and ".join(wanted)


def _on_map(net: Net, longitude: Floats, latitude: Floats) -> Floats:
    return np.clip(np.column_stack(net.plane(longitude, latitude)), -1e8, 1e8)
