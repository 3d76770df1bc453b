import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity


def cubic(lon, lat):
    return (lon - 179) ** 3 - 2 * (lat + 40) ** 2 * (lon - 179) + lat


def grid_of(function, lattice):
    return Grid(function(*lattice.nodes()), lattice)


def wave(lon, lat):
    return np.sin(np.radians(lon + 20)) * np.cos(np.radians(lat - 10))


def test_cubics_are_reproduced_across_180_and_at_the_edges():
    grid = grid_of(cubic, Lattice.over(Extent(178, -178, -42, -39), 0.25))
    lon, lat = np.array([178.03, 180.6, 181.99]), np.array([-41.98, -40.1, -39.01])
    assert_allclose(grid.sample(lon - 360, lat), cubic(lon, lat), atol=1e-10)


def test_a_gap_takes_only_the_cells_it_touches():
    grid = grid_of(lambda lon, lat: lon + 2 * lat, Lattice.over(Extent(0, 9, 0, 9), 1))
    grid.values[4, 4] = np.nan
    assert_allclose(grid.sample([4.5, 5.5, 5, 9.4, 9.6], 4), [np.nan, 13.5, 13, 17.4, np.nan])
    assert np.isnan(grid.sample(9.4, 4, margin=0))


@pytest.mark.parametrize("east", [359, 360])
def test_a_global_grid_has_no_seam(east):
    grid = grid_of(wave, Lattice.over(Extent(0, east, -90, 90), 1))
    assert grid.sample(-0.4, 33.3) == pytest.approx(wave(-0.4, 33.3), abs=1e-8)
    part = grid.crop(Extent(-3, 2, 10, 12))
    assert_array_equal(part.lattice.x, np.arange(-3, 3))
    assert_allclose(part.values, wave(*part.lattice.nodes()), atol=1e-14)


@pytest.mark.parametrize("skew", [0, 300])
def test_projected_and_rotated_grids_are_sampled_where_they_lie(skew):
    lattice = Lattice(400e3, 5100e3, 1e3, 1e3, 60, 80, pyproj.CRS(32632), skew, -skew)
    grid = grid_of(wave, lattice)
    assert grid.sample(8.3, 46.2) == pytest.approx(wave(8.3, 46.2), abs=1e-10)
    geographic = grid.resample(lattice.graticule())
    known = np.isfinite(geographic.values)
    assert known.mean() > 0.5
    assert_allclose(geographic.values[known], wave(*geographic.lattice.nodes())[known], atol=1e-7)


def test_a_polar_projection_covers_every_longitude():
    extent = Lattice(-50e3, -50e3, 1e4, 1e4, 11, 11, pyproj.CRS(3031)).extent
    assert (extent.east - extent.west, extent.south) == (360, -90)


def test_a_fine_grid_is_averaged_not_aliased():
    fine = Lattice.over(Extent(0, 1, 0, 1), 0.01)
    stripes = Grid(np.resize([1.0, -1.0], 101) + np.zeros((101, 1)), fine)
    assert_allclose(
        stripes.resample(Lattice.over(Extent(0.2, 0.8, 0.2, 0.8), 0.1)).values, 0, atol=1e-3
    )


def test_a_rounded_spacing_still_reaches_the_far_edge():
    lattice = Lattice.over(Extent(0, 6, 44, 48), 0.016667)
    assert lattice.shape == (241, 361)
    assert lattice.x[-1] == pytest.approx(6, abs=1e-12)
    assert Lattice.over(Extent(0, 1, 0, 1), 0.3).shape == (4, 4)


def test_extents_go_the_short_way_round():
    assert Extent.around([179, -178, 178.5], [0, 1, 2]) == Extent(178.5, 182, 0, 2)
    assert Extent(10, 11, 60, 60).grown(1).west == pytest.approx(8, abs=1e-3)


def test_mistakes_are_refused_by_name():
    lattice = Lattice.over(Extent(0, 1, 0, 1), 1)
    bouguer = Grid(np.zeros((2, 2)), lattice, Metadata(Quantity.BOUGUER_ANOMALY))
    with pytest.raises(InputError, match="holds Bouguer anomalies: give free-air anomalies"):
        bouguer.require("the anomalies", Quantity.FREE_AIR_ANOMALY)
    with pytest.raises(InputError, match="no node in"):
        bouguer.crop(Extent(5, 6, 0, 1))
    with pytest.raises(InputError, match="larger spacing"):
        Lattice.over(Extent(0, 10, 0, 10), 1e-7)
