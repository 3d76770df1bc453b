"""Remove-compute-restore: all that is prepared once, whatever kernel then integrates it.

The model is removed and restored on the ground, where the anomalies were measured and where its
series holds. The integral therefore gives the height anomaly ζ, and N − ζ is added last. The model
is restored in full, so it also stands in for the anomalies beyond the cap: that is the far zone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..constants import MEAN_RADIUS, MGAL
from ..earth.tides import geoid_shift
from ..errors import InputError
from ..gravity.atmosphere import atmospheric_correction
from ..grids import Grid, Lattice, Metadata, Quantity
from ..grids.convolution import convolve
from ..grids.quadrature import Kernel
from ..harmonics.field import DisturbingField
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from .anomalies import check_anomalies, compare_with_model, has_terrain, typical_sd
from .degree_variances import DegreeVariances
from .ground import Ground, at_sea_level, read_ground
from .kernel_choice import choose_kernel
from .kernels import StokesKernel
from .molodensky import series_terms, vertical_gradient
from .options import StokesOptions
from .regridding import bridge_gaps

_BYTES_A_NODE = 220


@dataclass(frozen=True, eq=False)
class ResidualField:
    """Anomalies less a model, on a graticule that holds the result's nodes and their caps.

    ``nodes``
        The anomalies on the nodes of the result, with the metadata that all results share.
    ``residual``, ``anomalies``
        In mGal: what the model leaves, with NaN in the gaps; and free-air anomalies with none.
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
        bands = iter(np.moveaxis(sums, -3, 0))
        height = self.ground.height
        return [sum(next(bands) * height**k for k in range(len(term))) for term in self.terms]

    def indirect_effect(self) -> Floats:
        """−πGρh²/γ in m, for the relief h whose terrain correction is integrated."""
        return -self.options.plate / 2 * self.ground.relief**2 / self.gamma

    @cached_property
    def separation(self) -> Floats:
        """N − ζ = Δg_B·H/γ in m (Heiskanen and Moritz 1967, equation 8-103).

        To the second order, the anomaly is that halfway down the plumb line.
        """
        height, anomalies = self.ground.height, self.anomalies
        if self.options.topography == "second-order":
            grid = Grid(anomalies, self.lattice)
            anomalies = anomalies - height / 2 * vertical_gradient(grid, self.options.figure)
        return (anomalies - self.options.plate * height) * height / self.gamma

    def on_nodes(self, values: Floats, quantity: Quantity | None, **metadata: Any) -> Grid:
        """Values of the graticule on the result's nodes, with NaN where these have no anomaly."""
        grid = Grid(values, self.lattice)
        if self.nodes.lattice.is_graticule:
            grid = grid.crop(self.options.extent)
        else:
            grid = grid.resample(self.nodes.lattice, average=False)
        masked = np.where(np.isnan(self.nodes.values), np.nan, grid.values)
        return self.nodes.with_values(masked, quantity=quantity, **metadata)


def prepare(
    anomalies: Grid,
    options: StokesOptions,
    functionals: Sequence[str] = ("zeta",),
    progress: Progress = UNWATCHED,
) -> ResidualField:
    """Remove the model from free-air anomalies, and keep its ``functionals`` for restoring.

    With an extent, only what the options' own cap reaches from it is prepared.
    """
    check_anomalies(anomalies, options)
    nodes = anomalies.crop(options.extent)
    if np.isnan(nodes.values).all():
        raise InputError(f"The anomalies have no value in {options.extent}: give another extent.")
    field = _field(anomalies.metadata, options, progress)
    variances = DegreeVariances.of(
        field, typical_sd(options.anomaly_sd), options.correlation_length
    )
    kernel = choose_kernel(
        options.kernel, options.cap, options.kernel_degree, variances, anomalies.lattice, progress
    )
    observed = _on_graticule(anomalies, nodes.lattice, kernel.cap, progress.part(0, 0.05))
    lattice = observed.lattice
    ground = read_ground(observed, options, variances.model_degree, progress.part(0.05, 0.6))

    # Anomalies that a model gave at sea level have no masses above them.
    is_lowered = at_sea_level(anomalies) and options.dem is not None
    level = np.zeros((1, 1)) if is_lowered else ground.height
    free_air = observed.values - ground.terrain if has_terrain(anomalies) else observed.values
    if options.atmosphere and "atmosphere" in anomalies.metadata.corrections:
        progress.info("The anomalies already hold the atmospheric correction.")
    elif options.atmosphere:
        free_air = free_air + atmospheric_correction(level)

    name = "anomaly_ell" if options.ellipsoidal else "anomaly"
    restored = _model_values(field, [name, *functionals], lattice, ground.height, progress)
    removed = on_ground = restored.pop(name)
    if is_lowered:
        removed = _model_values(field, [name], lattice, level, progress.quiet())[name]
    residual = Grid(free_air - removed, lattice)
    if field is not None:
        compare_with_model(free_air, residual, variances, progress)

    bridged = bridge_gaps(residual.values)
    topography = _topography(Grid(bridged, lattice), level, ground, options, progress.part(0.9, 1))
    terms = [bridged[np.newaxis], *topography]

    nodes = replace(nodes, metadata=_describe(anomalies.metadata, options, field, ground))
    offset = _offset(options, field, lattice.y[:, np.newaxis])
    return ResidualField(
        *(options, field, variances, kernel, nodes, ground, residual),
        *(on_ground + bridged, terms, restored, offset),
    )


def _field(known: Metadata, options: StokesOptions, progress: Progress) -> DisturbingField | None:
    if options.model is None:
        return None
    field = DisturbingField(
        options.model,
        options.ellipsoid,
        max_degree=options.max_degree,
        w0=options.w0,
        progress=progress,
    )
    if options.tide_system and not field.tide_system:
        raise InputError(
            f"The tide system of {options.model.name} is not known, so the result cannot be "
            "converted: ask for no tide system, or state the model's in its header."
        )
    if field.tide_system and known.tide_system not in (None, field.tide_system):
        progress.warn(
            f"The anomalies are {known.tide_system} and the model is {field.tide_system}: the "
            f"result is {options.tide_system or field.tide_system}, and may be off by up to 5 mm."
        )
    return field


def _on_graticule(anomalies: Grid, nodes: Lattice, cap: float, progress: Progress) -> Grid:
    """The anomalies within the cap of the ``nodes``, on parallels and meridians."""
    lattice = anomalies.lattice.graticule()
    reach = None if nodes == anomalies.lattice else nodes.extent.grown(min(1.01 * cap, 180))
    if reach is not None:
        lattice = lattice.window(reach, margin=2)[0]
    what = f"Stokes's integral over {lattice.size:,} nodes"
    require_memory(_BYTES_A_NODE * lattice.size, what, "give a smaller extent or a coarser grid")
    if anomalies.lattice.is_graticule:
        return anomalies.crop(reach, margin=2)
    progress.info(
        f"The anomalies are integrated on a graticule of {lattice.dx:.4g}° × {lattice.dy:.4g}°, "
        "and the result is interpolated to their nodes."
    )
    return anomalies.resample(lattice, average=False, progress=progress)


def _model_values(
    field: DisturbingField | None,
    names: Sequence[str],
    lattice: Lattice,
    height: Floats,
    progress: Progress,
) -> dict[str, Floats]:
    if field is None:
        return dict.fromkeys(names, np.zeros((1, 1)))
    return field.on_lattice(
        names, lattice, height if height.any() else 0.0, progress.part(0.6, 0.9)
    )


def _topography(
    residual: Grid, level: Floats, ground: Ground, options: StokesOptions, progress: Progress
) -> list[Floats]:
    """The terms from the first on, for residuals that hold at the height ``level``."""
    if options.dem is None or (options.topography == "terrain-correction" and level.any()):
        return [] if ground.rough_terrain is None else [ground.rough_terrain[np.newaxis]]
    order = 2 if options.topography == "second-order" else 1
    terms = series_terms(residual, level, order, options.figure, progress)
    if ground.rough_terrain is not None:
        terms[0][0] += ground.rough_terrain
    return terms


def _offset(options: StokesOptions, field: DisturbingField | None, latitude: Floats) -> Floats:
    if field is None and options.w0 is not None:
        gamma = options.ellipsoid.normal_gravity(latitude) * MGAL
        return (options.ellipsoid.surface_potential - options.w0) / gamma
    if field is not None and field.tide_system and options.tide_system:
        return geoid_shift(latitude, field.tide_system, options.tide_system)
    return np.zeros_like(latitude)


def _describe(
    known: Metadata, options: StokesOptions, field: DisturbingField | None, ground: Ground
) -> Metadata:
    has_ground = options.dem is not None or ground.rough_terrain is not None
    applied = {"atmosphere": options.atmosphere, "terrain": has_ground}
    corrections = (*known.corrections, *(name for name, done in applied.items() if done))
    return Metadata(
        ellipsoid=options.ellipsoid.name,
        tide_system=known.tide_system
        if field is None
        else options.tide_system or field.tide_system,
        corrections=tuple(dict.fromkeys(corrections)),
        level=known.level,
        settings={} if field is None else {"MAX_DEGREE": field.max_degree, "W0": field.w0},
    )
