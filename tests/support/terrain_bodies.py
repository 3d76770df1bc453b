"""Made-up ground, and its field by plain sums of point masses in three dimensions."""

import numpy as np
import pyproj

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent, Grid, Lattice

G, R = 6.6743e-11, 6_371_008.8
GEOD = pyproj.Geod(ellps="GRS80")


def offsets(place, longitude, latitude):
    """Metres north and east of a place."""
    start = (np.full(np.shape(longitude), angle, float) for angle in place)
    azimuth, _, distance = GEOD.inv(*start, longitude, latitude)
    return distance * np.cos(np.radians(azimuth)), distance * np.sin(np.radians(azimuth))


def lattice_about(place, reach, step):
    """A geographic lattice with a node at a place; reach and step in metres."""
    dy = step / 111_200
    rows = round(reach / step)
    columns = round(rows / np.cos(np.radians(abs(place[1]) + rows * dy)))
    corner = place[0] - columns * dy, place[1] - rows * dy
    return Lattice(*corner, dy, dy, 2 * rows + 1, 2 * columns + 1)


def dem_of(surface, place, lattice):
    """A function of metres north and east of a place, on a lattice."""
    return Grid(surface(*offsets(place, *lattice.nodes())), lattice)


def node_at(place):
    return Extent(place[0], place[0], place[1], place[1])


def hill(height, north, east, width):
    return lambda n, e: height * np.exp(-((n - north) ** 2 + (e - east) ** 2) / (2 * width**2))


def hills(north, east):
    peaks = hill(900, 700, -400, 900), hill(1400, -2500, 3500, 1500), hill(-300, 900, 2200, 700)
    return 500 + sum(peak(north, east) for peak in peaks)


def on_map(place, reach, step, projection="+proj=aeqd"):
    """A lattice in a projection about a place, with a node there."""
    crs = pyproj.CRS(f"{projection} +lon_0={place[0]} +lat_0={place[1]} +ellps=GRS80")
    count = round(reach / step)
    return Lattice(-count * step, -count * step, step, step, 2 * count + 1, 2 * count + 1, crs)


def rough_ground(size, relief, seed):
    """Heights with detail at every scale, as in young mountains."""
    noise = np.fft.rfft2(np.random.default_rng(seed).normal(size=(size, size)))
    wave = np.hypot(np.fft.fftfreq(size)[:, np.newaxis], np.fft.rfftfreq(size))
    ground = np.fft.irfft2(noise * (wave + 2 / size) ** -1.8, (size, size))
    return (ground - ground.min()) * relief / np.ptp(ground)


def brute_force_corrections(surface, step, rows, columns, radius):
    """Terrain corrections over a function of the rows and columns of a square grid."""
    edges = np.concatenate([np.geomspace(0.01, step, 20), np.arange(1.5 * step, radius, step / 2)])
    edges = np.append(edges, radius)
    middle = (edges[1:] + edges[:-1]) / 2
    counts = np.maximum(32, (2 * np.pi * middle / step).astype(int))
    distance = np.repeat(middle, counts)
    area = np.repeat(np.pi * np.diff(edges**2) / counts, counts)
    azimuth = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    reach = distance / step * np.array([np.cos(azimuth), np.sin(azimuth)])
    drop, corrections = distance**2 / (2 * R), []
    for row, column in zip(rows, columns):
        rise = surface(row + reach[0], column + reach[1]) - surface(
            np.array([row]), np.array([column])
        )
        corrections.append(
            area @ (1 / np.hypot(distance, drop) - 1 / np.hypot(distance, rise - drop))
        )
    return G * 2670 * 1e5 * np.array(corrections)


def field_of_columns(north, east, area, layers, height, latitude):
    """Gravity, geoid and deflections of columns on a sphere, at a height above the origin.

    Each layer is a mass in kg/m², spread evenly between a bottom and a top.
    """
    angle, azimuth = np.hypot(north, east) / R, np.arctan2(east, north)
    across = np.sin(angle) * np.array([np.cos(azimuth), np.sin(azimuth)])
    potential, pull = 0.0, np.zeros(3)
    for mass, bottom, top in layers:
        for node, weight in zip(*np.polynomial.legendre.leggauss(16)):
            radius = R + bottom + (top - bottom) * (node + 1) / 2
            towards = np.array([*(radius * across), R + height - radius * np.cos(angle)])
            distance = np.linalg.norm(towards, axis=0)
            part = G * mass * area * weight / 2 / distance
            potential += part.sum()
            pull += (part * towards / distance**2).reshape(3, -1).sum(axis=1)
    gamma = GRS80.normal_gravity(latitude) * 1e-5
    return {
        "gravity": pull[2] * 1e5,
        "geoid": potential / gamma,
        "deflections": -np.degrees(pull[:2] / gamma) * 3600,
    }
