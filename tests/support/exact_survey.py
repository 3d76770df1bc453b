"""What instruments would read in an exact field: point masses under GRS80."""

import numpy as np
import pyproj

from geoidkit.algorithms.constants import ARCSECOND, MGAL
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.sample.point_masses import PointMasses


def masses_about(lon, lat, anomaly=60):
    extent = Extent(lon - 0.4, lon + 0.4, lat - 0.3, lat + 0.3)
    return PointMasses.random(extent, count=12, depths=(10, 25), anomaly=anomaly, seed=4)


def frame(lon, lat):
    """North, east and up, as (3, points, 3)."""
    lam, phi = np.radians(np.broadcast_arrays(lon, lat))
    north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
    east = [-np.sin(lam), np.cos(lam), 0 * lam]
    up = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
    return np.moveaxis([north, east, up], 1, -1)


def gravity_vector(masses, lon, lat, h):
    """In mGal, from the closed normal field and Newton's law. With no masses, the normal one."""
    north, _, up = frame(lon, lat)
    northward, downward = GRS80.normal_gravity_vector(lat, h)
    vector = northward[:, None] * north - downward[:, None] * up
    if masses is None:
        return vector
    towards = masses.positions - GRS80.to_cartesian(lon, lat, h)[:, None]
    weights = masses.gm / np.linalg.norm(towards, axis=-1) ** 3
    return vector + np.einsum("pm,pmi->pi", weights, towards) / MGAL


def natural(masses, lon, lat, h):
    """The astronomical lon and lat, and the potential, gravity and gradient."""
    lon, lat, h = np.broadcast_arrays(*np.atleast_1d(lon, lat, h))
    vector = gravity_vector(masses, lon, lat, h)
    gravity = np.linalg.norm(vector, axis=1)
    down, position = vector / gravity[:, None], GRS80.to_cartesian(lon, lat, h)

    def along(step):
        place = GRS80.from_cartesian(position + step * down)
        return np.sum(gravity_vector(masses, *place) * down, axis=1)

    disturbing = 0 if masses is None else masses.at(lon, lat, h)["potential"]
    return {
        "lon": np.degrees(np.arctan2(-down[:, 1], -down[:, 0])),
        "lat": np.degrees(np.arctan2(-down[:, 2], np.hypot(down[:, 0], down[:, 1]))),
        "potential": GRS80.normal_potential(lat, h) + disturbing,
        "gravity": gravity,
        "gradient": (8 * (along(100) - along(-100)) - along(200) + along(-200)) / 1200 * 1e4,
    }


def sight(axes, line):
    """Azimuth, zenith angle and length in a frame of north, east and up."""
    north, east, up = np.sum(axes * line, axis=-1)
    length = np.linalg.norm(line, axis=-1)
    return np.degrees(np.arctan2(east, north)) % 360, np.degrees(np.arccos(up / length)), length


def levelled_loop(lon, lat, sections=400):
    """A 44 km loop from 300 m up to 2,000 m: each difference sums the rise along the plumb line."""
    masses, fine = masses_about(lon, lat), 10
    turn = np.linspace(0, 2 * np.pi, 2 * fine * sections + 1)
    lat, lon = lat + 0.063 * np.sin(turn + 0.9), lon + 0.09 * np.cos(turn + 0.9)
    h = 1150 - 850 * np.cos(turn)
    down = gravity_vector(masses, lon[1::2], lat[1::2], h[1::2])
    down /= np.linalg.norm(down, axis=1, keepdims=True)
    ends = GRS80.to_cartesian(lon[::2], lat[::2], h[::2])
    rise = -np.sum(np.diff(ends, axis=0) * down, axis=1).reshape(-1, fine).sum(axis=1)
    marks = slice(None, None, 2 * fine)
    field = natural(masses, lon[marks], lat[marks], h[marks])
    return {
        "lon": lon[marks],
        "lat": lat[marks],
        "difference": np.append(np.nan, rise),
        "gravity": field["gravity"],
        "number": GRS80.surface_potential - field["potential"],
    }


def sight_lines(lon, lat, length=20_000.0, count=24):
    """Lines from stations at 1,800 m to targets from sea level to 4,500 m, with their grids."""
    masses, generator = masses_about(lon, lat, 400), np.random.default_rng(2)
    lattice = Lattice.over(Extent(lon - 0.9, lon + 0.9, lat - 0.3, lat + 0.3), 0.01)
    aloft, below = masses.at(*lattice.nodes(), 1800.0), masses.at(*lattice.nodes())
    deflections = Metadata(Quantity.DEFLECTIONS, level="surface")
    # The plumb line leans by the sideways pull over g, where the field's ξ and η have γ.
    exact = np.array([aloft["xi"], aloft["eta"]]) / (
        1 + aloft["disturb"] / GRS80.normal_gravity(lattice.nodes()[1], 1800.0)
    )
    lon, lat = (centre + generator.uniform(-0.05, 0.05, count) for centre in (lon, lat))
    h, target_h = np.full(count, 1800.0), generator.uniform(0, 4500, count)
    azimuth = np.linspace(0, 360, count, endpoint=False)
    far = pyproj.Geod(ellps="GRS80").fwd(lon, lat, azimuth, np.full(count, length))[:2]
    line = GRS80.to_cartesian(*far, target_h) - GRS80.to_cartesian(lon, lat, h)
    plumb = natural(masses, lon, lat, h)
    seen = sight(frame(plumb["lon"], plumb["lat"]), line)
    return {
        "ends": (lon, lat, *far),
        "deflections": Grid(exact, lattice, deflections),
        "geoid": Grid(below["zeta"] + 40, lattice, Metadata(Quantity.GEOID)),
        "observed": dict(zip(("azimuth", "zenith", "distance"), seen)),
        "heights": {"height": h, "target_height": target_h},
        "levelled": {
            "height": h - masses.at(lon, lat)["zeta"] - 40,
            "target_height": target_h - masses.at(*far)["zeta"] - 40,
        },
        "azimuth": azimuth,
        "zenith": sight(frame(lon, lat), line)[1],
        "laplace": ((plumb["lon"] - lon + 180) % 360 - 180) * np.sin(np.radians(lat)),
    }


def seconds_between(one, other):
    return np.abs(np.radians((one - other + 180) % 360 - 180)) / ARCSECOND


def shifted_by_proj(lon, lat, h, source, target, shift):
    x, y, z = shift
    return pyproj.Transformer.from_pipeline(
        f"+proj=pipeline +step +proj=cart +ellps={source} +step +proj=helmert +x={x} +y={y} +z={z} "
        f"+step +inv +proj=cart +ellps={target}"
    ).transform(lon, lat, h)
