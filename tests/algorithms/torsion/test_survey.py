import numpy as np
import pytest
from numpy.testing import assert_allclose
from torsion_surveys import closed_loop, made_up

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.constants import ARCSECOND
from geoidkit.algorithms.deflections.fixed_heights import FixedHeights
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.torsion.control import KnownDeflections
from geoidkit.algorithms.torsion.survey import METHODS

SURVEY = made_up(centre=(180.0, -38.0))
QUIET = made_up(centre=(180.0, -38.0), noise=0.05, control_sd=0.0, depths=(6, 15))


@pytest.mark.parametrize(
    ("method", "limit"),
    [("network", 0.15), ("collocation", 0.11), ("square-net", 0.17), ("chain", 0.22)],
)
def test_the_closed_loop_survey(data, log, method, limit):
    survey = closed_loop(data)
    result = survey.adjust(method=method, progress=log)
    errors = survey.errors(result)
    assert rms(errors[:2]) < limit
    assert rms(errors[2]) < 0.01
    assert not result.outlier.any()
    assert not log.doubts


def test_ten_thousand_stations_at_a_high_latitude(log):
    survey = made_up(10_000, 200, (25.0, 70.0), sources=300, anomaly=15, control_sd=0.0)
    assert rms(survey.errors(survey.adjust(progress=log))[:2]) < 0.1
    assert np.diff(log.fractions).min() > -0.06


@pytest.mark.parametrize("method", METHODS)
def test_the_standard_deviations_hold(log, method):
    errors, stated, on_grids = [], [], []
    for seed in range(24):
        survey = made_up(70, 16, seed=seed)
        result = survey.adjust(method=method, progress=log)
        errors.append(survey.errors(result))
        sd = np.array([result.xi_sd, result.eta_sd, result.geoid_sd])
        stated.append(sd[:, np.isfinite(result.xi)])
        on_grids.append(standardised_on_grids(survey, result))
    for error, sd in zip(np.hstack(errors), np.hstack(stated)):
        assert 0.60 <= np.mean(np.abs(error) < sd) <= 0.76
        assert 1 / 1.5 < rms(error) / rms(sd) < 1.5
    assert 0.60 <= np.mean(np.abs(np.hstack(on_grids)) < 1) <= 0.76


def standardised_on_grids(survey, result):
    grids = result.grids(spacing=0.015)
    truth = survey.masses.at(*grids.geoid.lattice.nodes())
    geoid = truth["zeta"] - survey.truth["zeta"][np.isfinite(result.xi)].mean()
    errors = [*(grids.deflections.values - [truth["xi"], truth["eta"]]), grids.geoid.values - geoid]
    ratios = np.divide(errors, [*grids.deflections_sd.values, grids.geoid_sd.values])
    return ratios[:, np.isfinite(grids.geoid.values)]


@pytest.mark.parametrize("method", METHODS)
def test_fixed_heights_lift_the_geoid_and_its_errors_grow_from_them(log, method):
    at = np.argmin(np.abs(QUIET.longitude - QUIET.control.longitude[0]))
    place = QUIET.longitude[[at]], QUIET.latitude[[at]]
    fixed = FixedHeights(*place, QUIET.truth["zeta"][[at]] + 31.0, np.array([0.0]))
    result = QUIET.adjust(method=method, fixed=fixed, progress=log)
    assert result.geoid[at] == pytest.approx(fixed.height[0], abs=2e-4)
    free = QUIET.adjust(method=method, progress=log).geoid
    assert_allclose(result.geoid, free - free[at] + fixed.height, atol=2e-4)
    assert result.geoid_sd[at] == np.nanmin(result.geoid_sd)


def test_a_datum_shift_in_the_control_passes_through_a_large_net(log):
    """It is a field with no curvature gradients only if the meridians' convergence is heeded."""
    survey = made_up(200, 600, (10.0, 78.0), depths=(200, 400), noise=0.01, control_sd=0.0)
    control = survey.control

    def shift(longitude, latitude):
        lam, phi, (x, y, z) = np.radians(longitude), np.radians(latitude), (9.0, -14.0, 6.0)
        outward = x * np.cos(lam) + y * np.sin(lam)
        return np.array(
            [z * np.cos(phi) - outward * np.sin(phi), y * np.cos(lam) - x * np.sin(lam)]
        )

    place = control.longitude, control.latitude
    shifted = KnownDeflections(*place, *control.values + shift(*place), 0.0, 0.0)
    before, after = (survey.but(control=c).adjust(progress=log) for c in (control, shifted))
    change = [after.xi - before.xi, after.eta - before.eta]
    assert_allclose(change, shift(survey.longitude, survey.latitude), atol=0.002)


def test_the_order_of_rows_and_the_longitude_convention_do_not_matter(log):
    mixed = SURVEY.but(
        longitude=(SURVEY.longitude[::-1] + 180) % 360 - 180,
        **{name: getattr(SURVEY, name)[::-1] for name in ("latitude", "w_delta", "w_xy")},
    )
    first, second = SURVEY.adjust(progress=log), mixed.adjust(progress=log)
    for name in ("xi", "eta", "geoid", "xi_sd", "geoid_sd"):
        assert_allclose(getattr(second, name)[::-1], getattr(first, name), atol=1e-6)


def test_a_repeated_station_gets_the_mean_of_its_readings(log):
    rows = np.append(np.arange(150), 7)
    readings = SURVEY.w_xy[rows] + 3.0 * (np.arange(151) == 7) - 3.0 * (np.arange(151) == 150)
    place = {name: getattr(SURVEY, name)[rows] for name in ("longitude", "latitude", "w_delta")}
    twice = SURVEY.but(w_xy=readings, **place).adjust(progress=log)
    assert_allclose(twice.xi, SURVEY.adjust(progress=log).xi[rows], atol=1e-6)


def test_stated_noise_is_used_and_doubted(log):
    assert SURVEY.adjust(progress=log).gradient_sd == pytest.approx(1.0, abs=0.15)
    assert SURVEY.adjust(sd=1.0, progress=log).variance_factor == pytest.approx(1.0, abs=0.4)
    assert not log.doubts
    assert SURVEY.adjust(sd=5.0, progress=log).variance_factor < 0.2
    assert "check the gradients' standard deviation" in log.doubts[0]


def test_the_grids_match_the_field_between_the_stations(log):
    grids = QUIET.adjust(progress=log).grids()
    geoid, deflections = grids.geoid, grids.deflections
    truth = QUIET.masses.at(*geoid.lattice.nodes())
    assert rms(geoid.values - truth["zeta"] + QUIET.truth["zeta"].mean()) < 0.001
    assert rms(deflections.values - [truth["xi"], truth["eta"]]) < 0.02
    assert np.isnan(geoid.values[0]).all()
    assert np.isfinite(geoid.values).mean() > 0.7


def test_heights_take_the_normal_plumb_line_out_of_the_geoid(log):
    turn = GRS80.plumb_line_curvature(-38.0, 2000.0)
    north = np.radians(QUIET.latitude - QUIET.latitude.mean()) * GRS80.meridian_radius(-38.0)
    plain = QUIET.adjust(progress=log)
    observed = QUIET.adjust(height=2000.0, progress=log)
    assert_allclose(observed.xi, plain.xi)
    assert_allclose(observed.geoid - plain.geoid, turn * ARCSECOND * north, atol=1e-4)
    reduced = QUIET.adjust(height=2000.0, observed_at="geoid", progress=log)
    assert_allclose(reduced.xi, plain.xi, atol=1e-3)
    assert_allclose(reduced.geoid, plain.geoid, atol=1e-4)


def test_stations_off_the_chain_have_a_note(log):
    result = SURVEY.adjust(method="chain", progress=log)
    off = np.isnan(result.xi)
    assert 80 < off.sum() < 130
    assert set(result.notes[off]) == {"it is not on a chain between the control points"}
    assert len(result.sides.length) <= 2 * (~off).sum()
    assert np.isfinite(result.control_misses).all()


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({"w_delta": SURVEY.w_delta * 1e-9, "w_xy": SURVEY.w_xy * 1e-9}, {}, "in Eötvös"),
        ({"latitude": SURVEY.latitude * 0, "longitude": SURVEY.longitude}, {}, "one line"),
        ({}, {"sd": 0.0}, "zero or negative"),
        ({}, {"longest_side": 0.01}, "allow longer sides"),
        ({}, {"method": "square-net", "square_side": 0.001}, "give it a longer side"),
        ({}, {"fixed": FixedHeights(*np.zeros((4, 1)))}, "No fixed height lies"),
    ],
)
def test_refusals(log, changes, options, words):
    with pytest.raises(InputError, match=words):
        SURVEY.but(**changes).adjust(**options, progress=log)
