"""Molodensky's problem solved by analytical continuation, to the second order.

The anomalies are continued from the ground down to sea level, and what Stokes's or Vening
Meinesz's operator I makes of them is continued up again. With L = ∂/∂h, the terms are

    I[g₀]                               g₀ = Δg
    I[g₁] + H·I[Lg₀]                    g₁ = −H Lg₀
    I[g₂] + H·I[Lg₁] + H²·I[L²g₀/2]     g₂ = −H Lg₁ − H² L²g₀/2

Each depends only on differences of height, so this equals a continuation to the point's own level.

Source: Heiskanen and Moritz (1967), sections 2-23 and 8-8.
"""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..arrays import Floats
from ..constants import MEAN_RADIUS
from ..earth.ellipsoid import Ellipsoid
from ..grids import Grid
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel
from ..progress import UNWATCHED, Progress

_CAP = 1.5  # degrees, as for the terrain correction


def series_terms(
    residual: Grid, height: Floats, order: int, figure: Ellipsoid | None, progress: Progress
) -> list[Floats]:
    """What to integrate for each term from the first to ``order``, by the power of H it takes.

    ``residual`` has no gaps, and holds at ``height`` metres above sea level.
    """

    def upward(grid: Grid, part: Progress) -> Floats:
        # Beyond the cap the residuals average to nothing, and only −f(P)/l³ is left to integrate.
        beyond = grid.values / (math.radians(_cap(grid)) * MEAN_RADIUS)
        return vertical_gradient(grid, figure, part) - beyond

    gradient = upward(residual, progress.part(0, 1 / order))
    first = np.stack([-height * gradient, gradient])
    if order == 1:
        return [first]
    of_first, curvature = upward(residual.with_values(first), progress.part(0.5, 1))
    second = [-height * (of_first + height * curvature / 2), of_first, curvature / 2]
    return [first, np.stack(second)]


def vertical_gradient(
    grid: Grid, figure: Ellipsoid | None, progress: Progress = UNWATCHED, *, rise: float = 0.0
) -> Floats:
    """Lf = (1/2π) ∬ (f − f(P))/l³ dA per metre, over the part of a cap that has values.

    With l taken from ``rise`` metres above P, this is Poisson's integral for the mean gradient up
    to there, which stays bounded however short the waves are.
    """
    kernel = Kernel(partial(_inverse_cube, rise / MEAN_RADIUS), _cap(grid), differences=True)
    return convolve(grid, kernel, ellipsoid=figure, progress=progress)


def _cap(grid: Grid) -> float:
    return min(max(_CAP, 10 * grid.lattice.dy), 90.0)


def _inverse_cube(rise: float, psi: Floats) -> Floats:
    return 1 / (2 * np.pi * MEAN_RADIUS * np.hypot(2 * np.sin(psi / 2), rise) ** 3)
