import numpy as np
import pytest
from numpy.testing import assert_allclose
from scattered_surveys import NOISE, even_field, exact, observe, scatter, square

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.collocation.covariance import Covariance
from geoidkit.algorithms.collocation.fitting import Sampling, fit_covariance, refit_noise
from geoidkit.algorithms.collocation.observations import Observations, Pool
from geoidkit.algorithms.collocation.sites import Sites
from geoidkit.algorithms.collocation.solution import Solution, Tiles, collocate
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.sample.point_masses import PointMasses

COVARIANCE = Covariance((10.0, 20.0), (60.0, 120.0))


def survey(masses, area, random, **counts):
    """One set for each functional; those with equal counts share their points."""
    places = {count: scatter(area, count, random) for count in counts.values()}
    return [observe(masses, name, places[count], random) for name, count in counts.items()]


@pytest.mark.parametrize(("longitude", "latitude"), [(15, 47), (180, -63)])
def test_anomalies_and_deflections_give_the_geoid_to_3_mm(longitude, latitude):
    random, area = np.random.default_rng(longitude), square(longitude, latitude, 140)
    masses = PointMasses.random(area, seed=longitude)
    sets = survey(masses, area, random, anomaly=300) + survey(masses, area, random, xi=300, eta=300)
    inner = scatter(square(longitude, latitude, 100), 300, random)
    both, gravity, deflections = (
        np.std(collocate(chosen).predict("zeta", *inner)[0] - exact(masses, "zeta", *inner))
        for chosen in (sets, sets[:1], sets[1:])
    )
    assert both < 0.003
    assert both < min(gravity, deflections)


def test_true_errors_lie_within_the_standard_deviations():
    within = {name: [] for name in ("zeta", "anomaly", "xi", "cross")}
    for seed in range(16):
        random, masses = np.random.default_rng(seed), even_field(-70, -33, 110, seed)
        area = square(-70, -33, 110)
        solution = collocate(survey(masses, area, random, anomaly=150, xi=80, eta=80))
        place = scatter(area, 200, random)
        for name in ("zeta", "anomaly", "xi"):
            values, sd = solution.predict(name, *place, centred=name == "zeta")
            errors = values - exact(masses, name, *place)
            within[name].append(np.abs(errors - (name == "zeta") * errors.mean()) < sd)
        within["cross"] += [np.abs(cross) < sd for cross, sd in solution.leave_one_out()]
    shares = {name: np.concatenate(flags).mean() for name, flags in within.items()}
    assert all(0.60 <= share <= 0.76 for share in shares.values()), shares


def test_the_torsion_balance_survey(data):
    stations, control = (
        np.genfromtxt(data / "closed-loop" / f"torsion_{name}.csv", delimiter=",", names=True)
        for name in ("stations", "control")
    )
    place = stations["lon"], stations["lat"], 0.0
    solution = collocate(
        [
            Observations(
                "t_delta", *place, stations["w_delta"] - GRS80.curvature_gradient(place[1])
            ),
            Observations("t_xy", *place, stations["w_xy"]),
            *(
                Observations(k, control["lon"], control["lat"], 0, control[k], 0.1)
                for k in ("xi", "eta")
            ),
        ]
    )
    errors = [solution.predict(k, *place)[0] - stations[f"true_{k}"] for k in ("xi", "eta")]
    assert rms(errors) < 0.11
    assert solution.noise[:2] == pytest.approx([1, 1], abs=0.15)


def test_airborne_gravity_is_continued_down():
    random, area, masses = (
        np.random.default_rng(2),
        square(140, -25, 90),
        even_field(140, -25, 90, 2),
    )
    flown = observe(
        masses, "anomaly", scatter(area, 400, random), random, random.uniform(2500, 3500, 400)
    )
    place = scatter(square(140, -25, 60), 200, random)
    truth = exact(masses, "anomaly", *place)
    assert rms(truth - exact(masses, "anomaly", *place, 3000.0)) > 2
    assert rms(collocate([flown], lowest=0).predict("anomaly", *place)[0] - truth) < 0.7


def test_biases_and_trends_are_recovered_and_left_out_unless_asked_for():
    random, area, masses = np.random.default_rng(3), square(25, 65, 100), even_field(25, 65, 100, 3)
    stations, benchmarks = scatter(area, 120, random), scatter(area, 30, random)
    north = benchmarks[1] - 65
    solution = collocate(
        [
            observe(masses, "anomaly", scatter(area, 150, random), random),
            observe(masses, "anomaly", scatter(area, 60, random), random, offset=14.0, bias=True),
            observe(masses, "xi", stations, random),
            observe(masses, "eta", stations, random),
            observe(
                masses, "zeta", benchmarks, random, 0, 48 + 0.2 * north, bias=True, trend=north
            ),
        ]
    )
    assert solution.parameters[1] == pytest.approx([14], abs=0.2)
    assert (np.abs(solution.parameters[4] - [48, 0.2]) < 3 * solution.parameter_sd[4]).all()
    assert solution.parameter_sd[4][1] < 0.01
    truth = exact(masses, "zeta", 25.1, 65.2)
    tied, sd = solution.predict("zeta", 25.1, 65.2, like=4, trend=[0.2])
    assert tied == pytest.approx(truth + 48.04, abs=0.006)
    assert sd < 0.004
    assert solution.predict("zeta", 25.1, 65.2)[0] == pytest.approx(truth, abs=0.3)


def test_leaving_one_out_is_solving_without_it():
    random, area, masses = np.random.default_rng(4), square(0, 0, 60), even_field(0, 0, 60, 4)
    gravity = observe(masses, "anomaly", scatter(area, 40, random), random, sd=0.3)
    slopes = observe(masses, "eta", scatter(area, 9, random), random, sd=0.05, bias=True)
    cross, sd = collocate([gravity, slopes], covariance=COVARIANCE).leave_one_out()[1]
    others = Observations(
        "eta", slopes.longitude[1:], slopes.latitude[1:], 0, slopes.values[1:], 0.05, bias=True
    )
    value, error = collocate([gravity, others], covariance=COVARIANCE).predict(
        "eta", slopes.longitude[0], slopes.latitude[0], like=1
    )
    assert (cross[0], sd[0]) == pytest.approx((slopes.values[0] - value, np.hypot(error, 0.05)))


def test_an_observation_that_alone_fixes_a_bias_is_unchecked():
    sets = [
        Observations("xi", [0, 0.1], 0, 0, [1, 2], 0.1),
        Observations("zeta", 0, 0.1, 0, 30, 0.01, bias=True),
    ]
    assert np.isnan(collocate(sets, covariance=COVARIANCE).leave_one_out()[1]).all()


@pytest.fixture(scope="module")
def whole_and_tiled():
    random, area, masses = (
        np.random.default_rng(5),
        square(-100, 55, 220),
        even_field(-100, 55, 220, 5),
    )
    counts = {"anomaly": 1100, "xi": 120, "eta": 120, "zeta": 25}
    sets = [
        one.but(sd=NOISE[one.functional], bias=one.functional in ("xi", "zeta"))
        for one in survey(masses, area, random, **counts)
    ]
    return [
        Solution(Pool(sets, GRS80), COVARIANCE, GRS80, tiles)
        for tiles in (Tiles(), Tiles(whole=0, core=120, rim=240))
    ]


@pytest.mark.parametrize("options", [{"like": 3}, {"centred": True}])
def test_tiles_give_the_geoid_of_one_solution(whole_and_tiled, options):
    place = scatter(square(-100, 55, 200), 250, np.random.default_rng(0))
    (whole, sd), (tiled, tiled_sd) = (s.predict("zeta", *place, **options) for s in whole_and_tiled)
    assert rms((tiled - whole) / sd) < 0.4
    assert rms(tiled_sd / sd - 1) < 0.1


def test_tiles_agree_on_biases_and_residuals(whole_and_tiled):
    whole, tiled = whole_and_tiled
    assert tiled.parameters[1] == pytest.approx(
        whole.parameters[1], abs=whole.parameter_sd[1][0] / 2
    )
    for (cross, sd), (tiled_cross, _) in zip(whole.leave_one_out(), tiled.leave_one_out()):
        assert rms((tiled_cross - cross) / sd) < 0.4


def test_tiles_leave_no_seam(whole_and_tiled):
    line = np.linspace(-101.5, -98.5, 2001), np.linspace(54.3, 55.8, 2001)  # 125 m apart
    whole, tiled = (solution.predict("zeta", *line, like=3)[0] for solution in whole_and_tiled)
    assert np.abs(np.diff(tiled - whole)).max() < 5e-5


def test_the_order_of_rows_and_the_longitude_convention_do_not_matter():
    random, area = np.random.default_rng(6), square(180, -17, 150)
    one = observe(even_field(180, -17, 150, 6), "anomaly", scatter(area, 2100, random), random)
    order = random.permutation(2100)
    wrapped = (one.longitude[order] + 180) % 360 - 180
    other = Observations("anomaly", wrapped, one.latitude[order], 0, one.values[order])
    first, second = collocate([one]), collocate([other])
    place = np.array([179.7, 180.3]), np.array([-17.2, -16.9])
    assert_allclose(second.predict("xi", *place), first.predict("xi", *place), atol=1e-5)
    assert_allclose(second.leave_one_out()[0][0], first.leave_one_out()[0][0][order], atol=1e-5)
    assert first.noise[0] == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("sampling", [Sampling(), Sampling(whole=0, size=100)])
def test_the_likelihood_finds_a_known_covariance_and_noise(sampling):
    random = np.random.default_rng(7)
    place = *scatter(square(30, -40, 250), 650, random), np.zeros(650)
    signal = np.linalg.cholesky(
        COVARIANCE.between([Sites.of("anomaly", *place)]) + 1e-6 * np.eye(650)
    )
    values = signal @ random.normal(size=650) + random.normal(0, 1.0, 650)
    fitted, noise = fit_covariance(
        Pool([Observations("anomaly", *place, values)], GRS80), sampling=sampling
    )
    assert noise[0] ** 0.5 == pytest.approx(1.0, rel=0.15)
    fall = [c.variance - c.of_anomalies([3, 6, 12]) for c in (fitted, COVARIANCE)]
    assert_allclose(*fall, rtol=0.25)


def test_a_wrong_noise_shows_in_the_residuals_and_a_right_one_is_kept():
    cross = np.random.default_rng(8).normal(0, np.hypot(0.1, 0.2), 200)
    assert refit_noise(cross, np.full(200, np.hypot(0.1, 0.9)), 0.81) ** 0.5 == pytest.approx(
        0.2, rel=0.2
    )
    assert refit_noise(cross, np.full(200, np.hypot(0.1, 0.2)), 0.04) == 0.04


def test_errorless_repeats_and_a_field_of_zero_are_solved():
    twice = Observations("anomaly", [5, 5, 5.1], [1, 1, 1.1], 0, [7, 7, 2], sd=0)
    assert collocate([twice], covariance=COVARIANCE).predict("anomaly", 5, 1)[0] == pytest.approx(7)
    flat = Observations("xi", *scatter(square(5, 1, 50), 20, np.random.default_rng(0)), 0, 0)
    assert collocate([flat]).predict("zeta", 5, 1)[0] == 0


@pytest.mark.parametrize(
    ("longitude", "options", "words"),
    [
        (np.arange(4), {}, "too few"),
        (np.arange(8) % 2, {}, "fewer than three places"),
        (np.arange(8), {"bias": True, "trend": np.ones(8)}, "cannot fix"),
        (np.arange(8), {"sd": -1}, "negative"),
    ],
)
def test_what_cannot_be_solved_is_refused(longitude, options, words):
    with pytest.raises(InputError, match=words):
        collocate([Observations("anomaly", longitude, 0, 0, np.arange(longitude.size), **options)])
