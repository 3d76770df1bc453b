"""Values between stations, as a sparse matrix that serves the data and their errors alike."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from ..arrays import Floats, Integers, batches
from ..parallel import map_tasks
from ..progress import UNWATCHED, Progress

_NEIGHBOURS = 20
# Close to 2, the variogram rᵖ is as smooth as a spline; below it, stations on one line are no harm.
_POWER = 1.9
_NUGGET = 0.002  # of the variogram at the farthest neighbour
_BATCH = 2000  # targets


def kriging_matrix(
    known: Floats, targets: Floats, *, noisy: bool, progress: Progress = UNWATCHED
) -> sparse.csr_matrix:
    """The weights that give values at ``targets`` from those at ``known`` places.

    Both are rows of x and y in a plane. It is ordinary kriging from the nearest places, which
    needs no parameter of the field. It passes through the known values unless they are ``noisy``.

    >>> places = np.array([[0.0, 0.0], [2.0, 0.0]])
    >>> kriging_matrix(places, np.array([[1.0, 0.0]]), noisy=False).toarray().round(9)
    array([[0.5, 0.5]])
    """
    nearest = cKDTree(known).query(targets, range(1, min(_NEIGHBOURS, len(known)) + 1))[1]
    return _matrix(known, targets, nearest, _NUGGET if noisy else 0.0, progress)


def from_neighbours(known: Floats, progress: Progress = UNWATCHED) -> sparse.csr_matrix:
    """The weights that predict each of the noisy values from the others."""
    others = range(2, min(_NEIGHBOURS, len(known)) + 1)
    nearest = cKDTree(known).query(known, others)[1]
    return _matrix(known, known, nearest, _NUGGET, progress)


def _matrix(
    known: Floats, targets: Floats, nearest: Integers, nugget: float, progress: Progress
) -> sparse.csr_matrix:
    count = nearest.shape[1]
    offsets = (known @ [1, 1j])[nearest] - (targets @ [1, 1j])[:, np.newaxis]
    tasks = [offsets[batch] for batch in batches(len(targets), _BATCH)]
    weights = map_tasks(partial(_weights, nugget=nugget), tasks, progress)
    values = np.concatenate([np.empty((0, count)), *weights])
    return sparse.csr_matrix(
        (values.ravel(), nearest.ravel(), count * np.arange(len(targets) + 1)),
        shape=(len(targets), len(known)),
    )


def _weights(offsets: Floats, nugget: float) -> Floats:
    """The weights of each target's neighbours, from their offsets as complex numbers."""
    targets, count = offsets.shape
    offsets = offsets / np.abs(offsets).max(axis=1, keepdims=True)
    x, y = offsets.real[..., np.newaxis], offsets.imag[..., np.newaxis]
    squares = (x - x.swapaxes(1, 2)) ** 2 + (y - y.swapaxes(1, 2)) ** 2
    system = np.ones((targets, count + 1, count + 1))
    system[:, :-1, :-1] = squares ** (_POWER / 2) - nugget * np.eye(count)
    system[:, -1, -1] = 0
    right = np.ones((targets, count + 1, 1))
    right[:, :-1] = (x**2 + y**2) ** (_POWER / 2)
    return np.linalg.solve(system, right)[:, :-1, 0]
