"""Values between the nodes of a grid."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers, batches

_BATCH = 32_768  # points; keeps the temporaries in the processor's cache
_ON_NODE = 1e-7  # of a step


def interpolate(
    values: Floats,
    row: Floats,
    column: Floats,
    *,
    cubic: bool = True,
    period: int | None = None,
    margin: float = 0.5,
) -> Floats:
    """Interpolate ``values`` (rows × columns) at fractional rows and columns.

    ``cubic`` uses the Lagrange polynomial through 4 × 4 nodes, which reproduces cubics, and falls
    back on the bilinear one beside a gap. A point gets NaN when a corner of its cell has no value,
    or when it lies more than ``margin`` steps beyond the outer nodes. Columns repeat after
    ``period``, if one is given.
    """
    row, column = np.broadcast_arrays(row, column)
    shape = row.shape
    row, column = _snap(row.ravel()), _snap(column.ravel())
    overhang = _overhang(row, values.shape[0])
    overhang = np.maximum(overhang, column * 0 if period else _overhang(column, values.shape[1]))
    result = np.full(row.size, np.nan)
    # Extrapolating a cubic would amplify noise, so the margin is left to the bilinear pass.
    for width, reach in ((4, 0.0), (2, margin)) if cubic else ((2, margin),):
        wanted = np.flatnonzero((overhang <= reach + 1e-6) & np.isnan(result))
        for batch in batches(wanted.size, _BATCH):
            points = wanted[batch]
            result[points] = _weighted_sum(values, row[points], column[points], width, period)
    return result.reshape(shape)


def lagrange_weights(offset: Floats, width: int) -> Floats:
    """The weights of nodes 0…width − 1 in the polynomial through them, as (width, points)."""
    weights = np.ones((width, offset.size))
    for node in range(width):
        for other in range(width):
            if other != node:
                weights[node] *= (offset - other) / (node - other)
    return weights


def _snap(index: Floats) -> Floats:
    nearest = np.round(index)
    return np.where(np.abs(index - nearest) < _ON_NODE, nearest, index)


def _overhang(index: Floats, count: int) -> Floats:
    return np.maximum(-index, index - (count - 1))


def _stencil(index: Floats, count: int, width: int, period: int | None) -> tuple[Integers, Floats]:
    width = min(width, period or count)
    first = np.floor(index).astype(np.intp) - (width - 1) // 2
    if not period:
        first = np.clip(first, 0, count - width)
    nodes = first + np.arange(width)[:, np.newaxis]
    weights = lagrange_weights(index - first, width)
    # A node with no weight must not spread its gap: point it at the node that has all the weight.
    nodes = np.where(weights == 0, np.round(index).astype(np.intp), nodes)
    return nodes % (period or count), weights


def _weighted_sum(
    values: Floats, row: Floats, column: Floats, width: int, period: int | None
) -> Floats:
    rows, row_weights = _stencil(row, values.shape[0], width, None)
    columns, column_weights = _stencil(column, values.shape[1], width, period)
    along_rows = [np.einsum("cp,cp->p", values[r, columns], column_weights) for r in rows]
    return np.einsum("rp,rp->p", along_rows, row_weights)
