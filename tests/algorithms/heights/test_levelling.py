import numpy as np
import pytest
from exact_survey import levelled_loop
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.heights.levelling import reduce_levelling

SHORT = {"longitude": 8, "latitude": [46, 46.01, 46.02, 46.03], "start_height": 400}
DIFFERENCE, GRAVITY = np.array([0, 50, -20, 30.0]), np.array([980_600, 980_590, 980_594, 980_588.0])


@pytest.fixture(scope="module", params=[(8.3, 46.6), (179.98, -43.5)])
def loop(request):
    return levelled_loop(*request.param)


def reduce(loop, start=None, start_system="geopotential", **options):
    columns = (loop[name] for name in ("lon", "lat", "difference", "gravity"))
    start = loop["number"][0] if start is None else start
    return reduce_levelling(*columns, start, start_system=start_system, **options)


def test_a_loop_in_an_exact_field_closes_in_geopotential_numbers(loop, log):
    line = reduce(loop, progress=log)
    assert_allclose(line.geopotential, loop["number"], atol=1e-4, rtol=0)  # 0.01 mm
    assert abs(line.misclosure_before) > 0.01
    assert abs(line.misclosure_after) < 1e-5
    assert not log.warnings


def test_heights_match_their_definitions_at_2000_m(loop):
    line, number = reduce(loop), loop["number"]
    assert line.helmert.max() > 1990
    assert_allclose(line.dynamic, number / 9.806199203, atol=1e-4, rtol=0)
    mean_gravity = (loop["gravity"] + 0.0424 * line.helmert) * 1e-5
    assert_allclose(line.helmert, number / mean_gravity, atol=1e-4, rtol=0)
    # Heiskanen and Moritz's series, equation 4-44
    first = number / (GRS80.normal_gravity(loop["lat"]) * 1e-5)
    f, m, ratio = GRS80.flattening, 0.00344978600308, first / 6378137
    factor = 1 + f + m - 2 * f * np.sin(np.radians(loop["lat"])) ** 2
    assert_allclose(line.normal, first * (1 + factor * ratio + ratio**2), atol=1e-4, rtol=0)


def test_the_corrections_are_the_textbooks(loop):
    line, gravity, standard = reduce(loop), loop["gravity"], 980_619.9203
    dynamic = ((gravity[1:] + gravity[:-1]) / 2 / standard - 1) * loop["difference"][1:]
    plumb = ((gravity + 0.0424 * line.helmert) / standard - 1) * line.helmert
    assert_allclose(line.dynamic_correction[1:], dynamic, atol=1e-8)
    assert_allclose(line.orthometric_correction[1:], dynamic - np.diff(plumb), atol=1e-8)
    assert line.normal_correction.sum() == pytest.approx(-line.misclosure_before, abs=1e-5)


@pytest.mark.parametrize("system", ["helmert", "normal", "dynamic"])
def test_any_kind_of_start_gives_the_same_line(loop, system):
    line = reduce(loop)
    again = reduce(loop, getattr(line, system)[0], system)
    assert_allclose(again.geopotential, line.geopotential, atol=1e-6, rtol=0)


def test_rows_may_come_in_any_order(loop):
    order = np.random.default_rng(0).permutation(loop["lon"].size)
    shuffled = reduce({k: v[order] for k, v in loop.items()}, loop["number"][0], order=order)
    assert_allclose(shuffled.helmert, reduce(loop).helmert[order])


@pytest.mark.parametrize("value", [np.nan, -9999])
def test_a_missing_gravity_is_interpolated_and_noted(loop, value):
    gaps = np.arange(loop["gravity"].size) % 50 == 25
    line = reduce(loop | {"gravity": np.where(gaps, value, loop["gravity"])})
    assert_allclose(line.geopotential, loop["number"], atol=1e-3, rtol=0)  # 0.1 mm
    assert_allclose(line.helmert, reduce(loop).helmert, atol=1e-3, rtol=0)
    assert ["interpolated" in note for note in line.notes] == gaps.tolist()


def test_a_missing_difference_breaks_the_line_for_good(log):
    columns = {"difference": [0, 50, np.nan, 30], "gravity": GRAVITY}
    line = reduce_levelling(**SHORT, **columns, loop="yes", progress=log)
    for values in (line.geopotential, line.normal, line.dynamic_correction):
        assert np.isnan(values).tolist() == [False, False, True, True]
    assert "no difference" in line.notes[2]
    assert "broken before" in line.notes[3]
    assert np.isnan(line.misclosure_after)
    assert "no misclosure" in log.warnings[-1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"gravity": GRAVITY / 1e5}, "in m/s²"),
        ({"gravity": GRAVITY / 1e3}, "in Gal"),
        ({"gravity": GRAVITY * 10}, "in µm/s²"),
        ({"gravity": GRAVITY * 1e3}, "in µGal"),
        ({"gravity": GRAVITY - 980_580}, "anomaly"),
        ({"gravity": [np.nan, *GRAVITY[1:]]}, "first point has no"),
        ({"difference": DIFFERENCE * 1e3}, "in metres"),
        ({"difference": np.roll(DIFFERENCE, -1)}, "next point"),
        ({"order": [1, 2, 2, 3]}, "number 2"),
    ],
)
def test_mistakes_are_refused_by_name(change, words):
    with pytest.raises(InputError, match=words):
        reduce_levelling(**SHORT, **{"difference": DIFFERENCE, "gravity": GRAVITY, **change})


@pytest.mark.parametrize("factor", [-1, 1 / 0.3048])
def test_differences_with_the_wrong_sign_or_in_feet_are_noticed(loop, log, factor):
    reduce(loop | {"difference": loop["difference"] * factor}, progress=log)
    assert "sign and the unit" in log.warnings[0]
