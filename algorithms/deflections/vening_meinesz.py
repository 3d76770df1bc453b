"""Gravimetric deflections of the vertical, by Vening Meinesz's integral.

Source: Heiskanen and Moritz (1967), sections 2-22, 5-6 and 8-9.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..constants import ARCSECOND, KILOMETRE
from ..errors import require_choice
from ..geoid.coverage import cap_coverage, report
from ..geoid.kernels import StokesKernel
from ..geoid.options import SURFACES, StokesOptions
from ..geoid.remove_restore import prepare
from ..geoid.residual_field import ResidualField
from ..geoid.uncertainty import integral_sd
from ..grids import Grid, Lattice, Quantity
from ..progress import UNWATCHED, Progress
from .slopes import deflections_from_geoid

COMPONENTS = ("xi", "eta")


@dataclass(frozen=True, eq=False)
class GravimetricDeflections:
    """ξ and η in arcseconds as two bands, and their standard deviations if these were asked for.

    ``coverage`` is the share of each node's cap that has anomalies.
    """

    grid: Grid
    grid_sd: Grid | None
    coverage: Grid


def compute_deflections(
    anomalies: Grid,
    *,
    surface: str = "geoid",
    with_sd: bool = False,
    progress: Progress = UNWATCHED,
    **options: Any,
) -> GravimetricDeflections:
    """Deflections on the ``geoid``, or for ``quasigeoid`` on the ground, from free-air anomalies.

    (ξ, η) = (ξ, η)_model + 1/(4πγ) ∬ dK/dψ (cos α, sin α) (Δg − Δg_model) dσ, with the
    topography's terms. On the ground they are −grad T/γ, without the normal plumb line's
    curvature. The ``options`` are those of ``compute_geoid``: see :class:`StokesOptions`.
    """
    require_choice("The surface", surface, SURFACES)
    last = 0.5 if with_sd else 0.7
    residuals = prepare(anomalies, StokesOptions(**options), COMPONENTS, progress.part(0, last))
    kernel = residuals.kernel
    values = surface_deflections(residuals, kernel, surface, progress.part(last, last + 0.25))
    coverage = cap_coverage(residuals, kernel.cap, progress.part(last + 0.25, last + 0.3))
    settings = report(residuals, kernel, coverage, progress)
    described = {"level": residuals.level(surface), "settings": settings}
    sd = None
    if with_sd:
        radians = integral_sd(residuals, kernel, slopes=True, progress=progress.part(0.8, 1))
        sd = residuals.on_nodes(radians / ARCSECOND, Quantity.DEFLECTIONS, is_sd=True, **described)
    grid = residuals.on_nodes(values, Quantity.DEFLECTIONS, **described)
    return GravimetricDeflections(grid, sd, coverage)


def surface_deflections(
    residuals: ResidualField, kernel: StokesKernel, surface: str, progress: Progress = UNWATCHED
) -> Floats:
    """ξ and η in arcseconds on the graticule of residuals that were prepared for ``COMPONENTS``.

    Along the ground ζ changes by −ξ − (Δg/γ) ∂H/∂x. That links the deflection on the ground to
    the slope of the quasigeoid, and through N − ζ to the slope of the geoid.
    """
    values = sum(residuals.integrate(kernel.for_deflections(), progress.part(0, 0.7))) / ARCSECOND
    values += np.stack([residuals.restored[name] for name in COMPONENTS])

    # What is added to the heights node by node, and the anomaly that multiplies the ground's slope.
    local = residuals.offset + residuals.indirect_effect()
    # Unlike the series, the terrain correction's integral follows the ground.
    anomaly = residuals.terms[0][0] if residuals.ground.relief.any() else np.zeros((1, 1))
    if surface == "geoid":
        local, anomaly = local + residuals.separation, anomaly - residuals.anomalies
    lattice, height = residuals.lattice, residuals.ground.height
    if local.any():
        values += _downhill(local, lattice, progress.part(0.7, 0.85))
    if height.any():
        values += anomaly / residuals.gamma * _downhill(height, lattice, progress.part(0.85, 1))
    return values


def _downhill(heights: Floats, lattice: Lattice, progress: Progress) -> Floats:
    """−∂/∂x and −∂/∂y of heights in m, in arcseconds."""
    as_low_as_a_geoid = Grid(np.broadcast_to(heights / KILOMETRE, lattice.shape), lattice)
    return KILOMETRE * deflections_from_geoid(as_low_as_a_geoid, progress=progress.quiet()).values
