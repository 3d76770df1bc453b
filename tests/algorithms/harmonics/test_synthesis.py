"""The synthesis against pyharm, which shares no code with it."""

import numpy as np
import pyproj
import pytest
from made_up_models import by_pyharm, kaula_model
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Lattice
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.harmonics.functionals import FUNCTIONALS
from geoidkit.algorithms.harmonics.legendre import highest_order, sum_over_degree

MODEL = kaula_model(120)
FIELD = DisturbingField(MODEL)


def assert_agree(ours, model, points, chosen=slice(None)):
    """To 1e-7 of the field's amplitude, which is some 30 m, 30 mGal, 10″ and 10 E."""
    theirs = by_pyharm(model, *(np.ravel(p)[chosen] for p in points), gradients=len(ours) > 1)
    for name, values in ours.items():
        assert_allclose(values.ravel()[chosen], theirs[name], rtol=0, atol=1e-6, err_msg=name)


@pytest.fixture(scope="module")
def finest():
    model = kaula_model(2190)
    return model, DisturbingField(model)


def test_degree_2190_from_pole_to_pole(finest):
    latitude = np.array([-89.99, -68.4, -33.3, 0.0, 21.0, 58.9, 84.0])
    points = np.linspace(-170, 350, 7), latitude, np.zeros(7)
    ours = finest[1].at_points(["zeta", "anomaly", "xi", "eta", "t_xy"], *points)
    theirs = by_pyharm(finest[0], *points)
    for name, values in ours.items():  # near the poles such a model has thousands of mGal
        assert_allclose(values, theirs[name], rtol=1e-7, atol=1e-6, err_msg=name)


def test_degree_2190_on_high_ground(finest):
    lattice = Lattice.over(Extent(86, 87.5, 27, 28), 1 / 60)
    height = np.random.default_rng(1).uniform(0, 9000, lattice.shape)
    points, some = (*lattice.nodes(), height), slice(None, None, 347)
    assert_agree(finest[1].on_lattice(["zeta"], lattice, height), finest[0], points, some)
    assert_agree(finest[1].at_points(["zeta"], *points), finest[0], points, some)


@pytest.mark.parametrize(
    ("extent", "lowest", "highest"),
    [
        (Extent(170, 195, -50, -30), -500, 9000),
        (Extent(-180, 180, -90, 90), 0, 0),
        (Extent(-180, 180, -90, 90), 0, 5000),
        (Extent(-20, 20, 60, 90), 0, 2000e3),
        (Extent(10, 10.001, 45, 45.001), 250e3, 250e3),
    ],
)
def test_every_functional_at_scattered_points(extent, lowest, highest):
    bounds = (extent.west, extent.south, lowest), (extent.east, extent.north, highest)
    points = np.random.default_rng(2).uniform(*bounds, (1500, 3)).T
    assert_agree(FIELD.at_points(FUNCTIONALS, *points), MODEL, points, slice(100))


@pytest.mark.parametrize("height", [0.0, 400e3, "rough"])
@pytest.mark.parametrize(
    "lattice",
    [
        Lattice.over(Extent(178, 183, -45, -39), 0.07),
        Lattice.over(Extent(0, 360, -88, 88), 8),
        Lattice.over(Extent(5, 5, -80, 80), 0.5),
        Lattice(300e3, 6200e3, 9e3, 8e3, 30, 20, pyproj.CRS(32734), 500.0, -400.0),
    ],
)
def test_every_functional_on_a_lattice(lattice, height):
    if height == "rough":
        height = np.random.default_rng(3).uniform(-400, 8800, lattice.shape)
    points = np.broadcast_arrays(*lattice.nodes(), height)
    some = slice(None, None, lattice.size // 60)
    assert_agree(FIELD.on_lattice(FUNCTIONALS, lattice, height), MODEL, points, some)


@pytest.mark.parametrize("pole", [-90, 90])
def test_a_pole_has_the_limit_along_its_meridian(pole):
    longitude = np.array([0.0, 77.0, -130.0])
    at, near = (FIELD.at_points(FUNCTIONALS, longitude, pole * share) for share in (1, 1 - 1e-8))
    for name in FUNCTIONALS:
        assert_allclose(at[name], near[name], atol=1e-4)
    assert np.ptp(at["zeta"]) < 1e-9
    assert np.ptp(np.hypot(at["xi"], at["eta"])) < 1e-9
    assert np.ptp(at["xi"]) > 0.1


@pytest.mark.parametrize("latitude", [0.0, 45.0, 68.0, 89.9])
def test_the_functions_of_degree_5540_obey_the_addition_theorem(latitude):
    degree, phi, total = 5540, np.radians([latitude]), 0.0
    every = np.arange(highest_order(degree, np.cos(phi[0])) + 1)
    for orders in np.array_split(every, 1 + every.size // 1500):
        picks = np.zeros((orders.size, 1, degree + 1 - orders[0]))
        picks[np.arange(orders.size), 0, degree - orders] = 1
        functions = sum_over_degree(picks, orders, phi, np.ones(1), np.ones(1)).ravel()
        total += np.sum((2 - (orders == 0)) * functions**2)
    assert total == pytest.approx(2 * degree + 1, rel=1e-8)
