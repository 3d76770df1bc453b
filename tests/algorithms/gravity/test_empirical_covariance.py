import numpy as np
import pytest
from numpy.testing import assert_allclose
from scattered_surveys import even_field, exact, scatter, square

from geoidkit.algorithms import InputError
from geoidkit.algorithms.constants import MEAN_RADIUS
from geoidkit.algorithms.earth.frames import unit_vectors
from geoidkit.algorithms.gravity.empirical_covariance import estimate_covariance

RANDOM = np.random.default_rng(0)
PLACE = scatter(square(180, -60, 300), 1100, RANDOM)
VALUES = RANDOM.normal(exact(even_field(180, -60, 300, 0), "anomaly", *PLACE), 1.5)


@pytest.fixture(scope="module")
def function():
    return estimate_covariance(*PLACE, VALUES + 30, step=4, max_distance=60)


def test_the_empirical_function_is_the_mean_over_all_pairs(function):
    i, j = np.triu_indices(VALUES.size, 1)
    up, centred = unit_vectors(*PLACE), VALUES - VALUES.mean()
    classes = (np.arccos(np.sum(up[i] * up[j], axis=1)) * MEAN_RADIUS / 4000).astype(int)
    pairs, sums = (np.bincount(classes, w)[:15] for w in (None, centred[i] * centred[j]))
    assert function.pairs.tolist() == [1100, *pairs]
    assert_allclose(function.empirical, [centred.var(), *(sums / pairs)])
    assert_allclose(function.distance, [0, *range(2, 60, 4)])
    assert function.mean == pytest.approx(VALUES.mean() + 30)


def test_the_fitted_function_follows_it_and_finds_the_noise(function):
    assert np.abs(function.fitted - function.empirical).max() < 0.2 * function.empirical[0]
    assert function.noise == pytest.approx(1.5, rel=0.15)


def test_a_plane_or_nothing_is_removed_on_request():
    few = PLACE[0][:150], PLACE[1][:150]
    tilted = VALUES[:150] + 40 * (few[1] + 60) + 30
    plane, none = (estimate_covariance(*few, tilted, trend=t) for t in ("plane", "none"))
    assert plane.empirical[0] == pytest.approx(VALUES[:150].var(), rel=0.1)
    assert none.empirical[0] == pytest.approx(np.mean(tilted**2))


def test_what_has_no_covariance_is_refused():
    with pytest.raises(InputError, match="do not vary"):
        estimate_covariance(*PLACE, 3.0)
    with pytest.raises(InputError, match="too few"):
        estimate_covariance([1, 2, 3], [1, 3, 2], [4, 5, 7])
