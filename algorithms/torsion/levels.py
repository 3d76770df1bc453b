"""The step between the ground, where gradients are measured, and the geoid."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, columns
from ..deflections.network import LevellingNetwork
from ..deflections.plumb_line import GEOID_EFFECT, LEVELS, reduce_deflections
from ..deflections.triangulation import Net
from ..errors import require_choice
from ..grids import Grid
from ..progress import Progress
from .adjustment import Solved
from .control import KnownDeflections, from_stations


@dataclass(frozen=True, eq=False)
class PlumbLines:
    """``turn`` is the deflection on the geoid less that on the ground: all ξ, then all η.

    ``level`` is where the control holds, and so where the resulting deflections do.
    """

    turn: Floats
    level: str

    @classmethod
    def under(
        cls,
        net: Net,
        level: str,
        height: ArrayLike | None,
        gravity: ArrayLike | None,
        dem: Grid | None,
        progress: Progress,
    ) -> PlumbLines:
        """From the points' heights and gravity, or a DEM. What is left out is warned of."""
        require_choice("The level of the control", level, LEVELS)
        if height is None and gravity is None and dem is None:
            touched = "ξ and η are not affected" if level == "surface" else "ξ and η lack it too"
            progress.warn(
                "The geoid is levelled without the curvature of the plumb line, which is worth "
                f"{GEOID_EFFECT}; {touched}. On a plain that does no harm: in hills give a DEM, or "
                "heights and gravity."
            )
            return cls(np.zeros(2 * net.size), level)

        def at_stations(name: str, values: ArrayLike | None) -> Floats | None:
            if values is None:
                return None
            column = columns(stations=net.station, **{name: values})[1]
            return net.merge(column, np.ones(column.size))[0]

        reduced = reduce_deflections(
            net.longitude,
            net.latitude,
            0.0,
            0.0,
            height=at_stations("height", height),
            gravity=at_stations("gravity", gravity),
            dem=dem,
            ellipsoid=net.ellipsoid,
            progress=progress,
        )
        return cls(np.append(reduced.xi, reduced.eta), level)

    def on_ground(self, control: KnownDeflections, net: Net) -> KnownDeflections:
        """The control as it would be observed on the ground."""
        if self.level == "surface":
            return control
        place = control.longitude, control.latitude
        xi, eta = control.values - self.turn.reshape(2, -1) @ from_stations(net, *place).T
        return KnownDeflections(*place, xi, eta, *control.sd)

    def reduce(self, solved: Solved, levelling: LevellingNetwork) -> Solved:
        """A solution on the ground, with its geoid corrected and its deflections at ``level``."""
        held = None if levelling.fixed is None else np.zeros(levelling.fixed.height.size)
        return replace(
            solved,
            geoid=solved.geoid + levelling.heights(self.turn, held),
            deflections=solved.deflections + self.turn * (self.level == "geoid"),
        )
