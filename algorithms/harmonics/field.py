"""What a global model says of the Earth's field beyond the normal one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, columns, floats
from ..constants import KILOMETRE, MEAN_RADIUS, MGAL
from ..earth.ellipsoid import GRS80, HAYFORD, Ellipsoid
from ..earth.tides import PERMANENT_TIDE, TIDE_SYSTEMS, c20_shift, tide_system_of
from ..errors import InputError, require_choice
from ..grids.lattice import Lattice
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from . import synthesis
from .functionals import FUNCTIONALS
from .model import GravityModel
from .parallels import Complexes, Potential

LOWEST, HIGHEST = -12e3, 2000e3
"""The heights in m between which a field is evaluated: the deepest sea floor and low orbits."""

_NORMAL_DEGREE = 20  # the normal field's coefficients are under 1e-24 beyond it
_UNLIKE_THE_EARTH = 2e-4  # in degrees 0 to 2; Hayford's GM is 7e-5 off, and C̄₂₀ itself is 5e-4


class DisturbingField:
    """The disturbing potential T = W − U of a model, from ``min_degree`` to ``max_degree``.

    Degree 0 holds the difference in GM, and ``w0``, the geoid's potential in m²/s², which is the
    ellipsoid's U₀ unless given. ``tide_system`` converts from the model's own. The functionals are

    ==================  =================================================================
    ``zeta``            ζ = [T − (W₀ − U₀)]/γ, in m, with γ at the point
    ``disturb``         −∂T/∂r, in mGal
    ``anomaly``         −∂T/∂r − 2γζ/r, in mGal
    ``anomaly_ell``     −∂T/∂h + ζ ∂γ/∂h along the ellipsoid's normal, in mGal
    ``xi``, ``eta``     −(∂T/∂x)/γ and −(∂T/∂y)/γ, in arcseconds
    ``t_xx`` … ``t_zz`` the second derivatives of T, in Eötvös
    ==================  =================================================================

    with x north, y east and z down along the normal. Heights are above the ellipsoid. Inside the
    topography this is the outer field continued downwards. Each value is within 1e-7 of the
    field's amplitude of the exact sum.
    """

    def __init__(
        self,
        model: GravityModel,
        ellipsoid: Ellipsoid = GRS80,
        *,
        min_degree: int = 0,
        max_degree: int | None = None,
        tide_system: str | None = None,
        w0: float | None = None,
        progress: Progress = UNWATCHED,
    ) -> None:
        self.model, self.ellipsoid, self.min_degree = model, ellipsoid, min_degree
        self.max_degree = _last_degree(model, min_degree, max_degree, progress)
        self.w0 = _geoid_potential(ellipsoid, w0, min_degree)
        own_system = _own_tide_system(model, tide_system, progress)
        self.tide_system = tide_system or own_system
        self._weights = (np.arange(self.max_degree + 1) >= min_degree).astype(float)

        coefficients = _less_normal_field(model, ellipsoid, self.max_degree, min_degree)
        tide = 0.0
        if own_system and self.tide_system and min_degree <= 2:
            shift, tide = _tide_terms(model, own_system, self.tide_system)
            coefficients[0, 2] += shift
        offset = 0.0 if min_degree else self.w0 - ellipsoid.surface_potential
        self._potential = Potential(coefficients, model.radius, ellipsoid, offset, tide)
        self._describe(own_system, progress)

    def at_points(
        self,
        functionals: Sequence[str],
        longitude: ArrayLike,
        latitude: ArrayLike,
        height: ArrayLike = 0.0,
        progress: Progress = UNWATCHED,
    ) -> dict[str, Floats]:
        """The named functionals at points, each in the shape of the coordinates."""
        names = _checked(functionals)
        shape = max((np.shape(array) for array in (longitude, latitude, height)), key=len)
        if len(shape) > 1:
            longitude, latitude, height = np.broadcast_arrays(longitude, latitude, height)
            shape = np.shape(height)
        longitude, latitude, height = columns(longitude=longitude, latitude=latitude, height=height)
        _require_heights(height)
        _require_room(height.size, len(names) + 8)
        values = synthesis.at_points(self._potential, names, longitude, latitude, height, progress)
        return dict(zip(names, values if len(shape) == 1 else values.reshape(len(names), *shape)))

    def on_lattice(
        self,
        functionals: Sequence[str],
        lattice: Lattice,
        height: ArrayLike = 0.0,
        progress: Progress = UNWATCHED,
    ) -> dict[str, Floats]:
        """The named functionals on any lattice, at one height or at one for each node.

        A node whose height is NaN, or which is not on the Earth, gets NaN.
        """
        names, height = _checked(functionals), floats(height)
        if height.shape not in ((), lattice.shape):
            raise InputError(
                f"Heights of shape {height.shape} do not fit a lattice of shape {lattice.shape}: "
                "give one height, or one for each node."
            )
        _require_room(lattice.size, len(names) + (5 if lattice.is_graticule else 14))
        height = np.broadcast_to(height, lattice.shape if height.ndim else (lattice.rows, 1))
        known = np.isfinite(height)
        _require_heights(height[known])
        if lattice.is_graticule and known.any():
            known &= np.abs(lattice.y[:, np.newaxis]) <= 90 + 1e-6
            filled = np.where(known, height, np.nanmin(height))
            values = synthesis.on_graticule(self._potential, names, lattice, filled, progress)
            np.copyto(values, np.nan, where=~known)
        else:
            longitude, latitude, height = np.broadcast_arrays(*lattice.nodes(), height)
            known = known & (np.abs(latitude) <= 90)
            values = np.full((len(names), *lattice.shape), np.nan)
            points = longitude[known], latitude[known], height[known]
            values[:, known] = synthesis.at_points(self._potential, names, *points, progress)
        return dict(zip(names, values))

    def filtered(self, weights_by_degree: ArrayLike) -> DisturbingField:
        """The field with each degree times its weight, from degree 0. It ends where they do."""
        (given,) = columns(weight=weights_by_degree)
        weights = np.zeros(max(min(given.size, self.max_degree + 1), 3))
        weights[: given.size] = given[: weights.size]
        field, potential = copy(self), self._potential
        field.max_degree, field._weights = weights.size - 1, self._weights[: weights.size] * weights
        field._potential = replace(
            potential,
            coefficients=potential.coefficients[: weights.size, : weights.size] * weights,
            offset=potential.offset * weights[0],
            tide=potential.tide * weights[2],
        )
        return field

    def signal_variances(self) -> Floats:
        """The anomaly's mean square in each degree from 0, in mGal², on the model's sphere."""
        coefficients = self._potential.coefficients
        power = sum(np.einsum("mn,mn->n", c, c) for c in (coefficients.real, coefficients.imag))
        return (power + coefficients[0].real ** 2) / 2 * self._anomaly_factors() ** 2

    def error_variances(self) -> Floats | None:
        """The same for the model's errors, taken as uncorrelated. None if it states none."""
        model, size = self.model, self.max_degree + 1
        if model.cosine_sd is None or model.sine_sd is None:
            return None
        errors = (model.cosine_sd[:size, :size], model.sine_sd[:size, :size])
        power = sum(np.einsum("nm,nm->n", sd, sd) for sd in errors)
        return power * (model.gm / model.radius * self._weights * self._anomaly_factors()) ** 2

    def _anomaly_factors(self) -> Floats:
        return (np.arange(self.max_degree + 1) - 1) / self.model.radius / MGAL

    def _describe(self, own_system: str | None, progress: Progress) -> None:
        tides = self.tide_system or "tide system not known"
        if self.tide_system != own_system:
            tides = f"converted from {own_system} to {self.tide_system}"
        progress.info(
            f"Model {self.model.name}, degrees {self.min_degree} to {self.max_degree}, on "
            f"{self.ellipsoid.name}; {tides}."
        )
        if self.min_degree:
            progress.info("Degree 0 is left out, and with it the difference in GM, and W0.")
            return
        gamma = float(self.ellipsoid.normal_gravity(45.0)) * MGAL
        mass = self._potential.coefficients[0, 0].real * self.model.radius / MEAN_RADIUS
        offset = self._potential.offset
        progress.info(
            f"The degree-zero term is included: {mass / gamma:+.3f} m from the difference in GM. "
            f"W0 is {self.w0:.2f} m²/s², "
            + (f"which adds {-offset / gamma:+.3f} m." if offset else "the ellipsoid's U0.")
        )


def _last_degree(model: GravityModel, first: int, last: int | None, progress: Progress) -> int:
    if last is not None and last > model.max_degree:
        progress.warn(f"{model.name} ends at degree {model.max_degree}, not at {last}.")
    last = model.max_degree if last is None else min(last, model.max_degree)
    if not 0 <= first <= last or last < 2:
        raise InputError(
            f"The degrees {first} to {last} hold nothing of {model.name}: give a highest degree "
            "of at least 2, and a lowest one between 0 and that."
        )
    return last


def _geoid_potential(ellipsoid: Ellipsoid, w0: float | None, min_degree: int) -> float:
    if w0 is None and ellipsoid == HAYFORD and min_degree == 0:
        raise InputError(
            "The potential of the hayford ellipsoid is about 300 m from the geoid's: give W0, such "
            "as the IHRS's 62636853.4 m²/s²."
        )
    if w0 is not None and not abs(w0 / GRS80.surface_potential - 1) < _UNLIKE_THE_EARTH:
        raise InputError(f"W0 cannot be {w0:g}: give it in m²/s², such as the IHRS's 62636853.4.")
    return ellipsoid.surface_potential if w0 is None else w0


def _own_tide_system(model: GravityModel, wanted: str | None, progress: Progress) -> str | None:
    system = model.tide_system or tide_system_of(model.cosine[2, 0])
    if system != model.tide_system:
        progress.info(f"{model.name} states no tide system, but its C20 is that of {system}.")
    if wanted is not None:
        require_choice("The tide system", wanted, TIDE_SYSTEMS)
        if system is None:
            raise InputError(
                f"The tide system of {model.name} is not known, so it cannot be converted: ask "
                "for no tide system, or state the model's in its header."
            )
    return system


def _less_normal_field(
    model: GravityModel, ellipsoid: Ellipsoid, last: int, first: int
) -> Complexes:
    """The coefficients of T as :class:`Potential` has them."""
    size = last + 1
    require_memory(20 * size**2, f"A model of degree {last}", "lower its highest degree")
    coefficients = np.empty((size, size), dtype=complex)
    scale = model.gm / model.radius
    np.multiply(model.cosine[:size, :size].T, math.sqrt(2) * scale, out=coefficients.real)
    np.multiply(model.sine[:size, :size].T, -math.sqrt(2) * scale, out=coefficients.imag)
    coefficients[0] = model.cosine[:size, 0] * scale

    is_earth = abs(model.radius / ellipsoid.semimajor_axis - 1) < 0.02
    if is_earth:
        normal = ellipsoid.zonal_coefficients(min(last, _NORMAL_DEGREE))
        normal *= (ellipsoid.semimajor_axis / model.radius) ** np.arange(normal.size)
        coefficients[0, : normal.size] -= normal * ellipsoid.gm / model.radius
    coefficients[:, :first] = 0
    if not (is_earth and np.abs(coefficients[0, :3]).max() < _UNLIKE_THE_EARTH * scale):
        raise InputError(
            f"{model.name} is no model of the Earth's whole field (GM {model.gm:.6g} m³/s², "
            f"radius {model.radius:.6g} m, C00 {model.cosine[0, 0]:.6g}, C20 "
            f"{model.cosine[2, 0]:.6g}): give a fully normalised one that is."
        )
    return coefficients


def _tide_terms(model: GravityModel, source: str, target: str) -> tuple[float, float]:
    """The change in the coefficient of degree 2, and the factor of the direct tide.

    The direct tide grows outwards, so it cannot be a part of that coefficient.
    """
    scale = model.gm / model.radius
    if target != "mean-tide":
        return scale * c20_shift(source, target), 0.0
    direct = scale * PERMANENT_TIDE * math.sqrt(5) / model.radius**2
    return scale * c20_shift(source, "zero-tide"), direct


def _checked(functionals: Sequence[str]) -> list[str]:
    names = [functionals] if isinstance(functionals, str) else list(dict.fromkeys(functionals))
    for name in names or [""]:
        require_choice("A functional", name, FUNCTIONALS)
    return names


def _require_heights(height: Floats) -> None:
    if height.size and (height.min() < LOWEST or height.max() > HIGHEST):
        raise InputError(
            f"The heights run from {height.min():.0f} to {height.max():.0f} m, and a model holds "
            f"from {LOWEST / KILOMETRE:.0f} to {HIGHEST / KILOMETRE:.0f} km: check their unit and "
            "their no-data value."
        )


def _require_room(count: int, arrays: int) -> None:
    require_memory(8.0 * count * arrays, f"The model at {count:,} places", "ask for fewer")
