import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.sample.landscape import Landscape

LANDSCAPE = Landscape.around(Extent(-25, -19, -43, -38), Extent(-21, -20, -42, -41), seed=1)


def test_the_model_converges_on_the_masses_far_above_them():
    place = np.array([-22.0, -30.0, 100.0]), np.array([-40.5, -35.0, 20.0]), 1.5e6
    synthesised = DisturbingField(LANDSCAPE.model(90)).at_points(["zeta"], *place)["zeta"]
    assert_allclose(synthesised, LANDSCAPE.field.at(*place)["zeta"], atol=1e-6, rtol=0)


def test_the_geoid_and_the_quasigeoid_differ_by_the_bouguer_anomaly():
    truth = LANDSCAPE.on_the_ground(np.array([-22.0]), np.array([-40.5]))
    bouguer = truth["anomaly"] - 0.1119 * truth["height"]
    assert truth["height"] > 500
    # The textbook's approximation leaves out the change of the anomaly with height.
    assert truth["geoid"] - truth["zeta"] == pytest.approx(
        bouguer * truth["height"] / 980e3, rel=0.1
    )
