"""What is known beforehand, and is removed and restored: a global model and the residual terrain.

The model already holds the long waves of the topography. So the terrain is only the ground less
a surface that is as smooth as the model (Forsberg's residual terrain model).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..constants import (
    ARCSECOND,
    CRUST_DENSITY,
    EOTVOS,
    GRAVITATIONAL_CONSTANT,
    MEAN_RADIUS,
    MGAL,
    SEA_WATER_DENSITY,
)
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Lattice, Quantity
from ..harmonics.field import DisturbingField
from ..plausible import DEEPEST_SEA, HIGHEST_GROUND
from ..progress import UNWATCHED, Progress
from ..terrain.grid import terrain_grid
from ..terrain.masses import NEGATIVE_HEIGHTS, REFERENCE_RESOLUTION, require_density
from ..terrain.points import terrain_effect
from ..terrain.smoothing import smooth_ground
from .thin_layer import layer_potential

DEM_REACH = 3.0
"""The degrees of arc around the points within which a DEM can matter."""

_COARSEST = 110.0  # km; longer waves of the ground float, and hardly show in the field
_RADIUS = 3.0  # resolutions; the attraction of further hills and valleys cancels
_THIN = 0.01  # of its heights, at which the terrain acts as a layer
_GEOID_DEGREE = 60  # enough to turn heights above sea level into ellipsoidal ones
_GRID_ADVANTAGE = 16  # a DEM's own nodes are this much cheaper than scattered points
_TERRAIN = {"zeta": "geoid", "anomaly": "gravity", "disturb": "gravity"}
_MODEL = {"anomaly": ("anomaly_ell",), "t_delta": ("t_yy", "t_xx")}


class Reference:
    """The sum of a model's ``field`` and the residual terrain of a ``dem``; either may be None.

    Heights are above sea level. A negative one is the sea floor, unless ``negative_heights`` says
    ``land``, or ``zero`` for a sea that is left out.
    """

    def __init__(
        self,
        field: DisturbingField | None,
        dem: Grid | None,
        *,
        density: float = CRUST_DENSITY,
        negative_heights: str = "sea",
        ellipsoid: Ellipsoid = GRS80,
    ) -> None:
        require_choice("The meaning of negative heights", negative_heights, NEGATIVE_HEIGHTS)
        require_density(density)
        self.field, self.dem, self.ellipsoid = field, dem, ellipsoid
        self.density, self.negative_heights = density, negative_heights
        self.resolution = (
            REFERENCE_RESOLUTION if field is None else min(20_000 / field.max_degree, _COARSEST)
        )
        self.smooth = None if dem is None else _as_a_model_sees_it(dem, self.resolution)

    def surface(self, ground: Floats) -> Floats:
        """The height of the land or the sea above ``ground``."""
        return ground if self.negative_heights == "land" else np.maximum(ground, 0)

    def plate(self, ground: ArrayLike) -> Floats:
        """The attraction in mGal of a Bouguer plate from sea level to ``ground``."""
        below = {"sea": self.density - SEA_WATER_DENSITY, "land": self.density, "zero": 0.0}
        density = np.where(floats(ground) < 0, below[self.negative_heights], self.density)
        return 2 * math.pi * GRAVITATIONAL_CONSTANT * density * floats(ground) / MGAL

    def ground(self, longitude: Floats, latitude: Floats) -> Floats:
        """The DEM at points: NaN where it has no height, and everywhere if there is none."""
        if self.dem is None:
            return np.full(latitude.shape, np.nan)
        return self.dem.sample(longitude, latitude)

    def ground_under(self, lattice: Lattice, *, average: bool) -> Floats:
        """The same at nodes, or with ``average`` the mean of each node's cell."""
        if self.dem is None:
            return np.full(lattice.shape, np.nan)
        return self.dem.resample(lattice, average=average).values

    def model(
        self,
        functional: str,
        where: tuple[Floats, Floats] | Lattice,
        height: Floats,
        progress: Progress = UNWATCHED,
    ) -> Floats:
        """The model's part, at longitudes and latitudes or on a lattice. Zero without one."""
        if self.field is None:
            return np.zeros(height.shape)
        names = _MODEL.get(functional, (functional,))
        coarse = self.field.filtered(np.ones(_GEOID_DEGREE + 1))
        geoid = _evaluate(coarse, ["zeta"], where, 0.0, progress.part(0, 0.1))[0]
        first, *rest = _evaluate(self.field, names, where, height + geoid, progress.part(0.1, 1))
        return first - sum(rest)

    def terrain(
        self,
        functional: str,
        longitude: Floats,
        latitude: Floats,
        height: Floats,
        ground: Floats | None = None,
        progress: Progress = UNWATCHED,
    ) -> Floats:
        """The residual terrain's part at points above ``ground``, which is the DEM's by default.

        It is NaN where the DEM has no height, and zero without a DEM. An ``anomaly`` is the
        attraction, ``disturb``, less 2V/R.
        """
        if self.dem is None:
            return np.zeros(height.shape)
        if not np.isfinite(self.ground(longitude, latitude)).any():
            return np.full(height.shape, np.nan)
        if functional in ("t_delta", "t_xy"):
            return self._gradient(functional, longitude, latitude, height, progress)
        ground = np.array(np.nan) if ground is None else ground
        effect = partial(self._effect, functional, longitude, latitude, height, ground)
        if functional not in ("zeta", "anomaly"):
            return effect(progress)
        potential = self._layer.sample(longitude, latitude)
        if functional == "anomaly":
            return effect(progress) - 2 * potential / MEAN_RADIUS
        # The difference is of the second order in the heights, and free of the sum's own errors.
        relief = effect(progress.part(0, 0.5)) - effect(progress.part(0.5, 1), _THIN) / _THIN
        return potential / self.ellipsoid.normal_gravity(latitude) + relief / (1 - _THIN)

    def terrain_on(
        self, functional: str, lattice: Lattice, ground: Floats, progress: Progress = UNWATCHED
    ) -> Floats:
        """The residual terrain's part at nodes that lie on ``ground``, or on the sea above it."""
        if self.dem is None:
            return np.zeros(lattice.shape)
        # Gravity follows every bump of the ground. Less the plate it is smooth between nodes.
        is_gravity = functional in ("anomaly", "disturb")
        around = lattice.extent.grown(math.degrees(3 * max(self.dem.lattice.steps) / MEAN_RADIUS))
        dem = self.dem.crop(around)
        if functional == "disturb" and dem.lattice.size <= _GRID_ADVANTAGE * lattice.size:
            options = self._options(functional)
            options["reference"] = self.smooth
            effect = terrain_grid(self.dem, extent=around, progress=progress.quiet(), **options)
            rest = dem.with_values(effect.values - self.plate(dem.values))
            return rest.resample(lattice).values + self.plate(ground)
        longitude, latitude = (coordinate.ravel() for coordinate in lattice.nodes())
        own = self.ground(longitude, latitude)
        height = self.surface(np.nan_to_num(own))
        values = self.terrain(functional, longitude, latitude, height, None, progress)
        shift = self.plate(ground.ravel()) - self.plate(own) if is_gravity else 0.0
        return (values + shift).reshape(lattice.shape)

    def geoid(
        self,
        where: tuple[Floats, Floats] | Lattice,
        ground: Floats,
        progress: Progress = UNWATCHED,
    ) -> tuple[Floats, Floats]:
        """The model's and the terrain's parts of N, which is T/γ at sea level, under ``ground``.

        The terrain's includes −2πGρS²/γ, by which the potential under the smooth surface, at the
        height S, departs from the outer one continued downwards.
        """
        longitude, latitude = where.nodes() if isinstance(where, Lattice) else where
        level = np.zeros(ground.shape)
        place = longitude.ravel(), latitude.ravel()
        terrain = self.terrain("zeta", *place, level.ravel(), ground.ravel(), progress.part(0, 0.7))
        model = self.model("zeta", where, level, progress.part(0.7, 1))
        return model, terrain.reshape(ground.shape)

    @cached_property
    def _layer(self) -> Grid:
        dem, smooth = cast(Grid, self.dem), cast(Grid, self.smooth)
        return layer_potential(
            Grid(self.plate(dem.values) - self.plate(smooth.values), dem.lattice)
        )

    def _effect(
        self,
        functional: str,
        longitude: Floats,
        latitude: Floats,
        height: Floats,
        ground: Floats,
        progress: Progress,
        scale: float = 1.0,
    ) -> Floats:
        """The terrain's effect within the radius, with all heights multiplied by ``scale``."""
        dem, smooth = (
            grid if scale == 1 else grid.with_values(scale * grid.values)
            for grid in (cast(Grid, self.dem), cast(Grid, self.smooth))
        )
        values = terrain_effect(
            longitude,
            latitude,
            scale * height,
            dem,
            ground=scale * ground,
            progress=progress.quiet(),  # ground beyond the DEM is left to the collocation
            reference=smooth,
            **self._options(functional),
        ).values
        return values[int(functional == "eta")] if values.ndim > 1 else values

    def _options(self, functional: str) -> dict[str, Any]:
        return {
            "effect": "residual-terrain",
            "quantity": _TERRAIN.get(functional, "deflections"),
            "density": self.density,
            "radius": max(_RADIUS * self.resolution, 50.0),
            "negative_heights": self.negative_heights,
        }

    def _gradient(
        self,
        functional: str,
        longitude: Floats,
        latitude: Floats,
        height: Floats,
        progress: Progress,
    ) -> Floats:
        """T_Δ = γ(∂ξ/∂x − ∂η/∂y) or T_xy = −γ(∂ξ/∂y + ∂η/∂x)/2, by differences over one cell."""
        step = max(self.dem.lattice.steps) / 2 if self.dem else 0.0
        azimuth = np.repeat([0.0, 180.0, 90.0, 270.0], height.size)
        around = self.ellipsoid.geod.fwd(
            np.tile(longitude, 4), np.tile(latitude, 4), azimuth, np.full(azimuth.size, step)
        )[:2]
        xi, eta = (
            self.terrain(name, *around, np.tile(height, 4), None, part).reshape(4, -1)
            for name, part in (("xi", progress.part(0, 0.5)), ("eta", progress.part(0.5, 1)))
        )
        unit = self.ellipsoid.normal_gravity(latitude) * MGAL * ARCSECOND / (2 * step * EOTVOS)
        if functional == "t_delta":
            return unit * (xi[0] - xi[1] - eta[2] + eta[3])
        return -unit * (xi[2] - xi[3] + eta[0] - eta[1]) / 2


def area_of(lattice: Lattice, *points: tuple[Floats, Floats]) -> Extent:
    """The extent that holds the nodes and some sets of longitudes and latitudes."""
    places = [np.reshape(place, (2, -1)) for place in (lattice.extent.mesh(), *points)]
    return Extent.around(*np.hstack(places))


def dem_within(dem: Grid | None, extent: Extent) -> Grid | None:
    """The part of a DEM that can matter in ``extent``, checked."""
    if dem is None:
        return None
    dem.require("the DEM", Quantity.ELEVATION)
    dem = dem.crop(extent.grown(DEM_REACH), margin=2)
    require_heights(dem.values, "The DEM")
    return dem.with_values(dem.bands[0])


def require_heights(heights: Floats, role: str) -> None:
    """Refuse heights that no ground has in metres."""
    if (wrong := heights[(heights < DEEPEST_SEA) | (heights > HIGHEST_GROUND)]).size:
        raise InputError(
            f"{role} reaches {wrong[0]:g}, which no ground does in metres: check its unit and its "
            "marker for missing values."
        )


def _as_a_model_sees_it(dem: Grid, resolution: float) -> Grid:
    """A model keeps its long waves whole. One Gaussian does not, but three of what is left do."""
    smooth = np.zeros(dem.lattice.shape)
    for _ in range(3):
        smooth += smooth_ground(dem.with_values(dem.values - smooth), 1.5 * resolution).values
    return dem.with_values(np.clip(smooth, DEEPEST_SEA, HIGHEST_GROUND))


def _evaluate(
    field: DisturbingField,
    names: Sequence[str],
    where: tuple[Floats, Floats] | Lattice,
    height: Floats | float,
    progress: Progress,
) -> list[Floats]:
    if isinstance(where, Lattice):
        return list(field.on_lattice(names, where, height, progress).values())
    return list(field.at_points(names, *where, height, progress).values())
