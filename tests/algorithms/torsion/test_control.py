import numpy as np
import pytest
from torsion_surveys import made_up

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.torsion.control import KnownDeflections

SURVEY = made_up(90, 16, (14.0, 61.0), noise=0.1, control_sd=0.0, depths=(5, 15))
PLACE = SURVEY.control.longitude, SURVEY.control.latitude


def with_components(xi, eta):
    values = np.where([xi, eta], SURVEY.control.values, np.nan)
    return SURVEY.but(control=KnownDeflections(*PLACE, *values, 0.0, 0.0))


def test_three_single_components_fix_the_net(log):
    survey = with_components([1, 0, 1], [0, 1, 0])
    assert rms(survey.errors(survey.adjust(progress=log))[:2]) < 0.04
    assert "no component to spare" in log.doubts[0]


@pytest.mark.parametrize(
    ("xi", "eta", "remedy"),
    [
        ([1, 1, 1], [0, 0, 0], "add η at one point"),
        ([0, 0, 0], [1, 1, 1], "add ξ at one point"),
        ([1, 0, 0], [0, 1, 0], "add a second ξ well to the north or south"),
    ],
)
def test_control_that_leaves_the_net_free_says_what_to_add(log, xi, eta, remedy):
    with pytest.raises(InputError, match=remedy):
        with_components(xi, eta).adjust(progress=log)


def test_two_xi_on_one_parallel_cannot_fix_the_radial_field(log):
    control = KnownDeflections([13.9, 14.1], 61.0, [1.0, 1.2], [0.5, np.nan])
    with pytest.raises(InputError, match="a second ξ well to the north"):
        SURVEY.but(control=control).adjust(progress=log)


def test_control_between_stations_is_used_and_control_far_away_is_not(log):
    control = SURVEY.known(np.append(PLACE[0] + 0.012, 15), np.append(PLACE[1] - 0.004, 61))
    result = SURVEY.but(control=control).adjust(progress=log)
    assert rms(SURVEY.errors(result)[:2]) < 0.02
    assert np.isnan(result.control_misses[:, 3]).all()
    assert "1 of the 4 control points are left out" in log.doubts[0]
    with pytest.raises(InputError, match="No control point lies"):
        SURVEY.but(control=SURVEY.known([15.0, 16.0], [61.0, 62.0])).adjust(progress=log)


def test_poor_control_counts_for_less(log):
    xi, eta = SURVEY.control.values
    control = KnownDeflections(*PLACE, np.add(xi, [0, 0, 1]), eta, [0.01, 0.01, 1.0], 0.01)
    result = SURVEY.but(control=control).adjust(progress=log)
    assert result.control_misses[0, 2] == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize("method", ["network", "collocation"])
def test_a_part_that_no_control_reaches_gets_no_result(log, method):
    far = made_up(30, 9, (15.5, 61.0))
    names = "longitude", "latitude", "w_delta", "w_xy"
    both = SURVEY.but(**{n: np.append(getattr(SURVEY, n), getattr(far, n)) for n in names})
    result = both.adjust(method=method, progress=log)
    assert np.isfinite(result.xi[:90]).all()
    assert np.isnan([result.xi[90:], result.geoid[90:], result.eta_sd[90:]]).all()
    assert set(result.notes[90:]) == {"no sufficient control reaches its part of the net"}
    assert "30 stations get no result" in log.doubts[0]
    assert "add there two astronomical points" in log.doubts[0]


def test_check_points_are_compared_and_not_used(log):
    true = SURVEY.known([13.95, 14.04, 20.0], [61.02, 60.97, 61.0])
    xi, eta = true.values
    check = KnownDeflections(true.longitude, true.latitude, xi + 2, eta - 1)
    result = SURVEY.adjust(check=check, progress=log)
    expected = [[2, 2, np.nan], [-1, -1, np.nan]]
    np.testing.assert_allclose(result.check_misses, expected, atol=0.04)
    assert "1 of the 3 check points" in log.doubts[0]
