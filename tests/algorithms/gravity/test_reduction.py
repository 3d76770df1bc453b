import boule
import numpy as np
import pytest
from numpy.testing import assert_allclose
from terrain_bodies import G, dem_of, field_of_columns, hill, lattice_about

from geoidkit.algorithms import InputError
from geoidkit.algorithms.earth import GRS67, GRS80, HAYFORD
from geoidkit.algorithms.gravity.atmosphere import atmospheric_correction
from geoidkit.algorithms.gravity.reduction import reduce_gravity
from geoidkit.algorithms.grids import Grid

PLACE = -70.0, -33.0
GAMMA = float(GRS80.normal_gravity(PLACE[1]))
LATTICE = lattice_about(PLACE, 32e3, 500)


def level(height):
    return Grid(np.full(LATTICE.shape, float(height)), LATTICE)


def test_bullard_b_is_lafehrs_table_to_its_rounding(data):
    height, table = np.loadtxt(data / "bullard_b_lafehr_1991.txt", skiprows=6).T
    # LaFehr's table follows from G = 6.67e-11. Only Gρ counts, so a density can stand in for it.
    found = reduce_gravity(0, 45, height, 980_600 - 0.3 * height, density=2670 * 6.67e-11 / G)
    assert_allclose(found.bullard_b, table, atol=0.0005)
    # Today's G is 0.064 % larger, and so is the correction: by 0.003 mGal at 6,300 m.
    today = reduce_gravity(0, 45, height, 980_600 - 0.3 * height)
    assert_allclose(today.bullard_b, table * G / 6.67e-11, atol=0.00051)


def test_the_anomalies_of_normal_gravity_from_boule():
    latitude, height = np.array([-90.0, -33, 0, 52, 90]), np.array([2800.0, 8800, 10, 300, 0])
    if tuple(map(int, boule.__version__.lstrip("v").split(".")[:2])) < (0, 6):
        aloft = boule.GRS80.normal_gravity(latitude, height)
    else:
        aloft = boule.GRS80.normal_gravity((None, latitude, height))
    found = reduce_gravity(10, latitude, height, aloft + 25)
    assert_allclose(found.gamma[[0, 2]], [983_218.63685, 978_032.67715], atol=1e-3, rtol=0)
    assert_allclose(found.free_air, 25, atol=1e-3)
    assert_allclose(found.free_air - found.bouguer, 0.111969 * height, atol=0.005)


def test_the_atmosphere_follows_the_iag_polynomial_and_enters_every_anomaly():
    height = np.array([0, 1000, 4000, 8000])
    assert_allclose(
        atmospheric_correction(height), 0.874 - 9.9e-5 * height + 3.56e-9 * height**2, atol=0.005
    )
    options = {"dem": level(1000), "radius": 30, "isostasy": "airy"}
    without, added = (
        reduce_gravity(*PLACE, 1000, GAMMA, atmosphere=a, **options) for a in (False, True)
    )
    for name in ("free_air", "bouguer", "complete", "faye", "isostatic"):
        assert_allclose(getattr(added, name) - getattr(without, name), 0.775, atol=1e-3)


@pytest.mark.parametrize(
    ("setting", "recorded", "height", "summit"),
    [
        ("land", None, None, 1800),
        ("sea", None, 0, -2500),
        ("air", 3500, 3500, 1800),
        ("air", 900, 900, -2500),
    ],
)
def test_the_ground_alone_leaves_no_complete_anomaly(setting, recorded, height, summit):
    surface = hill(summit, 2000, -1200, 3000)
    if setting == "land":
        height = surface(0, 0)
    distance, azimuth = np.meshgrid(np.geomspace(0.5, 20e3, 120), np.arange(48) * np.pi / 24)
    north, east = distance * np.cos(azimuth), distance * np.sin(azimuth)
    area = distance**2 * np.log(distance[0, 1] / distance[0, 0]) * np.pi / 24
    top, rock = surface(north, east), 2670 if summit > 0 else 1640
    cuts = np.append(1 - np.geomspace(1, 1e-4, 6), 1)  # thin slices near the station
    cuts = cuts if summit > 0 else 1 - cuts[::-1]
    layers = [(rock * top * (b - a), top * a, top * b) for a, b in zip(cuts, cuts[1:])]
    pull = field_of_columns(north, east, area, layers, height, PLACE[1])["gravity"]
    found = reduce_gravity(
        *PLACE,
        recorded or abs(surface(0, 0)),
        GRS80.normal_gravity(PLACE[1], height) + pull,
        setting=setting,
        dem=dem_of(surface, PLACE, LATTICE),
        radius=30,
    )
    assert abs(pull) > 40
    assert_allclose(found.free_air, pull)
    assert_allclose(found.complete, 0, atol=0.15)
    assert_allclose(found.complete, found.bouguer - found.bullard_b + found.terrain)
    assert_allclose(found.faye, found.free_air + found.terrain)


def test_isostasy_takes_back_the_attraction_of_the_root():
    found = reduce_gravity(*PLACE, 1000, GAMMA - 300, dem=level(1000), radius=30, isostasy="airy")
    top, bottom = 31e3, 31e3 + 4450
    root = 2e5 * np.pi * G * 600 * (bottom - top + np.hypot(30e3, top) - np.hypot(30e3, bottom))
    assert_allclose(found.isostatic - found.complete, root, rtol=0.01)


def test_a_small_dem_is_said_to_cost_the_isostatic_anomaly_most(log):
    reduce_gravity(*PLACE, 1000, GAMMA - 300, dem=level(1000), isostasy="airy", progress=log)
    terrain, isostatic = (float(text.split("off by ")[1].split()[0]) for text in log.warnings)
    assert terrain < 2
    assert isostatic > 20


def test_each_station_can_have_its_own_setting():
    setting = ["Land ", "sea", "air", "boat", "land"]
    found = reduce_gravity(*PLACE, [100, 100, 100, 100, 99_999], GAMMA, setting=setting)
    assert_allclose(found.free_air, [30.86, 0, 30.86, np.nan, np.nan], atol=0.01)
    assert_allclose(found.bouguer, [19.67, 6.88, np.nan, np.nan, np.nan], atol=0.01)
    assert [bool(note) for note in found.notes] == [False, False, True, True, True]


def test_offshore_depths_are_noticed_and_can_be_read_as_such(data, log):
    latitude, longitude, height, gravity = np.loadtxt(data / "south-africa/gravity.ast").T
    mixed = reduce_gravity(
        longitude, latitude, height, gravity, setting="land-and-sea", progress=log
    )
    assert not log.warnings
    assert_allclose(mixed.free_air[height < 0], (gravity - mixed.gamma)[height < 0])
    on_land = reduce_gravity(longitude, latitude, height, gravity, progress=log)
    assert ((on_land.notes != "") == (height < 0)).all()
    assert "200 land stations" in log.warnings[0]


def test_dry_land_below_sea_level_is_not_taken_for_the_sea(log):
    reduce_gravity(*PLACE, -80, GAMMA + 25, progress=log)
    assert not log.warnings


@pytest.mark.parametrize(
    ("given_as", "old"), [("free-air-1930", HAYFORD), ("free-air-1967", GRS67)]
)
def test_old_anomalies_on_the_potsdam_datum_become_modern_ones(given_as, old):
    latitude, gravity = np.array([-60, 5, 47]), np.array([981_800, 977_900, 980_700])
    anomaly = gravity + 14 - old.normal_gravity(latitude) + 0.3086 * 400
    found = reduce_gravity(0, latitude, 400, anomaly, given_as=given_as, datum="potsdam")
    assert_allclose(found.gravity, gravity, atol=0.05)


@pytest.mark.parametrize("setting", ["land", "sea", "air"])
def test_the_standard_deviations_are_those_of_the_errors(setting):
    generator, count = np.random.default_rng(4), 600
    surface = hill(-900 if setting == "sea" else 900, 2000, -1200, 3000)
    height = abs(surface(0, 0)) + 500 * (setting == "air")
    options = {
        "setting": setting,
        "dem": dem_of(surface, PLACE, LATTICE),
        "radius": 10,
        "isostasy": "pratt",
    }
    truth = reduce_gravity(*PLACE, height, GAMMA, **options)
    noisy = generator.normal([[height], [GAMMA]], [[3], [0.2]], (2, count))
    found = reduce_gravity(*PLACE, *noisy, gravity_sd=0.2, height_sd=3, **options)
    for name in ("free_air", "bouguer", "complete", "faye", "isostatic"):
        error = getattr(found, name) - getattr(truth, name)
        assert 0.6 < np.mean(np.abs(error) < getattr(found, f"{name}_sd")) < 0.76, name


@pytest.mark.parametrize(
    ("gravity", "options", "message"),
    [
        (9.7953, {}, "in m/s²"),
        (979.53, {}, "in Gal"),
        (9_795_300, {}, "in µm/s²"),
        (979_530_000, {}, "in µGal"),
        (-35.0, {}, "an anomaly"),
        (GAMMA, {"given_as": "free-air-1967"}, "too large for anomalies"),
        (GAMMA, {"isostasy": "airy"}, "need a DEM"),
        (GAMMA, {"setting": "sea"}, "both signs"),
        (GAMMA, {"setting": "land-and-sea", "dem": level(5), "negative_heights": "land"}, "at sea"),
        (GAMMA, {"density": 2.67}, "kg/m³"),
        (GAMMA, {"height_sd": -1}, "negative"),
    ],
)
def test_mistakes_are_refused_by_name(gravity, options, message):
    with pytest.raises(InputError, match=message):
        reduce_gravity(*PLACE, [5, -5], gravity, **options)


def test_one_impossible_value_costs_only_its_row():
    found = reduce_gravity(*PLACE, 0, [GAMMA, 0, GAMMA])
    assert np.isnan(found.bouguer).tolist() == [False, True, False]
    assert "not the Earth's" in found.notes[1]
