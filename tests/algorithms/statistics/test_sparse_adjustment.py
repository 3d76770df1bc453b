import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from geoidkit.algorithms.statistics.least_squares import Undetermined, adjust
from geoidkit.algorithms.statistics.sparse_adjustment import SparseAdjustment, propagate


def test_it_agrees_with_the_dense_adjustment():
    generator = np.random.default_rng(0)
    design, observed = generator.normal(size=(30, 5)), generator.normal(size=30)
    sd = generator.uniform(0.5, 3, 30)
    dense, adjustment = (
        adjust(design, observed, sd),
        SparseAdjustment(sparse.csr_matrix(design), sd),
    )
    assert_allclose(adjustment.solve(observed), dense.parameters)
    assert_allclose(propagate(adjustment.solve, sd), dense.parameter_sd)


def test_a_network_with_no_datum_is_refused():
    with pytest.raises(Undetermined):
        SparseAdjustment(sparse.csr_matrix([[-1, 1, 0], [0, -1, 1], [1, 0, -1]]), [1.0, 0.3, 7.0])


def test_many_measurements_are_simulated():
    sd = propagate(lambda errors: errors.reshape(50, 100, -1).sum(axis=1), np.full(5000, 2.0))
    assert_allclose(sd, 20, rtol=0.15)
    assert sd.mean() == pytest.approx(20, rel=0.02)
