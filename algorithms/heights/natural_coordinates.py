"""What an astronomer, a level, a gravimeter or a gradiometer would read in a model's field."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats
from ..constants import ARCSECOND, EOTVOS, MGAL
from ..earth.ellipsoid import Ellipsoid
from ..earth.frames import local_axes
from ..harmonics.field import DisturbingField
from ..harmonics.model import GravityModel
from ..metadata import Quantity
from ..progress import Progress
from .cartesian_potential import CartesianPotential
from .sight_lines import angles_of, longitude_near


def fill_from_model(
    natural: Floats,
    coordinates: Floats,
    mapping: str,
    model: GravityModel,
    ellipsoid: Ellipsoid,
    progress: Progress,
) -> None:
    """Fill the gaps in the rows Λ, Φ and the mapping's coordinate, at geodetic ``coordinates``."""
    gaps = np.isnan(natural)
    progress.info(
        f"The model gives the astronomical longitude at {gaps[0].sum():,} station(s), the latitude "
        f"at {gaps[1].sum():,} and the {mapping} at {gaps[2].sum():,}."
    )
    wanted = gaps.any(axis=0)
    if wanted.any():
        # With W₀ = U₀, ζ is T/γ whichever level surface is called the geoid.
        field = DisturbingField(model, ellipsoid, w0=ellipsoid.surface_potential, progress=progress)
        names = ["zeta", "anomaly_ell", "xi", "eta"]
        names += Quantity.GRADIENTS.bands if mapping == "gradient" else ()
        longitude, latitude, height = coordinates[:, wanted]
        disturbing = field.at_points(names, longitude, latitude, height, progress)
        modelled = _with_normal_field(disturbing, coordinates[:, wanted], mapping, ellipsoid)
        natural[:, wanted] = np.where(gaps[:, wanted], modelled, natural[:, wanted])


def _with_normal_field(
    disturbing: Mapping[str, Floats], coordinates: Floats, mapping: str, ellipsoid: Ellipsoid
) -> Floats:
    longitude, latitude, height = coordinates
    axes, zeta = local_axes(longitude, latitude), disturbing["zeta"]
    north, down = ellipsoid.normal_gravity_vector(latitude, height)
    gamma = np.hypot(north, down)
    local = [
        north - gamma * disturbing["xi"] * ARCSECOND,
        -gamma * disturbing["eta"] * ARCSECOND,
        down + disturbing["anomaly_ell"] - zeta * ellipsoid.vertical_gradient(latitude, height),
    ]
    gravity = np.linalg.norm(local, axis=0)
    plumb = np.einsum("pij,ip->pj", axes, local / gravity)
    if mapping == "potential":
        value = ellipsoid.normal_potential(latitude, height) + zeta * gamma * MGAL
    elif mapping == "gravity":
        value = gravity
    else:
        position = ellipsoid.to_cartesian(longitude, latitude, height)
        tensor = CartesianPotential.of_ellipsoid(ellipsoid).derivatives(position)[2] / EOTVOS
        value = np.einsum("pij,pi,pj->p", tensor, plumb, plumb)
        for name, i, j in zip(Quantity.GRADIENTS.bands, *np.triu_indices(3)):
            value += (1 + (i != j)) * disturbing[name] * local[i] * local[j] / gravity**2
    astronomical_longitude, astronomical_latitude = angles_of(-plumb)
    return np.array(
        [longitude_near(astronomical_longitude, longitude), astronomical_latitude, value]
    )
