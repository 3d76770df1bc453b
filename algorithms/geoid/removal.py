"""Taking a global model from gridded anomalies, at their level and in their approximation."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..grids import Grid
from ..harmonics.field import DisturbingField
from ..progress import Progress
from .ground import at_sea_level
from .options import StokesOptions

_SYNTHETIC = 2.0  # mGal; more than the spherical approximation changes in any region, as an RMS
_CLOSER = 0.8  # of the residuals' scatter


def remove_model(
    anomalies: Grid,
    height: Floats,
    field: DisturbingField | None,
    functionals: Sequence[str],
    options: StokesOptions,
    progress: Progress,
) -> tuple[Grid, Floats, dict[str, Floats]]:
    """The residuals, and the model's anomalies and ``functionals`` on ground of that ``height``.

    Anomalies that were synthesised in the spherical approximation must meet their like. They say
    so, or else show it by matching the model's more closely than measured gravity ever does.
    """
    lattice, nothing = anomalies.lattice, np.zeros((1, 1))
    if field is None:
        return Grid(anomalies.values, lattice), nothing, dict.fromkeys(functionals, nothing)
    ground = height if height.any() else 0.0
    is_below = at_sea_level(anomalies) and height.any()

    def less_model(name: str) -> Floats:
        level = 0.0 if is_below else ground
        return (
            anomalies.values - field.on_lattice([name], lattice, level, progress.part(1, 1))[name]
        )

    is_spherical = anomalies.metadata.settings.get("approximation") == "spherical"
    name = "anomaly_ell" if options.ellipsoidal and not is_spherical else "anomaly"
    restored = field.on_lattice([name, *functionals], lattice, ground, progress)
    on_ground = restored.pop(name)
    residual = less_model(name) if is_below else anomalies.values - on_ground
    if name != "anomaly" and np.nanstd(residual) < _SYNTHETIC:
        spherical = less_model("anomaly")
        if np.nanstd(spherical) < _CLOSER * np.nanstd(residual):
            progress.info("The anomalies match the model's spherical approximation, so it is used.")
            residual = spherical
    return Grid(residual, lattice), on_ground, restored
