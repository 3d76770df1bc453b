"""What is left to integrate when a model has been removed, and what is to be restored."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from ..arrays import Floats, floats
from ..constants import MEAN_RADIUS
from ..grids import Grid, Lattice, Quantity
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel
from ..harmonics.field import DisturbingField
from ..progress import UNWATCHED, Progress
from .degree_variances import DegreeVariances
from .ground import Ground
from .kernels import StokesKernel
from .options import StokesOptions


@dataclass(frozen=True, eq=False)
class ResidualField:
    """Anomalies less a model, on a graticule that holds the result's nodes and their caps.

    ``nodes``
        The anomalies on the nodes of the result, with the metadata that all results share.
    ``residual``, ``anomalies``, ``gradient``
        In mGal: what the model leaves, with NaN in the gaps; and the free-air anomalies on the
        ground, with none. The gradient is theirs, upwards, in mGal/m.
    ``terms``
        What to integrate, in mGal, for each term of the series from order 0. The integral of a
        term's band k is multiplied by Hᵏ.
    ``restored``
        The model's functionals on the ground, by name.
    ``offset``
        What the result's W₀ and tide system add to ζ, in m, on each parallel.
    """

    options: StokesOptions
    field: DisturbingField | None
    variances: DegreeVariances
    kernel: StokesKernel
    nodes: Grid
    ground: Ground
    residual: Grid
    anomalies: Floats
    gradient: Floats
    terms: Sequence[Floats]
    restored: dict[str, Floats]
    offset: Floats

    @property
    def lattice(self) -> Lattice:
        """The graticule that is integrated over."""
        return self.residual.lattice

    @cached_property
    def gamma(self) -> Floats:
        """Normal gravity on the ground, in mGal."""
        on_ellipsoid = self.options.ellipsoid.normal_gravity(self.lattice.y[:, np.newaxis])
        return on_ellipsoid * (1 - 2 * self.ground.height / MEAN_RADIUS)

    def level(self, surface: str) -> str:
        """Where a result for the ``geoid`` or the ``quasigeoid`` holds, as its metadata says it."""
        if surface == "geoid":
            return "geoid"
        on_ellipsoid = self.options.dem is None and self.nodes.metadata.level == "ellipsoid"
        return "ellipsoid" if on_ellipsoid else "surface"

    def integrate(self, kernel: Kernel, progress: Progress = UNWATCHED) -> list[Floats]:
        """1/(4πγ) ∬ K Δg dσ on the ground, for each term."""
        layers = Grid(np.concatenate(self.terms), self.lattice)
        sums = convolve(layers, kernel, ellipsoid=self.options.figure, progress=progress)
        sums /= 4 * np.pi * self.gamma
        starts = np.cumsum([len(term) for term in self.terms])[:-1]
        by_term = np.split(np.moveaxis(sums, -3, 0), starts)
        height = self.ground.height
        return [floats(polynomial.polyval(height, term, tensor=False)) for term in by_term]

    def indirect_effect(self) -> Floats:
        """−πGρh²/γ in m, for the relief h whose terrain correction is integrated."""
        return -self.options.plate / 2 * self.ground.relief**2 / self.gamma

    @cached_property
    def separation(self) -> Floats:
        """N − ζ = Δg_B·H/γ in m (Heiskanen and Moritz 1967, equation 8-103).

        The anomaly is that halfway along the plumb line. Below sea level that runs through the air.
        """
        height = self.ground.height
        halfway = self.anomalies - height / 2 * self.gradient
        return (halfway - self.options.plate * np.maximum(height, 0)) * height / self.gamma

    def on_nodes(self, values: Floats, quantity: Quantity | None, **metadata: Any) -> Grid:
        """Values of the graticule on the result's nodes, with NaN where these have no anomaly."""
        grid = Grid(values, self.lattice)
        if self.nodes.lattice.is_graticule:
            grid = grid.crop(self.options.extent)
        else:
            grid = grid.resample(self.nodes.lattice, average=False)
        masked = np.where(np.isnan(self.nodes.values), np.nan, grid.values)
        return self.nodes.with_values(masked, quantity=quantity, **metadata)
