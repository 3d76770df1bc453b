"""One grid from every kind of observation, by remove, collocate and restore."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arrays import Flags, Floats
from ..constants import CRUST_DENSITY
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError, require_choice
from ..grids import Extent, Grid, Lattice, Metadata, Quantity
from ..harmonics.field import DisturbingField
from ..harmonics.model import GravityModel
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from .covariance import Covariance
from .fitting import fit_covariance
from .observations import Observations, Pool, warn_if_collinear
from .reduction import reduce_set
from .reference import Reference, area_of, dem_within
from .sites import FUNCTIONALS
from .solution import Solution, Tiles, collocate

QUANTITIES = {"geoid": ("zeta",), "gravity-anomaly": ("anomaly",), "deflections": ("xi", "eta")}
SURFACES = ("geoid", "quasigeoid")
OUTLIER = 4.0
"""Standard deviations, which one good observation in 16,000 exceeds."""

_OVERLAP = 2.0  # degrees
_BYTES_A_NODE = 400


@dataclass(frozen=True, eq=False)
class CheckedSet:
    """How a set of observations agrees with the solution, in its own unit.

    ``cross`` is each one less its prediction from all others, and ``cross_sd`` what was expected
    of that. ``noise`` is the set's RMS standard deviation. ``bias`` is NaN if it was given none.
    """

    observations: Observations
    cross: Floats
    cross_sd: Floats
    noise: float
    bias: float
    bias_sd: float

    @property
    def outlier(self) -> Flags:
        """Which observations miss by over four standard deviations. They are used all the same."""
        return np.abs(self.cross) > OUTLIER * self.cross_sd


@dataclass(frozen=True, eq=False)
class CombinedField:
    """A grid with its standard deviation, the covariance that was used, and each set's checks."""

    grid: Grid
    grid_sd: Grid
    covariance: Covariance
    sets: tuple[CheckedSet, ...]


def combine_observations(
    observations: Sequence[Observations],
    lattice: Lattice,
    *,
    quantity: str = "geoid",
    surface: str = "geoid",
    model: GravityModel | None = None,
    dem: Grid | None = None,
    covariance: Covariance | None = None,
    density: float = CRUST_DENSITY,
    negative_heights: str = "sea",
    w0: float | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> CombinedField:
    """The ``geoid``, ``gravity-anomaly`` or ``deflections`` by least-squares collocation.

    The ``model`` and the residual terrain are removed and restored. Heights are above sea level,
    and nodes lie on the ``dem``, or else at sea level. With a model, anomalies should include the
    atmospheric correction.

    Sets of ``zeta`` are h − H from GNSS and levelling, and like the result they belong to the
    ``surface``: the ``quasigeoid``, or the ``geoid``. For that the model and the terrain are taken
    at sea level, inside the rock, and the rest has N = ζ + Δg·H/γ (Heiskanen and Moritz 1967,
    section 8-13). The result includes the first such set's bias, so that it is in that datum. With
    neither these nor a model, the geoid and its errors have their means removed.

    >>> nodes = Lattice.over(Extent(10, 10, 50, 50.02), 0.02)
    >>> slope = Observations("xi", *nodes.nodes(), None, [2.0, 2.0], sd=0.01)
    >>> field = combine_observations(
    ...     [slope], nodes, covariance=Covariance((20.0,), (400.0,)), progress=Progress().quiet()
    ... )
    >>> field.grid.values.round(3).ravel()
    array([ 0.011, -0.011])
    """
    require_choice("The quantity", quantity, QUANTITIES)
    require_choice("The surface", surface, SURFACES)
    require_memory(_BYTES_A_NODE * lattice.size, "The grid", "give a larger spacing")
    _check_places(observations, lattice, progress)
    places = [(one.longitude, one.latitude) for one in observations]
    reference = Reference(
        None if model is None else DisturbingField(model, ellipsoid, w0=w0, progress=progress),
        dem_within(dem, area_of(lattice, *places)),
        density=density,
        negative_heights=negative_heights,
        ellipsoid=ellipsoid,
    )
    nodes = _Nodes(reference, lattice, average=quantity == "gravity-anomaly", progress=progress)
    to_geoid = surface == "geoid" and dem is not None
    share = 0.15 / len(observations)
    reduced = [
        reduce_set(one, reference, to_geoid, progress.part(i * share, (i + 1) * share))
        for i, one in enumerate(observations)
    ]
    _warn_of_limits(reference, reduced, quantity, progress)
    solution = _solve(
        reduced, ellipsoid, covariance, nodes.lowest, to_geoid, progress.part(0.15, 0.5)
    )
    sets = _checked_sets(observations, solution, progress.part(0.5, 0.7))

    names, later = QUANTITIES[quantity], progress.part(0.7, 1)
    if quantity == "geoid":
        bands = [nodes.geoid(solution, to_geoid, later)]
    else:
        parts = (later.part(i / len(names), (i + 1) / len(names)) for i in range(len(names)))
        bands = [nodes.field(name, solution, part) for name, part in zip(names, parts)]
    values, sd = bands[0] if len(bands) == 1 else np.stack(bands, axis=1)
    metadata = _described(quantity, surface, reference, solution)
    grids = Grid(values, lattice, metadata), Grid(sd, lattice, metadata.for_sd())
    return CombinedField(*grids, solution.covariance, sets)


class _Nodes:
    """The nodes of the result, on the ground."""

    def __init__(
        self, reference: Reference, lattice: Lattice, *, average: bool, progress: Progress
    ) -> None:
        self._reference, self._lattice = reference, lattice
        self._ground = np.zeros(lattice.shape)
        if reference.dem is not None:
            self._ground = reference.ground_under(lattice, average=average)
        self._known = np.isfinite(self._ground)
        if not self._known.any():
            raise InputError(f"The DEM has no height in {lattice.extent}: give one that covers it.")
        if lacking := np.sum(~self._known):
            progress.warn(f"{lacking:,} nodes have no height in the DEM, and so get no value.")
        self._height = reference.surface(self._ground)
        self.lowest = float(np.nanmin(self._height))

    def field(self, name: str, solution: Solution, progress: Progress, **options: Any) -> Floats:
        """A functional with all restored, and its standard deviation, as two layers."""
        reference, lattice = self._reference, self._lattice
        result = self._residual(name, solution, progress.part(0, 0.8), **options)
        result[0] += reference.terrain_on(name, lattice, self._ground, progress.part(0.8, 0.95))
        result[0] += reference.model(name, lattice, self._height, progress.part(0.95, 1))
        return np.where(np.isnan(result[0]), np.nan, result)

    def geoid(self, solution: Solution, to_geoid: bool, progress: Progress) -> Floats:
        """The same for ζ or for N."""
        tie = next((i for i, o in enumerate(solution.observations) if o.functional == "zeta"), None)
        is_free = tie is None and self._reference.field is None
        if to_geoid:
            part = progress.part(0, 0.4)
            result = self._residual("zeta", solution, part, like=tie, centred=is_free)
            anomaly = self._residual("anomaly", solution, progress.part(0.4, 0.8))
            gravity = self._reference.ellipsoid.normal_gravity(self._lattice.nodes()[1])
            separation, sd = anomaly * self._height / gravity
            ground = np.nan_to_num(self._ground)
            known = sum(self._reference.geoid(self._lattice, ground, progress.part(0.8, 1)))
            result = np.array([result[0] + separation + known, np.hypot(result[1], sd)])
        else:
            result = self.field("zeta", solution, progress, like=tie, centred=is_free)
        if is_free:
            result[0] -= np.nanmean(result[0])
        return result

    def _residual(
        self, name: str, solution: Solution, progress: Progress, **options: Any
    ) -> Floats:
        result = np.full((2, *self._lattice.shape), np.nan)
        place = (array[self._known] for array in (*self._lattice.nodes(), self._height))
        result[:, self._known] = solution.predict(name, *place, progress=progress, **options)
        return result


def _solve(
    sets: list[Observations],
    ellipsoid: Ellipsoid,
    covariance: Covariance | None,
    lowest: float,
    to_geoid: bool,
    progress: Progress,
) -> Solution:
    """Collocate. Geoid heights become height anomalies, which needs the anomalies beside them."""
    lowest = min(lowest, *(float(one.height.min()) for one in sets))
    covariance = covariance and replace(covariance, level=lowest)
    is_levelled = [to_geoid and one.functional == "zeta" for one in sets]
    if any(is_levelled):
        pool = Pool(sets, ellipsoid)
        fitted, noise = fit_covariance(
            pool, covariance, lowest=lowest, progress=progress.part(0, 0.1)
        )
        pool.noise += noise[pool.sets]
        first = Solution(pool, fitted, ellipsoid, Tiles(), progress.part(0.1, 0.3).quiet())
        sets = [
            _lifted(one, first, ellipsoid) if lift else one for one, lift in zip(sets, is_levelled)
        ]
        progress = progress.part(0.3, 1)
    return collocate(
        sets, covariance=covariance, lowest=lowest, ellipsoid=ellipsoid, progress=progress
    )


def _lifted(geoid: Observations, solution: Solution, ellipsoid: Ellipsoid) -> Observations:
    """ζ = N − Δg·H/γ, for what the model and the terrain leave."""
    anomaly = solution.predict("anomaly", geoid.longitude, geoid.latitude, geoid.height)[0]
    separation = anomaly * geoid.height / ellipsoid.normal_gravity(geoid.latitude)
    return geoid.but(values=geoid.values - separation)


def _check_places(
    observations: Sequence[Observations], lattice: Lattice, progress: Progress
) -> None:
    if not observations:
        raise InputError("There are no observations: give at least one set.")
    for one in observations:
        if not lattice.extent.grown(_OVERLAP).contains(one.longitude, one.latitude).any():
            raise InputError(
                f"The {FUNCTIONALS[one.functional].label} lie in "
                f"{Extent.around(one.longitude, one.latitude)}, far from the extent "
                f"{lattice.extent}: check their CRS, or give an extent of their area."
            )
    longitude, latitude = np.hstack([(one.longitude, one.latitude) for one in observations])
    warn_if_collinear(longitude, latitude, progress)


def _warn_of_limits(
    reference: Reference, reduced: list[Observations], quantity: str, progress: Progress
) -> None:
    kinds = {one.functional for one in reduced}
    if reference.dem is None and max(one.height.max() for one in reduced) > 0:
        progress.warn(
            "Without a DEM the result is the field continued down to sea level as if no rock lay "
            "between, which puts a geoid 0.1 m too high under ground of 1,000 m: give a DEM."
        )
    elif reference.dem is None:
        progress.info("With no heights and no DEM, all points and nodes lie at sea level.")
    if reference.field is None and quantity == "geoid" and "zeta" not in kinds:
        progress.warn(
            "With no model and no GNSS/levelling only the geoid's shape is known: its mean is set "
            "to zero, and its tilt is as good as the deflections or the width of the survey allow."
        )
    elif reference.field is None and kinds <= {"t_delta", "t_xy"}:
        progress.warn("Gradients alone miss the field's mean: give a model or other observations.")


def _checked_sets(
    observations: Sequence[Observations], solution: Solution, progress: Progress
) -> tuple[CheckedSet, ...]:
    sets = []
    for i, (one, crossed) in enumerate(zip(observations, solution.leave_one_out(progress))):
        kind = FUNCTIONALS[one.functional]
        bias = (
            (solution.parameters[i][0], solution.parameter_sd[i][0]) if one.bias else (np.nan,) * 2
        )
        sets.append(CheckedSet(one, *crossed, solution.noise[i], float(bias[0]), float(bias[1])))
        if one.bias:
            progress.info(
                f"The bias of the {kind.label} is {bias[0]:+.3g} ± {bias[1]:.2g} {kind.unit}."
            )
        if count := sets[-1].outlier.sum():
            progress.warn(
                f"{count:,} of the {len(one):,} {kind.label} miss their prediction from the others "
                f"by over {OUTLIER:g} standard deviations, and are used: look at the residuals."
            )
    return tuple(sets)


def _described(quantity: str, surface: str, reference: Reference, solution: Solution) -> Metadata:
    is_tied = any(one.functional == "zeta" for one in solution.observations)
    is_geoid = quantity == "geoid"
    return Metadata(
        Quantity.HEIGHT_ANOMALY if is_geoid and surface == "quasigeoid" else Quantity(quantity),
        ellipsoid=reference.ellipsoid.name,
        tide_system=reference.field.tide_system if reference.field and is_geoid else None,
        level=None if is_geoid else "surface" if reference.dem else "geoid",
        fitted_to="GNSS/levelling" if is_tied else None,
        settings={"covariance": str(solution.covariance)},
    )
