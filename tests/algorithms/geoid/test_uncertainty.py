"""Between 60 and 76 % of the true errors must lie within the stated standard deviation."""

from dataclasses import replace

import numpy as np
import pytest
from geoid_fields import QUIET, model
from scipy import ndimage

from geoidkit.algorithms.deflections.vening_meinesz import compute_deflections
from geoidkit.algorithms.geoid.stokes import compute_geoid
from geoidkit.algorithms.grids import Extent, Grid, Lattice
from geoidkit.algorithms.harmonics.field import DisturbingField

BOTH = pytest.mark.parametrize(
    ("compute", "names"), [(compute_geoid, ["zeta"]), (compute_deflections, ["xi", "eta"])]
)
LATTICE = Lattice.over(Extent(100, 130, -32, -12), 0.1)
INNER = Extent(102, 128, -30, -14)


def share_within(compute, names, anomalies, truth, where=True, **options):
    result = compute(anomalies, atmosphere=False, with_sd=True, progress=QUIET, **options)
    exact = Grid(np.stack([truth[name] for name in names]), anomalies.lattice)
    error = result.grid.bands - exact.crop(options.get("extent")).values
    return np.mean(np.abs(error) < result.grid_sd.bands, where=where & np.isfinite(error))


def exact_egm96(data, **errors):
    return replace(model(data, "EGM96.gfc.gz"), **{"cosine_sd": None, "sine_sd": None, **errors})


@BOTH
def test_errors_of_the_anomalies(compute, names):
    """Correlated over 15 km, and three times as large in the east as in the west."""
    width = 15e3 / np.sqrt(4 * np.log(2)) / np.array(LATTICE.steps)
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=LATTICE.shape), width)
    sd = Grid(1 + (LATTICE.nodes()[0] - 100) / 15, LATTICE)
    anomalies = sd.with_values(sd.values * noise / noise.std())
    nothing = dict.fromkeys(names, np.zeros(LATTICE.shape))
    options = {"anomaly_sd": sd, "correlation_length": 15.0, "cap": 1.0, "extent": INNER}
    share = share_within(compute, names, anomalies, nothing, **options)
    assert 0.60 < share < 0.76


@BOTH
def test_errors_of_the_model(data, compute, names):
    exact, wide = exact_egm96(data), Lattice.over(Extent(60, 180, -45, 15), 0.3)
    truth = DisturbingField(exact, max_degree=150).on_lattice(["anomaly_ell", *names], wide)
    sd = np.tril(np.full((361, 361), 1e-10)) * (np.arange(361) > 30)[:, np.newaxis]
    cosine, sine = sd * np.random.default_rng(2).normal(size=(2, 361, 361))
    noisy = replace(
        exact, cosine=exact.cosine + cosine, sine=exact.sine + sine, cosine_sd=sd, sine_sd=sd
    )
    options = {
        "model": noisy,
        "max_degree": 150,
        "anomaly_sd": 0.01,
        "extent": Extent(63, 177, -43, 13),
    }
    share = share_within(compute, names, Grid(truth["anomaly_ell"], wide), truth, **options)
    assert 0.60 < share < 0.76


def random_earth(data):
    """EGM96 to degree 120, and above it random coefficients of its size, alike everywhere."""
    exact, random = exact_egm96(data), np.random.default_rng(3)
    size = np.sqrt(np.sum(exact.cosine**2 + exact.sine**2, axis=1) / (2 * np.arange(361) + 1))
    cosine, sine = np.tril(random.normal(size=(2, 361, 361))) * size[:, np.newaxis]
    cosine[:121], sine[:121] = exact.cosine[:121], exact.sine[:121]
    return replace(exact, cosine=cosine, sine=sine)


@BOTH
def test_what_the_cap_truncates(data, compute, names):
    earth = random_earth(data)
    truth = DisturbingField(earth).on_lattice(["anomaly_ell", *names], LATTICE)
    options = {"model": earth, "max_degree": 120, "anomaly_sd": 0.01, "cap": 1.0, "extent": INNER}
    share = share_within(compute, names, Grid(truth["anomaly_ell"], LATTICE), truth, **options)
    assert 0.60 < share < 0.76


@pytest.mark.parametrize(
    ("compute", "names", "most"),
    [(compute_geoid, ["zeta"], 0.76), (compute_deflections, ["xi", "eta"], 0.9)],
)
def test_the_rim(data, compute, names, most):
    """For deflections it errs on the safe side."""
    earth, strip = random_earth(data), Lattice.over(Extent(60, 180, 20, 23), 0.1)
    truth = DisturbingField(earth).on_lattice(["anomaly_ell", *names], strip)
    rim = np.abs(strip.nodes()[1] - 21.5) > 0.7
    options = {"model": earth, "max_degree": 200, "anomaly_sd": 0.01}
    share = share_within(compute, names, Grid(truth["anomaly_ell"], strip), truth, rim, **options)
    assert 0.60 < share < most
