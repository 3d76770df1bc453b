"""The observations of a three-dimensional network, and their linear equations.

Source: Grafarend (1980), section 3.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..constants import ARCSECOND
from ..earth.frames import wrap_longitude
from ..errors import InputError, require_choice
from .invariants import triangle_invariants
from .sight_lines import to_polar

_POSITIONS = ("x", "y", "z")
_DISTURBANCES = ("xi", "eta", "disturbance")
_LINES = ("azimuth", "zenith", "distance")
_TRIANGLES = ("angle", "ratio", "gravity-angle", "gravity-ratio")
_STATIONS = {
    **dict.fromkeys(_POSITIONS + _DISTURBANCES, 1),
    **dict.fromkeys(_LINES, 2),
    **dict.fromkeys(_TRIANGLES, 3),
}
_DEGREE = 3600.0  # arcsec


@dataclass(frozen=True)
class NetworkObservation:
    """An observation of some ``kind`` at ``stations``, which are indices, the observer's first.

    ======================================  ========================================================
    ``x``, ``y``, ``z``                     a station's Earth-fixed coordinate, in m
    ``xi``, ``eta``                         its deflection from the normal plumb line, in arcseconds
    ``disturbance``                         its T, δg or T_zz, as the mapping has it
    ``azimuth``, ``zenith``, ``distance``   to a second station, on the plumb line
    ``angle``, ``ratio``                    the invariants of a triangle of stations
    ``gravity-angle``, ``gravity-ratio``    those of its gravity vectors less the normal ones'
    ======================================  ========================================================

    Angles are in degrees, and their ``sd`` and residuals in arcseconds.
    """

    kind: str
    stations: tuple[int, ...]
    value: float
    sd: float

    def __post_init__(self) -> None:
        require_choice("The kind of observation", self.kind, _STATIONS)
        if not len(set(self.stations)) == len(self.stations) == _STATIONS[self.kind]:
            raise InputError(
                f"An observation of the kind {self.kind} has the stations {self.stations}: give "
                f"{_STATIONS[self.kind]} different one(s)."
            )
        if not np.isfinite(self.value):
            raise InputError(f"The {self.kind} at {self.stations} is not a number: leave it out.")

    @property
    def is_gravimetric(self) -> bool:
        """Whether its own unknowns are the disturbances δv, and not the positions."""
        return self.kind in _DISTURBANCES or self.kind.startswith("gravity")


@dataclass(frozen=True, eq=False)
class NetworkState:
    """The stations as far as they are known, with a row for each.

    ``axes`` are north, east and down about the observed plumb line. ``gravity`` is the observed
    vector and ``normal_gravity`` the normal one, which changes by ``normal_change`` δv.
    """

    position: Floats
    disturbance: Floats
    axes: Floats
    gravity: Floats
    normal_gravity: Floats
    normal_change: Floats

    def equation(self, observation: NetworkObservation) -> tuple[float, Floats]:
        """Observed less computed, and the derivatives by the own unknowns, as (stations, 3)."""
        kind, stations = observation.kind, list(observation.stations)
        if kind in _POSITIONS + _DISTURBANCES:
            axis = (_POSITIONS + _DISTURBANCES).index(kind) % 3
            own = self.disturbance if observation.is_gravimetric else self.position
            computed, gradient = own[stations[0], axis], np.eye(3)[[axis]]
        elif kind in _LINES:
            computed, gradient = _line(kind, self.axes[stations[0]], self.position[stations])
        elif not observation.is_gravimetric:
            computed, gradient = _triangle(kind, self.position[stations])
        else:
            normal, by_normal = _triangle(kind, self.normal_gravity[stations])
            computed = _triangle(kind, self.gravity[stations])[0] - normal
            gradient = -np.einsum("si,sij->sj", by_normal, self.normal_change[stations])
        if kind.endswith(("azimuth", "zenith", "angle")):
            return float(
                wrap_longitude(observation.value - computed)
            ) * _DEGREE, gradient / ARCSECOND
        return observation.value - computed, gradient


def _line(kind: str, axes: Floats, ends: Floats) -> tuple[float, Floats]:
    """The line's azimuth, zenith angle or length, with derivatives in radians or m.

    The turn of the normal frame and Laplace's term (equation 3(41)) cancel, since the mapping
    keeps the plumb line: what is left is the derivative in a fixed frame.
    """
    line = ends[1] - ends[0]
    right, length = np.cross(axes[2], line), np.linalg.norm(line)
    if kind == "azimuth":
        by_target = right / (right @ right)
    elif kind == "zenith":
        by_target = np.cross(line, right) / (length**2 * np.linalg.norm(right))
    else:
        by_target = line / length
    return float(to_polar(axes, line)[_LINES.index(kind)]), np.array([-by_target, by_target])


def _triangle(kind: str, corners: Floats) -> tuple[float, Floats]:
    """The positional angle or the length ratio, with derivatives by the three corners."""
    angle, ratio = triangle_invariants(*corners)
    one, other = corners[1:] - corners[0]
    if kind.endswith("ratio"):
        value, by_sides = ratio, ratio * np.array([one / (one @ one), -other / (other @ other)])
    else:
        normal = np.cross(one, other)
        if not normal.any():
            raise InputError("A positional angle is 0° or 180°, and fixes nothing: leave it out.")
        turns = np.cross([one / (one @ one), -other / (other @ other)], normal)
        value, by_sides = angle, turns / np.linalg.norm(normal)
    return float(value), np.vstack([-by_sides.sum(axis=0), by_sides])
