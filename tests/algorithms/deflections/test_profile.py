import numpy as np
import pytest
from deflection_fields import field, observe, share_within
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.deflections.profile import level_profile
from geoidkit.algorithms.earth import GRS80


def line(count):
    return np.linspace(179.4, 180.6, count), np.linspace(-39.6, -40.4, count)


def circle(count):
    angle = np.arange(count) * 2 * np.pi / count
    return 180 + 0.5 * np.cos(angle), -40 + 0.4 * np.sin(angle)


def test_a_line_follows_the_exact_geoid_in_any_row_order():
    masses, (longitude, latitude) = field(), line(120)
    order = np.random.default_rng(0).permutation(120)
    longitude, latitude = longitude[order], latitude[order]
    exact = masses.at(longitude, latitude)["zeta"]
    profile = level_profile(
        longitude, latitude, *observe(masses, longitude, latitude), order=order, start_height=17
    )
    assert_allclose(profile.geoid, 17 + exact - exact[order.argmin()], atol=0.001)
    assert profile.distance.max() == pytest.approx(GRS80.geod.line_length(*line(120)))
    assert np.isnan(profile.misclosure)


def test_a_loop_closes_either_way_and_shows_a_blunder(log):
    longitude, latitude = circle(150)
    xi, eta = observe(field(), longitude, latitude)
    errors = {"xi_sd": 0.1, "eta_sd": 0.1, "progress": log}
    closed = level_profile(longitude, latitude, xi, eta, loop="yes", **errors)
    repeated = level_profile(
        *(np.append(a, a[0]) for a in (longitude, latitude, xi, eta)), **errors
    )
    assert abs(closed.misclosure) < 0.001
    assert repeated.misclosure == pytest.approx(closed.misclosure)
    assert not log.warnings
    assert np.isnan(
        level_profile([5, 5.1, 5], [50, 50.1, 50], 1, 1, loop="no", **errors).misclosure
    )

    xi[0] += 10  # where the line runs due north
    side = closed.distance[1]
    spoilt = level_profile(longitude, latitude, xi, eta, loop="yes", **errors)
    assert spoilt.misclosure == pytest.approx(-10 * side / 206_265, abs=0.001)
    assert "blunder" in log.warnings[0]


@pytest.mark.parametrize(
    ("count", "noise", "stated"), [(60, 0.3, 0.3), (60, 0.3, None), (20, 0.1, 0.1)]
)
def test_the_standard_deviation_holds(count, noise, stated, log):
    errors, sd, places = [], [], line(count)
    for seed in range(120):
        masses = field(seed)
        observed, exact = observe(masses, *places, noise, seed), masses.at(*places)["zeta"]
        profile = level_profile(*places, *observed, xi_sd=stated, eta_sd=stated, progress=log)
        errors.append((profile.geoid - exact + exact[0])[1:])
        sd.append(profile.geoid_sd[1:])
    assert 0.60 <= share_within(errors, sd) <= 0.76


def test_stations_out_of_order_are_noticed(log):
    longitude, latitude = np.random.default_rng(0).permutation(np.array(line(30)), axis=1)
    level_profile(longitude, latitude, 1, 1, progress=log)
    assert "out of order" in log.warnings[0]


@pytest.mark.parametrize("longitude", [[5], [5, 5]])
def test_one_place_is_no_line(longitude):
    with pytest.raises(InputError, match="stations"):
        level_profile(longitude, 50, 1, 1)
