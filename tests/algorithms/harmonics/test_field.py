import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from made_up_models import kaula_model
from numpy.testing import assert_allclose

from geoidkit.algorithms import Cancelled, InputError, use_executor
from geoidkit.algorithms.earth import GRS80, HAYFORD, WGS84
from geoidkit.algorithms.earth.tides import geoid_shift
from geoidkit.algorithms.grids import Extent, Lattice
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.harmonics.functionals import FUNCTIONALS
from geoidkit.formats.models.icgem import read_model

MODEL = kaula_model(30, tide_system="tide-free")
LONGITUDE, LATITUDE = np.array([10.0, -120, 200, 33]), np.array([0.0, -35.4, 61, 90])


def values(model=MODEL, height=0.0, **options):
    return DisturbingField(model, **options).at_points(FUNCTIONALS, LONGITUDE, LATITUDE, height)


def test_egm96_gives_what_icgem_computes(data, log):
    icgem = np.genfromtxt(data / "models/icgem_egm96_points.csv", delimiter=",", names=True)
    field = DisturbingField(read_model(data / "models/EGM96.gfc.gz"), progress=log)
    ours = field.at_points(FUNCTIONALS, icgem["longitude"], icgem["latitude"])
    assert_allclose(ours["zeta"], icgem["height_anomaly_ell"], rtol=0, atol=1e-7)
    assert_allclose(ours["anomaly"], icgem["gravity_anomaly_sa"], rtol=0, atol=1e-6)
    assert_allclose(ours["disturb"], icgem["gravity_disturbance_sa"], rtol=0, atol=1e-6)
    ground = icgem["longitude"], icgem["latitude"], icgem["h_over_geoid"] + icgem["geoid"]
    rigorous = field.at_points(["anomaly_ell"], *ground)["anomaly_ell"]
    assert_allclose(rigorous, icgem["gravity_anomaly"], rtol=0, atol=0.001)
    assert "-0.936 m from the difference in GM" in log.infos[-1]


def test_w0_lowers_the_geoid_and_raises_the_anomaly():
    plain, shifted = values(), values(w0=GRS80.surface_potential + 9.81)
    assert_allclose(shifted["zeta"] - plain["zeta"], -1, atol=0.004)
    for name in ("anomaly", "anomaly_ell"):
        assert_allclose(shifted[name] - plain[name], 0.308, atol=0.002)
    for name in ("disturb", "xi", "t_zz"):
        assert_allclose(shifted[name], plain[name], atol=1e-12)


@pytest.mark.parametrize(("ellipsoid", "tolerance"), [(WGS84, 1e-4), (HAYFORD, 0.05)])
def test_one_w0_gives_one_geoid_on_any_ellipsoid(ellipsoid, tolerance):
    zeta = values(w0=62636853.4)["zeta"]
    height = ellipsoid.from_cartesian(GRS80.to_cartesian(LONGITUDE, LATITUDE, zeta))[2]
    other = values(ellipsoid=ellipsoid, w0=62636853.4)["zeta"]
    assert_allclose(other, height, rtol=0, atol=tolerance)


def test_tide_systems_differ_as_ekman_has_them():
    free, zero, mean = (values(tide_system=s) for s in ("tide-free", "zero-tide", "mean-tide"))
    square = np.sin(np.radians(LATITUDE)) ** 2
    assert_allclose(mean["zeta"] - zero["zeta"], 0.099 - 0.296 * square, atol=0.002)
    assert_allclose(zero["zeta"] - free["zeta"], 0.3 * (0.099 - 0.296 * square), atol=0.001)
    assert_allclose(mean["disturb"] - zero["disturb"], -0.0304 + 0.0912 * square, atol=5e-4)
    shift = geoid_shift(LATITUDE, "tide-free", "mean-tide")
    assert_allclose(mean["zeta"] - free["zeta"], shift, atol=1e-8)
    assert_allclose(mean["t_xx"] + mean["t_yy"] + mean["t_zz"], 0, atol=1e-12)
    slope = 0.296 * np.sin(np.radians(2 * LATITUDE)) / 6371e3 * 206265
    assert_allclose(mean["xi"] - zero["xi"], slope, atol=1e-4)


def test_an_unstated_tide_system_is_told_from_c20_or_not_converted(log):
    cosine = MODEL.cosine.copy()
    cosine[2, 0] = -4.8416952e-4
    field = DisturbingField(replace(MODEL, cosine=cosine, tide_system=None), progress=log)
    assert field.tide_system == "zero-tide"
    assert "states no tide system" in log.infos[0]
    with pytest.raises(InputError, match="cannot be converted"):
        values(replace(MODEL, tide_system=None), tide_system="zero-tide")


def test_bands_of_degrees_add_up_and_filters_scale_them():
    options = {"w0": 62636853.4, "tide_system": "mean-tide", "height": 1500.0}
    whole, low = values(**options), values(max_degree=9, **options)
    high = values(min_degree=10, **options)
    field = DisturbingField(MODEL, w0=62636853.4, tide_system="mean-tide")
    halved = field.filtered(np.full(10, 0.5)).at_points(FUNCTIONALS, LONGITUDE, LATITUDE, 1500)
    for name in FUNCTIONALS:
        assert_allclose(low[name] + high[name], whole[name], atol=1e-9)
        assert_allclose(halved[name], low[name] / 2, atol=1e-9)


def test_degree_variances_are_the_mean_square_of_the_anomaly():
    field = DisturbingField(MODEL, min_degree=7, max_degree=12)
    sine, weights = np.polynomial.legendre.leggauss(13)
    lam, cosine = np.radians(np.arange(0, 360, 12))[:, np.newaxis], np.sqrt(1 - sine**2)
    sphere = np.stack(np.broadcast_arrays(cosine * np.cos(lam), cosine * np.sin(lam), sine), -1)
    anomaly = field.at_points(["anomaly"], *GRS80.from_cartesian(MODEL.radius * sphere))["anomaly"]
    mean_square = np.mean(anomaly**2 @ weights) / 2
    assert field.signal_variances().sum() == pytest.approx(mean_square, rel=1e-6)

    errors = field.error_variances()
    assert errors[:7].sum() == 0
    assert errors[10] == pytest.approx(21 * (979829 * 9 * 1e-8) ** 2, rel=1e-5)
    assert DisturbingField(replace(MODEL, cosine_sd=None, sine_sd=None)).error_variances() is None


def test_unknown_heights_and_no_points_give_no_values():
    field, lattice = DisturbingField(MODEL), Lattice.over(Extent(0, 1, 0, 1), 1)
    zeta = field.on_lattice(["zeta"], lattice, [[0, np.nan], [5, 7]])["zeta"]
    assert np.isnan(zeta).tolist() == [[False, True], [False, False]]
    assert np.isnan(field.on_lattice(["zeta"], lattice, np.nan)["zeta"]).all()
    assert field.at_points(["xi"], [], [])["xi"].shape == (0,)


def test_the_tasks_can_travel_to_another_machine():
    class Remote(ThreadPoolExecutor):
        def submit(self, *call):
            return super().submit(*pickle.loads(pickle.dumps(call)))

    with Remote() as executor, use_executor(executor):
        remote = values(height=100.0)
    assert_allclose(list(remote.values()), list(values(height=100.0).values()), rtol=1e-14)


def test_a_synthesis_can_be_cancelled(log):
    log.is_cancelled = lambda: True
    with pytest.raises(Cancelled):
        DisturbingField(MODEL).at_points(["zeta"], 0, 0, progress=log)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ellipsoid": HAYFORD}, "give W0"),
        ({"w0": 6263685.3}, "W0 cannot be"),
        ({"min_degree": 31}, "hold nothing"),
        ({"height": -32768.0}, "no-data"),
        ({"model": replace(MODEL, gm=4.9028e12, radius=1738e3)}, "no model of the Earth"),
        ({"model": replace(MODEL, cosine=MODEL.sine)}, "no model of the Earth"),
    ],
)
def test_mistakes_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        values(**options)
