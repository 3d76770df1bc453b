"""The gravimetric geoid and quasigeoid, by Stokes's integral."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..constants import MEAN_RADIUS
from ..errors import require_choice
from ..grids import Grid, Quantity
from ..progress import UNWATCHED, Progress
from .coverage import cap_coverage, report
from .kernels import StokesKernel
from .options import SURFACES, StokesOptions
from .remove_restore import prepare
from .residual_field import ResidualField
from .uncertainty import integral_sd


@dataclass(frozen=True, eq=False)
class GravimetricGeoid:
    """A geoid or a quasigeoid in m, with what went into it, all on the same nodes.

    ``grid_sd`` is there if it was asked for. ``coverage`` is the share of each node's cap that has
    anomalies, ``separation`` is N − ζ, and ``terms`` are what the topography adds to ζ: the terms
    of Molodensky's series from the first, or the terrain correction's effect.
    """

    grid: Grid
    grid_sd: Grid | None
    coverage: Grid
    separation: Grid
    terms: tuple[Grid, ...]


def compute_geoid(
    anomalies: Grid,
    *,
    surface: str = "geoid",
    with_sd: bool = False,
    progress: Progress = UNWATCHED,
    **options: Any,
) -> GravimetricGeoid:
    """The ``geoid`` or the ``quasigeoid`` from free-air anomalies in mGal, on their nodes.

    ζ = ζ_model + R/(4πγ) ∬ K(ψ) (Δg − Δg_model) dσ, with the topography's terms, and
    N = ζ + Δg_B·H/γ (Heiskanen and Moritz 1967, sections 2-16 and 8-13). The ``options`` are the
    fields of :class:`StokesOptions`, such as ``model``, ``dem``, ``kernel`` and ``extent``.

    >>> from geoidkit.algorithms.grids import Lattice
    >>> import numpy as np
    >>> globe = Lattice(0.0, -87.5, 5.0, 5.0, 36, 72)
    >>> degree_two = Grid(1.5 * np.sin(np.radians(globe.nodes()[1])) ** 2 - 0.5, globe)
    >>> geoid = compute_geoid(degree_two, atmosphere=False, progress=Progress().quiet())
    >>> geoid.grid.sample(0, 87.5).round(1).item()  # about R/γ for each mGal
    6.4
    """
    require_choice("The surface", surface, SURFACES)
    last = 0.6 if with_sd else 0.8
    residuals = prepare(anomalies, StokesOptions(**options), progress=progress.part(0, last))
    kernel = residuals.kernel
    heights, terms = surface_heights(residuals, kernel, surface, progress.part(last, last + 0.15))
    coverage = cap_coverage(residuals, kernel.cap, progress.part(last + 0.15, last + 0.2))
    settings = report(residuals, kernel, coverage, progress)

    def on_nodes(values: Floats, quantity: Quantity, **metadata: Any) -> Grid:
        return residuals.on_nodes(values, quantity, settings=settings, **metadata)

    quantity = Quantity.GEOID if surface == "geoid" else Quantity.HEIGHT_ANOMALY
    level = residuals.level(surface)
    sd = None
    if with_sd:
        values = MEAN_RADIUS * integral_sd(residuals, kernel, progress=progress.part(0.8, 1))
        sd = on_nodes(values, quantity, level=level, is_sd=True)
    return GravimetricGeoid(
        on_nodes(heights, quantity, level=level),
        sd,
        coverage,
        on_nodes(residuals.separation, Quantity.GEOID_EFFECT),
        tuple(on_nodes(term, Quantity.GEOID_EFFECT) for term in terms),
    )


def surface_heights(
    residuals: ResidualField, kernel: StokesKernel, surface: str, progress: Progress = UNWATCHED
) -> tuple[Floats, list[Floats]]:
    """N or ζ in m on the residuals' graticule, and the topography's terms in it."""
    radius = MEAN_RADIUS + residuals.ground.height
    stokes, *terms = (radius * term for term in residuals.integrate(kernel.for_heights(), progress))
    if terms:
        terms[0] += residuals.indirect_effect()
    heights = residuals.restored["zeta"] + residuals.offset + stokes + sum(terms)
    return heights + residuals.separation if surface == "geoid" else heights, terms
