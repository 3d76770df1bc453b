"""The quantities of a global model on a grid and at points."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Notes, blank_notes, columns
from ..constants import CRUST_DENSITY, KILOMETRE
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..errors import InputError, require_choice
from ..grids import Grid, Lattice, Metadata, Quantity
from ..plausible import HIGHEST_GROUND
from ..progress import UNWATCHED, Progress
from .field import HIGHEST, LOWEST, DisturbingField
from .model import GravityModel
from .topography import ground_heights, plate_bias, topographic_bias

_FUNCTIONALS: dict[Quantity, Sequence[str]] = {
    Quantity.HEIGHT_ANOMALY: ["zeta"],
    Quantity.FREE_AIR_ANOMALY: ["anomaly"],
    Quantity.GRAVITY_DISTURBANCE: ["disturb"],
    Quantity.DEFLECTIONS: Quantity.DEFLECTIONS.bands,
    Quantity.GRADIENTS: Quantity.GRADIENTS.bands,
}


@dataclass(frozen=True, eq=False)
class ModelValues:
    """A model's functionals at points, under the names that :class:`DisturbingField` explains.

    ``result["zeta"]`` is short for ``result.values["zeta"]``, and ``metadata`` describes each.
    """

    values: Mapping[str, Floats]
    metadata: Mapping[str, Metadata]
    notes: Notes

    def __getitem__(self, functional: str) -> Floats:
        return self.values[functional]


def synthesise_points(
    longitude: ArrayLike,
    latitude: ArrayLike,
    model: GravityModel,
    *,
    height: ArrayLike | None = None,
    min_degree: int = 0,
    max_degree: int | None = None,
    tide_system: str | None = None,
    w0: float | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> ModelValues:
    """ζ, the gravity anomaly and disturbance, ξ, η and the six gradients of T at points.

    ``height`` is above the ellipsoid, in m; without it the points are on the ellipsoid. The other
    options are those of :class:`DisturbingField`.

    >>> cosine = np.zeros((21, 21))
    >>> cosine[:, 0] = GRS80.zonal_coefficients(20)
    >>> lighter = GravityModel("lighter", GRS80.gm - 6e7, 6378137.0, cosine, 0 * cosine)
    >>> synthesise_points(10.0, 45.0, lighter)["zeta"].round(2)
    array([-0.96])
    """
    longitude, latitude, heights = columns(
        longitude=longitude, latitude=latitude, height=0.0 if height is None else height
    )
    usable = (heights >= LOWEST) & (heights <= HIGHEST)
    limits = f"{LOWEST / KILOMETRE:.0f} and {HIGHEST / KILOMETRE:.0f} km"
    if usable.size and not usable.any():
        raise InputError(f"No height lies between {limits}: give ellipsoidal heights in metres.")
    field = DisturbingField(
        model,
        ellipsoid,
        min_degree=min_degree,
        max_degree=max_degree,
        tide_system=tide_system,
        w0=w0,
        progress=progress,
    )
    level = "aloft" if (heights[usable] > HIGHEST_GROUND).any() else "surface"
    metadata = {
        name: _describe(field, quantity, "ellipsoid" if height is None else level)
        for quantity, names in _FUNCTIONALS.items()
        for name in names
    }
    points = longitude[usable], latitude[usable], heights[usable]
    values = field.at_points(list(metadata), *points, progress)
    for name, known in values.items():
        values[name] = np.full(usable.size, np.nan)
        values[name][usable] = known
    notes = blank_notes(usable.size)
    notes[~usable] = f"its height is not between {limits}"
    return ModelValues(values, metadata, notes)


def synthesise_grid(
    model: GravityModel,
    lattice: Lattice,
    *,
    quantity: str = "height-anomaly",
    dem: Grid | None = None,
    density: float = CRUST_DENSITY,
    min_degree: int = 0,
    max_degree: int | None = None,
    tide_system: str | None = None,
    w0: float | None = None,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> Grid:
    """A quantity of a model on the ellipsoid or, given a ``dem``, on the ground and the sea.

    ``quantity`` is ``height-anomaly``, ``geoid``, ``gravity-anomaly``, ``gravity-disturbance``,
    ``deflections`` or ``gradients``. The geoid is ζ on the ellipsoid less 2πGρH²/γ, with the
    ``density`` ρ in kg/m³ and H² from the DEM at the model's resolution (Barthelmes 2013). The
    other options are those of :class:`DisturbingField`.
    """
    choices = [known.value for known in (*_FUNCTIONALS, Quantity.GEOID)]
    require_choice("The quantity", quantity, choices)
    if not 100 <= density <= 10_000:
        raise InputError(f"The density cannot be {density:g}: give it in kg/m³, such as 2670.")
    wanted = Quantity(quantity)
    field = DisturbingField(
        model,
        ellipsoid,
        min_degree=min_degree,
        max_degree=max_degree,
        tide_system=tide_system,
        w0=w0,
        progress=progress,
    )
    if wanted is Quantity.GEOID:
        return _geoid(field, lattice, dem, density, progress)
    height: ArrayLike = 0.0
    if dem is not None:
        height = _ellipsoidal_ground(field, lattice, dem, density, progress.part(0, 0.3))
        progress = progress.part(0.3, 1)
    bands = list(field.on_lattice(_FUNCTIONALS[wanted], lattice, height, progress).values())
    metadata = _describe(field, wanted, "ellipsoid" if dem is None else "surface")
    return Grid(bands[0] if len(bands) == 1 else np.stack(bands), lattice, metadata)


def _geoid(
    field: DisturbingField, lattice: Lattice, dem: Grid | None, density: float, progress: Progress
) -> Grid:
    metadata, bias = _describe(field, Quantity.GEOID, "geoid"), np.zeros(())
    if dem is None:
        progress.warn(
            "Without a DEM this is the height anomaly on the ellipsoid: it is the geoid at sea, "
            "but 0.11 m too high under 1,000 m of land and 1 m under 3,000 m."
        )
    else:
        unknown = np.isnan(ground_heights(dem, lattice, progress.part(0, 0.1)))
        bias = np.where(unknown, np.nan, topographic_bias(dem, lattice, field.max_degree, density))
        metadata = replace(metadata, corrections=("terrain",))
        progress.info(f"The masses above the geoid lower it by up to {np.nanmax(bias):.3f} m.")
        if field.min_degree > 2:
            progress.warn(
                f"The effect of the masses includes its degrees below {field.min_degree}, which "
                "the rest of this geoid leaves out."
            )
    zeta = field.on_lattice(["zeta"], lattice, 0.0, progress.part(0.1, 1))["zeta"]
    return Grid(zeta - bias, lattice, metadata)


def _ellipsoidal_ground(
    field: DisturbingField, lattice: Lattice, dem: Grid, density: float, progress: Progress
) -> Floats:
    """The DEM lifted by the geoid, which takes all of the model whatever degrees are wanted."""
    height = ground_heights(dem, lattice, progress.part(0, 0.2))
    if field.min_degree or field.max_degree < field.model.max_degree:
        w0 = field.w0 if field.min_degree == 0 else GRS80.surface_potential
        field = DisturbingField(field.model, field.ellipsoid, w0=w0, progress=progress.quiet())
    zeta = field.on_lattice(["zeta"], lattice, 0.0, progress.part(0.2, 1))["zeta"]
    return height + zeta - plate_bias(height**2, density)


def _describe(field: DisturbingField, quantity: Quantity, level: str) -> Metadata:
    # A model has the atmosphere's mass inside the Earth, as the atmospheric correction puts it.
    is_gravity = quantity in (Quantity.FREE_AIR_ANOMALY, Quantity.GRAVITY_DISTURBANCE)
    settings = {"model": field.model.name, "degrees": [field.min_degree, field.max_degree]}
    if is_gravity:
        settings["approximation"] = "spherical"
    return Metadata(
        quantity,
        field.ellipsoid.name,
        field.tide_system,
        corrections=("atmosphere",) if is_gravity else (),
        level=level,
        settings=settings if field.min_degree else {**settings, "w0": field.w0},
    )
