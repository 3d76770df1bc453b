from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose
from scipy import integrate, special

from geoidkit.algorithms import InputError
from geoidkit.algorithms.geoid.degree_variances import (
    DegreeVariances,
    gaussian_variances,
    stokes_spectrum,
    typical_signal,
)
from geoidkit.algorithms.geoid.kernel_choice import choose_kernel
from geoidkit.algorithms.geoid.kernels import make_kernel, stokes_function
from geoidkit.algorithms.geoid.options import KERNELS
from geoidkit.algorithms.grids import Extent, Lattice

NO_MODEL = DegreeVariances.of(None, 1.0, 10.0)
REGION = Lattice.over(Extent(0, 10, 40, 48), 0.02)


def with_model(last, noisy_from=10_000):
    """The variances of a model whose errors grow to its signal at ``noisy_from``."""
    n = np.arange(max(2001, 3 * last // 2))
    signal = typical_signal(n)
    errors = signal * np.exp((n - noisy_from) / 15) * (n <= last)
    return DegreeVariances(
        signal[: last + 1], errors, signal * (n > last), gaussian_variances(n, 1.0, 10.0)
    )


def expected_error(kernel, variances):
    spectrum = kernel.spectrum(variances.last_degree)
    left = stokes_spectrum(variances.last_degree) - spectrum
    return spectrum**2 @ variances.anomaly_errors + left**2 @ variances.residual


def test_stokes_function_has_its_spectrum():
    almost_whole = make_kernel("stokes", 179.999, 2, NO_MODEL)
    assert_allclose(almost_whole.spectrum(6), [0, 0, 1, 1 / 2, 1 / 3, 1 / 4, 1 / 5], atol=2e-6)


def test_the_spectrum_of_a_cap_is_its_integral():
    kernel = make_kernel("heck-gruninger", 2.0, 60, NO_MODEL)

    def integrand(psi):
        return kernel.value(psi) * special.eval_legendre(1500, np.cos(psi)) * np.sin(psi) / 2

    exact = integrate.quad(integrand, 0, np.radians(2), limit=200)[0]
    assert kernel.spectrum(1500)[-1] == pytest.approx(exact, rel=1e-5)


def test_wong_and_gore_take_out_the_low_degrees():
    psi, n = np.radians([0.01, 0.7, 13.0]), np.arange(2, 91)
    low = legendre.legval(np.cos(psi), [0, 0, *((2 * n + 1) / (n - 1))])
    kernel = make_kernel("wong-gore", 1.0, 90, NO_MODEL)
    assert_allclose(kernel.value(psi), stokes_function(psi) - low, atol=1e-4)


@pytest.mark.parametrize("name", KERNELS)
def test_the_slope_is_the_derivative_and_shifted_kernels_end_at_zero(name):
    kernel = make_kernel(name, 1.5, 80, with_model(200))
    psi, step = np.radians([0.02, 0.4, 1.4]), 1e-8
    difference = (kernel.value(psi + step) - kernel.value(psi - step)) / (2 * step)
    assert_allclose(kernel.slope(psi), difference, rtol=1e-6)
    ends_at_zero = abs(kernel.value(np.radians(1.5))) < 1e-8
    assert ends_at_zero == (name not in ("stokes", "wong-gore", "vanicek-kleusberg"))


def test_vanicek_and_kleusberg_leave_no_low_degree_outside_the_cap():
    kernel = make_kernel("vanicek-kleusberg", 6.0, 20, NO_MODEL)
    outside = replace(kernel, cap=180.0).spectrum(20) - kernel.spectrum(20)
    assert_allclose(outside[2:], 0, atol=1e-7)
    assert np.abs(kernel.removed - stokes_spectrum(20)).max() > 0.01


@pytest.mark.parametrize("cap", [0.5, 3.0, 180.0])
def test_least_squares_has_the_least_expected_error(cap):
    variances = with_model(280, noisy_from=260)
    best = make_kernel("least-squares", cap, 280, variances)
    for name in ("auto", "meissl", "heck-gruninger", "featherstone"):
        for degree in (40, 130, 200):
            other = make_kernel(name, cap, degree, variances)
            assert expected_error(best, variances) < expected_error(other, variances)
    assert np.abs(best.value(np.radians([0.5, 1.0]) * min(cap, 3))).max() < 1000


def test_gaussian_errors_sum_to_their_variance():
    assert gaussian_variances(np.arange(5000), 2.0, 10.0).sum() == pytest.approx(4.0, rel=1e-4)


@pytest.mark.parametrize(
    ("variances", "lattice", "degree", "cap", "reason"),
    [
        (with_model(200), REGION, 100, 1.35, "where it ends"),
        (with_model(20), REGION, 10, 13.5, "where it ends"),
        (with_model(300, noisy_from=179), REGION, 90, 1.5, "errors reach its signal"),
        (with_model(2190), REGION, 125, 1.08, "satellites"),
        (with_model(2190), Lattice.over(Extent(0, 2, -1, -0.02), 0.02), 540, 0.25, "small grid"),
        (with_model(2190), Lattice.over(Extent(0, 60, 0, 40), 0.999), 45, 3.0, "resolves"),
    ],
)
def test_auto_follows_the_model_and_the_grid(log, variances, lattice, degree, cap, reason):
    kernel = choose_kernel("auto", None, None, variances, lattice, log)
    assert (kernel.degree, kernel.cap) == (degree, cap)
    assert reason in log.infos[0]


def test_without_a_model_the_whole_grid_is_integrated():
    for name in ("auto", "stokes"):
        kernel = choose_kernel(name, None, None, NO_MODEL, REGION)
        assert (kernel.name, kernel.cap) == ("stokes", 180)
    assert choose_kernel("auto", 2.0, None, NO_MODEL, REGION).name == "meissl"


@pytest.mark.parametrize(
    ("name", "cap", "degree", "variances", "message"),
    [
        ("wong-gore", None, None, NO_MODEL, "to a global model"),
        ("wong-gore", None, 201, with_model(200), "from 2 to 200"),
        ("auto", 0.01, None, with_model(200), "2 cells"),
    ],
)
def test_settings_that_mean_nothing_are_refused(name, cap, degree, variances, message):
    with pytest.raises(InputError, match=message):
        choose_kernel(name, cap, degree, variances, REGION)
