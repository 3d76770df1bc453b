import numpy as np
import pyproj
import pytest
from exact_survey import shifted_by_proj
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.harmonics.field import DisturbingField
from geoidkit.algorithms.heights.datum_shift import shift_datum
from geoidkit.algorithms.heights.figures import datum_of, find_figure
from geoidkit.formats.models.icgem import read_model

SHIFT = np.array([-133.0, -48.0, 148.0])
NAMES = ("xi", "eta", "geoid")


def both_datums(lon, lat, count=20, seed=0):
    """Stations on the Australian National Spheroid, and their values on GRS80 by PROJ."""
    generator = np.random.default_rng(seed)
    lon, lat = (centre + generator.uniform(-4, 4, count) for centre in (lon, lat))
    xi, eta, geoid = generator.normal(0, 8, (3, count))
    height = generator.uniform(0, 3000, count)
    new_lon, new_lat, h = shifted_by_proj(lon, lat, height + geoid, "aust_SA", "GRS80", SHIFT)
    astronomical = lon + eta / 3600 / np.cos(np.radians(lat))
    new_eta = ((astronomical - new_lon + 180) % 360 - 180) * 3600 * np.cos(np.radians(new_lat))
    given = {"longitude": lon, "latitude": lat, "source": "aust_SA", "height": height}
    return given | dict(zip(NAMES, (xi, eta, geoid))), np.array(
        [xi + (lat - new_lat) * 3600, new_eta, h - height]
    )


def as_targets(known, names=NAMES):
    return {f"target_{name}": values for name, values in zip(NAMES, known) if name in names}


@pytest.mark.parametrize("place", [(135, -25), (180, -17), (-45, 83)])
def test_a_shift_is_projs_and_can_be_undone(place):
    given, known = both_datums(*place)
    moved = shift_datum(**given, shift=SHIFT)
    values = {name: getattr(moved, name) for name in NAMES}
    assert_allclose(list(values.values()), known, atol=1e-6)
    back = shift_datum(
        moved.longitude,
        moved.latitude,
        "GRS80",
        "aust_SA",
        shift=-SHIFT,
        height=given["height"],
        **values,
    )
    for name in (*NAMES, "longitude", "latitude"):
        assert_allclose(getattr(back, name), given[name], atol=1e-6, rtol=0)


def test_new_brunswick_agrees_with_egm96(data):
    table = np.genfromtxt(data / "new-brunswick/deflections.csv", delimiter=",", names=True)
    observed = {name: table[name] for name in ("xi", "eta")}
    moved = shift_datum(
        table["lon"], table["lat"], "Clarke 1866", shift=(-22, 160, 190), **observed
    )
    field = DisturbingField(read_model(data / "models/EGM96.gfc.gz"))
    model = field.at_points(["xi", "eta"], moved.longitude, moved.latitude)
    after = [rms(getattr(moved, name) - model[name]) for name in observed]
    assert max(after) < 1.5
    assert rms(observed["eta"] - model["eta"]) > 1.5


@pytest.mark.parametrize("names", [NAMES, ("xi", "eta"), ("geoid",)])
def test_an_estimate_recovers_a_planted_shift(names, log):
    given, known = both_datums(135, -25)
    common = np.where(np.arange(20) < 8, known, np.nan)
    moved = shift_datum(**given, **as_targets(common, names), progress=log)
    assert_allclose(moved.shift, SHIFT, atol=1e-3)
    assert_allclose([moved.xi, moved.eta, moved.geoid], known, atol=1e-4)
    assert not log.warnings


@pytest.mark.parametrize("stated", [{}, {"deflections_sd": 0.4, "geoid_sd": 0.7}])
def test_the_standard_deviations_hold(stated, log):
    generator, (given, known) = np.random.default_rng(1), both_datums(135, -25)
    shift, values = [], []
    for _ in range(150):
        noisy = known + generator.normal(0, [[0.4], [0.4], [0.7]], known.shape)
        moved = shift_datum(**given, **as_targets(noisy), **stated, progress=log)
        shift.append(np.abs(moved.shift - SHIFT) < moved.fit.shift_sd)
        values.append(np.abs([moved.xi, moved.eta, moved.geoid] - known) < moved.fit.sd.T)
    assert 0.60 < np.mean(shift) < 0.76
    assert 0.60 < np.mean(values) < 0.76


def test_a_blunder_is_left_out(log):
    given, known = both_datums(135, -25)
    known += np.random.default_rng(2).normal(0, 0.05, known.shape)
    known[1, 7] += 10
    moved = shift_datum(**given, **as_targets(known), progress=log)
    assert np.argwhere(moved.fit.outliers).tolist() == [[7, 1]]
    assert moved.fit.residuals[7, 1] == pytest.approx(10, abs=0.2)
    assert_allclose(moved.shift, SHIFT, atol=0.5)
    assert "1 of the 60" in log.warnings[0]


def test_one_common_point_fixes_a_shift_but_not_its_errors(log):
    given, known = both_datums(135, -25, count=1)
    assert_allclose(shift_datum(**given, **as_targets(known), progress=log).shift, SHIFT, atol=1e-3)
    assert "too few to show their errors" in log.warnings[0]
    with pytest.raises(InputError, match="cannot fix the shift"):
        shift_datum(**given, **as_targets(known, ("xi", "eta")))


def test_a_shift_comes_from_one_source():
    given, known = both_datums(135, -25)
    for options in ({}, {"shift": SHIFT, **as_targets(known)}):
        with pytest.raises(InputError, match="one of two sources"):
            shift_datum(**given, **options)


def test_every_ellipsoid_of_proj_is_known():
    for key in pyproj.get_ellps_map():
        figure, expected = find_figure(key), pyproj.Geod(ellps=key)
        axes = figure.semimajor_axis, figure.semiminor_axis
        assert axes == pytest.approx((expected.a, expected.b), abs=1e-3), key
    assert find_figure("Clarke 1880 (IGN)").semiminor_axis == pytest.approx(6356515, abs=1e-3)
    assert find_figure("Bessel Modified").semimajor_axis == 6377492.018


def test_names_codes_and_crss_agree_and_parts_of_names_are_refused():
    for name in ("clarke1866", "EPSG:7008", "EPSG:26720", "+proj=longlat +ellps=clrk66"):
        assert find_figure(name).semiminor_axis == pytest.approx(6356583.8, abs=1e-3)
    assert [datum_of(name) for name in ("WGS 84", "EPSG:4267")] == [None, "NAD27"]
    for name in ("Clarke", "EPSG:1", ""):
        with pytest.raises(InputError, match="knows no ellipsoid"):
            find_figure(name)
