import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.statistics import adjust, snoop

RANDOM = np.random.default_rng(1)
X = RANDOM.uniform(-1, 3, 40)
SD = RANDOM.uniform(0.05, 0.2, 40)
Y = 2 - 3 * X + SD * RANDOM.normal(size=40)
DESIGN = np.vander(X, 2)


def test_parameters_and_covariance_agree_with_polyfit():
    parameters, covariance = np.polyfit(X, Y, 1, w=1 / SD, cov="unscaled")
    fit = adjust(DESIGN, Y, SD)
    assert_allclose(fit.parameters, parameters)
    assert_allclose(fit.covariance, covariance)


def test_leave_one_out_equals_a_fit_without_the_point():
    without = np.polyfit(X[1:], Y[1:], 1, w=1 / SD[1:])
    assert adjust(DESIGN, Y, SD).leave_one_out[0] == pytest.approx(Y[0] - np.polyval(without, X[0]))


def test_snooping_finds_the_blunders_and_only_them():
    spoiled = Y.copy()
    spoiled[[3, 17]] += [5, -1.5]
    assert np.flatnonzero(~snoop(DESIGN, spoiled, SD).used).tolist() == [3, 17]


def test_collinear_points_are_refused():
    with pytest.raises(InputError, match="not on one line"):
        adjust(np.column_stack([DESIGN, 2 * X + 1]), Y)
