import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scattered_surveys import scatter, square
from scipy.special import eval_legendre

from geoidkit.algorithms import InputError
from geoidkit.algorithms.collocation.covariance import Covariance
from geoidkit.algorithms.collocation.sites import FUNCTIONALS, Sites
from geoidkit.algorithms.collocation.surface_tile import LevelCovariance
from geoidkit.algorithms.constants import ARCSECOND, EOTVOS, MEAN_RADIUS, MGAL
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.earth.frames import local_axes

COVARIANCE = Covariance((8.0, 16.0, 50.0), (90.0, 200.0, 150.0), level=100.0)
STEP = 100.0  # m


def sites(functional, longitude, latitude, height):
    return Sites.of(functional, *np.atleast_1d(longitude, latitude, height))


def stencil(functional, point):
    """Points and weights that give a functional from T, by differences along straight lines."""
    gamma = GRS80.normal_gravity(*point[1:]) * MGAL
    x, y, z = np.eye(3)
    first = {
        name: [(axis, 0.5 / STEP), (-axis, -0.5 / STEP)] for name, axis in zip("xyz", (x, y, z))
    }
    corners = [(i * x + j * y, i * j / 4) for i in (1, -1) for j in (1, -1)]
    terms, unit = {
        "zeta": ([(0 * x, 1.0)], gamma),
        "disturb": (first["z"], MGAL),
        "anomaly": ([*first["z"], (0 * x, -2 / MEAN_RADIUS)], MGAL),
        "xi": (first["x"], -gamma * ARCSECOND),
        "eta": (first["y"], -gamma * ARCSECOND),
        "t_delta": ([(y, 1), (-y, 1), (x, -1), (-x, -1)], EOTVOS * STEP**2),
        "t_xy": (corners, EOTVOS * STEP**2),
    }[functional]
    offsets, weights = map(np.array, zip(*terms))
    moved = GRS80.from_cartesian(
        GRS80.to_cartesian(*point) + STEP * offsets @ local_axes(*point[:2])
    )
    return sites("zeta", *moved), weights / unit * GRS80.normal_gravity(*moved[1:]) * MGAL


@pytest.mark.parametrize(
    ("p", "q"),
    [
        ((10.0, 45.0, 900.0), (10.09, 45.04, 200.0)),
        ((179.97, -3.0, 150.0), (-179.96, -3.1, 2500.0)),
        ((-60.0, -89.95, 300.0), (50.0, -89.93, 0.0)),
    ],
)
def test_every_covariance_is_a_numerical_derivative_of_the_potentials(p, q):
    for first, second in itertools.product(FUNCTIONALS, repeat=2):
        (around_p, weights_p), (around_q, weights_q) = stencil(first, p), stencil(second, q)
        numerical = weights_p @ COVARIANCE.between([around_p], [around_q]) @ weights_q
        a, b = sites(first, *p), sites(second, *q)
        size = np.sqrt(COVARIANCE.at(a) * COVARIANCE.at(b)).item()
        assert abs(COVARIANCE.between([a], [b]).item() - numerical) < 2e-4 * size, (first, second)


def test_the_potential_is_harmonic_on_the_ellipsoid():
    point, source = (20.0, 8.0, 500.0), [sites("zeta", 20.05, 8.07, 0.0)]
    curvatures = []
    for axis in local_axes(*point[:2]):
        line = GRS80.from_cartesian(GRS80.to_cartesian(*point) + np.outer([-STEP, 0, STEP], axis))
        values = COVARIANCE.between([sites("zeta", *line)], source)[:, 0]
        curvatures.append(values * GRS80.normal_gravity(*line[1:]) @ [1, -2, 1])
    assert abs(sum(curvatures)) < 2e-4 * np.abs(curvatures).max()


def test_a_layer_is_its_series_in_legendre_polynomials():
    n, distance = np.arange(3000)[:, np.newaxis], np.array([0.0, 70.0, 400.0, 9000.0])
    top, root = ((1 - depth / MEAN_RADIUS) ** 2 for depth in (60e3, 120e3))
    series = (n - 1) ** 2 * (top ** (n + 1) - root ** (n + 1))
    series = np.sum(series * eval_legendre(n, np.cos(distance * 1e3 / MEAN_RADIUS)), axis=0)
    assert_allclose(Covariance((60,), (5,)).of_anomalies(distance), 5 * series / series[0], 1e-6)


@pytest.mark.parametrize(("latitude", "km"), [(45, 100), (-78, 300), (0, 12_000)])
def test_the_joint_matrix_is_positive_definite(latitude, km):
    random = np.random.default_rng(1)
    mixed = [
        sites(name, *scatter(square(180, latitude, km), 25, random), random.uniform(0, 3000, 25))
        for name in FUNCTIONALS
    ]
    matrix = COVARIANCE.between(mixed)
    sd = np.sqrt(np.concatenate([COVARIANCE.at(one) for one in mixed]))
    correlation = matrix / np.outer(sd, sd)
    assert_allclose(correlation.diagonal(), 1)
    assert_allclose(COVARIANCE.between(mixed, mixed) / np.outer(sd, sd), correlation, atol=1e-9)
    assert np.linalg.eigvalsh(correlation).min() > 0


def test_the_covariance_halves_at_the_correlation_length():
    assert COVARIANCE.of_anomalies([0, COVARIANCE.correlation_length]) == pytest.approx([440, 220])


@pytest.mark.parametrize("text", ["400", "400,5 10,5", "400 -3", "0 5", "400 9000", ""])
def test_a_covariance_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError, match="covariance"):
        Covariance.parse(text)


def test_the_table_is_within_a_millionth_of_the_variance():
    chord2 = np.append(0, np.geomspace(1e-14, 4, 5000))
    tabled = LevelCovariance(COVARIANCE, noise=1.0).at_level(chord2)
    assert 0 < np.abs(tabled - COVARIANCE.at_level(chord2)).max() < 1e-6 * COVARIANCE.variance
