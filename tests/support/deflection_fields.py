"""Exact deflections at scattered stations, over 120 × 120 km across 180° in the south."""

import numpy as np

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.sample.point_masses import PointMasses

AREA = Extent(179.295, 180.705, -40.54, -39.46)


def field(seed=0, area=AREA):
    return PointMasses.random(area.grown(0.2), seed=seed)


def scatter(count, seed=0, area=AREA):
    """Longitudes in −180…180, and latitudes."""
    generator = np.random.default_rng(100 + seed)
    longitude = generator.uniform(area.west, area.east, count)
    return (longitude + 180) % 360 - 180, generator.uniform(area.south, area.north, count)


def observe(masses, longitude, latitude, noise=0.0, seed=0):
    """ξ and η as two rows."""
    exact = masses.at(longitude, latitude)
    errors = np.random.default_rng(200 + seed).normal(0, noise, (2, len(latitude)))
    return np.array([exact["xi"], exact["eta"]]) + errors


def exact_geoid(masses, lattice):
    return Grid(masses.at(*lattice.nodes())["zeta"], lattice, Metadata(Quantity.GEOID))


def exact_deflections(masses, lattice, level="geoid"):
    exact = masses.at(*lattice.nodes())
    return Grid([exact["xi"], exact["eta"]], lattice, Metadata(Quantity.DEFLECTIONS, level=level))


def nodes(spacing, area=AREA):
    return Lattice.over(area, spacing)


def share_within(errors, sd):
    """The share of the known errors that lie within their standard deviation."""
    ratio = np.abs(np.ravel(errors) / np.ravel(sd))
    return float(np.mean(ratio[np.isfinite(ratio)] <= 1))
