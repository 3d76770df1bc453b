import numpy as np
import pytest
from deflection_fields import AREA, exact_geoid, field, nodes, observe, scatter, share_within
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.deflections.fitting import TERMS, fit_deflections
from geoidkit.algorithms.deflections.slopes import deflections_from_geoid
from geoidkit.algorithms.grids import Extent, Grid, Metadata, Quantity

pytestmark = pytest.mark.filterwarnings("ignore::geoidkit.algorithms.ResultWarning")
LATTICE = nodes(0.047)
LEVEL = Grid(np.zeros(LATTICE.shape), LATTICE, Metadata(Quantity.GEOID))
EAST, NORTH = np.array(LATTICE.nodes()) - np.reshape([180, -40], (2, 1, 1))


def test_39_blunders_are_found_and_the_tilt_is_removed():
    masses, lattice, places = field(), nodes(1 / 60, AREA.grown(0.05)), scatter(1080)
    truth, (longitude, latitude) = exact_geoid(masses, lattice), lattice.nodes()
    tilted = truth.with_values(truth.values + 0.3 * (latitude + 40) - 0.2 * (longitude - 180))
    observed, generator = observe(masses, *places, 0.1), np.random.default_rng(1)
    blunders = generator.uniform(1, 5, 39) * generator.choice([-1, 1], 39)
    observed[generator.integers(2, size=39), np.arange(39)] += blunders

    fit = fit_deflections(*places, *observed, tilted, xi_sd=0.1, eta_sd=0.1)
    left = fit.grid.values - truth.values
    assert fit.outlier[:39].all()
    assert fit.outlier[39:].sum() <= 8
    assert np.ptp(left) < 0.008
    assert fit.grid.metadata.fitted_to == "deflections"


@pytest.mark.parametrize("terms", TERMS)
def test_the_papers_biases_give_its_tilts(terms):
    height, width = 3783 / 110.82, 4069 / 100.12  # over the km in a degree at 26° S
    australia = Extent(134 - width / 2, 134 + width / 2, -26 - height / 2, -26 + height / 2)
    places = np.meshgrid(
        np.linspace(australia.west, australia.east, 36),
        np.linspace(australia.south, australia.north, 30),
    )
    lattice = nodes(1.0, australia.grown(2))
    fit = fit_deflections(
        *places, -0.245, -0.161, Grid(np.zeros(lattice.shape), lattice), terms=terms
    )
    assert_allclose(fit.bias, [-0.245, -0.161])
    assert_allclose(fit.bias_sd, 0.031, atol=0.001)
    assert_allclose(fit.tilts, [4.49, 3.18], atol=0.01)
    north, south = fit.grid.sample(134, [australia.north, australia.south])
    east, west = fit.grid.sample([australia.east, australia.west], -26)
    assert_allclose([north - south, east - west], [4.49, 3.18], atol=0.01)


@pytest.mark.parametrize(
    ("terms", "error"),
    [
        ("along", NORTH**2 / 2 - NORTH),
        ("across", NORTH * EAST),
        ("plane", NORTH * EAST + EAST**2 / 2),
        ("bilinear", NORTH**2 / 2 - NORTH * EAST + EAST**2 / 3),
    ],
)
def test_each_model_removes_its_own_kind_of_error(terms, error):
    places = scatter(300)
    geoid = LEVEL.with_values(error)
    fit = fit_deflections(*places, 0, 0, geoid, xi_sd=0.02, eta_sd=0.02, terms=terms)
    assert np.ptp(fit.grid.values) < 0.005 * np.ptp(error)
    assert_allclose(fit.residuals, -deflections_from_geoid(fit.grid).sample(*places), atol=1e-3)


def test_a_swirl_is_no_surface_and_is_reported(log):
    north, east = np.meshgrid(*[np.linspace(-0.4, 0.4, 9)] * 2)
    places = 180 + east / 0.769, north - 40
    fit = fit_deflections(*places, 3 * east, -3 * north, LEVEL, terms="across", progress=log)
    assert np.ptp(fit.grid.values) < 0.01
    assert any("0.7" in info and "not the slopes of any one surface" in info for info in log.infos)
    assert any("no larger than its own uncertainty" in warning for warning in log.warnings)


def test_noise_alone_changes_nothing(log):
    places = scatter(50)
    noise = np.random.default_rng(0).normal(0, 1, (2, 50))
    fit = fit_deflections(
        *places, *(noise - noise.mean(axis=1, keepdims=True)), LEVEL, terms="bias", progress=log
    )
    assert not fit.grid.values.any()
    assert fit.grid_sd.values.max() > 0.03
    assert "No term is significant" in log.warnings[0]


def test_noise_seldom_warps_a_plain_tilt():
    places, warped = scatter(60), 0
    for seed in range(60):
        noise = np.random.default_rng(seed).normal(0, 0.1, (2, 60))
        fit = fit_deflections(*places, 1 + noise[0], noise[1], LEVEL, xi_sd=0.1, eta_sd=0.1)
        warped += np.ptp(fit.differences - fit.residuals, axis=1).max() > 0.01
    assert warped <= 6  # 5 % are expected, and 26 % if each term is only tested alone


def test_the_standard_deviation_holds():
    errors, sd = [], []
    for seed in range(80):
        generator, places = np.random.default_rng(seed), scatter(40, seed)
        error = np.tensordot(
            generator.normal(0, 0.3, 5), [NORTH, EAST, NORTH**2, EAST**2, NORTH * EAST], 1
        )
        observed = generator.normal(0, 0.3, (2, 40))
        fit = fit_deflections(*places, *observed, LEVEL.with_values(error), xi_sd=0.3, eta_sd=0.3)
        held = fit.grid.sample(np.mean(places[0] % 360), np.mean(places[1]))
        errors.append(fit.grid.values - held)
        sd.append(fit.grid_sd.values)
    assert 0.60 <= share_within(errors, sd) <= 0.76


def test_two_datums_and_a_wrong_standard_deviation_are_named(log):
    noise = np.random.default_rng(0).normal(3, 0.1, (2, 100))
    fit = fit_deflections(*scatter(100), *noise, LEVEL, datum="NZGD49", progress=log)
    assert "refer to NZGD49 and the geoid to a geocentric datum" in log.warnings[0]
    assert "fit again with about 0.09" in log.warnings[1]
    assert fit.grid.metadata.datum == "NZGD49"


@pytest.mark.parametrize("latitude", [[-40.0, -40.1, -39.8], np.linspace(-40.3, -39.7, 9)])
def test_too_few_or_collinear_stations_are_refused(latitude):
    with pytest.raises(InputError, match="cannot fix the bilinear terms"):
        fit_deflections(np.linspace(179.5, 180.5, len(latitude)), latitude, 1, 1, LEVEL)


def test_one_station_fixes_a_bias():
    fit = fit_deflections(180, -40, 3.0, -4.0, LEVEL, terms="bias")
    assert_allclose(fit.residuals, 0, atol=1e-9)
