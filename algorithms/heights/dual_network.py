"""A network adjusted for its positions alone, or for its gravity field's disturbances alone.

Source: Grafarend (1980), section 3.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, columns
from ..constants import MGAL
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes
from ..errors import InputError, require_choice
from ..limits import require_memory
from ..progress import UNWATCHED, Progress
from ..statistics.least_squares import Adjustment, Undetermined, adjust
from .isoparametric import IsoparametricMapping, NormalCoordinates
from .network_equations import NetworkObservation, NetworkState

_CONVERGED = 1e-6  # m
_MAX_STEPS = 30


@dataclass(frozen=True, eq=False)
class AdjustedNetwork:
    """The stations in both spaces, a row each, with standard deviations from the given ones.

    ``position`` and its ``displacement`` from the telluroid are X, Y and Z in m. ``disturbance`` is
    ξ and η in arcseconds, and T in m²/s², δg in mGal or T_zz in E. ``adjustment`` is the last step,
    with the residuals, their tests, and the covariance of the mode's own unknowns.
    """

    position: Floats
    position_sd: Floats
    displacement: Floats
    disturbance: Floats
    disturbance_sd: Floats
    adjustment: Adjustment


def adjust_dual_network(
    longitude: ArrayLike,
    latitude: ArrayLike,
    height: ArrayLike,
    observations: Sequence[NetworkObservation],
    *,
    astronomical_longitude: ArrayLike,
    astronomical_latitude: ArrayLike,
    observed: ArrayLike,
    mapping: str = "potential",
    mode: str = "geometric",
    ellipsoid: Ellipsoid = GRS80,
    progress: Progress = UNWATCHED,
) -> AdjustedNetwork:
    """Adjust stations, from approximate geodetic coordinates, in either of the two ``mode``s.

    Their natural coordinates, as :func:`.bruns.apply_bruns` takes them, fix the telluroid and count
    as free of error. A station's position and its disturbances then determine each other, so every
    observation can be written in displacements (``geometric``, equation 3(4)) or in disturbances
    (``gravimetric``, equation 3(5)). The two modes give the same answer.
    """
    require_choice("The mode", mode, ("geometric", "gravimetric"))
    longitude, latitude, height, *plumb, observed = columns(
        longitude=longitude,
        latitude=latitude,
        height=height,
        astronomical_longitude=astronomical_longitude,
        astronomical_latitude=astronomical_latitude,
        observed=observed,
    )
    _check(observations, longitude.size, mapping)
    mapped, axes = IsoparametricMapping(mapping, ellipsoid), local_axes(*plumb)
    position, up = ellipsoid.to_cartesian(longitude, latitude, height), -axes[:, 2]
    is_geometric, sd = mode == "geometric", [observation.sd for observation in observations]

    for _ in range(_MAX_STEPS):
        progress.check()
        normal = mapped.at(position)
        state = _state(mapped, normal, position, axes, observed)
        design, misfit = _equations(observations, state, normal, is_geometric)
        try:
            adjustment = adjust(design, misfit, sd)
        except Undetermined:
            raise InputError(
                "The observations do not fix the network: tie every station in three dimensions, "
                "and give positions or disturbances that fix its origin, orientation and scale."
            ) from None
        step = adjustment.parameters.reshape(-1, 3)
        if is_geometric:
            position = position + step
        else:
            position = mapped.locate(up, observed, position, state.disturbance + step)
        moved = np.abs(position - state.position).max()
        if not moved > _CONVERGED:
            break
    if not moved <= _CONVERGED:
        raise InputError(
            "The network does not settle: check the observations' units, and give better "
            "approximate coordinates."
        )

    own_sd = adjustment.parameter_sd.reshape(-1, 3)
    dual_sd = _propagated(adjustment, normal.inverse_bruns if is_geometric else normal.bruns)
    return AdjustedNetwork(
        position=position,
        position_sd=own_sd if is_geometric else dual_sd,
        displacement=position - mapped.locate(up, observed, position),
        disturbance=mapped.at(position).disturbance(up, observed),
        disturbance_sd=dual_sd if is_geometric else own_sd,
        adjustment=adjustment,
    )


def _check(observations: Sequence[NetworkObservation], count: int, mapping: str) -> None:
    size = 3 * count * (3 * count + len(observations))
    require_memory(40.0 * size, f"A network of {count:,} stations", "adjust fewer at a time")
    for observation in observations:
        if min(observation.stations) < 0 or max(observation.stations) >= count:
            raise InputError(
                f"An observation has the stations {observation.stations}: number them from 0 to "
                f"{count - 1}."
            )
        if observation.kind.startswith("gravity") and mapping != "gravity":
            raise InputError(
                f"A {observation.kind} needs the gravity vectors: choose the mapping gravity."
            )


def _state(
    mapped: IsoparametricMapping,
    normal: NormalCoordinates,
    position: Floats,
    axes: Floats,
    observed: Floats,
) -> NetworkState:
    _, pull, tensor = mapped.field.derivatives(position)
    return NetworkState(
        position=position,
        disturbance=normal.disturbance(-axes[:, 2], observed),
        axes=axes,
        gravity=axes[:, 2] * observed[:, np.newaxis],  # only the gravity mapping reads it
        normal_gravity=pull / MGAL,
        normal_change=tensor @ normal.bruns / MGAL,
    )


def _equations(
    observations: Sequence[NetworkObservation],
    state: NetworkState,
    normal: NormalCoordinates,
    is_geometric: bool,
) -> tuple[Floats, Floats]:
    """A₁ or A₂, and observed less computed. What belongs to the other space goes through C or B."""
    dual = normal.inverse_bruns if is_geometric else normal.bruns
    design, misfit = np.zeros((len(observations), len(dual), 3)), np.empty(len(observations))
    for row, observation in enumerate(observations):
        stations = list(observation.stations)
        misfit[row], gradient = state.equation(observation)
        if observation.is_gravimetric == is_geometric:
            gradient = np.einsum("si,sij->sj", gradient, dual[stations])
        design[row, stations] = gradient
    return design.reshape(-1, 3 * len(dual)), misfit


def _propagated(adjustment: Adjustment, matrices: Floats) -> Floats:
    covariance = adjustment.covariance.reshape(len(matrices), 3, -1, 3)
    return np.sqrt(np.einsum("sij,sjsk,sik->si", matrices, covariance, matrices))
