import numpy as np
import pytest
from deflection_fields import exact_deflections, field, nodes, observe, scatter, share_within
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.deflections.interpolation import interpolate_deflections
from geoidkit.algorithms.earth.frames import wrap_longitude
from geoidkit.algorithms.grids import Grid, Metadata, Quantity

pytestmark = pytest.mark.filterwarnings("ignore::geoidkit.algorithms.ResultWarning")
LATTICE = nodes(0.047)
ZERO = Grid(np.zeros((2, *LATTICE.shape)), LATTICE, Metadata(Quantity.DEFLECTIONS))


def offset(longitude, latitude, warp=0.0):
    north, east = latitude + 40, wrap_longitude(longitude - 180)
    return np.array([3 + 2 * north - east + warp * (north * east) ** 2, -5 + north + 4 * east])


@pytest.mark.parametrize(("warp", "surface"), [(0, "plane"), (9, "biquadratic")])
def test_a_smooth_offset_is_recovered(warp, surface):
    grid, places = exact_deflections(field(), LATTICE), scatter(25)
    observed = grid.sample(*places) + offset(*places, warp)
    result = interpolate_deflections(*places, *observed, grid, datum="NZGD49")
    assert result.surface == surface
    assert_allclose(result.grid.values, grid.values + offset(*LATTICE.nodes(), warp), atol=1e-6)
    assert (result.grid.metadata.datum, result.grid.metadata.level) == ("NZGD49", "geoid")


def test_cross_is_the_miss_of_a_fit_without_the_station():
    places = np.array(scatter(12))
    observed = observe(field(), *places)
    whole = interpolate_deflections(*places, *observed, ZERO, degree=1)
    without = interpolate_deflections(*places[:, 1:], *observed[:, 1:], ZERO, degree=1)
    assert_allclose(whole.cross[:, 0], observed[:, 0] - without.at(*places[:, 0])[0][:, 0])


@pytest.mark.parametrize(("count", "surface"), [(1, "constant"), (3, "constant"), (6, "bilinear")])
def test_few_stations_lower_the_degree_and_say_so(count, surface, log):
    places = scatter(count)
    result = interpolate_deflections(*places, *offset(*places), ZERO, degree=2, progress=log)
    assert result.surface == surface
    assert "degree is lowered" in log.warnings[0]
    assert np.isfinite(result.grid.values).all()


def test_stations_on_a_line_give_a_constant(log):
    places = np.linspace(179.5, 180.5, 20), np.linspace(-40.3, -39.7, 20)
    assert (
        interpolate_deflections(*places, *offset(*places), ZERO, progress=log).surface == "constant"
    )
    assert "one line" in log.warnings[0]


def test_each_station_is_weighted_by_both_errors():
    places = np.array([[179.5, 180.5], [-40.0, -40.0]])
    grid_sd = ZERO.with_values(ZERO.values + 1, is_sd=True)
    sd = [1.0, 7**0.5]
    result = interpolate_deflections(*places, [0, 1], 0, ZERO, xi_sd=sd, eta_sd=sd, sd_grid=grid_sd)
    assert_allclose(result.grid.values[0], 0.2)
    assert_allclose(result.grid_sd.values, np.sqrt(1 + 1.6))


def test_the_standard_deviation_holds():
    """The grid lacks detail of 0.4″ that the stations, good to 0.3″, see."""
    errors, sd = [], []
    for seed in range(40):
        generator, control, points = (
            np.random.default_rng(seed),
            scatter(20, seed),
            scatter(30, -seed - 1),
        )
        observed = offset(*control) + generator.normal(0, 0.5, (2, 20))
        result = interpolate_deflections(*control, *observed, ZERO, xi_sd=0.3, eta_sd=0.3)
        values, stated = result.at(*points)
        errors.append(values - offset(*points) - generator.normal(0, 0.4, (2, 30)))
        sd.append(stated)
    assert 0.60 <= share_within(errors, sd) <= 0.76


def test_a_blunder_and_a_wrong_sign_are_named(log):
    grid, places = exact_deflections(field(), LATTICE), scatter(40)
    xi, eta = observe(field(), *places, 0.2)
    interpolate_deflections(*places, xi, -eta, grid, progress=log)
    assert "η has the opposite sign" in log.warnings[0]
    xi[3] += 5
    assert np.flatnonzero(interpolate_deflections(*places, xi, eta, grid).outlier).tolist() == [3]


def test_outliers_that_chance_explains_are_flagged_without_a_warning(log):
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 1000))
    assert interpolate_deflections(*scatter(1000), *noise, ZERO, progress=log).outlier.any()
    assert not log.warnings
    noise[1, 0] = 1
    interpolate_deflections(*scatter(1000), *noise, ZERO, progress=log)
    assert "hold blunders" in log.warnings[0]


def test_control_off_the_grid_is_noted_or_refused():
    result = interpolate_deflections([180, 170], -40, [1, 9], 2, ZERO)
    assert_allclose(result.grid.values[0], 1)
    assert result.notes.astype(bool).tolist() == [False, True]
    with pytest.raises(InputError, match="no value at any"):
        interpolate_deflections(170, -40, 1, 2, ZERO)
