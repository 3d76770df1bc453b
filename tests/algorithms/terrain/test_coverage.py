"""DEMs that end, have holes, or are coarse for the radius."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from terrain_bodies import GEOD, dem_of, hills, lattice_about, node_at, offsets, on_map

from geoidkit.algorithms.grids import Extent, Grid
from geoidkit.algorithms.terrain import terrain_effect, terrain_grid

PLACE = 24.0, 61.0
HEIGHT = hills(0, 0)
HILLS = dem_of(hills, PLACE, on_map(PLACE, 9000, 100))


def test_missing_ground_is_reported_with_its_share_and_is_not_zero(log):
    north, east = offsets(PLACE, *HILLS.lattice.nodes())
    hole = np.hypot(north + 3000, east) < 1000
    plateau = HILLS.with_values(np.where(hole, np.nan, 2000))
    plateau = plateau.crop(Extent.in_crs(plateau.lattice.crs, -9000, 3450, -9000, 9000))
    share = (
        1 / 49 + (np.arccos(3450 / 7000) - 3450 / 7000 * np.sqrt(1 - (3450 / 7000) ** 2)) / np.pi
    )
    result = terrain_effect(*PLACE, 2000, plateau, radius=7, progress=log)
    assert_allclose(result.missing, share, atol=0.015)
    node = terrain_grid(plateau, radius=7, extent=node_at(PLACE), progress=log)
    assert_allclose([result.values.item(), node.values.item()], 0, atol=1e-3)
    assert all("lacks part" in text and " 2" in text.split(":")[1][:3] for text in log.warnings)
    assert len(log.warnings) == 2
    airy = [
        terrain_effect(*PLACE, 2000, dem, effect="airy", radius=7, progress=log).values
        for dem in (plateau, HILLS.with_values(np.full(HILLS.lattice.shape, 2000)))
    ]
    assert_allclose(*airy, atol=1e-2)


def test_places_without_a_height_get_no_value_and_a_reason(log):
    holed = HILLS.with_values(np.where(HILLS.values > 1800, np.nan, HILLS.values))
    peak = GEOD.fwd(*PLACE, 125.5, 4300)[:2]
    result = terrain_effect(
        [PLACE[0], peak[0], 30], [PLACE[1], peak[1], 61], HEIGHT, holed, radius=2, progress=log
    )
    assert np.isnan(result.values).tolist() == [False, True, True]
    assert result.notes.tolist() == ["", *["the DEM has no height here"] * 2]
    grid = terrain_grid(holed, radius=2, progress=log)
    assert (np.isnan(grid.values) == np.isnan(holed.values)).all()
    assert any("nodes have no height" in text for text in log.warnings)


@pytest.mark.parametrize("effect", ["terrain-correction", "residual-terrain"])
def test_a_far_dem_serves_where_the_dem_ends(effect, log):
    near = HILLS.crop(Extent.in_crs(HILLS.lattice.crs, -1500, 1500, -1500, 1500))
    far = dem_of(hills, PLACE, lattice_about(PLACE, 13e3, 250))
    reference = far.with_values(np.full(far.lattice.shape, 600))
    options = {"effect": effect, "reference": reference, "radius": 7, "progress": log}
    beyond = GEOD.fwd(*PLACE, 270, 1900)[:2]
    stations = *zip(PLACE, beyond), [HEIGHT, hills(0, -1900)]
    whole = terrain_effect(*stations, HILLS, **options).values
    assert_allclose(terrain_effect(*stations, near, far_dem=far, **options).values, whole, atol=0.1)
    grid = terrain_grid(near, far_dem=far, **options)
    assert_allclose(grid.sample(*PLACE), whole[0], atol=0.15)
    assert not log.warnings


def test_a_far_dem_that_is_not_needed_changes_nothing():
    far = Grid(np.zeros((9, 9)), on_map(PLACE, 20e3, 5000))
    alone, helped = (
        terrain_effect(*PLACE, HEIGHT, HILLS, radius=7, far_dem=f) for f in (None, far)
    )
    assert alone.values == helped.values


@pytest.mark.parametrize(
    ("effect", "quantity"),
    [("terrain-correction", "gravity"), ("airy", "gravity"), ("pratt", "geoid")],
)
def test_the_stated_cost_of_missing_ground_is_what_500_m_there_would_do(effect, quantity, log):
    lattice = on_map(PLACE, 62e3, 500)
    inside = np.abs(np.meshgrid(lattice.x, lattice.y)).max(axis=0) < 15e3
    options = {"effect": effect, "quantity": quantity, "radius": 60, "progress": log}
    small, *whole = (Grid(np.where(inside, 600, rest), lattice) for rest in (np.nan, 100, 1100))
    found = terrain_effect(*PLACE, 600, small, **options)
    cost = max(abs(terrain_effect(*PLACE, 600, d, **options).values - found.values) for d in whole)
    assert_allclose(found.missing_effect, cost, rtol=0.05)
    assert not any(found.notes)
    terrain_grid(small, extent=node_at(PLACE), **options)
    stated = [float(text.split("off by ")[1].split()[0]) for text in log.warnings]
    assert_allclose(stated, [cost.item()] * 2, rtol=0.1)


@pytest.mark.parametrize("radius", [5, 20, 40])
@pytest.mark.parametrize("quantity", ["gravity", "deflections"])
def test_a_radius_of_a_few_cells_follows_the_surface_between_the_nodes(radius, quantity, log):
    def ground(north, east):
        return hills(north / 30, east / 30)

    options = {"quantity": quantity, "radius": radius, "progress": log}
    fine = dem_of(ground, PLACE, on_map(PLACE, 1100 * radius, 20 * radius))
    expected = terrain_effect(*PLACE, HEIGHT, fine, **options).values.squeeze()
    coarse = dem_of(ground, PLACE, lattice_about(PLACE, 90e3, 11_120))
    station = terrain_effect(*PLACE, HEIGHT, coarse, **options)
    node = terrain_grid(coarse, extent=node_at(PLACE), **options)
    for found in (station, node):
        assert_allclose(found.values.squeeze(), expected, atol=0.02 * np.linalg.norm(expected))
    assert ["spans only" in text for text in log.warnings] == [True, True]


def test_a_very_coarse_far_dem_leaves_the_near_ground_as_it_is(log):
    holed = HILLS.with_values(np.where(HILLS.values > 1850, np.nan, HILLS.values))
    far = Grid(np.full((9, 9), 1870.0), on_map(PLACE, 44e3, 11e3))
    whole = terrain_effect(*PLACE, HEIGHT, HILLS, radius=7).values
    mended = terrain_effect(*PLACE, HEIGHT, holed, radius=7, far_dem=far, progress=log).values
    assert_allclose(mended, whole, atol=0.02)
    assert not log.warnings
