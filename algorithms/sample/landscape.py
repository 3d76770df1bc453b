"""Made-up mountains whose gravity field, geoid and global model are all known exactly.

The field outside the ground is that of point masses, so ζ, gravity and the deflections have closed
forms. Some of the masses shape the ground: a layer of rock whose thickness is proportional to a
point mass's attraction has that mass's field. The geoid lies inside the rock, where the potential
is the outer one continued downwards, less 2πGρH² (Sjöberg's topographic bias).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, batches
from ..constants import ARCSECOND, CRUST_DENSITY, GRAVITATIONAL_CONSTANT, KILOMETRE, MGAL
from ..earth.ellipsoid import GRS80
from ..gravity.atmosphere import atmospheric_correction
from ..grids import Extent
from ..harmonics.legendre import sum_over_degree
from ..harmonics.model import GravityModel
from .point_masses import PointMasses

_PLATE = 2 * np.pi * GRAVITATIONAL_CONSTANT * CRUST_DENSITY  # 1/s²
_LOWLAND = 150.0  # m
_ROOT_DEPTH = 30 * KILOMETRE


@dataclass(frozen=True, eq=False)
class Landscape:
    """The masses that shape the ground, and all the masses, those included."""

    hills: PointMasses
    field: PointMasses

    @classmethod
    def around(cls, area: Extent, basin: Extent, seed: int) -> Landscape:
        """A mountain chain on its roots across ``area``, with shallow bodies under ``basin``."""
        generator = np.random.default_rng(seed)
        along = np.append(np.linspace(-0.26, 0.26, 7), generator.uniform(-0.36, 0.36, 50))
        across = np.append(np.zeros(7), generator.normal(0, 0.08, 50))
        longitude, latitude = area.centre
        place = (
            longitude + along * (area.east - area.west),
            latitude + (0.55 * along + across) * (area.north - area.south),
        )
        # Seven broad massifs, and peaks that are highest along their crest.
        depth = np.append(np.full(7, 50), generator.uniform(9, 22, 50)) * KILOMETRE
        summit = np.append(np.full(7, 300), generator.uniform(300, 900, 50))
        summit *= np.exp(-((across / 0.16) ** 2))
        hills = PointMasses(GRS80.to_cartesian(*place, -depth), _PLATE * summit * depth**2)
        parts = (
            hills,
            PointMasses(GRS80.to_cartesian(*place, -depth - _ROOT_DEPTH), -hills.gm),
            PointMasses.random(basin, count=8, depths=(6, 10), anomaly=10, seed=seed),
            PointMasses.random(area, count=35, depths=(12, 35), anomaly=15, seed=seed),
            PointMasses.random(area.grown(12), count=8, depths=(400, 900), anomaly=20, seed=seed),
        )
        positions = np.concatenate([part.positions for part in parts])
        return cls(hills, PointMasses(positions, np.concatenate([part.gm for part in parts])))

    def height(self, longitude: ArrayLike, latitude: ArrayLike) -> Floats:
        """The orthometric height of the ground, in m."""
        return _LOWLAND + self.hills.at(longitude, latitude)["disturb"] * MGAL / _PLATE

    def on_the_ground(
        self, longitude: Floats, latitude: Floats, *, gradients: bool = False
    ) -> dict[str, Floats]:
        """What :meth:`PointMasses.at` gives there, and what instruments would observe.

        Added are ``height`` (H), ``geoid`` (N), ``gravity`` (in mGal, under the atmosphere) and
        ``geopotential`` (W). ``xi`` is Φ − φ, with the normal plumb line's curvature.
        """
        height, geoid = self.height(longitude, latitude), np.zeros_like(latitude)
        for _ in range(2):  # N changes by parts in 100,000 of the error of its own level
            potential = self.field.at(longitude, latitude, geoid)["potential"]
            geoid = (potential - _PLATE * height**2) / (
                GRS80.normal_gravity(latitude, geoid / 2) * MGAL
            )
        h = height + geoid
        truth = self.field.at(longitude, latitude, h, gradients=gradients)
        truth["xi"] += GRS80.plumb_line_curvature(latitude, h)
        tilt = np.hypot(truth["xi"], truth["eta"]) * ARCSECOND
        gravity = (GRS80.normal_gravity(latitude, h) + truth["disturb"]) / np.cos(tilt)
        return truth | {
            "height": height,
            "geoid": geoid,
            "gravity": gravity - atmospheric_correction(height),
            "geopotential": GRS80.normal_potential(latitude, h) + truth["potential"],
        }

    def model(self, max_degree: int) -> GravityModel:
        """The whole Earth's field to ``max_degree``: GRS80 and the masses, by the addition theorem.

        C̄ₙₘ + iS̄ₙₘ = Σ (m/M)(r/R)ⁿ P̄ₙₘ(sin ψ) exp(imλ)/(2n + 1).
        """
        x, y, z = self.field.positions.T
        ratio = np.linalg.norm(self.field.positions, axis=1) / GRS80.semimajor_axis
        size = max_degree + 1
        coefficients = np.zeros((2 * size, size), dtype=complex)
        for batch in batches(size, 16):
            orders, length = np.arange(size)[batch], size - batch.start
            each_alone = np.broadcast_to(np.eye(length), (orders.size, length, length))
            functions = sum_over_degree(
                each_alone, orders, np.arctan2(z, np.hypot(x, y)), ratio, np.ones(1)
            )
            weights = self.field.gm / ratio * np.exp(1j * np.outer(orders, np.arctan2(y, x)))
            degrees = orders[:, np.newaxis] + np.arange(length)
            coefficients[degrees, orders[:, np.newaxis]] = np.einsum(
                "mjp,mp->mj", functions[:, :, 0], weights
            )
        coefficients = coefficients[:size] / (GRS80.gm * (2 * np.arange(size)[:, np.newaxis] + 1))
        coefficients[:, 1:] *= np.sqrt(2)
        coefficients[:, 0] += GRS80.zonal_coefficients(max_degree)
        return GravityModel(
            "geoidkit_sample",
            GRS80.gm,
            GRS80.semimajor_axis,
            coefficients.real,
            coefficients.imag,
            tide_system="tide-free",
        )
