"""The inputs and settings of remove-compute-restore, which the geoid and the deflections share."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..constants import CRUST_DENSITY
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.tides import TIDE_SYSTEMS
from ..errors import InputError, require_choice
from ..gravity.bouguer import plate_attraction
from ..grids import Extent, Grid
from ..harmonics.model import GravityModel

SURFACES = ("geoid", "quasigeoid")
KERNELS = (
    *("auto", "stokes", "meissl", "wong-gore", "heck-gruninger"),
    *("vanicek-kleusberg", "featherstone", "least-squares"),
)
TOPOGRAPHY = ("first-order", "second-order", "terrain-correction")


@dataclass(frozen=True, eq=False)
class StokesOptions:
    """The keyword arguments of ``compute_geoid`` and ``compute_deflections``.

    ``model``, ``max_degree``
        The global model that is removed and restored, and its last degree to use.
    ``dem``, ``terrain``, ``density``
        Heights in m, terrain corrections in mGal (else from the DEM) and the rock's kg/m³.
    ``negative_heights``
        What the DEM's negative heights are: the floor of the ``sea``, whose anomalies hold on its
        surface, or dry ``land``.
    ``topography``
        How the relief between the nodes enters: by Molodensky's series to the ``first-order`` or
        the ``second-order``, or by the ``terrain-correction``, which always serves inside a cell.
    ``kernel``, ``cap``, ``kernel_degree``
        The kernel, its cap in degrees and its last modified degree. What is not given is chosen.
    ``atmosphere``
        Add the atmospheric correction, unless the anomalies say that they have it.
    ``ellipsoidal``
        Use the ellipsoid's distances, areas and anomalies, and not the spherical approximation's.
    ``anomaly_sd``, ``correlation_length``
        The anomalies' errors in mGal, as a number or a grid, and the distance in km at which their
        correlation is ½.
    ``extent``
        The part of the anomalies' nodes that the result is wanted on.
    ``tide_system``, ``w0``
        Those of the result. The defaults are the model's system and the ellipsoid's U₀.
    """

    model: GravityModel | None = None
    max_degree: int | None = None
    dem: Grid | None = None
    terrain: Grid | None = None
    density: float = CRUST_DENSITY
    negative_heights: str = "sea"
    topography: str = "first-order"
    kernel: str = "auto"
    cap: float | None = None
    kernel_degree: int | None = None
    atmosphere: bool = True
    ellipsoidal: bool = True
    anomaly_sd: float | Grid = 1.0
    correlation_length: float = 10.0
    extent: Extent | None = None
    tide_system: str | None = None
    w0: float | None = None
    ellipsoid: Ellipsoid = GRS80

    def __post_init__(self) -> None:
        require_choice("The kernel", self.kernel, KERNELS)
        require_choice("The treatment of the topography", self.topography, TOPOGRAPHY)
        require_choice("The meaning of negative heights", self.negative_heights, ("sea", "land"))
        if self.tide_system is not None:
            require_choice("The tide system", self.tide_system, TIDE_SYSTEMS)
        if self.model is None and (self.max_degree is not None or self.tide_system is not None):
            raise InputError(
                "A highest degree and a tide system are those of a global model: give the model, "
                "or leave them out."
            )
        numbers = {"density": self.density, "correlation length": self.correlation_length}
        if not isinstance(self.anomaly_sd, Grid):
            numbers["standard deviation of the anomalies"] = self.anomaly_sd
        for name, number in numbers.items():
            if not 0 < number < math.inf:
                raise InputError(f"The {name} cannot be {number:g}: give a number above 0.")

    @property
    def figure(self) -> Ellipsoid | None:
        """The surface that is integrated over: the ellipsoid, or None for the sphere."""
        return self.ellipsoid if self.ellipsoidal else None

    @property
    def lowest_ground(self) -> float:
        """The lowest height at which anomalies hold, in m."""
        return 0.0 if self.negative_heights == "sea" else -math.inf

    @property
    def plate(self) -> float:
        """2πGρ, in mGal/m."""
        return float(plate_attraction(np.array(1.0), self.density))
