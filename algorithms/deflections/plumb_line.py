"""The curvature of the plumb line, which parts a deflection on the ground from that on the geoid.

Source: Heiskanen and Moritz (1967), sections 5-6 and 8-9.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from ..arrays import Floats, Integers, columns
from ..constants import ARCSECOND, CRUST_DENSITY, KILOMETRE
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes
from ..errors import InputError, require_choice
from ..gravity.bouguer import plate_attraction
from ..grids import Grid
from ..plausible import HIGHEST_GROUND, LARGEST_ANOMALY
from ..progress import UNWATCHED, Progress
from .plumb_line_ground import bouguer_gradient, ground_heights, ground_turn, terrain_correction

LEVELS = ("surface", "geoid")
CORRECTION = "plumb-line"
GEOID_EFFECT = (
    "2 mm of geoid under ground 200 m high, 6 cm at 1,000 m and 50 cm at 3,000 m"  # πGρH²/γ
)

_NEIGHBOURS = 8
_SPARSE = 3000.0  # m; stations farther apart than this miss the valleys between them
_NARROW = 0.1  # a group of stations this much narrower than long shows no slope across itself
_LOWEST = -500.0  # m, below the shore of the Dead Sea
_LOWLAND = 100.0  # m; under this, even 5 mGal/km turns the plumb line by only 0.1″
_SIZE = "under 0.2″ in lowlands, about 1″ in hills and up to 10″ in high mountains"


@dataclass(frozen=True, eq=False)
class ReducedDeflections:
    """ξ and η in arcseconds, and ``("plumb-line",)`` if its whole curvature was applied."""

    xi: Floats
    eta: Floats
    corrections: tuple[str, ...] = ()


def reduce_deflections(
    longitude: ArrayLike,
    latitude: ArrayLike,
    xi: ArrayLike,
    eta: ArrayLike,
    *,
    observed_at: str = "surface",
    to: str = "geoid",
    height: ArrayLike | None = None,
    gravity: ArrayLike | None = None,
    dem: Grid | None = None,
    anomalies: Grid | None = None,
    density: float = CRUST_DENSITY,
    gravimetric: bool = False,
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> ReducedDeflections:
    """Move observed deflections, in arcseconds, ``to`` the ``geoid`` or the ``surface``.

    On the surface the result is −∇T/γ, as gravimetry gives it: the observed Φ − φ less the normal
    curvature, 0.17″ sin 2φ for each km of ``height``, which ``gravimetric`` deflections already
    lack. Down to the geoid the plumb line turns by

        δ = (2πGρ H ∇H − H ∇Δg_B)/γ

    more, which is equation 5-32 with Prey's mean gravity. A ``dem`` replaces the first term by the
    attraction of the actual ground, and gives the heights if there are none. ``gravity``, observed
    in mGal, gives the Bouguer anomalies Δg_B, whose gradient comes from neighbouring stations.
    Where those are far apart, a grid of free-air ``anomalies`` with the DEM gives a better one.
    What cannot be computed is left out with a warning.

    >>> reduce_deflections(10, 45, 3.0, 1.0, to="surface", height=1000).xi.round(2)
    array([2.83])
    """
    require_choice("The level of the deflections", observed_at, LEVELS)
    require_choice("The level to reduce to", to, LEVELS)
    longitude, latitude, xi, eta = columns(longitude=longitude, latitude=latitude, xi=xi, eta=eta)
    if observed_at == to and (to == "geoid" or gravimetric):
        return ReducedDeflections(xi, eta)
    if dem is None and anomalies is not None:
        raise InputError("Anomalies give the plumb line's curvature only with a DEM: give one too.")
    if dem is not None:
        ground = ground_heights(longitude, latitude, dem)
        height = ground if height is None else height
    if height is None:
        _warn_of_no_heights(observed_at, to, gravity is not None, progress)
        return ReducedDeflections(xi, eta)

    height = columns(latitude=latitude, height=height)[1]
    if not ((height > _LOWEST) & (height < HIGHEST_GROUND)).all():
        raise InputError(
            f"A station lies outside {_LOWEST:g}…{HIGHEST_GROUND:g} m: give heights in metres."
        )
    if observed_at == "surface" and not gravimetric:
        xi = xi - ellipsoid.plumb_line_curvature(latitude, height)
    if observed_at == to:
        return ReducedDeflections(xi, eta)
    if gravity is None and dem is None:
        _comment_on_heights_alone(height, density, ellipsoid, progress)
        return ReducedDeflections(xi, eta)

    stations = _Stations(longitude, latitude, height, ellipsoid)
    turn = _actual_curvature(stations, gravity, dem, anomalies, density, progress)
    progress.info(f"The plumb line's actual curvature reaches {np.hypot(*turn).max():.2f}″.")
    sign = 1 if to == "geoid" else -1
    return ReducedDeflections(xi + sign * turn[0], eta + sign * turn[1], (CORRECTION,))


@dataclass(frozen=True, eq=False)
class _Stations:
    longitude: Floats
    latitude: Floats
    height: Floats
    ellipsoid: Ellipsoid

    @cached_property
    def places(self) -> Floats:
        return self.ellipsoid.to_cartesian(self.longitude, self.latitude)

    @cached_property
    def neighbours(self) -> tuple[Floats, Integers]:
        """The distances to each station's nearest, itself first, and their indices."""
        if self.height.size < 2:
            raise InputError("Gravity at one station has no gradient: give more, or only a DEM.")
        return cKDTree(self.places).query(self.places, min(_NEIGHBOURS + 1, self.height.size))

    def gradient(self, values: Floats) -> Floats:
        """The northward and eastward change per metre, from planes through the nearest stations."""
        places, (distance, near) = self.places, self.neighbours
        axes = local_axes(self.longitude, self.latitude)[:, :2]
        offsets = (places[near] - places[:, np.newaxis]) @ axes.transpose(0, 2, 1)
        # The floor keeps a station that is next door from deciding the slope with its noise.
        weight = (distance**2 + (distance[:, -1:] / 8) ** 2 + 1) ** -1.5
        inverse = np.linalg.pinv(offsets * weight[..., np.newaxis], _NARROW)
        return np.einsum("sin,sn->is", inverse, (values[near] - values[:, np.newaxis]) * weight)


def _warn_of_no_heights(observed_at: str, to: str, has_gravity: bool, progress: Progress) -> None:
    if has_gravity:
        raise InputError("Gravity is of no use without heights: give heights or a DEM as well.")
    if observed_at == to:
        progress.info(
            "With no heights, ξ keeps the normal plumb line's curvature, 0.17″ sin 2φ a km."
        )
    else:
        progress.warn(
            f"The deflections hold on the {observed_at} and are used on the {to} as they are. The "
            f"curvature of the plumb line between the two is {_SIZE}, and is worth {GEOID_EFFECT}. "
            f"Give a DEM, or heights and gravity, or say that they already hold on the {to}."
        )


def _comment_on_heights_alone(
    height: Floats, density: float, ellipsoid: Ellipsoid, progress: Progress
) -> None:
    start = "Heights alone give only the normal part of the plumb line's curvature"
    if np.abs(height).max() < _LOWLAND:
        progress.info(f"{start}. Below {_LOWLAND:g} m the rest is hardly 0.1″.")
        return
    sag = plate_attraction(height, density) * height / 2 / ellipsoid.normal_gravity(45.0)
    relief = f", and these heights make it worth about {np.ptp(sag):.3f} m of geoid"
    progress.warn(
        f"{start}. The rest is {_SIZE}{relief if np.ptp(sag) > 1e-3 else ''}: give gravity or a "
        "DEM to correct for it."
    )


def _actual_curvature(
    stations: _Stations,
    gravity: ArrayLike | None,
    dem: Grid | None,
    anomalies: Grid | None,
    density: float,
    progress: Progress,
) -> Floats:
    """ξ and η on the geoid less those on the ground, in arcseconds."""
    height, place = stations.height, (stations.longitude, stations.latitude)
    per_gradient = height / stations.ellipsoid.normal_gravity(stations.latitude) / ARCSECOND
    if dem is None:
        turn = per_gradient * stations.gradient(plate_attraction(height, density))
        _comment_on_spacing(stations, progress)
    else:
        turn = ground_turn(*place, dem, density, progress)
    if dem is not None and anomalies is not None:
        return turn - per_gradient * bouguer_gradient(*place, anomalies, dem, density, progress)
    if gravity is None:
        progress.info(
            "With no gravity, the Bouguer anomalies are taken to be level: 1 mGal/km would turn "
            "the plumb line by 0.2″ for each km of height."
        )
        return turn
    gravity = columns(latitude=stations.latitude, gravity=gravity)[1]
    free_air = gravity - stations.ellipsoid.normal_gravity(stations.latitude, height)
    if np.abs(free_air).max() > LARGEST_ANOMALY:
        raise InputError(
            "The gravity values are far from normal gravity: give observed gravity in mGal "
            "(about 980,000), not anomalies."
        )
    terrain = 0.0 if dem is None else terrain_correction(*place, dem, density, progress)
    bouguer = free_air - plate_attraction(height, density) + terrain
    return turn - per_gradient * stations.gradient(bouguer)


def _comment_on_spacing(stations: _Stations, progress: Progress) -> None:
    spacing = np.median(stations.neighbours[0][:, 1])
    taken = "With no DEM, the slope of the ground is taken from the stations' heights"
    if spacing <= _SPARSE:
        progress.info(f"{taken}.")
    else:
        progress.warn(
            f"{taken}, but they lie {spacing / KILOMETRE:.0f} km apart. In rough country most of "
            "the plumb line's curvature is then missed: give a DEM."
        )
