"""The sides that each method uses: all the triangles, chains of them, or a square net."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree
from scipy.spatial import cKDTree

from ..arrays import Flags, Floats, Integers
from ..constants import KILOMETRE
from ..deflections.triangulation import Net, triangulate
from ..earth.ellipsoid import Ellipsoid
from ..earth.frames import wrap_longitude
from ..errors import InputError
from ..progress import Progress
from .equations import Equations, between_nodes
from .kriging import kriging_matrix

_GAP = 5.0  # a side this many times the stations' spacing at its ends spans a gap in the survey
_MOST_CORNERS = 250_000


def survey_net(
    longitude: Floats, latitude: Floats, longest: float | None, ellipsoid: Ellipsoid
) -> Net:
    """The triangles that span no gap in the survey, or no side above ``longest`` km."""
    # Stations are numbered by place, so that the simulated errors ignore the order of the rows.
    order = np.lexsort((wrap_longitude(longitude).round(6), latitude.round(6)))
    net = triangulate(longitude[order], latitude[order], ellipsoid=ellipsoid)
    net = replace(net, station=net.station[order.argsort()])
    places, corners = net.delaunay.points, net.delaunay.simplices
    others = np.roll(corners, 1, axis=1)
    reach = spacing(net)
    limit = longest * KILOMETRE if longest else _GAP * np.sqrt(reach[corners] * reach[others])
    short = (np.linalg.norm(places[corners] - places[others], axis=-1) <= limit).all(axis=1)
    if not (net.kept & short).any():
        raise InputError(
            "No triangle has all its sides within the limit: allow longer sides, of about "
            f"{3 * np.median(net.length) / KILOMETRE:.2g} km."
        )
    return subnet(net, net.kept & short)


def spacing(net: Net) -> Floats:
    """The distance in m from each station to its third neighbour, and at least the median side."""
    places = net.delaunay.points
    third = cKDTree(places).query(places, min(4, net.size))[0][:, -1]
    return np.maximum(third, np.median(net.length))


def subnet(net: Net, kept: Flags) -> Net:
    """The same stations with only these of Delaunay's triangles, and their sides."""
    ends = np.sort(net.delaunay.simplices[kept][:, [[0, 1], [1, 2], [2, 0]]]).astype(np.intp)
    used = np.isin(net.pairs @ [net.size, 1], ends @ [net.size, 1])
    return replace(
        net, pairs=net.pairs[used], length=net.length[used], azimuth=net.azimuth[used], kept=kept
    )


def has_side(net: Net) -> Flags:
    """Which stations are the end of a side."""
    return np.bincount(net.pairs.ravel(), minlength=net.size) > 0


def rigid_parts(net: Net) -> Integers:
    """For each of Delaunay's triangles a number, shared by those that common sides join.

    A common corner is not enough: it leaves one part free to grow about that corner.
    """
    return connected_components(_crossings(net), directed=False)[1]


def chains(net: Net, stations: Integers) -> Net:
    """The shortest strips of triangles that join the ``stations``, with no ring among them."""
    crossings = _crossings(net)
    corners, part = net.delaunay.simplices, rigid_parts(net)
    ends: list[int] = []
    for station in np.unique(stations):  # one triangle at the station, in each part that meets it
        touching = np.flatnonzero(net.kept & (corners == station).any(axis=1))
        ends.extend(touching[np.unique(part[touching], return_index=True)[1]])
    ends = np.unique(ends).tolist()
    distances = np.array([dijkstra(crossings, indices=end)[ends] for end in ends])
    kept = np.zeros_like(net.kept)
    kept[ends] = True
    for start, stop in zip(*minimum_spanning_tree(np.nan_to_num(distances, posinf=0)).nonzero()):
        previous = dijkstra(crossings, indices=ends[start], return_predecessors=True)[1]
        triangle = ends[stop]
        while triangle >= 0:
            kept[triangle] = True
            triangle = previous[triangle]
    return subnet(net, kept)


def _crossings(net: Net) -> sparse.csr_matrix:
    """The cost of stepping between triangles that share a side: their distance, more if thin."""
    neighbours, corners = net.delaunay.neighbors, net.delaunay.points[net.delaunay.simplices]
    here, side = np.nonzero(net.kept[:, np.newaxis] & net.kept[neighbours] & (neighbours >= 0))
    there, centres = neighbours[here, side], corners.mean(axis=1)
    squares = np.sum((corners - np.roll(corners, 1, axis=1)) ** 2, axis=(1, 2))
    thinness = squares / np.maximum(_areas(corners), 1e-9 * squares)
    cost = np.linalg.norm(centres[here] - centres[there], axis=1)
    cost *= thinness[here] + thinness[there]
    return sparse.csr_matrix((cost, (here, there)), (len(corners), len(corners)))


def _areas(corners: Floats) -> Floats:
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 2


def square_net(net: Net, side: float | None, progress: Progress) -> Equations:
    """Renner's net: squares with a ``side`` in km over the triangles, with both their diagonals.

    By default it has about one corner for each station.
    """
    places, inside = net.delaunay.points, has_side(net)
    area = float(_areas(places[net.triangles]).sum())
    step = side * KILOMETRE if side else float(np.sqrt(area / inside.sum()))
    if area / step**2 > _MOST_CORNERS:
        raise InputError(
            f"A square net of {step / KILOMETRE:g} km would have over {_MOST_CORNERS:,} corners: "
            "give it a longer side."
        )
    cells = _covering_cells(net, step)
    corners, square = np.unique(cells[:, np.newaxis] + [0, 1, 1 + 1j, 1j], return_inverse=True)
    sides = square.reshape(-1, 4)[:, [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [1, 3]]]
    pairs = np.unique(np.sort(sides.reshape(-1, 2)), axis=0)
    nodes = np.column_stack([corners.real, corners.imag]) * step
    progress.info(f"The square net has {len(nodes):,} corners, {step / KILOMETRE:.3g} km apart.")
    from_stations = kriging_matrix(places, nodes, noisy=True, progress=progress.part(0, 0.2))
    to_stations = kriging_matrix(nodes, places, noisy=False, progress=progress.part(0.2, 0.4))
    longitude, latitude = net.plane(nodes[:, 0], nodes[:, 1], inverse=True)
    return between_nodes(
        net, longitude, latitude, pairs, from_stations, to_stations, progress.part(0.4, 1)
    )


def _covering_cells(net: Net, step: float) -> Floats:
    """The squares that the sides pass through, by their south-west corners: x + iy in steps."""
    start, end = (net.delaunay.points @ [1, 1j])[net.pairs].T / step
    count = np.ceil(2 * np.abs(end - start)).astype(int) + 1
    side = np.repeat(np.arange(count.size), count)
    share = (np.arange(side.size) - (np.cumsum(count) - count)[side]) / (count[side] - 1)
    along = start[side] + share * (end - start)[side]
    x, y = np.floor(along.real), np.floor(along.imag)
    # Where a side steps diagonally, a third square joins the two, which would only touch.
    joint = (x[1:] + 1j * y[:-1])[side[1:] == side[:-1]]
    return np.unique(np.concatenate([x + 1j * y, joint]))
