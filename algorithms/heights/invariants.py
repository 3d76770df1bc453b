"""What can be observed with no reference system: the shapes of triangles of vectors.

Source: Grafarend (1980), section 1. Vectors lie along a last axis of length 3.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..earth.frames import unit_vectors
from ..errors import InputError


def triangle_invariants(
    apex: ArrayLike, first: ArrayLike, second: ArrayLike
) -> tuple[Floats, Floats]:
    """The positional angle at ``apex`` in degrees, and the ratio of the first side to the second.

    No translation, rotation or change of scale alters them. The vectors may be positions,
    :func:`gravity_vectors` or :func:`vorticity_vectors` (equations 1(11) and 1(12)).

    >>> [float(value) for value in triangle_invariants([0, 0, 0], [2, 0, 0], [0, 0, 4])]
    [90.0, 0.5]
    """
    one, other = floats(first) - floats(apex), floats(second) - floats(apex)
    lengths = np.linalg.norm(np.broadcast_arrays(one, other), axis=-1)
    if (lengths == 0).any():
        raise InputError("A vector equals the apex, which leaves no triangle: give distinct ones.")
    # The paper's arccosine would lose half the digits of a narrow angle.
    angle = np.arctan2(np.linalg.norm(np.cross(one, other), axis=-1), np.sum(one * other, axis=-1))
    return np.degrees(angle), lengths[0] / lengths[1]


def gravity_vectors(
    astronomical_longitude: ArrayLike, astronomical_latitude: ArrayLike, gravity: ArrayLike
) -> Floats:
    """The points of gravity space, in Earth-fixed axes and the unit of ``gravity`` (1(23))."""
    up = unit_vectors(astronomical_longitude, astronomical_latitude)
    return -floats(gravity)[..., np.newaxis] * up


def vorticity_vectors(
    alpha: ArrayLike, beta: ArrayLike, gamma: ArrayLike, rate: ArrayLike
) -> Floats:
    """The points of vorticity space, in the unit of ``rate`` (equations 1(26) and 1(27)).

    The Cardan angles, in degrees, turn the uniformly rotating frame by R₁(α) R₂(β) R₃(γ) into the
    one whose third axis is the axis of rotation.
    """
    a, b, c = np.radians(np.broadcast_arrays(floats(alpha), floats(beta), floats(gamma)))
    axis = [
        np.cos(a) * np.sin(b) * np.cos(c) + np.sin(a) * np.sin(c),
        np.cos(a) * np.sin(b) * np.sin(c) - np.sin(a) * np.cos(c),
        np.cos(a) * np.cos(b),
    ]
    return floats(rate)[..., np.newaxis] * np.stack(axis, axis=-1)
