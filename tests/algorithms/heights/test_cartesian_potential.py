import numpy as np
import pytest
from exact_survey import gravity_vector
from numpy.testing import assert_allclose
from scipy.special import factorial, lpmv

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.harmonics.model import GravityModel
from geoidkit.algorithms.heights.cartesian_potential import CartesianPotential

LON, LAT, H = np.array([[10, -70, 0, 140], [45, -33, 90, 0], [0, 3000, 0, 4e5]], float)
POINTS = GRS80.to_cartesian(LON, LAT, H)
MASSES, GM = np.random.default_rng(0).normal(0, 4e5, (5, 3)), np.array([3, 1, -1, 2, 0.5]) * 1e13


def test_the_normal_field_is_the_closed_one():
    normal = CartesianPotential.of_ellipsoid(GRS80)
    potential, pull, tensor, third = normal.derivatives(POINTS, 3)
    assert_allclose(potential, GRS80.normal_potential(LAT, H), rtol=1e-14)
    assert_allclose(pull * 1e5, gravity_vector(None, LON, LAT, H), atol=1e-7)
    assert_allclose(normal.gravity(POINTS) * 1e5, GRS80.normal_gravity(LAT, H), rtol=1e-13)
    assert_allclose(np.einsum("pii->p", tensor), 2 * GRS80.angular_velocity**2, rtol=1e-11)
    for axis, step in enumerate(50 * np.eye(3)):
        ahead, behind = (normal.derivatives(POINTS + s)[2] for s in (step, -step))
        assert_allclose(third[..., axis], (ahead - behind) / 100, atol=1e-21)


def test_the_series_of_masses_sums_to_newtons_law():
    away = POINTS[:, None] - MASSES
    length = np.linalg.norm(away, axis=-1)
    tensor = 3 * np.einsum("pm,pmi,pmj->pij", GM / length**5, away, away)
    tensor -= np.sum(GM / length**3, axis=1)[:, None, None] * np.eye(3)
    exact = np.sum(GM / length, axis=1), -np.einsum("pm,pmi->pi", GM / length**3, away), tensor
    for value, truth in zip(
        CartesianPotential.of_masses(MASSES, GM, 16).derivatives(POINTS), exact
    ):
        assert_allclose(value, truth, atol=1e-12 * np.abs(truth).max(), rtol=0)


def test_the_moments_are_the_papers():
    series = CartesianPotential.of_masses(MASSES, GM, 4)
    second = np.einsum("m,mi,mj->ij", GM, MASSES, MASSES)
    assert series.moment(0) == pytest.approx(GM.sum())
    assert_allclose(series.moment(1), GM @ MASSES)
    assert_allclose(series.moment(2), second - np.trace(second) / 3 * np.eye(3))
    # Equation B19: the term of degree 3 is 5/2 I x³/r⁷.
    term = 2.5 * np.einsum("ijk,pi,pj,pk->p", series.moment(3), *[POINTS] * 3)
    upto = [CartesianPotential.of_masses(MASSES, GM, n).derivatives(POINTS, 0)[0] for n in (2, 3)]
    assert_allclose(term / np.linalg.norm(POINTS, axis=1) ** 7, upto[1] - upto[0], rtol=1e-9)


def test_a_models_series_is_its_sum_of_harmonics():
    cosine, sine = np.tril(np.random.default_rng(1).normal(size=(2, 9, 9)))
    psi, r = GRS80.to_spherical(LAT, H)
    expected = 0
    for n, m in zip(*np.tril_indices(9)):
        norm = np.sqrt((2 - (m == 0)) * (2 * n + 1) * factorial(n - m) / factorial(n + m))
        legendre = (-1) ** m * norm * lpmv(m, n, np.sin(np.radians(psi)))
        wave = cosine[n, m] * np.cos(m * np.radians(LON)) + sine[n, m] * np.sin(m * np.radians(LON))
        expected += 4e14 / r * (6.4e6 / r) ** n * legendre * wave
    series = CartesianPotential.of_model(GravityModel("random", 4e14, 6.4e6, cosine, sine), 8)
    assert_allclose(series.derivatives(POINTS, 0)[0], expected, rtol=1e-11)
