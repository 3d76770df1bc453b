import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from geoid_fields import QUIET, auvergne, model, sample_region
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError, use_executor
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.geoid.fit_trends import Trend, scatter
from geoidkit.algorithms.geoid.fitting import fit_gnss
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.geoid.tuning import tune_geoid
from geoidkit.algorithms.geoid.tuning_scores import (
    chance_of_gain,
    leave_one_out,
    neighbourhoods,
    nested_misses,
)
from geoidkit.algorithms.grids import Extent, Grid, Lattice
from geoidkit.algorithms.sample.point_masses import PointMasses


def assert_reproduced(tuning, ranks, control, anomalies, **options):
    for rank in ranks:
        kernel, cap, degree = tuning.settings[rank]
        geoid = compute_geoid(
            anomalies, kernel=kernel, cap=cap, kernel_degree=degree, progress=QUIET, **options
        )
        fit = fit_gnss(*control, geoid.grid, progress=QUIET)
        tolerance = 5e-4 if rank else 1e-5  # only the winner is integrated as the geoid is
        for name in ("mean", "sd", "sd_fit", "sd_cross"):
            assert getattr(tuning, name)[rank] == pytest.approx(getattr(fit, name), abs=tolerance)


@pytest.fixture(scope="module")
def sample():
    """The control, anomalies at half their resolution, and the options."""
    region = sample_region()
    gnss, anomalies = region.surveys["gnss"], region.grids["anomalies"]
    coarse = Lattice.over(anomalies.lattice.extent, 0.05)
    options = {"model": region.model, "dem": region.grids["dem"].resample(coarse, average=False)}
    control = gnss["lon"], gnss["lat"], gnss["separation"]
    return control, anomalies.resample(coarse, average=False), options


def test_on_auvergne_no_setting_is_really_better_than_auto(data, log):
    anomalies, dem, _ = auvergne(data)
    latitude, longitude, observed = np.loadtxt(data / "auvergne" / "gnss_levelling.dat").T
    options = {"model": model(data, "ITU_GGC16.gfc"), "dem": dem, "surface": "quasigeoid"}
    tuning = tune_geoid(longitude, latitude, observed, anomalies, progress=log, **options)
    assert len(tuning.settings) == 104
    assert tuning.sd_cross[tuning.settings.index(tuning.auto)] == pytest.approx(tuning.sd_auto)
    assert tuning.sd_cross[0] <= tuning.sd_auto < tuning.sd_nested < 0.032
    assert not tuning.significant
    assert log.fractions == sorted(log.fractions)
    assert_reproduced(tuning, [0, -1], (longitude, latitude, observed), anomalies, **options)


@pytest.mark.parametrize("extra", [{"topography": "second-order"}, {"ellipsoidal": False}])
def test_every_score_is_that_of_the_geoid_itself(sample, extra):
    control, anomalies, options = sample
    lists = {"kernels": ["stokes", "least-squares"], "caps": [0.4, 1.8], "kernel_degrees": [150]}
    tuning = tune_geoid(*control, anomalies, progress=QUIET, **lists, **options, **extra)
    assert_reproduced(tuning, range(4), control, anomalies, **options, **extra)


def test_long_wave_errors_of_the_anomalies_are_tuned_away(sample):
    control, anomalies, options = sample
    longitude, latitude = anomalies.lattice.nodes()
    wave = 8 * np.cos(np.radians(latitude + 40.5) * 70) * np.cos(np.radians(longitude + 22) * 70)
    spoilt = anomalies.with_values(anomalies.values + wave)
    tuning = tune_geoid(*control, spoilt, progress=QUIET, **options)
    assert tuning.best.degree > tuning.auto.degree
    assert tuning.sd_nested < tuning.sd_auto / 2
    assert tuning.significant


def test_what_is_given_is_held_and_points_off_the_grid_are_noted(sample, log):
    (longitude, latitude, observed), anomalies, options = sample
    control = np.append(longitude, 10), np.append(latitude, 10), np.append(observed, 10)
    control[2][0] += 0.5
    tuning = tune_geoid(*control, anomalies, cap=1.1, kernel_degree=70, progress=log, **options)
    assert {setting[1:] for setting in tuning.settings} == {(1.1, 70)}
    assert len(tuning.settings) == 6
    assert (tuning.notes != "").nonzero()[0].tolist() == [40]
    assert any("1 points were left out" in warning for warning in log.warnings)
    assert any("1 of the 40 points are outliers" in warning for warning in log.warnings)


def test_tasks_can_travel_and_the_order_of_the_points_does_not_matter(sample):
    class Travelling(ThreadPoolExecutor):
        def submit(self, *task):
            return super().submit(*pickle.loads(pickle.dumps(task)))

    control, anomalies, options = sample
    options = {**options, "kernel": "featherstone", "progress": QUIET}
    here = tune_geoid(*control, anomalies, **options)
    with Travelling(1) as executor, use_executor(executor):
        there = tune_geoid(*np.flip(control, axis=1), anomalies, **options)
    assert here.settings == there.settings
    assert_allclose((here.sd_nested, here.p_value), (there.sd_nested, there.p_value), rtol=1e-6)


def test_without_a_model_across_180_degrees_the_widest_cap_wins():
    masses = PointMasses.random(Extent(179, 181, 64.6, 65.4), count=12, seed=3)
    lattice = Lattice.over(Extent(176, -176, 63.2, 66.8), 0.1)
    anomalies = Grid(masses.at(*lattice.nodes())["anomaly"], lattice)
    generator = np.random.default_rng(1)
    place = (generator.uniform(179, 181, 30) + 180) % 360 - 180, generator.uniform(64.6, 65.4, 30)
    control = *place, masses.at(*place)["zeta"]
    tuning = tune_geoid(*control, anomalies, atmosphere=False, progress=QUIET)
    assert tuning.best.cap > 1
    assert tuning.auto == ("stokes", 180, None)
    assert_reproduced(tuning, [0, 5], control, anomalies, atmosphere=False)


def test_among_equal_settings_the_nested_score_is_honest_and_gains_are_rarely_significant():
    generator = np.random.default_rng(2)
    scores, alarms = [], []
    place = generator.uniform(0, 2, (2, 32))
    design, blocks = Trend.about("bias", *place).design(*place), neighbourhoods(*place)
    for run in range(300):
        misfits = generator.normal(size=(15, 32))
        cross = leave_one_out(design, misfits)
        if run < 40:
            nested = nested_misses(design, misfits, cross, blocks)
            scores.append([min(map(scatter, cross)), scatter(nested), scatter(cross[0])])
        alarms.append(chance_of_gain(cross[0], cross, cross.std(axis=1).argmin(), blocks) < 0.05)
    winner, nested, untuned = map(rms, np.transpose(scores))
    assert winner < 0.85 * untuned
    assert nested == pytest.approx(untuned, rel=0.07)
    assert np.mean(alarms) <= 0.05


def test_repeats_of_a_point_share_its_block():
    place = np.tile(np.random.default_rng(0).uniform(0, 1, (2, 9)), 2)
    blocks = neighbourhoods(*place)
    assert sorted(block.tolist() for block in blocks) == [[i, i + 9] for i in range(9)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cap": 1, "caps": [1, 2]}, "both held fixed"),
        ({"caps": []}, "empty"),
        ({"caps": [0.01]}, "The cap cannot be 0.01"),
        ({"kernels": ["molodensky"]}, "The kernel cannot be"),
        ({"kernel_degrees": [500]}, "from 2 to 180"),
        ({"caps": np.linspace(1, 2, 500)}, "the limit is 5,000"),
        ({"extent": Extent(-25, -23.1, -43, -38)}, "needs control at 8 places"),
    ],
)
def test_refusals(sample, changes, message):
    control, anomalies, options = sample
    with pytest.raises(InputError, match=message):
        tune_geoid(*control, anomalies, progress=QUIET, **options, **changes)
