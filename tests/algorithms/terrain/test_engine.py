import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy import ndimage
from terrain_bodies import (
    brute_force_corrections,
    dem_of,
    hill,
    hills,
    lattice_about,
    node_at,
    on_map,
    rough_ground,
)

from geoidkit.algorithms import InputError, use_executor
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth.frames import GEOGRAPHIC, transform
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.terrain.grid import terrain_grid
from geoidkit.algorithms.terrain.points import terrain_effect
from geoidkit.algorithms.terrain.smoothing import smooth_ground
from geoidkit.formats.grids.raster import read_raster

PLACE = 24.0, 61.0
HEIGHT = hills(0, 0)
HILLS = dem_of(hills, PLACE, on_map(PLACE, 9000, 100))


def test_the_exact_corrections_of_steep_hills(data):
    dem = read_raster(data / "closed-loop/hills_dem.tif")
    table = np.loadtxt(data / "closed-loop/hills_stations.csv", delimiter=",", skiprows=1).T
    place = transform(dem.lattice.crs, GEOGRAPHIC, *table[:2])
    result = terrain_effect(*place, table[2], dem, radius=10)
    assert rms(result.values - table[3]) < 0.02
    assert not result.missing.any()
    assert not any(result.notes)


@pytest.mark.parametrize("relief", [900, 1800], ids=["RMS slope 39°", "RMS slope 58°"])
def test_rough_ground_against_brute_force(relief):
    dem = Grid(rough_ground(401, relief, seed=3), on_map(PLACE, 6000, 30))
    rows, columns = np.random.default_rng(1).integers(170, 231, (2, 25))
    spline = partial(ndimage.map_coordinates, ndimage.spline_filter(dem.values), prefilter=False)
    truth = brute_force_corrections(lambda *index: spline(index), 30, rows, columns, 5000)
    assert truth.mean() > 4
    stations = terrain_effect(
        *dem.lattice.locate(rows, columns), dem.values[rows, columns], dem, radius=5
    )
    middle = Extent.in_crs(dem.lattice.crs, -900, 900, -900, 900)
    nodes = terrain_grid(dem, radius=5, extent=middle).values[rows - 170, columns - 170]
    assert rms(stations.values - truth) < 0.1
    assert rms(nodes - truth) < 0.2


@pytest.mark.parametrize("effect", ["terrain-correction", "residual-terrain", "airy", "helmert"])
@pytest.mark.parametrize("quantity", ["gravity", "geoid", "deflections"])
def test_grids_agree_with_stations_along_a_rough_coast(effect, quantity):
    lattice = lattice_about((-71.0, -44.0), 26e3, 400)
    dem = Grid(rough_ground(200, 3000, seed=5)[: lattice.rows, : lattice.columns], lattice)
    middle = Extent(-71.05, -70.95, -44.04, -43.96)
    dem = dem.with_values(dem.values - np.median(dem.crop(middle).values))
    options = {"effect": effect, "quantity": quantity, "radius": 20, "reference": 15}
    grid = terrain_grid(dem, extent=middle, **options)
    longitude, latitude = (angle.ravel()[::7] for angle in grid.lattice.nodes())
    height = np.maximum(dem.sample(longitude, latitude), 0)
    stations = terrain_effect(longitude, latitude, height, dem, **options).values
    assert rms(grid.sample(longitude, latitude) - stations) < 0.03 * rms(stations)


def rotated(lattice):
    cosine, sine = 100 * np.cos(0.5), 100 * np.sin(0.5)
    corner = -90 * (cosine - sine), -90 * (cosine + sine)
    return Lattice(*corner, cosine, cosine, 181, 181, lattice.crs, -sine, sine)


def projected(code, place, step):
    crs = pyproj.CRS.from_epsg(code)
    x, y = transform(GEOGRAPHIC, crs, *place)
    return Lattice(float(x) - 100 * step, float(y) - 100 * step, step, step, 201, 201, crs)


@pytest.mark.parametrize(
    ("place", "lattice"),
    [
        (PLACE, lattice_about(PLACE, 9000, 100)),
        (PLACE, rotated(HILLS.lattice)),
        (PLACE, projected(3857, PLACE, 200)),
        (PLACE, projected(6933, PLACE, 130)),
        ((180.0, -17.0), lattice_about((180.0, -17.0), 9000, 100)),
        ((-118.0, 37.0), projected(2228, (-118.0, 37.0), 300)),
        ((130.0, -89.99), projected(3031, (130.0, -89.99), 100)),
    ],
    ids=["geographic", "rotated", "mercator", "equal-area", "across 180", "feet", "pole"],
)
def test_the_crs_does_not_matter(place, lattice):
    dem = dem_of(hills, place, lattice)
    for quantity in ("gravity", "deflections"):
        options = {"quantity": quantity, "radius": 7}
        expected = terrain_effect(*PLACE, HEIGHT, HILLS, **options).values.squeeze()
        tolerance = 0.01 * np.linalg.norm(expected)
        station = terrain_effect(place[0] - 360, place[1], HEIGHT, dem, **options)
        assert_allclose(station.values.squeeze(), expected, atol=tolerance)
        node = terrain_grid(dem, extent=node_at(place), **options)
        assert_allclose(node.values.squeeze(), expected, atol=tolerance)


def test_the_oblong_cells_of_an_equal_area_crs_do_as_well_as_square_ones_as_long():
    options = {"quantity": "deflections", "radius": 7, "extent": node_at(PLACE)}
    oblong, square = (
        terrain_grid(dem_of(hills, PLACE, lattice), **options).values
        for lattice in (projected(6933, PLACE, 170), on_map(PLACE, 9000, 300))
    )
    assert_allclose(oblong, square, atol=0.002 * np.linalg.norm(square))


@pytest.mark.parametrize(
    "place", [(0.0, 10.0), (100.0, 89.0), (30.0, 90.0)], ids=["seam", "near the pole", "pole"]
)
def test_a_dem_that_circles_the_earth_has_no_edge(place, log):
    mountain = hill(4000, 250e3, -200e3, 120e3)
    south = place[1] - 9
    dem = dem_of(mountain, place, Lattice.over(Extent(0, 359.5, south, min(south + 18, 90)), 0.5))
    options = {"effect": "airy", "quantity": "deflections", "radius": 800, "progress": log}
    plain = dem_of(mountain, place, on_map(place, 900e3, 20e3))
    expected = terrain_effect(*place, mountain(0, 0), plain, **options).values.squeeze()
    station = terrain_effect(*place, mountain(0, 0), dem, **options).values.squeeze()
    assert_allclose(station, expected, rtol=0.05)
    node = terrain_grid(dem, extent=node_at(place), **options).values.squeeze()
    assert_allclose(node, expected, rtol=0.08)
    assert not log.warnings


@pytest.mark.parametrize("radius", [0.45, 1.3, 4.0, 8.5])
@pytest.mark.parametrize("quantity", ["gravity", "geoid"])
@pytest.mark.parametrize("step", [100, 30])
def test_a_mountain_just_beyond_the_radius_changes_nothing(radius, quantity, step, log):
    lattice = on_map(PLACE, 1000 * radius + 500, step)
    north, east = np.meshgrid(lattice.y, lattice.x, indexing="ij")
    plain = Grid(hills(north, east), lattice)
    walled = Grid(np.where(np.hypot(north, east) > 1000 * radius, 8800, plain.values), lattice)
    options = {"quantity": quantity, "radius": radius, "progress": log}
    stations = [terrain_effect(*PLACE, HEIGHT, dem, **options).values for dem in (plain, walled)]
    assert stations[0] == stations[1]
    nodes = [terrain_grid(dem, extent=node_at(PLACE), **options).values for dem in (plain, walled)]
    assert_allclose(*nodes, rtol=1e-6)


def test_tasks_can_travel_to_other_machines():
    class Remote(ThreadPoolExecutor):
        def submit(self, *call):
            return super().submit(*pickle.loads(pickle.dumps(call)))

    def compute():
        options = {"effect": "residual-terrain", "reference": 3, "radius": 5}
        node = terrain_grid(HILLS, extent=node_at(PLACE), **options)
        return node.values.item(), terrain_effect(*PLACE, HEIGHT, HILLS, **options).values.item()

    with Remote(1) as remote, use_executor(remote):
        travelled = compute()
    assert_allclose(travelled, compute(), atol=1e-4)


def test_the_dem_is_joined_to_a_station_and_a_large_misfit_is_noted():
    plain = Grid(np.full((201, 201), 800.0), on_map(PLACE, 3000, 30))
    result = terrain_effect(*PLACE, [803, 797, 880], plain, radius=2)
    assert (result.values[:2] < 0.02).all()  # unjoined, a 3 m step would give 0.34 mGal
    assert result.notes.tolist() == ["", "", "the DEM is 80 m lower here"]
    assert_allclose(result.dem_height, 800)


def test_neither_the_order_of_stations_nor_the_cut_of_the_dem_matters():
    rows, columns = np.random.default_rng(0).uniform(70, 110, (2, 1100))
    longitude, latitude = HILLS.lattice.locate(rows, columns)
    height = HILLS.sample(longitude, latitude)
    first = terrain_effect(longitude, latitude, height, HILLS, radius=4).values
    cut = HILLS.crop(Extent.in_crs(HILLS.lattice.crs, -6700, 8000, -6300, 7000))
    again = terrain_effect(longitude[::-50], latitude[::-50], height[::-50], cut, radius=4).values
    assert_allclose(again, first[::-50], atol=1e-3)


@pytest.mark.parametrize("step", [0.01, 0.1])
def test_smoothing_halves_the_wave_of_its_resolution_at_every_latitude(step):
    lattice = Lattice.over(Extent(10, 20, 55, 65), step)
    longitude, latitude = lattice.nodes()
    smooth = smooth_ground(Grid(700 + 100 * np.cos(np.pi * (longitude - 15)), lattice), 55.8)
    rows = np.array([57, 60, 63])
    wave = np.cos(np.radians(rows)) / 0.5  # as a share of the wave that is halved
    assert_allclose(smooth.sample(15, rows), 700 + 100 * 0.5 ** (wave**-2), atol=1)
    level = smooth_ground(Grid(np.where(latitude > 63, np.nan, 700), lattice), 55.8)
    assert_allclose(level.values, np.where(latitude > 63, np.nan, 700))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 10_000}, "give it in km"),
        ({"density": 2.67}, "kg/m³"),
        ({"effect": "bouguer"}, "choose from"),
        ({"dem": HILLS.with_values(HILLS.values - 32768)}, "no-data value"),
        ({"dem": Grid(HILLS.values, HILLS.lattice, Metadata(Quantity.GEOID))}, "geoid heights"),
        ({"dem": dem_of(hills, (0, 0), lattice_about((0, 0), 900, 100))}, "any of the stations"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        terrain_effect(*PLACE, HEIGHT, **{"dem": HILLS, "radius": 5, **options})
