from functools import partial

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.geoid.kernels import stokes_function, stokes_slope
from geoidkit.algorithms.grids import Extent, Grid, Lattice
from geoidkit.algorithms.grids.convolution import convolve, convolve_variance
from geoidkit.algorithms.grids.quadrature import Kernel, Quadrature


def meissl(psi):
    return stokes_function(psi) - stokes_function(np.radians(1.0))


def degree_two(lattice):
    """A harmonic of degree 2, with its northward and eastward slopes."""
    lam, phi = np.radians(lattice.nodes())
    tesseral, sectoral = np.cos(lam - 1), np.sin(2 * lam)
    return (
        np.sin(2 * phi) / 2 * tesseral + np.cos(phi) ** 2 * sectoral,
        np.cos(2 * phi) * tesseral - np.sin(2 * phi) * sectoral,
        -np.sin(phi) * np.sin(lam - 1) + 2 * np.cos(phi) * np.cos(2 * lam),
    )


def node_by_node(grid, kernel, row, column):
    """The sum at one node, with the weights of its own parallel and no FFT."""
    lattice = grid.lattice
    quadrature = Quadrature(kernel, lattice.dx, lattice.dy, GRS80)
    weights = quadrature.weights(lattice.y[row], np.arange(lattice.rows) - row, lattice.columns)
    first = lattice.columns - column
    return np.sum(weights[..., first : first + lattice.columns] * grid.values, axis=(1, 2))


@pytest.mark.parametrize(
    "globe", [Lattice(0.0, -90.0, 4.0, 4.0, 46, 91), Lattice(-178.0, -88.0, 4.0, 4.0, 45, 90)]
)
def test_stokes_and_vening_meinesz_round_the_globe_and_at_the_poles(globe):
    harmonic, north, east = degree_two(globe)
    integral = partial(convolve, Grid(harmonic / (4 * np.pi), globe), ellipsoid=None)
    assert_allclose(integral(Kernel(stokes_function)), harmonic, atol=3e-4)
    assert_allclose(integral(Kernel(stokes_slope, odd=True)), [-north, -east], atol=0.02)


@pytest.mark.parametrize("south", [-64, -2, 41, 76])
@pytest.mark.parametrize(
    ("kernel", "tolerance"),
    [(Kernel(meissl, 1.0), 1e-3), (Kernel(stokes_slope, odd=True), 1e-4)],
)
def test_interpolated_weights_give_the_direct_sum(south, kernel, tolerance):
    lattice = Lattice(177.0, south, 0.05, 0.04, 100, 130)
    random = np.random.default_rng(1)
    noise = Grid(random.normal(size=lattice.shape), lattice)
    fast = convolve(noise, kernel).reshape(-1, *lattice.shape)
    nodes = [(0, 0), (99, 129), *random.integers(0, 100, (8, 2))]
    misses = [
        fast[:, row, column] - node_by_node(noise, kernel, row, column) for row, column in nodes
    ]
    assert rms(misses) < tolerance * rms(fast)


@pytest.mark.parametrize(("power", "odd"), [(1, False), (2, True)])
def test_singular_kernels_have_their_true_response_to_waves_of_16_cells(power, odd):
    step = np.radians(0.01)

    def function(psi):
        return np.exp(-((psi / (10 * step)) ** 2)) / psi**power

    offsets, wave = np.arange(-50, 51), 2 * np.pi / 16
    weights = Quadrature(Kernel(function, odd=odd), 0.01, 0.01, None).weights(0.0, offsets, 50)
    turn, bessel = (np.sin, special.j1) if odd else (np.cos, special.j0)
    exact = integrate.quad(
        lambda psi: 2 * np.pi * psi * function(psi) * bessel(wave * psi / step), 0, 50 * step
    )[0]
    along = turn(wave * offsets)
    responses = [np.sum(along @ weights[0]), np.sum(weights[-1] @ along)]
    assert_allclose(responses, exact, rtol=2e-4)


def test_a_peak_far_narrower_than_a_cell_keeps_its_whole_weight():
    def poisson(psi, height=2e-6):
        return height / (2 * np.pi * (psi**2 + height**2) ** 1.5)

    lattice = Lattice(10.0, -61.0, 0.02, 0.02, 101, 201)
    total = convolve(Grid(np.ones(lattice.shape), lattice), Kernel(poisson, 0.5))[50, 100]
    assert total == pytest.approx(1 - 2e-6 / np.radians(0.5), abs=2e-5)


def test_differences_give_the_vertical_gradient_and_ignore_a_constant():
    def inverse_cube(psi):
        return 1 / (2 * np.pi * (2 * np.sin(psi / 2)) ** 3)

    globe = Lattice(0.0, -88.0, 4.0, 4.0, 45, 90)
    harmonic = degree_two(globe)[0]
    kernel = Kernel(inverse_cube, differences=True)
    gradient = convolve(Grid(harmonic + 100, globe), kernel, ellipsoid=None)
    # The corrected weights of the four outer parallels would reach across the poles.
    assert_allclose(gradient[4:-4], -2 * harmonic[4:-4], atol=5e-3)
    assert_allclose(gradient, -2 * harmonic, atol=0.06)


def test_a_window_across_the_seam_has_the_values_of_the_whole():
    belt = Lattice(0.0, 30.0, 0.25, 0.25, 60, 1440)
    noise = Grid(np.random.default_rng(2).normal(size=(2, *belt.shape)), belt)
    noise.values[0, 20:30, :10] = np.nan
    window, kernel = Extent(-4, 3, 33, 39), Kernel(meissl, 1.0)
    whole = noise.with_values(convolve(noise, kernel))
    alone = noise.crop(window.grown(1.5))
    part = alone.with_values(convolve(alone, kernel))
    assert_allclose(part.crop(window).values, whole.crop(window).values, atol=1e-14)


def test_a_cap_reaches_across_the_missing_part_of_a_belt():
    belt, nearly = Lattice(0.0, 0.0, 1.0, 1.0, 9, 360), Lattice(0.0, 0.0, 1.0, 1.0, 9, 358)
    values = np.random.default_rng(3).normal(size=belt.shape)
    values[:, 358:] = 0
    kernel = Kernel(stokes_function, 6.0)
    expected = convolve(Grid(values, belt), kernel)[:, :358]
    assert_allclose(convolve(Grid(values[:, :358], nearly), kernel), expected, atol=1e-12)


def test_independent_errors_add_by_their_squared_weights():
    lattice, kernel = Lattice(0.0, 50.0, 0.1, 0.1, 31, 41), Kernel(stokes_slope, 1.0, odd=True)
    weights = Quadrature(kernel, 0.1, 0.1, GRS80).weights(51.5, np.arange(-15, 16), 20)
    variance = convolve_variance(Grid(np.full(lattice.shape, 4.0), lattice), kernel, 0.01)
    assert_allclose(variance[:, 15, 20], 4 * np.sum(weights**2, axis=(1, 2)), rtol=1e-3)


def test_a_projected_grid_is_refused():
    lattice = Lattice(5e5, 5e6, 1e3, 1e3, 5, 5, pyproj.CRS.from_epsg(32632))
    with pytest.raises(InputError, match="not parallels"):
        convolve(Grid(np.ones((5, 5)), lattice), Kernel(stokes_function))
