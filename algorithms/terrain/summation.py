"""From samples of the ground to an effect. Stations and grids differ only in how they sample.

An effect is split into that of a level disc through the ground at the station, which is a sum over
distance alone, and that of the relief about the disc, which vanishes where the kernel is singular.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, batches, floats
from ..constants import ARCSECOND, GRAVITATIONAL_CONSTANT, MGAL
from ..earth import GRS80
from ..grids import Grid
from ..grids.interpolation import interpolate
from .geometry import steps_per_metre
from .kernels import KERNELS, Singles, singles
from .masses import Layer, Masses
from .rings import Zone, disc_rings

BATCH = 49_152  # samples; keeps the temporaries in the processor's cache
GAP_RELIEF = 500.0  # m: the yardstick for what missing ground may be worth
_SLIVER = 0.05  # a sample with less known ground than this counts as missing


class Footing(NamedTuple):
    """The heights of stations, and of the land and the sea floor beneath them."""

    height: Singles
    land: Singles
    floor: Singles

    def beneath(self, layer: Layer) -> Singles:
        """The level of a layer's disc."""
        return self.floor if layer.wet else self.land

    def part(self, index: Any) -> Footing:
        """Some of the stations."""
        return Footing(*(values[index] for values in self))

    def flat(self) -> Footing:
        """The stations in one row."""
        return Footing(*(values.ravel() for values in self))


class Samples(NamedTuple):
    """The ground in a zone: each layer's height and spread, as (rings, azimuths, stations)."""

    mean: Singles
    sd: Singles | None
    known: Singles | None

    @classmethod
    def of(cls, zone: Zone, moments: Singles, known: Singles | None) -> Samples:
        """The samples, from the interpolated arrays of a level."""
        moments = moments.reshape(len(moments), *zone.azimuth.shape, -1)
        if known is not None:
            known = known.reshape(moments.shape[1:])
            moments /= np.maximum(known, _SLIVER)
            known = np.minimum(known, known > _SLIVER, out=known)
            np.maximum(known, 0, out=known)
        if zone.level == 0 and not zone.width:
            return cls(moments, None, known)
        mean, variance = np.split(moments, 2)
        if zone.width:  # a band has the mean square
            variance -= mean**2
        return cls(mean, np.sqrt(np.maximum(variance, 0, out=variance), out=variance), known)


@dataclass(frozen=True)
class Summation:
    """Sums the field of some layers, in SI units divided by G, as (components, stations)."""

    masses: Masses
    layers: Sequence[Layer]

    def relief(self, zone: Zone, samples: Samples, footing: Footing) -> Floats:
        """The field of a zone's ground less that of the disc. Missing ground adds nothing.

        Rough ground counts as half at one standard deviation above its mean and half below.
        """
        kernel = KERNELS[self.masses.quantity](zone.distance, footing.height)
        total = np.zeros((self.masses.components, footing.height.size))
        for number, layer in enumerate(self.layers):
            mean = samples.mean[number]
            if samples.sd is None:
                field = self.masses.pull(kernel, layer, mean)
            else:
                field = self.masses.pull(kernel, layer, mean + samples.sd[number])
                field += self.masses.pull(kernel, layer, mean - samples.sd[number])
                field *= 0.5
            field -= self.masses.pull(kernel, layer, footing.beneath(layer))
            if samples.known is not None:
                field *= samples.known
            if self.masses.quantity == "deflections":
                towards = singles([np.cos(zone.azimuth), np.sin(zone.azimuth)])
                if zone.width:  # a band's weights halve the difference between its two sides
                    towards *= 2
                rings = np.einsum("cra,ras->crs", towards, field)
            else:
                rings = field.sum(axis=1)[np.newaxis]
            total += (
                layer.density / zone.azimuth.shape[1] * np.einsum("r,crs->cs", zone.area, rings)
            )
        return total

    def gaps(self, zone: Zone, samples: Samples) -> Floats:
        """The area in m² that has no heights, and the most that ``GAP_RELIEF`` on it would add."""
        if samples.known is None:
            return np.zeros((2, samples.mean.shape[-1]))
        kernel = KERNELS[self.masses.quantity](zone.distance, singles([0]))
        land = self.layers[0]
        field = self.masses.pull(kernel, land, singles([[0], [GAP_RELIEF], [-GAP_RELIEF]]))[..., 0]
        stake = land.density * np.abs(field - field[:, :1]).max(axis=1)
        lacking = 1 - samples.known.sum(axis=1) / zone.azimuth.shape[1]
        return floats([zone.area, zone.area * stake]) @ lacking

    def disc(self, footing: Footing, reference: Floats | None, inner: Sequence[Zone]) -> Floats:
        """The field of the level disc.

        That of a residual terrain has no thickness. But its ``reference`` surface passes close by
        the station, closer than the ``inner`` zones resolve: what they miss of it is added here.
        """
        total = np.zeros(footing.height.size)
        if self.masses.quantity == "deflections" or self.masses.effect == "terrain-correction":
            return total
        if reference is None:
            distance, area = disc_rings(self.masses.reach)
        else:
            coarse = np.hstack([(zone.distance, -zone.area) for zone in inner])
            distance, area = np.hstack([disc_rings(np.sqrt(-coarse[1].sum() / np.pi)), coarse])
        for batch in batches(total.size, BATCH // distance.size):
            kernel = KERNELS[self.masses.quantity](distance, footing.height[batch])
            for layer in self.layers:
                top = footing.beneath(layer)[batch]
                bottom = np.zeros_like(top)
                if reference is not None:
                    if not layer.reference:
                        continue
                    top, bottom = singles(self.masses.surface(reference[batch], wet=layer.wet)), top
                field = self.masses.pull(kernel, layer, top)
                field -= self.masses.pull(kernel, layer, bottom)
                total[batch] += layer.density * np.einsum("r,ras->s", area, field)
        return total


def weighed_gaps(masses: Masses, gaps: Floats, zones: Sequence[Zone], latitude: Floats) -> Floats:
    """Summed gaps as a share of the disc and in the effect's unit, with rounding errors as zero."""
    share = gaps[0] / sum(zone.area.sum() for zone in zones)
    stake = np.abs(in_toolbox_units(masses, gaps[1], latitude))
    return np.where(share < 1e-5, 0.0, [np.minimum(share, 1.0), stake])


def harmonic_correction(
    masses: Masses, reference: Grid, longitude: Floats, latitude: Floats, depth: Floats
) -> Floats:
    """What turns the field at ``depth`` m below a reference surface into the outer one, continued.

    The masses between count as a plate, inside which the potential departs from a harmonic one by
    2πGρd² (Forsberg 1984). In SI units divided by G, as (components, stations).
    """
    if masses.quantity == "geoid":
        return -2 * np.pi * masses.density * depth[np.newaxis] ** 2
    attraction = -4 * np.pi * masses.density * depth[np.newaxis]
    if masses.quantity == "gravity":
        return attraction
    return attraction * _slopes(reference, longitude, latitude)


def _slopes(surface: Grid, longitude: Floats, latitude: Floats) -> Floats:
    """The rise per metre to the north and to the east, from one side only beside a gap."""
    lattice = surface.lattice
    place = floats(lattice.index(longitude, latitude))
    height = partial(interpolate, surface.values, cubic=False, period=lattice.period)
    here, rises = height(*place), []
    for half in np.eye(2)[..., np.newaxis] / 2:
        ahead, behind = height(*(place + half)) - here, here - height(*(place - half))
        rise = np.where(np.isnan(ahead), behind, ahead) + np.where(np.isnan(behind), ahead, behind)
        rises.append(np.nan_to_num(rise))
    return np.einsum("ap,adp->dp", rises, steps_per_metre(lattice, *place))


def in_toolbox_units(masses: Masses, field: Floats, latitude: Floats) -> Floats:
    """A sum in mGal, metres or arcseconds."""
    field = field * (GRAVITATIONAL_CONSTANT / MGAL)
    if masses.quantity == "gravity":
        return 0 - field if masses.is_correction else field
    field = field / GRS80.normal_gravity(latitude)
    return field if masses.quantity == "geoid" else -field / ARCSECOND
