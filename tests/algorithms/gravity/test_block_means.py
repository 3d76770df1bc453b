import numpy as np
import pytest
from numpy.testing import assert_allclose
from terrain_bodies import rough_ground

from geoidkit.algorithms import InputError
from geoidkit.algorithms.gravity.blocks import block_means
from geoidkit.algorithms.grids import Extent, Lattice


def test_a_biquadratic_field_gives_its_exact_mean_across_180():
    east, north = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 200))
    values = 3 + 20 * east - 8 * north + 24 * east**2 + 144 * (east * north) ** 2
    lattice = Lattice.over(Extent(180, 180, -41, -41), 1.0)
    result = block_means((east + 360) % 360 - 180, north - 41, values, lattice)
    assert_allclose(result.grid.values, 3 + 24 / 12 + 1)
    assert result.count.values == 200


def test_few_stations_give_their_weighted_mean_and_no_invented_error(log):
    lattice = Lattice.over(Extent(10, 12, 50, 50), 1.0)
    result = block_means([9.6, 10.4, 10.5], 50, [10, 20, 7], lattice, sd=[1, 2, 1], progress=log)
    assert_allclose(result.grid.values, [[12, 7, np.nan]])
    assert_allclose(result.count.values, [[2, 1, 0]])
    assert np.isnan(result.grid_sd.values).all()
    assert len(log.warnings) == 2


def test_empty_blocks_are_filled_only_from_two_observed_ones_within_reach(log):
    lattice = Lattice.over(Extent(0, 8, 0, 0), 1.0)
    result = block_means([0, 3], 0, [10, 40], lattice, fill=True, progress=log)
    near, far = np.exp(-1 / 1.5), np.exp(-2 / 1.5)
    assert_allclose(result.grid.values[0, 1], (10 * near + 40 * far) / (near + far))
    assert np.isnan(result.grid.values[0]).tolist() == [False] * 5 + [True] * 4


def test_a_global_grid_has_no_seam(log):
    lattice = Lattice.over(Extent(-180, 180, 0, 0), 10.0)
    result = block_means([178, -177, 160], 0, [1, 3, 6], lattice, fill=True, progress=log)
    assert_allclose(result.grid.values[0, [0, -1, -2]], [2, 2, 4])


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("density", [0.6, 4, 40])
def test_the_standard_deviations_are_those_of_the_errors(density, declared, log):
    generator, blocks, fine = np.random.default_rng(2), 30, 24
    field = rough_ground(blocks * fine, 200, seed=8)
    truth = field.reshape(blocks, fine, blocks, fine).mean(axis=(1, 3))
    row, column = generator.integers(0, blocks * fine, (2, int(density * blocks**2)))
    sd = generator.uniform(0.5, 2, row.size)
    north, east = ((index + 0.5) / fine - 0.5 for index in (row, column))
    lattice = Lattice(30.0, -61.0, 0.1, 0.05, blocks, blocks)
    result = block_means(
        *lattice.locate(north, east),
        generator.normal(field[row, column], sd),
        lattice,
        sd=sd if declared else None,
        fill=True,
        progress=log,
    )
    within = np.abs(result.grid.values - truth) < result.grid_sd.values
    for kind in (result.count.values > 0, result.count.values == 0):
        if kind.sum() > 100:
            assert 0.6 < within[kind].mean() < 0.76


def test_the_order_of_the_stations_does_not_matter(log):
    longitude, latitude, values = np.random.default_rng(1).uniform(0, 3, (3, 300))
    lattice = Lattice.over(Extent(0, 4, 0, 3), 1.0)
    first, second = (
        block_means(longitude[::way], latitude[::way], values[::way], lattice, fill=True)
        for way in (1, -1)
    )
    assert_allclose(first.grid.values, second.grid.values)
    assert_allclose(first.grid_sd.values, second.grid_sd.values)


def test_collinear_repeated_and_constant_stations_still_give_means():
    lattice = Lattice.over(Extent(0, 0, 0, 0), 1.0)
    along = np.repeat(np.linspace(-0.4, 0.4, 10), 3)
    for latitude in (along, 0 * along):
        result = block_means(along, latitude, 5.0, lattice)
        assert_allclose([result.grid.values, result.grid_sd.values], [[[5]], [[0]]], atol=1e-9)


def test_mistakes_are_refused():
    lattice = Lattice.over(Extent(0, 1, 0, 1), 1.0)
    with pytest.raises(InputError, match="No station lies"):
        block_means(40, 40, 1, lattice)
    with pytest.raises(InputError, match="not above 0"):
        block_means(0, 0, 1, lattice, sd=0)
