import numpy as np
import pytest
from deflection_fields import AREA, field, nodes, observe
from geoid_fields import sample_region
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.constants import ARCSECOND, GRAVITATIONAL_CONSTANT
from geoidkit.algorithms.deflections.plumb_line import reduce_deflections
from geoidkit.algorithms.deflections.profile import level_profile
from geoidkit.algorithms.deflections.slopes import deflections_from_geoid
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent, Grid


def test_the_normal_part_is_that_of_the_book(log):
    reduced = reduce_deflections(0, [45, -30], 0, 0, height=2000, progress=log)
    assert_allclose(reduced.xi, -0.17 * 2 * np.sin(np.radians([90, -60])), rtol=0.01)
    assert not reduced.corrections
    assert "only the normal part" in log.warnings[0]


def test_heights_alone_say_what_the_rest_is_worth(log):
    reduce_deflections(0, [45, 45.1], 0, 0, height=[20, 80], progress=log)
    assert not log.warnings
    reduce_deflections(0, [45, 45.1], 0, 0, height=[0, 2000], progress=log)
    assert "about 0.228 m of geoid" in log.warnings[0]


def test_a_gap_in_the_dem_beside_a_station_is_named(log):
    lattice = nodes(0.004, Extent(179.9, 180.1, -40.1, -39.9))
    dem = Grid(np.full(lattice.shape, 1000.0), lattice)
    reduced = reduce_deflections([180, 180.09], -40, 0, 0, dem=dem, progress=log)
    assert_allclose(reduced.eta, 0, atol=1e-3)
    assert ["close to 1 stations" in warning for warning in log.warnings] == [True]


def test_gravimetric_deflections_have_no_normal_part_to_lose():
    assert reduce_deflections(0, 45, 3, 4, to="surface", height=2000, gravimetric=True).xi == 3


def test_without_heights_nothing_is_changed_and_the_size_is_named(log):
    assert reduce_deflections(0, 45, 3, 4, progress=log).xi == 3
    assert "up to 10″" in log.warnings[0]
    assert reduce_deflections(0, 45, 3, 4, observed_at="geoid", height=900, progress=log).xi == 3
    assert len(log.warnings) == 1


def test_gravity_brings_deflections_down_through_free_air():
    masses = field()
    longitude, latitude = (
        a.ravel() for a in nodes(0.015, Extent(179.8, 180.2, -40.2, -39.8)).nodes()
    )
    aloft = masses.at(longitude, latitude, 500.0)
    xi, eta = aloft["xi"] + GRS80.plumb_line_curvature(latitude, 500), aloft["eta"]
    gravity = GRS80.normal_gravity(latitude, 500) + aloft["anomaly"]
    reduced = reduce_deflections(
        longitude, latitude, xi, eta, height=500, gravity=gravity, density=0
    )
    below = observe(masses, longitude, latitude)
    assert rms([reduced.xi, reduced.eta] - below) < 0.12 * rms([aloft["xi"], eta] - below)
    assert reduced.corrections == ("plumb-line",)


def test_a_dem_gives_the_pull_of_a_buried_half_of_a_mountain():
    """The truth is Newton's law summed over small blocks of a mountain 2,000 m high."""

    def mountain(north, east):
        return 2000 * np.exp(-(north**2 + (east / 1.5) ** 2) / (2 * 2500.0**2))

    radii = np.radians([GRS80.meridian_radius(-40), GRS80.meridian_coordinates(-40)[0]])
    lattice = nodes(0.004, Extent(179.6, 180.4, -40.3, -39.7))
    longitude, latitude = lattice.nodes()
    dem = Grid(mountain((latitude + 40) * radii[0], (longitude - 180) * radii[1]), lattice)
    place = np.array([2000.0, -1500.0])
    station = 180 + place[1] / radii[1], -40 + place[0] / radii[0]

    step, layers = 100.0, 16
    north, east = np.meshgrid(*[np.arange(-15_000 + step / 2, 15_000, step)] * 2)
    top = mountain(north + place[0], east + place[1])
    z = top * ((np.arange(layers) + 0.5) / layers)[:, np.newaxis, np.newaxis]
    mass = GRAVITATIONAL_CONSTANT * 2670 * step**2 * top / layers

    def deflection(height):
        pull = mass * ((north**2 + east**2 + (z - height) ** 2) ** -1.5).sum(axis=0)
        return -np.array([np.sum(pull * north), np.sum(pull * east)]) / 9.8 / ARCSECOND

    xi, eta = deflection(mountain(*place))
    xi += GRS80.plumb_line_curvature(station[1], mountain(*place))
    reduced = reduce_deflections(*station, xi, eta, dem=dem)
    assert np.hypot(*(deflection(0) - [xi, eta])) > 3
    assert_allclose(np.ravel([reduced.xi, reduced.eta]), deflection(0), atol=0.05)
    raised = reduce_deflections(
        *station, reduced.xi, reduced.eta, observed_at="geoid", to="surface", dem=dem
    )
    assert_allclose(raised.eta, eta)


def test_a_profile_gets_the_orthometric_correction():
    """Heiskanen and Moritz's equation 5-41, with Helmert's mean gravity."""
    latitude = np.linspace(46, 46.5, 60)
    height = 1200 - 900 * np.cos((latitude - 46) * 18)
    gravity = GRS80.normal_gravity(latitude, height) + 0.1119 * height - 150 * (latitude - 46)
    excess = (gravity - 980_500) / 980_500
    mean_excess = excess + 0.0424 * height / 980_500
    levelled = np.append(0, np.cumsum((excess[1:] + excess[:-1]) / 2 * np.diff(height)))
    expected = mean_excess * height - mean_excess[0] * height[0] - levelled

    reduced = reduce_deflections(8, latitude, 0, 0, height=height, gravity=gravity)
    geoid = level_profile(8, latitude, reduced.xi, reduced.eta).geoid
    assert np.ptp(expected) > 0.2
    assert_allclose(geoid, expected, atol=0.008)


def test_the_sample_loop_needs_the_curvature(log):
    region = sample_region()
    loop = region.surveys["levelling"]
    places = loop["lon"], loop["lat"]

    def miss(**given):
        reduced = reduce_deflections(*places, loop["xi"], loop["eta"], **given, progress=log)
        profile = level_profile(*places, reduced.xi, reduced.eta, progress=log)
        return np.std(profile.geoid - loop["true_geoid"])

    observed = {"height": loop["true_height"], "gravity": loop["gravity"]}
    assert miss() > 0.1
    assert miss(**observed) < 0.01
    assert miss(**observed, dem=region.grids["dem"]) < 0.001


def test_a_grid_of_anomalies_serves_where_stations_are_far_apart(log):
    grids, astro = sample_region().grids, sample_region().surveys["astro"]
    places = astro["lon"], astro["lat"]
    on_geoid = deflections_from_geoid(grids["true_geoid"]).sample(*places)

    def miss(**given):
        reduced = reduce_deflections(
            *places, astro["xi"], astro["eta"], dem=grids["dem"], **given, progress=log
        )
        return rms([reduced.xi, reduced.eta] - on_geoid)

    assert miss(gravity=astro["gravity"]) > 0.25
    assert miss(anomalies=grids["anomalies"]) < 0.12  # the observations have 0.1″ of noise


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"height": 12_000}, "in metres"),
        ({"gravity": 980_000}, "without heights"),
        ({"height": 100, "gravity": 25}, "not anomalies"),
        ({"dem": Grid(np.zeros(nodes(0.5).shape), nodes(0.5, AREA))}, "no height at 2"),
    ],
)
def test_mistakes_are_refused(given, words, log):
    with pytest.raises(InputError, match=words):
        reduce_deflections([1, 2], 45, 0, 0, **given, progress=log)
