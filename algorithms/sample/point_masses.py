"""A made-up gravity field in which every quantity is known exactly."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, batches, floats
from ..constants import ARCSECOND, EOTVOS, KILOMETRE, MGAL
from ..earth.ellipsoid import GRS80, Ellipsoid
from ..earth.frames import local_axes
from ..grids.extent import Extent
from ..metadata import Quantity


@dataclass(frozen=True, eq=False)
class PointMasses:
    """The disturbing potential T = Σ Gm/l of masses buried under a level ellipsoid.

    ``positions`` are Earth-fixed, in m, with shape (masses, 3). ``gm`` is in m³/s².
    """

    positions: Floats
    gm: Floats
    ellipsoid: Ellipsoid = GRS80

    @classmethod
    def random(
        cls,
        extent: Extent,
        *,
        count: int = 60,
        depths: tuple[float, float] = (8.0, 25.0),
        anomaly: float = 15.0,
        seed: int = 0,
    ) -> PointMasses:
        """``count`` sources under ``extent``, at ``depths`` in km, of about ``anomaly`` mGal each.

        Each lies above an opposite mass at twice its depth, as crust lies above its root, and the
        dipoles sum to zero. The field therefore dies away quickly beyond the extent.
        """
        generator = np.random.default_rng(seed)
        longitude = generator.uniform(extent.west, extent.east, count)
        latitude = generator.uniform(extent.south, extent.north, count)
        depth = generator.uniform(*depths, count) * KILOMETRE
        gm = generator.normal(0, anomaly * MGAL, count) * depth**2 * 4 / 3
        if count > 1:
            gm -= depth**2 * np.sum(gm * depth) / np.sum(depth**3)
        positions = [GRS80.to_cartesian(longitude, latitude, -k * depth) for k in (1, 2)]
        return cls(np.concatenate(positions), np.concatenate([gm, -gm]))

    def at(
        self,
        longitude: ArrayLike,
        latitude: ArrayLike,
        height: ArrayLike = 0.0,
        *,
        gradients: bool = False,
    ) -> dict[str, Floats]:
        """The field at points with heights above the ellipsoid, along north, east and the normal.

        The keys are ``potential`` (T, m²/s²), ``zeta`` (T/γ, m), ``disturb`` (∂T/∂z, mGal),
        ``anomaly`` (∂T/∂z + ζ ∂γ/∂h, mGal), ``xi`` and ``eta`` (−∂T/∂x and −∂T/∂y over γ,
        arcseconds) and, with ``gradients``, ``t_xx`` … ``t_zz`` (Eötvös, z down).
        """
        longitude, latitude, height = np.broadcast_arrays(
            floats(longitude), floats(latitude), floats(height)
        )
        shape = latitude.shape
        points = self.ellipsoid.to_cartesian(longitude, latitude, height).reshape(-1, 3)
        axes = local_axes(longitude, latitude).reshape(-1, 3, 3)
        potential, pull = np.empty(len(points)), np.empty((len(points), 3))
        tensor = np.empty((len(points) if gradients else 0, 3, 3))
        for batch in batches(len(points), 100_000 // self.gm.size):
            towards = axes[batch] @ (self.positions.T - points[batch, :, np.newaxis])
            inverse_square = 1 / np.einsum("pim,pim->pm", towards, towards)
            terms = self.gm * np.sqrt(inverse_square)
            potential[batch] = terms.sum(axis=1)
            terms *= inverse_square
            pull[batch] = np.einsum("pim,pm->pi", towards, terms)
            if gradients:
                scaled = towards * (3 * terms * inverse_square)[:, np.newaxis]
                tensor[batch] = scaled @ towards.transpose(0, 2, 1)
                tensor[batch] -= terms.sum(axis=1)[:, np.newaxis, np.newaxis] * np.eye(3)

        gamma = self.ellipsoid.normal_gravity(latitude, height) * MGAL
        zeta = potential.reshape(shape) / gamma
        north, east, down = pull.T.reshape(3, *shape)
        field = {
            "potential": potential.reshape(shape),
            "zeta": zeta,
            "disturb": down / MGAL,
            "anomaly": down / MGAL + zeta * self.ellipsoid.vertical_gradient(latitude, height),
            "xi": -north / gamma / ARCSECOND,
            "eta": -east / gamma / ARCSECOND,
        }
        if gradients:
            for name, i, j in zip(Quantity.GRADIENTS.bands, *np.triu_indices(3)):
                field[name] = tensor[:, i, j].reshape(shape) / EOTVOS
        return field
