"""The mappings that pair a station with the point whose normal coordinates are its natural ones.

Source: Grafarend (1980), section 2, on the level ellipsoid instead of the paper's point mass. The
plumb line is a unit vector here, not two angles, which removes the singularity at the poles.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, floats
from ..constants import ARCSECOND, EOTVOS, MGAL
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes
from ..errors import require_choice
from .cartesian_potential import CartesianPotential
from .sight_lines import angles_of

MAPPINGS = {
    "potential": (0, 1.0, "m²/s²"),
    "gravity": (1, MGAL, "mGal"),
    "gradient": (2, EOTVOS, "E"),
}
"""The third coordinate: the order of W's derivative down the plumb line, its unit and its name."""

_CONVERGED = 1e-3  # m; what Newton's method leaves after such a step is far below rounding
_MAX_STEPS = 20


@dataclass(frozen=True, eq=False)
class NormalCoordinates:
    """The normal field at points, with rows of points in every array.

    ``axes`` are north, east and down about the normal plumb line, and ``value`` is U, γ or U_zz in
    the toolbox's unit. A disturbance is δv = (ξ, η, observed − ``value``), with ξ and η in
    arcseconds from that plumb line. ``inverse_bruns`` is C = −grad v, so that δv = C Δx.
    """

    axes: Floats
    value: Floats
    inverse_bruns: Floats

    @property
    def bruns(self) -> Floats:
        """The Bruns matrix B, for which the displacement in X, Y and Z is Δx = B δv."""
        return floats(np.linalg.inv(self.inverse_bruns))

    def disturbance(self, up: Floats, value: Floats) -> Floats:
        """δv, from the natural coordinates: the astronomical zenith and the third coordinate."""
        tilt = np.einsum("pij,pj->pi", self.axes[:, :2], up) / ARCSECOND
        return np.column_stack([tilt, value - self.value])

    def disturbed(self, disturbance: Floats) -> tuple[Floats, Floats]:
        """The natural coordinates: the inverse of :meth:`disturbance`."""
        tilt = disturbance[:, :2] * ARCSECOND
        local = np.column_stack([tilt, -np.sqrt(1 - np.sum(tilt**2, axis=1))])
        return np.einsum("pij,pi->pj", self.axes, local), self.value + disturbance[:, 2]

    def displacement(self, disturbance: Floats) -> Floats:
        """Δx = B δv: the three-dimensional form of Bruns's formula."""
        return np.einsum("pij,pj->pi", self.bruns, disturbance)


class IsoparametricMapping:
    """One of the :data:`MAPPINGS`, in an ellipsoid's normal field. Positions are X, Y, Z in m."""

    def __init__(self, name: str = "potential", ellipsoid: Ellipsoid = GRS80) -> None:
        require_choice("The mapping", name, MAPPINGS)
        self.name, self.field = name, CartesianPotential.of_ellipsoid(ellipsoid)
        self.order, self.unit, self.unit_name = MAPPINGS[name]

    def at(self, position: ArrayLike) -> NormalCoordinates:
        """The normal coordinates of points, and their gradients."""
        derivatives = self.field.derivatives(
            floats(position).reshape(-1, 3), max(self.order + 1, 2)
        )
        potential, pull, tensor = derivatives[:3]
        gamma = np.linalg.norm(pull, axis=1)
        axes = local_axes(*angles_of(-pull))
        turned = axes @ tensor  # each row is the gradient of one component of the pull
        tilt = -turned[:, :2] / gamma[:, np.newaxis, np.newaxis]
        if self.order == 0:
            value, gradient = potential, pull
        elif self.order == 1:
            value, gradient = gamma, turned[:, 2]
        else:
            down = axes[:, 2]
            *leaning, value = np.einsum("pij,pj->ip", turned, down)
            # The axis of U_zz turns with the plumb line, which brings in U_xz and U_yz.
            gradient = np.einsum("pijk,pi,pj->pk", derivatives[3], down, down)
            gradient -= 2 * np.einsum("ip,pik->pk", leaning, tilt)
        rows = np.concatenate([tilt / ARCSECOND, gradient[:, np.newaxis] / self.unit], axis=1)
        return NormalCoordinates(axes, value / self.unit, -rows)

    def locate(
        self, up: Floats, value: Floats, start: Floats, disturbance: ArrayLike = 0.0
    ) -> Floats:
        """The points at which natural coordinates have this disturbance, by Newton's method.

        With none, they are the points of the telluroid. NaN where the method does not converge.
        """
        position, wanted = start.copy(), np.broadcast_to(disturbance, start.shape)
        moving = np.arange(len(position))
        for _ in range(_MAX_STEPS):
            normal = self.at(position[moving])
            step = normal.displacement(
                wanted[moving] - normal.disturbance(up[moving], value[moving])
            )
            position[moving] += step
            moving = moving[np.linalg.norm(step, axis=1) > _CONVERGED]
            if not moving.size:
                break
        position[moving] = np.nan
        return position
