"""The geoid at a few points for many kernels, at the cost of one integral.

All kernels have the same singularity, so the difference of two is a smooth function of ψ alone.
The residual anomalies are therefore summed once on thin rings about each point, and what another
kernel changes is the product of those sums with that difference.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Floats, batches
from ..constants import MEAN_RADIUS
from ..earth.ellipsoid import Ellipsoid
from ..grids import Extent, Grid, Lattice
from ..parallel import map_tasks
from ..progress import Progress
from .kernels import WHOLE_SPHERE, StokesKernel
from .residual_field import ResidualField

_RINGS_A_CELL = 8
_PAIRS_A_TASK = 4_000_000  # of a point and a node
_ON_THE_POINT = 1e-9  # rad; stands for ψ = 0, where only the kernels' difference is finite


@dataclass(frozen=True, eq=False)
class _Neighbourhood:
    """Points, each with the ``factors`` by which the bands of the ``layers`` count there."""

    layers: Grid
    longitude: Floats
    latitude: Floats
    factors: Floats


def changes_at(
    longitude: Floats,
    latitude: Floats,
    residuals: ResidualField,
    kernels: Sequence[StokesKernel],
    progress: Progress,
) -> Floats:
    """The geoid with each kernel less that with the residuals' own, in m, as (kernels, points)."""
    lattice, own = residuals.lattice, residuals.kernel
    cell = math.radians(max(lattice.dy, lattice.dx * math.cos(math.radians(latitude.mean()))))
    across = lattice.rows * lattice.dy + lattice.columns * lattice.dx
    widest = max(kernel.cap for kernel in (own, *kernels))
    reach = min(1.01 * min(widest, across) + math.degrees(cell), WHOLE_SPHERE)
    psi = np.linspace(0, math.radians(reach), int(_RINGS_A_CELL * math.radians(reach) / cell) + 2)
    differences = np.array([_table(kernel, psi, cell) for kernel in kernels])
    differences -= _table(own, psi, cell)

    layers = Grid(np.nan_to_num(np.concatenate(residuals.terms)), lattice)
    factors = _factors(longitude, latitude, residuals)
    order, tasks = np.argsort(latitude), []
    nodes = min(lattice.size, int(4 * (math.radians(reach) / cell) ** 2))
    for batch in batches(order.size, _PAIRS_A_TASK // nodes):
        place = longitude[order[batch]], latitude[order[batch]]
        near = _parallels(layers, Extent.around(*place).grown(reach))
        tasks.append(_Neighbourhood(near, *place, factors[order[batch]]))
    sums = map_tasks(partial(_ring_sums, psi, residuals.options.figure), tasks, progress)
    return np.hstack([differences @ rings.T for rings in sums])[:, np.argsort(order)]


def _table(kernel: StokesKernel, psi: Floats, cell: float) -> Floats:
    """K(ψ), which ends over one cell at the edge of the cap, as it does in the convolution."""
    inside = np.clip((math.radians(kernel.cap) - psi) / cell + 0.5, 0, 1)
    values = kernel.value(np.maximum(psi, _ON_THE_POINT))
    return values * inside if kernel.cap < WHOLE_SPHERE else values


def _factors(longitude: Floats, latitude: Floats, residuals: ResidualField) -> Floats:
    """(R + H) Hᵏ/(4πγ) for band k of each term, as (points, bands)."""
    lattice = residuals.lattice
    height, gamma = (
        Grid(np.broadcast_to(values, lattice.shape), lattice).sample(longitude, latitude, margin=2)
        for values in (residuals.ground.height, residuals.gamma)
    )
    powers = np.concatenate([np.arange(len(term)) for term in residuals.terms])
    return ((MEAN_RADIUS + height) / (4 * np.pi * gamma) * height ** powers[:, np.newaxis]).T


def _parallels(layers: Grid, extent: Extent) -> Grid:
    """The parallels of the layers that cross an extent, not copied."""
    rows = layers.lattice.window(extent, margin=1)[1]
    lattice = replace(layers.lattice, y0=layers.lattice.y[rows.start], rows=rows.stop - rows.start)
    return Grid(layers.values[:, rows], lattice)


def _ring_sums(psi: Floats, figure: Ellipsoid | None, task: _Neighbourhood) -> Floats:
    """Σ Δg dσ on the rings at ``psi``, as (points, rings). A node is shared by its two rings."""
    sums = np.zeros((task.latitude.size, psi.size))
    for rings, x, y, factors in zip(sums, task.longitude, task.latitude, task.factors):
        near = task.layers.crop(Extent(x, x, y, y).grown(math.degrees(psi[-1])), margin=1)
        values = np.tensordot(factors, near.values, 1) * _areas(near.lattice, figure)
        index = _distances(x, y, near.lattice, figure).ravel() / psi[1]
        inner = np.minimum(index.astype(np.intp), psi.size)
        outward = values.ravel() * (index - inner)
        rings += np.bincount(inner, values.ravel() - outward, psi.size)[: psi.size]
        rings += np.bincount(inner + 1, outward, psi.size)[: psi.size]
    return sums


def _areas(lattice: Lattice, figure: Ellipsoid | None) -> Floats:
    """The area of each row's cells on the unit sphere."""
    latitude = lattice.y[:, np.newaxis]
    area = np.cos(np.radians(latitude)) * math.radians(lattice.dx) * math.radians(lattice.dy)
    return area * (figure.gaussian_radius(latitude) / MEAN_RADIUS) ** 2 if figure else area


def _distances(x: float, y: float, lattice: Lattice, figure: Ellipsoid | None) -> Floats:
    """ψ from a point to the nodes: the angle that has the same chord on the mean sphere."""
    latitude = np.append(lattice.y, y)[:, np.newaxis]
    if figure is None:
        axial, z = np.cos(np.radians(latitude)), np.sin(np.radians(latitude))
    else:
        axial, z = (part / MEAN_RADIUS for part in figure.meridian_coordinates(latitude))
    along = (axial[:-1] - axial[-1]) ** 2 + (z[:-1] - z[-1]) ** 2
    across = 4 * axial[:-1] * axial[-1] * np.sin(np.radians(lattice.x - x) / 2) ** 2
    return 2 * np.arcsin(np.minimum(np.sqrt(along + across) / 2, 1))
