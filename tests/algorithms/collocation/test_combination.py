import numpy as np
import pytest
from made_up_models import kaula_model
from scattered_surveys import PLATE, Hills, even_field, exact, observe, scatter, square

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.collocation.combination import combine_observations
from geoidkit.algorithms.collocation.observations import Observations
from geoidkit.algorithms.collocation.reference import Reference
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Grid, Lattice, Quantity
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.sample.landscape import Landscape

PLACE = -71.0, -42.0
AREA, NODES = square(*PLACE, 100), Lattice.over(square(*PLACE, 60), 0.08)
MASSES = even_field(*PLACE, 100, 1)


@pytest.fixture(scope="module")
def hills():
    return Hills(*PLACE)


@pytest.mark.parametrize(
    "functional", ["zeta", "anomaly", "disturb", "xi", "eta", "t_delta", "t_xy"]
)
def test_the_terrain_is_the_field_of_the_rock(hills, functional):
    reference = Reference(None, hills.dem)
    reference.smooth = hills.dem.with_values(0 * hills.dem.values)
    place = *scatter(square(*PLACE, 40), 12, np.random.default_rng(0)), np.full(12, 4000.0)
    truth = exact(hills.masses(), functional, *place)
    assert rms(reference.terrain(functional, *place) - truth) < 0.03 * rms(truth)


def test_the_terrains_potential_holds_to_a_millimetre_near_and_far(hills):
    reference = Reference(None, hills.dem)
    reference.smooth, reference.resolution = hills.dem.with_values(0 * hills.dem.values), 15.0
    place = *scatter(square(*PLACE, 120), 30, np.random.default_rng(0)), np.full(30, 3000.0)
    rock = hills.masses().at(*place)
    assert rms(reference.terrain("zeta", *place) - rock["zeta"]) < 0.001
    difference = reference.terrain("anomaly", *place) - reference.terrain("disturb", *place)
    assert rms(difference - rock["anomaly"] + rock["disturb"]) < 0.15 * rms(difference)


def test_the_geoid_under_a_mountain_chain_is_better_than_bouguers_formula():
    area = square(*PLACE, 500)
    land, wide = Landscape.around(area, area, 3), Lattice.over(square(*PLACE, 700), 0.04)
    place = scatter(square(*PLACE, 200), 100, np.random.default_rng(0))
    truth, reference = (
        land.on_the_ground(*place),
        Reference(None, Grid(land.height(*wide.nodes()), wide)),
    )
    height, factor = truth["height"], truth["height"] / GRS80.normal_gravity(place[1])
    zeta, anomaly = (
        truth[k] - reference.terrain(k, *place, height, height) for k in ("zeta", "anomaly")
    )
    geoid = zeta + anomaly * factor + sum(reference.geoid(place, height))
    bouguer = truth["zeta"] + (truth["anomaly"] - PLATE * height) * factor
    assert rms(geoid - truth["geoid"]) < min(0.002, rms(bouguer - truth["geoid"]) / 2)


@pytest.mark.parametrize("functional", ["disturb", "zeta", "eta"])
def test_nodes_get_the_terrain_of_points(hills, functional):
    reference = Reference(None, hills.dem)
    for lattice in (Lattice.over(square(*PLACE, 10), 0.013), Lattice.over(square(*PLACE, 40), 0.1)):
        ground = reference.ground_under(lattice, average=False)
        points = reference.terrain(functional, *(a.ravel() for a in (*lattice.nodes(), ground)))
        assert rms(reference.terrain_on(functional, lattice, ground).ravel() - points) < 0.02 * rms(
            points
        )


def test_a_dem_gives_the_geoid_the_detail_between_the_stations(hills, log):
    random, rock = np.random.default_rng(1), hills.masses()
    flown, marks = scatter(AREA, 150, random), scatter(AREA, 12, random)
    gravity = observe(
        MASSES, "anomaly", flown, random, 3000.0, exact(rock, "anomaly", *flown, 3000)
    )
    truth = {}
    for name, place in (("marks", marks), ("nodes", NODES.nodes())):
        # The cells of rock are too coarse for the ground itself, but ζ changes slowly with height.
        ground = hills.height(*place)
        above = rock.at(*place, ground + 1000)
        truth[name] = exact(MASSES, "zeta", *place, ground) + above["zeta"] + above["disturb"] / 980
    gnss = Observations("zeta", *marks, None, truth["marks"] + 20, 0.005, bias=True)
    with_dem, without = (
        combine_observations([gravity, gnss], NODES, dem=dem, surface="quasigeoid", progress=log)
        for dem in (hills.dem, None)
    )
    errors = [rms(result.grid.values - truth["nodes"] - 20) for result in (with_dem, without)]
    assert errors[0] < min(0.008, errors[1] / 2)
    assert with_dem.grid.metadata.quantity is Quantity.HEIGHT_ANOMALY
    assert any("airborne" in line for line in log.infos)


def test_geoid_heights_and_height_anomalies_differ_by_the_bouguer_anomaly(log):
    random = np.random.default_rng(2)
    wide = Lattice.over(square(*PLACE, 200), 0.05)
    plateau = Grid(np.full(wide.shape, 2000.0), wide)
    gravity = observe(MASSES, "anomaly", scatter(AREA, 300, random), random, 2000.0).but(
        height=None
    )

    def geoid(*place):
        field = MASSES.at(*place, 2000.0)
        return field["zeta"] + (field["anomaly"] - PLATE * 2000) * 2000 / 980_300

    marks = scatter(AREA, 25, random)
    gnss = Observations("zeta", *marks, None, geoid(*marks), 0.002)
    result = combine_observations([gravity, gnss], NODES, dem=plateau, progress=log)
    # The two surfaces are 0.45 m apart, and the stations' own anomalies move that by 3 cm.
    assert rms((result.grid.values - geoid(*NODES.nodes())) / result.grid_sd.values) < 1.5
    assert rms(result.grid.values - geoid(*NODES.nodes())) < 0.005
    assert rms(result.sets[1].cross) < 0.015
    assert result.grid.metadata.fitted_to == "GNSS/levelling"


@pytest.mark.parametrize(
    ("quantity", "names", "limit"),
    [
        ("geoid", ["zeta"], 0.004),
        ("gravity-anomaly", ["anomaly"], 1.0),
        ("deflections", ["xi", "eta"], 0.12),
    ],
)
def test_a_model_is_removed_from_every_kind_and_restored(quantity, names, limit, log):
    random, model = np.random.default_rng(3), kaula_model(90)
    field = DisturbingField(model)

    def of_model(name, *place):
        geoid = field.at_points(["zeta"], *place)["zeta"]
        values = field.at_points(
            ["zeta", "anomaly_ell", "xi", "eta", "t_xx", "t_yy", "t_xy"], *place, geoid
        )
        return {
            **values,
            "anomaly": values["anomaly_ell"],
            "t_delta": values["t_yy"] - values["t_xx"],
        }[name]

    sets = []
    for name, count in {
        "anomaly": 120,
        "xi": 50,
        "eta": 50,
        "t_delta": 40,
        "t_xy": 40,
        "zeta": 15,
    }.items():
        place = scatter(AREA, count, random)
        sets.append(observe(MASSES, name, place, random, offset=of_model(name, *place)))
    result = combine_observations(sets, NODES, quantity=quantity, model=model, progress=log)
    truth = [exact(MASSES, name, *NODES.nodes()) + of_model(name, *NODES.nodes()) for name in names]
    assert rms(result.grid.bands - truth) < limit
    assert result.grid_sd.metadata.is_sd
    assert result.grid.metadata.ellipsoid == GRS80.name


def test_a_geoid_that_nothing_fixes_has_its_mean_removed_and_says_so(log):
    random = np.random.default_rng(4)
    place = scatter(AREA, 150, random)
    result = combine_observations(
        [observe(MASSES, k, place, random) for k in ("xi", "eta")], NODES, progress=log
    )
    truth = exact(MASSES, "zeta", *NODES.nodes())
    assert rms((result.grid.values - truth + truth.mean()) / result.grid_sd.values) < 1.5
    assert rms(result.grid_sd.values) < 0.005
    assert "mean is set to zero" in log.warnings[0]


def test_a_blunder_is_flagged_and_a_small_set_gets_a_stated_noise(log):
    random = np.random.default_rng(5)
    blunder = 12.0 * (np.arange(250) == 17)
    gravity = observe(MASSES, "anomaly", scatter(AREA, 250, random), random, offset=blunder)
    gnss = observe(MASSES, "zeta", scatter(AREA, 3, random), random, bias=True)
    result = combine_observations([gravity, gnss], NODES, progress=log)
    assert np.argmax(np.abs(result.sets[0].cross) * result.sets[0].outlier) == 17
    assert result.sets[0].outlier.sum() <= 3  # it can drag a neighbour along
    assert result.sets[1].noise == pytest.approx(0.02)
    assert "too few to show their own noise" in log.warnings[0]


def test_mistakes_of_meaning_are_refused(hills):
    place = scatter(AREA, 20, np.random.default_rng(6))
    good = Observations("anomaly", *place, None, 1.0)
    with pytest.raises(InputError, match="which none do in mGal"):
        combine_observations([good.but(values=980_000)], NODES)
    with pytest.raises(InputError, match="far from the extent"):
        combine_observations([good.but(longitude=place[1], latitude=place[0])], NODES)
    with pytest.raises(InputError, match="no ground does in metres"):
        combine_observations([good], NODES, dem=hills.dem.with_values(hills.dem.values - 32768))
