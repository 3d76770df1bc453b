import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.geoid.fit_baselines import compare_baselines
from geoidkit.algorithms.geoid.fit_trends import fit_trend
from geoidkit.algorithms.geoid.fitting import fit_gnss
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity

LATTICE = Lattice.over(Extent(178, 182, -42, -39), 0.25)
NODES = LATTICE.nodes()
GEOID = Grid(20 + 2 * (NODES[0] - 180) - 3 * (NODES[1] + 40), LATTICE, Metadata(Quantity.GEOID))


def points(count, seed=0):
    random = np.random.default_rng(seed)
    longitude, latitude = random.uniform(178, 182, count), random.uniform(-42, -39, count)
    return longitude, latitude, GEOID.sample(longitude, latitude), random


def datum_shift(longitude, latitude):
    lam, phi = np.radians(longitude), np.radians(latitude)
    return 0.7 + 3 * np.cos(phi) * np.cos(lam) - 2 * np.cos(phi) * np.sin(lam) - 4 * np.sin(phi)


def smooth_errors(random):
    """A random surface of 5 cm, with wavelengths of about 200 km."""
    waves, phases = random.normal(0, 2.2, (2, 40)), random.uniform(0, 2 * np.pi, 40)
    return lambda lon, lat: 0.011 * np.cos(np.stack([lon, lat], -1) @ waves + phases).sum(axis=-1)


@pytest.mark.parametrize(
    ("trend", "surface"),
    [
        ("4-parameter", datum_shift),
        ("bias", lambda lon, lat: 0.4 + 0 * lon),
        ("plane", lambda lon, lat: 0.02 * (lon - 179) - 0.05 * (lat + 41)),
        ("bilinear", lambda lon, lat: 0.1 + 0.02 * (lon - 179) * (lat + 41)),
    ],
)
def test_each_trend_is_recovered_across_180(trend, surface):
    longitude, latitude, geoid, _ = points(12)
    observed = geoid + surface(longitude, latitude)
    fit = fit_gnss((longitude + 180) % 360 - 180, latitude, observed, GEOID, trend=trend)
    assert_allclose(fit.grid.values, GEOID.values + surface(*NODES), atol=1e-9)
    assert fit.grid.metadata.fitted_to == "GNSS/levelling"
    assert not fit.outlier.any()
    assert_allclose(fit_trend(longitude, latitude, fit.misfit, trend).leave_one_out, 0, atol=1e-9)


def test_four_parameters_hold_on_a_building_site():
    lattice = Lattice.over(Extent(11, 11.004, 48, 48.004), 0.001)
    place = np.random.default_rng(0).uniform(0, 0.004, (2, 9)) + np.array([[11], [48]])
    fit = fit_gnss(*place, datum_shift(*place), Grid(np.zeros(lattice.shape), lattice))
    assert_allclose(fit.grid.values, datum_shift(*lattice.nodes()), atol=1e-9)


def test_the_figures_are_those_of_plain_weighted_least_squares():
    longitude, latitude, geoid, random = points(20)
    sd = random.uniform(0.01, 0.05, 20)
    misfit = random.normal(0.5, sd)
    design = np.column_stack([np.ones(20), longitude, latitude])

    def model(rows):
        return design @ np.linalg.lstsq((design.T / sd).T[rows], (misfit / sd)[rows], None)[0]

    cross = [misfit[i] - model(np.arange(20) != i)[i] for i in range(20)]
    fit = fit_gnss(longitude, latitude, geoid + misfit, GEOID, sd=sd, trend="plane")
    assert_allclose(fit.cross, cross, atol=1e-9)
    expected = [np.std(values, ddof=1) for values in (misfit, misfit - model(slice(None)), cross)]
    assert_allclose([fit.mean, fit.sd, fit.sd_fit, fit.sd_cross], [misfit.mean(), *expected])


@pytest.mark.parametrize("collocate", [False, True])
def test_outliers_are_flagged_and_always_count(log, collocate):
    longitude, latitude, geoid, random = points(50)
    observed = geoid + random.normal(0, 0.01, 50)
    observed[[3, 30]] += 0.6, -0.25
    kept, dropped = (
        fit_gnss(
            longitude, latitude, observed, GEOID, collocate=collocate, drop_outliers=d, progress=log
        )
        for d in (False, True)
    )
    for fit in (kept, dropped):
        assert np.flatnonzero(fit.outlier).tolist() == [3, 30]
        assert min(fit.sd, fit.sd_cross) > 0.08
    assert_allclose(dropped.residual[[3, 30]], [0.6, -0.25], atol=0.03)
    assert np.abs(dropped.correction.values).max() < 0.02 < np.abs(kept.correction.values).max()
    assert any("2 of the 50 points are outliers" in warning for warning in log.warnings)


def test_the_hybrid_beats_the_trend_and_says_truly_by_how_much(log):
    longitude, latitude, geoid, random = points(120)
    errors = smooth_errors(random)
    observed = geoid + errors(longitude, latitude) + random.normal(0, 0.005, 120)
    trend, hybrid = (
        fit_gnss(longitude, latitude, observed, GEOID, collocate=c, progress=log)
        for c in (False, True)
    )
    assert hybrid.sd_cross < trend.sd_cross / 3
    *place, geoid, random = points(2000, seed=1)
    misses = geoid + errors(*place) + random.normal(0, 0.005, 2000) - hybrid.grid.sample(*place)
    assert hybrid.sd_cross == pytest.approx(misses.std(), rel=0.3)


def test_a_hybrid_of_pure_noise_is_warned_of(log):
    longitude, latitude, geoid, random = points(30)
    observed = random.normal(geoid, 0.02)
    fit_gnss(longitude, latitude, observed, GEOID, collocate=True, progress=log)
    assert "too sparse or noisy" in log.warnings[0]


@pytest.mark.parametrize("collocate", [False, True])
def test_the_standard_deviation_holds(log, collocate):
    within = []
    for seed in range(20):
        longitude, latitude, geoid, random = points(50, seed)
        errors, sd = smooth_errors(random), random.uniform(0.005, 0.02, 50)
        observed = random.normal(geoid + errors(longitude, latitude), sd)
        fit = fit_gnss(
            longitude, latitude, observed, GEOID, sd=sd, collocate=collocate, progress=log
        )
        within.append(np.abs(fit.correction.values - errors(*NODES)) < fit.grid_sd.values)
    assert 0.60 <= np.mean(within) <= 0.76


def test_baselines_give_a_tilt_in_ppm():
    latitude = np.array([50.0, 50.3, 51.1, 50.3])
    north = GRS80.geod.inv(np.zeros(4), np.full(4, 50.0), np.zeros(4), latitude)[2]
    baselines = compare_baselines(np.zeros(4), latitude, 2e-6 * north)
    assert baselines.count.sum() == 5
    assert baselines.mean_ppm == pytest.approx(2.0, rel=0.002)


@pytest.mark.parametrize(
    ("metadata", "options", "sign", "words"),
    [
        ({}, {"height_system": "normal"}, 1, "is a geoid, but normal heights go with a quasigeoid"),
        (
            {"quantity": Quantity.HEIGHT_ANOMALY},
            {"height_system": "orthometric"},
            1,
            "is a quasigeoid, but orthometric heights go with a geoid",
        ),
        ({"fitted_to": "GNSS/levelling"}, {}, 1, "already been fitted"),
        ({}, {}, -1, "looks like H − h"),
    ],
)
def test_warnings(log, metadata, options, sign, words):
    longitude, latitude, geoid, _ = points(10)
    grid = GEOID.with_values(GEOID.values, **metadata)
    fit_gnss(longitude, latitude, sign * geoid, grid, **options, progress=log)
    assert words in log.warnings[0]


def test_extrapolation_from_a_corner_is_warned_of(log):
    random = np.random.default_rng(0)
    place = random.uniform(178, 178.4, 15), random.uniform(-42, -41.7, 15)
    fit_gnss(*place, random.normal(GEOID.sample(*place), 0.02), GEOID, progress=log)
    assert "extrapolated" in log.warnings[0]


def test_one_benchmark_shifts_the_geoid_unchecked(log):
    fit = fit_gnss([180.0, 10.0], [-40.0, 0.0], [20.3, 5.0], GEOID, trend="bias", progress=log)
    assert_allclose(fit.grid.values, GEOID.values + 0.3)
    assert np.isnan([fit.sd, fit.sd_cross]).all()
    assert fit.notes[1] == "the geoid grid has no value here"
    assert "nothing checks it" in log.warnings[0]


@pytest.mark.parametrize(
    ("longitude", "latitude", "observed", "options", "words"),
    [
        ([179, 180, 181, 181], [-41, -40, -41, -41], 20, {}, "4 different places, and has 3"),
        (np.linspace(179, 181, 6), np.linspace(-41, -40, 6), 20, {}, "on one line"),
        (np.linspace(179, 181, 6), -41, 20, {"trend": "plane"}, "on one line"),
        (*points(8)[:3], {"collocate": True}, "needs 12 points"),
        (*points(8)[:3], {"sd": 0.0}, "zero or negative"),
        (*points(8)[:2], 812.0, {}, "no geoid height does"),
        ([1, 2], [3, 4], 20, {}, "no value at any of the points"),
    ],
)
def test_refusals(log, longitude, latitude, observed, options, words):
    with pytest.raises(InputError, match=words):
        fit_gnss(longitude, latitude, observed, GEOID, **options, progress=log)


def test_exact_control_in_a_corner_of_the_grid_draws_no_warning(log):
    geoid = Grid(np.full((5, 5), 48.0), Lattice.over(Extent(9, 11, 45, 47), 0.5))
    east, north = np.random.default_rng(0).uniform(0, 0.5, (2, 20))
    fit_gnss(9.8 + east, 45.8 + north, 48.4 + 0.1 * east, geoid, progress=log)
    assert not log.warnings
