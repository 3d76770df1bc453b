"""Where the integral had all the anomalies that it needs, and where it did not."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Flags
from ..grids import Extent, Grid, Lattice, Metadata
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel
from ..progress import Progress
from .kernels import WHOLE_SPHERE, StokesKernel
from .residual_field import ResidualField

FULL = 0.99
"""The coverage from which a cap counts as full."""


def cap_coverage(residuals: ResidualField, cap: float, progress: Progress) -> Grid:
    """The share of each node's cap that has anomalies, from 0 to 1; 0 at a node that has none."""
    known = Grid(np.isfinite(residuals.residual.values), residuals.lattice)
    disc = Kernel(np.ones_like, cap)
    area = convolve(known, disc, ellipsoid=residuals.options.figure, progress=progress)
    share = residuals.on_nodes(area / (2 * np.pi * (1 - math.cos(math.radians(cap)))), None)
    metadata = Metadata(settings={"holds": "the share of the cap that has anomalies", "CAP": cap})
    return Grid(np.clip(np.nan_to_num(share.values), 0, 1), share.lattice, metadata)


def report(
    residuals: ResidualField, kernel: StokesKernel, coverage: Grid, progress: Progress
) -> dict[str, Any]:
    """Warn of gaps and of the rim, and return the settings that a result records."""
    known = np.isfinite(residuals.nodes.values)
    full = coverage.values >= FULL
    rim_share = 1 - full.sum() / known.sum()
    settings = {
        **residuals.nodes.metadata.settings,
        "KERNEL": kernel.name,
        "CAP": kernel.cap,
        **({"KERNEL_DEGREE": kernel.degree} if kernel.degree else {}),
        "gap_share": round(float(1 - known.mean()), 6),
        "rim_share": round(float(rim_share), 6),
    }
    if gaps := known.size - known.sum():
        progress.warn(
            f"{gaps:,} of the {known.size:,} nodes lie in gaps of the anomalies and get no value. "
            "The nodes around them are less accurate: fill the gaps first if they matter."
        )
    has_model = residuals.field is not None
    if not has_model and (rim_share or kernel.cap < WHOLE_SPHERE):
        progress.warn(
            "Without a global model the field beyond the integral's reach is left out, which on "
            "the real Earth is tens of metres of the geoid and seconds of arc: give a model."
        )
    where = "no node has a full cap"
    if full.any():
        inner = _bounds(full, coverage.lattice)
        settings["full_caps"] = (
            f"{inner.west:.6g},{inner.east:.6g},{inner.south:.6g},{inner.north:.6g}"
        )
        where = f"the others lie within {inner}"
    if rim_share and (has_model or kernel.cap < WHOLE_SPHERE):
        progress.warn(
            f"{max(rim_share, 0.001):.1%} of the nodes are on the rim, where the cap of "
            f"{kernel.cap:g}° leaves the anomalies and the result is less accurate; {where}."
        )
    return settings


def _bounds(chosen: Flags, lattice: Lattice) -> Extent:
    """The extent of the chosen nodes."""
    rows, columns = np.flatnonzero(chosen.any(axis=1)), np.flatnonzero(chosen.any(axis=0))
    x0, y0 = lattice.coordinates(rows[0], columns[0])
    height, width = int(np.ptp(rows)) + 1, int(np.ptp(columns)) + 1
    return replace(lattice, x0=float(x0), y0=float(y0), rows=height, columns=width).extent
