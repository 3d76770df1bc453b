"""A net of triangles over scattered stations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, cKDTree

from ..arrays import Flags, Floats, Integers, floats
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_plane
from ..errors import InputError

SAME_PLACE = 1.0  # m
_NARROWEST = 1e-3  # the stations' width over their length, below which they lie on a line
_FLATTEST = np.cos(np.radians(150))  # the angle opposite a side on the rim
_OVERHANG = 0.05  # of a triangle's height
_LONG = 3.0  # times both the usual side and the stations' spacing at its ends


@dataclass(frozen=True, eq=False)
class Net:
    """Distinct stations, and the sides and triangles between them.

    Points within a metre of each other are one station: ``station`` has the station of each point
    that was given. ``pairs`` has the two stations of each side, ``length`` its geodesic in m, and
    ``azimuth`` the direction from the first to the second, in radians, at each of the two ends.
    """

    longitude: Floats
    latitude: Floats
    station: Integers
    pairs: Integers
    length: Floats
    azimuth: Floats
    ellipsoid: Ellipsoid
    plane: pyproj.Proj
    delaunay: Delaunay
    kept: Flags

    @property
    def size(self) -> int:
        """The number of stations."""
        return self.longitude.size

    @property
    def triangles(self) -> Integers:
        """The three stations of each triangle, anticlockwise."""
        return self.delaunay.simplices[self.kept]

    @cached_property
    def part(self) -> Integers:
        """For each station, the number from 0 of the connected part that it belongs to."""
        return _parts(self.pairs, self.size)

    def merge(self, values: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """The weighted mean of the points' values at each station, and its standard deviation."""
        weight = floats(np.bincount(self.station, sd**-2.0))
        return np.bincount(self.station, values * sd**-2.0) / weight, weight**-0.5

    def at_ends(self, first: Floats | float, second: Floats | float) -> sparse.csr_matrix:
        """The matrix that sums the values at each side's two stations, with these factors."""
        weights = np.column_stack(np.broadcast_arrays(first, second, self.length)[:2])
        starts = np.arange(0, weights.size + 1, 2)
        shape = self.length.size, self.size
        return sparse.csr_matrix((weights.ravel(), self.pairs.flatten(), starts), shape)

    def locate(self, longitude: Floats, latitude: Floats) -> tuple[Flags, Integers, Floats]:
        """Which points lie in a triangle, and its three corners with their barycentric weights.

        A point just beyond the rim counts as inside, since a parallel bulges past the side that
        joins two of its points. One that is outside has its nearest station as every corner.
        """
        places = np.clip(np.column_stack(self.plane(longitude, latitude)), -1e9, 1e9)
        triangle = self.delaunay.find_simplex(places)
        lost = np.flatnonzero((triangle < 0) | ~self.kept[triangle])
        triangle[lost] = self._closest_triangle(places[lost])
        corners, weights = self.delaunay.simplices[triangle], self._weights(triangle, places)
        inside = self.kept[triangle] & (weights.min(axis=1) > -_OVERHANG)
        corners[~inside] = self._stations.query(places[~inside])[1][:, np.newaxis]
        weights[~inside] = 1 / 3
        return inside, corners, weights

    def _weights(self, triangle: Integers, places: Floats) -> Floats:
        affine = self.delaunay.transform[triangle]
        two = np.einsum("...ij,...j->...i", affine[..., :2, :], places - affine[..., 2, :])
        weights = np.concatenate([two, 1 - two.sum(axis=-1, keepdims=True)], axis=-1)
        return np.nan_to_num(weights, nan=-1.0)

    def _closest_triangle(self, places: Floats) -> Integers:
        """Of the kept triangles nearby, the one that each point lies least far outside."""
        kept = np.flatnonzero(self.kept)
        if not kept.size:
            return np.zeros(len(places), dtype=np.intp)
        near = kept[self._centres.query(places, range(1, min(6, kept.size) + 1))[1]]
        best = self._weights(near, places[:, np.newaxis]).min(axis=-1).argmax(axis=1)
        return near[np.arange(len(places)), best]

    @cached_property
    def _stations(self) -> cKDTree:
        return cKDTree(self.delaunay.points)

    @cached_property
    def _centres(self) -> cKDTree:
        return cKDTree(self.delaunay.points[self.triangles].mean(axis=1))


def triangulate(
    longitude: Floats, latitude: Floats, *, longest: float = np.inf, ellipsoid: Ellipsoid = GRS80
) -> Net:
    """Delaunay's triangulation on a conformal map, less the long and thin triangles at its rim.

    Trimming the rim never cuts the net or loses a station. Dropping every side above ``longest``
    metres can: see :attr:`Net.part`.

    >>> triangulate(np.array([0.0, 1, 0, 1, 1]), np.array([0.0, 0, 1, 1, 1])).station.tolist()
    [0, 1, 2, 3, 3]
    """
    plane = local_plane(longitude, latitude)
    places = np.column_stack(plane(longitude, latitude))
    station = _parts(cKDTree(places).query_pairs(SAME_PLACE, output_type="ndarray"), len(places))
    first = np.unique(station, return_index=True)[1]
    longitude, latitude, places = longitude[first], latitude[first], places[first]
    _require_area(places)

    delaunay = Delaunay(places)
    kept = _trim_rim(delaunay)
    # The side opposite each corner, named by one number so that shared sides can be merged.
    ends = np.sort(delaunay.simplices[kept][:, [[1, 2], [2, 0], [0, 1]]]).astype(np.intp)
    names, sides = np.unique(ends @ [len(places), 1], return_inverse=True)
    start, end = np.divmod(names, len(places))
    forward, backward, length = ellipsoid.geod.inv(
        longitude[start], latitude[start], longitude[end], latitude[end]
    )
    short = length <= longest
    kept[kept] = short[sides.reshape(-1, 3)].all(axis=1)
    pairs = np.column_stack([start, end])[short]
    azimuth = np.radians(np.column_stack([forward, backward + 180]))[short]
    return Net(
        longitude,
        latitude,
        station,
        pairs,
        length[short],
        azimuth,
        ellipsoid,
        plane,
        delaunay,
        kept,
    )


def _parts(pairs: Integers, count: int) -> Integers:
    links = sparse.coo_matrix((np.ones(len(pairs)), tuple(pairs.T)), (count, count))
    return connected_components(links, directed=False)[1].astype(np.intp)


def _require_area(places: Floats) -> None:
    if len(places) < 3:
        raise InputError(
            f"There are only {len(places)} distinct station(s): give at least three, not on a line."
        )
    length, width = np.linalg.svd(places - places.mean(axis=0), compute_uv=False)
    if width < _NARROWEST * length:
        raise InputError(
            "The stations lie on one line: give stations that are spread over an area."
        )


def _trim_rim(delaunay: Delaunay) -> Flags:
    """Which triangles stay when poor sides are taken off the rim, layer by layer."""
    corners, neighbours = delaunay.simplices, delaunay.neighbors
    poor = _poor_sides(delaunay.points, corners)
    kept = np.append(np.ones(len(corners), dtype=bool), False)  # the outside is neighbour −1
    on_rim = np.zeros(len(delaunay.points), dtype=bool)
    on_rim[delaunay.convex_hull] = True
    triangle, corner = np.nonzero(poor)
    while True:
        apex = corners[triangle, corner]
        # An apex that is already on the rim would be left hanging, or would split the net.
        exposed = np.flatnonzero(~kept[neighbours[triangle, corner]] & ~on_rim[apex])
        if not exposed.size:
            return kept[:-1]
        exposed = exposed[np.unique(apex[exposed], return_index=True)[1]]
        kept[triangle[exposed]] = False
        on_rim[apex[exposed]] = True


def _poor_sides(places: Floats, corners: Integers) -> Flags:
    """For each corner of each triangle, whether the side opposite is long or the angle flat."""
    start, end = np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)
    side = np.linalg.norm(places[start] - places[end], axis=-1)
    left, right = np.roll(side, -1, axis=1), np.roll(side, -2, axis=1)
    flat = left**2 + right**2 - side**2 < 2 * left * right * _FLATTEST
    spacing = cKDTree(places).query(places, min(4, len(places)))[0][:, -1]
    usual = np.maximum(np.median(side), np.maximum(spacing[start], spacing[end]))
    return flat | (side > _LONG * usual)
