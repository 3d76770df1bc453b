import numpy as np
import pyproj
import pytest
from made_up_models import kaula_model

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.gravity.continuation import continue_field
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.sample.point_masses import PointMasses

PLACES = {
    "north": (Lattice.over(Extent(10, 13, 45, 47), 0.02), Extent(11, 12, 45.6, 46.4)),
    "across 180°": (
        Lattice.over(Extent(177, 183, -71, -69), 0.025),
        Extent(179, 181, -70.4, -69.6),
    ),
    "UTM": (
        Lattice(390e3, 5000e3, 2e3, 2e3, 110, 110, pyproj.CRS(32632)),
        Extent(8.5, 9.5, 45.8, 46.5),
    ),
    "Mercator": (
        Lattice(1130e3, 5630e3, 3e3, 3e3, 100, 100, pyproj.CRS(3857)),
        Extent(11, 12, 45.6, 46.4),
    ),
}


def exact(place, height=0.0):
    lattice, sources = PLACES[place]
    masses = PointMasses.random(sources, count=15, seed=1)
    return Grid(masses.at(*lattice.nodes(), height)["anomaly"], lattice)


def noisy(grid, noise, seed=0):
    return grid.with_values(np.random.default_rng(seed).normal(grid.values, noise))


@pytest.mark.parametrize("place", PLACES)
def test_3_km_upwards_is_within_2_hundredths_of_a_milligal(place, log):
    continued = continue_field(exact(place), 3000, progress=log).grid
    assert rms(exact(place, 3000).values - exact(place).values) > 0.7
    assert rms(continued.values - exact(place, 3000).values) < 0.005
    assert continued.metadata.level == "aloft"


@pytest.mark.parametrize("place", ["across 180°", "UTM"])
@pytest.mark.parametrize(
    ("height", "tolerance"), [(0, 1e-9), (150, 0.001), (-500, 0.005), (-3000, 0.1)]
)
def test_steps_below_a_cell_and_downwards(place, height, tolerance, log):
    continued = continue_field(exact(place), height, progress=log).grid
    assert rms(continued.values - exact(place, height).values) < tolerance


@pytest.mark.parametrize(("height", "tolerance"), [(0, 0.02), (5000, 0.02), (-1000, 0.1)])
def test_the_gradient_is_in_eotvos_with_z_down(height, tolerance, log):
    truth = (exact("north", height - 5).values - exact("north", height + 5).values) / 10 * 1e4
    result = continue_field(exact("north"), height, quantity="vertical-gradient", progress=log)
    assert rms(truth) > 1.5
    assert rms(result.grid.values - truth) < tolerance
    assert result.grid.metadata.quantity is Quantity.VERTICAL_GRADIENT


def test_a_global_grid_goes_up_to_an_orbit(log):
    lattice, field = Lattice.over(Extent(0, 360, -90, 90), 2), DisturbingField(kaula_model(30))
    ground, orbit = (field.on_lattice(["anomaly"], lattice, h)["anomaly"] for h in (0, 400e3))
    continued = continue_field(Grid(ground, lattice), 400e3, progress=log).grid
    assert rms(continued.values - orbit) < 0.002 * rms(orbit)


def test_a_downward_step_warns_only_if_it_adds_more_noise_than_signal(log):
    continue_field(exact("north"), -500, progress=log)
    assert not any("amplifies" in warning for warning in log.warnings)
    result = continue_field(noisy(exact("north"), 1.0), -3000, progress=log)
    assert any("amplifies the noise more than the signal" in warning for warning in log.warnings)
    assert result.noise == pytest.approx(1.0, rel=0.05)
    assert rms(result.grid.values - exact("north", -3000).values) < 0.7  # below the noise itself


@pytest.mark.parametrize("quantity", ["anomaly", "vertical-gradient"])
def test_a_step_past_the_sources_is_refused(quantity):
    with pytest.raises(InputError, match="give a smaller step"):
        continue_field(exact("north"), -15_000, quantity=quantity)


@pytest.fixture(scope="module")
def belt():
    """The anomalies of a random field around the equator, by height."""
    field = DisturbingField(kaula_model(200))
    lattice = Lattice.over(Extent(0, 360, -36, 36), 0.3)
    return {
        height: Grid(field.on_lattice(["anomaly"], lattice, height)["anomaly"], lattice)
        for height in (0, 5e3, -8e3, 10)
    }


@pytest.mark.parametrize(
    ("height", "quantity", "noise", "regions"),
    [
        (5e3, "anomaly", 1, 6),
        (-8e3, "anomaly", 1, 12),
        (0, "vertical-gradient", 1, 6),
        (5e3, "anomaly", 0.01, 60),  # what lies beyond the edges is then most of the error
    ],
)
def test_the_standard_deviation_holds_68_percent(belt, height, quantity, noise, regions, log):
    gradient = belt[0].with_values((belt[0].values - belt[10].values) * 1e3)
    truth, within = belt[height] if quantity == "anomaly" else gradient, []
    for seed in range(regions):
        west, south = 18 * (seed // 4), 18 * (seed % 4) - 36
        region = Extent(west, west + 15, south, south + 15)
        given = noisy(belt[0].crop(region), noise, seed)
        result = continue_field(given, height, quantity=quantity, progress=log)
        ratio = np.abs(result.grid.values - truth.crop(region).values) / result.grid_sd.values
        within.extend(ratio[np.isfinite(ratio)] < 1)
    assert 0.60 < np.mean(within) < 0.76


def test_gaps_and_edges_are_reported_and_harm_only_their_rim(log):
    holed = exact("north")
    holed.values[48:52, 70:75] = np.nan
    result = continue_field(holed, 1000, progress=log)
    assert (np.isnan(result.grid.values) == np.isnan(holed.values)).all()
    assert "20 nodes have no anomaly" in log.warnings[0]
    assert "within 11.1 km of an edge or a gap" in log.warnings[1]
    trusted = np.isfinite(result.grid_sd.values)
    assert trusted[[0, 46, 30], [75, 72, 75]].tolist() == [False, False, True]
    assert np.abs(result.grid.values - exact("north", 1000).values)[trusted].max() < 0.02


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda grid: Grid(grid.values, grid.lattice, Metadata(Quantity.GEOID)), "holds geoid"),
        (lambda grid: grid.with_values(grid.values + 980e3), "rather than gravity"),
        (lambda grid: grid.crop(Extent(10, 13, 45, 45.1)), "too small"),
    ],
)
def test_wrong_grids_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        continue_field(change(exact("north")), 1000)
