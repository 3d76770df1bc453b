import numpy as np
import pytest
from exact_survey import gravity_vector, masses_about, natural
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.heights.invariants import (
    gravity_vectors,
    triangle_invariants,
    vorticity_vectors,
)

PLACE = np.array([[-70.2, -70.0, -70.1], [-33.1, -33.05, -32.9], [500, 2100, 900]])
MASSES = masses_about(-70.1, -33)
FIELD = natural(MASSES, *PLACE)
CARDAN = np.array([[1e-4, -3e-5, 6e-5], [8e-5, 1e-4, -2e-5], [10, 130, -75]])
SPACES = {
    "geometry": GRS80.to_cartesian(*PLACE),
    "gravity": gravity_vectors(FIELD["lon"], FIELD["lat"], FIELD["gravity"]),
    "vorticity": vorticity_vectors(*CARDAN, 7.292115e-5 * np.array([1, 1 + 1e-6, 1 - 4e-7])),
}


@pytest.mark.parametrize("space", SPACES)
def test_the_invariants_survive_random_similarity_transformations(space):
    vectors, generator = SPACES[space], np.random.default_rng(0)
    before = triangle_invariants(*vectors)
    for _ in range(20):
        turned = Rotation.from_rotvec(generator.normal(0, 2, 3)).apply(vectors)
        moved = generator.lognormal() * turned + generator.normal(0, np.abs(vectors).max(), 3)
        assert_allclose(triangle_invariants(*moved), before, rtol=1e-8)
    assert not np.allclose(triangle_invariants(*(vectors * [1, 2, 3])), before, rtol=1e-3)


def test_the_invariants_obey_the_laws_of_triangles():
    a, b, c = SPACES["geometry"]
    angles, ratios = triangle_invariants([a, b, c], [b, c, a], [c, a, b])
    assert angles.sum() == pytest.approx(180)
    sines = np.sin(np.radians(angles))
    assert_allclose(ratios, np.roll(sines, -2) / np.roll(sines, -1))


def test_the_vectors_are_gravity_and_the_axis_of_rotation():
    assert_allclose(SPACES["gravity"], gravity_vector(MASSES, *PLACE), atol=1e-8)
    axis = Rotation.from_euler("ZYX", [70, -25, 40], degrees=True).apply([0, 0, 2])
    assert_allclose(vorticity_vectors(40, -25, 70, 2), axis)
