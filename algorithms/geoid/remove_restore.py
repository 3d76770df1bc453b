"""Remove-compute-restore: all that is prepared once, whatever kernel then integrates it.

The model is removed and restored on the ground, where the anomalies were measured and where its
series holds. The integral therefore gives the height anomaly ζ, and N − ζ is added last. The model
is restored in full, so it also stands in for the anomalies beyond the cap: that is the far zone.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..constants import MGAL
from ..earth.tides import geoid_shift
from ..errors import InputError
from ..gravity.atmosphere import atmospheric_correction
from ..grids import Extent, Grid, Lattice, Metadata
from ..harmonics.field import DisturbingField
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from .anomalies import check_anomalies, compare_with_model, has_terrain, typical_sd
from .degree_variances import DegreeVariances
from .ground import TERRAIN_REACH, Ground, at_sea_level, read_ground
from .kernel_choice import choose_kernel
from .kernels import StokesKernel
from .molodensky import series_terms, vertical_gradient
from .options import StokesOptions
from .regridding import bridge_gaps
from .removal import remove_model
from .residual_field import ResidualField

_BYTES_A_NODE = 220
_MOUNTAINS = 3000.0  # m; the height of the ground on which the gradient in N − ζ matters


def prepare(
    anomalies: Grid,
    options: StokesOptions,
    functionals: Sequence[str] = ("zeta",),
    progress: Progress = UNWATCHED,
) -> ResidualField:
    """Remove the model from free-air anomalies, and keep its ``functionals`` for restoring.

    With an extent, only what the options' own cap reaches from it is prepared.
    """
    nodes, field, variances, kernel = _plan(anomalies, options, progress)
    observed = _on_graticule(anomalies, nodes.lattice, kernel.cap, progress.part(0, 0.05))
    lattice = observed.lattice
    ground = read_ground(observed, options, variances.model_degree, progress.part(0.05, 0.5))
    level = np.zeros((1, 1)) if at_sea_level(anomalies) else ground.height
    free_air = _free_air(observed, ground, level, options, progress)
    part = progress.part(0.5, 0.8)
    residual, on_ground, restored = remove_model(
        observed.with_values(free_air), ground.height, field, functionals, options, part
    )
    if field is not None:
        compare_with_model(free_air, residual, variances, progress)

    bridged = residual.with_values(bridge_gaps(residual.values))
    topography = _topography(bridged, level, ground, options, progress.part(0.8, 0.9))
    whole = Grid(on_ground + bridged.values, lattice)
    # Residuals at sea level rise to the ground by their gradient, which the first term holds.
    lift = ground.height * topography[0][1] if ground.height.any() and not level.any() else 0.0
    return ResidualField(
        options=options,
        field=field,
        variances=variances,
        kernel=kernel,
        nodes=replace(nodes, metadata=_describe(anomalies.metadata, options, field)),
        ground=ground,
        residual=residual,
        anomalies=whole.values + lift,
        gradient=_gradient(whole, level, options, progress.part(0.9, 1)),
        terms=[bridged.bands, *topography],
        restored=restored,
        offset=_offset(options, field, lattice.y[:, np.newaxis]),
    )


def ground_extent(anomalies: Grid, options: StokesOptions) -> Extent:
    """The area in which :func:`prepare` can use a DEM, so that no more of one need be read."""
    if options.extent is not None:
        nodes, _, _, kernel = _plan(anomalies, options, UNWATCHED.quiet())
        reach = nodes.lattice.extent.grown(min(1.01 * kernel.cap, 180))
        return anomalies.lattice.window(reach, margin=2)[0].extent.grown(TERRAIN_REACH)
    return anomalies.lattice.extent.grown(TERRAIN_REACH)


def _plan(
    anomalies: Grid, options: StokesOptions, progress: Progress
) -> tuple[Grid, DisturbingField | None, DegreeVariances, StokesKernel]:
    """The result's nodes, the model's field, the degree variances and the kernel."""
    check_anomalies(anomalies, options)
    nodes = anomalies.crop(options.extent)
    if np.isnan(nodes.values).all():
        raise InputError(f"The anomalies have no value in {options.extent}: give another extent.")
    field = _field(anomalies.metadata, options, progress)
    sd = typical_sd(options.anomaly_sd)
    variances = DegreeVariances.of(field, sd, options.correlation_length)
    kernel = choose_kernel(
        options.kernel, options.cap, options.kernel_degree, variances, anomalies.lattice, progress
    )
    return nodes, field, variances, kernel


def _free_air(
    observed: Grid, ground: Ground, level: Floats, options: StokesOptions, progress: Progress
) -> Floats:
    """The anomalies with the atmospheric correction once, and without the terrain correction."""
    values = observed.values
    if has_terrain(observed):
        progress.info("The anomalies already hold the terrain correction.")
        values = values - ground.terrain
    if options.atmosphere and "atmosphere" in observed.metadata.corrections:
        progress.info("The anomalies already hold the atmospheric correction.")
    elif options.atmosphere:
        values = values + atmospheric_correction(level)
    return values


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


def _topography(
    residual: Grid, level: Floats, ground: Ground, options: StokesOptions, progress: Progress
) -> list[Floats]:
    """The terms from the first on, for residuals that hold at the height ``level``."""
    if options.dem is None or (options.topography == "terrain-correction" and level.any()):
        return [] if ground.rough_terrain is None else [ground.rough_terrain[np.newaxis]]
    terms = series_terms(residual, level, _order(level, options), options.figure, progress)
    if ground.rough_terrain is not None:
        terms[0][0] += ground.rough_terrain
    return terms


def _order(level: Floats, options: StokesOptions) -> int:
    """Residuals at sea level must rise to the ground as exactly as N − ζ takes them down again."""
    return 2 if options.topography == "second-order" or not level.any() else 1


def _gradient(anomalies: Grid, level: Floats, options: StokesOptions, progress: Progress) -> Floats:
    """The gradient for N − ζ: the series' own, or else one that does not overshoot.

    A wave of relief k dies away by exp(−kH) on its way down to the geoid. The series gives
    1 − kH + (kH)²/2 for that, which fails from kH = 2. The mean gradient over a rise of 2H/3
    leaves at most a quarter of the first order's error, for any k.
    """
    if options.dem is None:
        return np.zeros((1, 1))
    rise = 0.0 if _order(level, options) == 2 else 2 / 3 * _MOUNTAINS
    return vertical_gradient(anomalies, options.figure, progress, rise=rise)


def _offset(options: StokesOptions, field: DisturbingField | None, latitude: Floats) -> Floats:
    if field is None and options.w0 is not None:
        gamma = options.ellipsoid.normal_gravity(latitude) * MGAL
        return (options.ellipsoid.surface_potential - options.w0) / gamma
    if field is not None and field.tide_system and options.tide_system:
        return geoid_shift(latitude, field.tide_system, options.tide_system)
    return np.zeros_like(latitude)


def _describe(known: Metadata, options: StokesOptions, field: DisturbingField | None) -> Metadata:
    has_ground = options.dem is not None or options.terrain is not None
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
