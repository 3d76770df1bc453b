"""The observation equation of a side, which every method shares.

Along a geodesic of azimuth α, the component of the deflection across it changes by

    Δ(ξ sin α − η cos α) = 1/(2γ) ∫ (T_Δ sin 2α + 2 T_xy cos 2α) ds.

The trapezoid rule makes this Völgyesi's equation 58. Here each end has its own azimuth, and since
the direction across a geodesic is parallel along it, the equation holds on the curved Earth
whatever the size of the net. Simpson's rule, on gradients interpolated to the middle of the side,
takes the trapezoid's place.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..arrays import Floats, Integers
from ..constants import ARCSECOND, EOTVOS, MGAL
from ..deflections.triangulation import Net
from ..progress import Progress
from .kriging import kriging_matrix

_SHORTEST = 0.05  # of the median side; weights beyond this one's would only cost digits


@dataclass(frozen=True, eq=False)
class Equations:
    """``design`` @ deflections = ``integration`` @ gradients, in arcseconds, a row for each side.

    The sides join ``pairs`` of nodes, which are stations or the corners of a square net. The
    deflections are ξ at every node followed by η, and the gradients T_Δ at every station followed
    by T_xy. ``to_stations`` gives a value at the stations from those at the nodes.
    """

    longitude: Floats
    latitude: Floats
    pairs: Integers
    length: Floats
    design: sparse.csr_matrix
    integration: sparse.csr_matrix
    to_stations: sparse.csr_matrix

    @property
    def least_sd(self) -> float:
        """The standard deviation below which no side is weighted, in arcseconds."""
        return _SHORTEST * float(np.median(self.noise_sd(1.0)))

    def noise_sd(self, gradient_sd: Floats | float) -> Floats:
        """Each side's standard deviation from independent errors of the gradients, in Eötvös."""
        variance = np.broadcast_to(gradient_sd, self.integration.shape[1]) ** 2
        return np.sqrt(self.integration.power(2) @ variance)


def on_triangles(net: Net, progress: Progress) -> Equations:
    """The equations of a net's own sides. The nodes are the stations that have a side."""
    nodes, pairs = np.unique(net.pairs, return_inverse=True)
    chosen = sparse.identity(net.size, format="csr")[nodes]
    place = net.longitude[nodes], net.latitude[nodes]
    return between_nodes(net, *place, pairs.reshape(-1, 2), chosen, chosen.T.tocsr(), progress)


def between_nodes(
    net: Net,
    longitude: Floats,
    latitude: Floats,
    pairs: Integers,
    from_stations: sparse.csr_matrix,
    to_stations: sparse.csr_matrix,
    progress: Progress,
) -> Equations:
    """The equations of sides between any nodes, whose gradients come ``from_stations``."""
    geod, (start, end) = net.ellipsoid.geod, pairs.T
    outward, back, length = geod.inv(
        longitude[start], latitude[start], longitude[end], latitude[end]
    )
    *middle, back_from_middle = geod.fwd(longitude[start], latitude[start], outward, length / 2)
    first, halfway, last = np.radians([outward, back_from_middle + 180, back + 180])
    at_start, at_end = (sparse.identity(longitude.size, format="csr")[i] for i in (start, end))
    design = _combine(at_end, np.sin(last), -np.cos(last))
    design -= _combine(at_start, np.sin(first), -np.cos(first))

    targets = np.column_stack(net.plane(*middle))
    at_middle = kriging_matrix(net.delaunay.points, targets, noisy=True, progress=progress)
    gravity = net.ellipsoid.normal_gravity(middle[1]) * MGAL
    scale = length * EOTVOS / (2 * gravity * ARCSECOND)
    integration = sum(
        _combine(at, share * scale * np.sin(2 * azimuth), share * scale * 2 * np.cos(2 * azimuth))
        for at, azimuth, share in (
            (at_start @ from_stations, first, 1 / 6),
            (at_middle, halfway, 4 / 6),
            (at_end @ from_stations, last, 1 / 6),
        )
    )
    return Equations(longitude, latitude, pairs, length, design, integration, to_stations)


def on_both(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    """A matrix for one component, made to act on two that follow one another."""
    return sparse.block_diag([matrix, matrix], format="csr")


def _combine(at: sparse.csr_matrix, first: Floats, second: Floats) -> sparse.csr_matrix:
    """The matrix that sums two components, taken ``at`` each side, with these factors."""
    return sparse.hstack([sparse.diags(first) @ at, sparse.diags(second) @ at], format="csr")
