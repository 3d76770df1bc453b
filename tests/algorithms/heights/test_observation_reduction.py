from dataclasses import replace

import numpy as np
import pytest
from exact_survey import seconds_between, sight_lines
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Grid, Metadata, Quantity
from geoidkit.algorithms.heights.observation_reduction import reduce_observations

PLACES = [(8.3, 46.6, 20e3), (-70.1, -32.7, 20e3), (179.99, 71.0, 20e3), (-70.1, -32.7, 900.0)]


@pytest.fixture(scope="module", params=PLACES, ids=["north", "south", "across 180", "steep"])
def survey(request):
    return sight_lines(*request.param) | {"length": request.param[2]}


@pytest.fixture(scope="module")
def alps():
    return sight_lines(*PLACES[0])


def reduce(survey, **changes):
    given = {"deflections": survey["deflections"], **survey["observed"], **survey["heights"]}
    names = ("longitude", "latitude", "target_longitude", "target_latitude")
    ends = dict(zip(names, changes.pop("ends", survey["ends"])))
    return reduce_observations(**ends | given | changes)


def assert_exact(result, survey, names=("azimuth", "zenith", "distance")):
    assert not result.notes.any()
    for name in names:
        if name == "distance":
            assert_allclose(result.distance, survey["length"], atol=1e-3, rtol=0)
        else:
            assert seconds_between(getattr(result, name), survey[name]).max() < 0.01


def test_reduced_observations_match_exact_coordinates(survey, log):
    result = reduce(survey, direction=(survey["observed"]["azimuth"] - 123.4) % 360, progress=log)
    assert_exact(result, survey)
    assert seconds_between(result.azimuth, survey["observed"]["azimuth"]).max() > 2
    direction = survey["azimuth"] - 123.4 + survey["laplace"]
    assert seconds_between(result.direction, direction).max() < 0.01
    assert not log.warnings


@pytest.mark.parametrize("missing", ["zenith", "target_height"])
def test_an_azimuth_and_a_distance_place_the_target(survey, missing, log):
    given = {**survey["levelled"], "geoid": survey["geoid"], "progress": log, missing: None}
    assert_exact(reduce(survey, ends=survey["ends"][:2], **given), survey, ["azimuth", "distance"])
    with pytest.raises(InputError, match="needs an azimuth and a distance"):
        reduce(survey, ends=survey["ends"][:2], azimuth=None)


@pytest.mark.parametrize("name", ["azimuth", "zenith", "distance"])
def test_each_observation_can_come_alone(survey, name):
    others = {other: None for other in survey["observed"] if other != name}
    result = reduce(survey, **others)
    assert_exact(result, survey, [name])
    assert np.isnan([getattr(result, other) for other in others]).all()


def test_levelled_heights_go_with_a_geoid(survey):
    assert_exact(reduce(survey, geoid=survey["geoid"], **survey["levelled"]), survey)


def test_targets_need_only_be_drawn_roughly_and_need_no_height(survey, log):
    lon, lat, far_lon, far_lat = survey["ends"]
    rough = (lon, lat, far_lon + 2e-4, far_lat - 2e-4)
    assert_exact(reduce(survey, ends=rough), survey)
    result = reduce(survey, ends=rough, target_height=None, progress=log)
    assert_exact(result, survey)
    assert_allclose(result.target_height, survey["heights"]["target_height"], atol=1e-3)
    assert any("no refraction" in message for message in log.infos + log.warnings)


def test_refraction_is_taken_off_the_zenith_angles(alps):
    zenith, chord = alps["observed"]["zenith"], alps["observed"]["distance"]
    ray = GRS80.gaussian_radius(46.6) / (0.13 * np.sin(np.radians(zenith)))
    half = np.arcsin(chord / (2 * ray))
    bent = {"zenith": zenith - np.degrees(half), "distance": 2 * ray * half}
    assert seconds_between(bent["zenith"], zenith).min() > 40
    assert_exact(reduce(alps, **bent, target_height=None, refraction=0.13), alps | {"length": 20e3})


def test_the_normal_curvature_follows_what_the_grid_says_of_itself(alps, log):
    bare = replace(alps["deflections"], metadata=Metadata())
    added = reduce(alps).xi
    assert_allclose(added - reduce(alps, deflections=bare, progress=log).xi, 0.3, atol=0.01)
    assert "does not record its level" in log.warnings[0]
    assert_allclose(reduce(alps, deflections=bare, curvature="add").xi, added)
    assert_allclose(added - reduce(alps, curvature="included").xi, 0.3, atol=0.01)
    reduce(alps, deflections=bare.with_values(bare.values, level="geoid"), progress=log)
    assert "level 'geoid'" in log.warnings[1]


def test_a_distance_is_not_reduced_without_heights(alps, log):
    result = reduce(alps, height=None, target_height=None, progress=log)
    assert np.isnan(result.distance).all()
    assert "needs the station's height" in result.notes[0]
    assert seconds_between(result.azimuth, alps["azimuth"]).max() < 0.4
    assert "lack a height" in log.warnings[0]


@pytest.mark.parametrize(
    ("name", "change", "words", "is_kept"),
    [
        ("azimuth", lambda a: a + 180, "azimuth does not fit", True),
        ("zenith", lambda z: z / 0.9, "zenith angle does not fit", True),
        ("distance", lambda d: d / 0.3048, "distance does not fit", True),
        ("distance", lambda d: d / 1000, "no longer than", False),
        ("zenith", lambda z: 360 - z, "not between", False),
    ],
)
def test_a_doubtful_line_gets_a_note(alps, name, change, words, is_kept):
    values = alps["observed"][name].copy()
    values[1] = change(values[1])
    result = reduce(alps, **{name: values})
    assert np.flatnonzero(result.notes).tolist() == [1]
    assert words in result.notes[1]
    assert np.isfinite(result.azimuth[1]) == is_kept


def test_zenith_angles_in_gon_are_noticed_with_no_heights_to_check_them(alps, log):
    reduce(alps, zenith=alps["observed"]["zenith"] / 0.9, target_height=None, progress=log)
    assert "gon" in log.warnings[0]


def test_a_station_beyond_the_grids_gets_nothing(alps):
    lon, lat, far_lon, far_lat = (end.copy() for end in alps["ends"])
    lat[2], far_lat[2] = lat[2] + 5, far_lat[2] + 5
    result = reduce(alps, ends=(lon, lat, far_lon, far_lat), geoid=alps["geoid"])
    assert np.flatnonzero(np.isnan(result.distance)).tolist() == [2]
    assert "deflection grid has no value" in result.notes[2]


def test_mistakes_of_meaning_are_refused(alps):
    geoid = alps["geoid"]
    local = Grid(geoid.values, geoid.lattice, Metadata(Quantity.GEOID, datum="NAD27"))
    for changes, words in [
        ({"geoid": local}, "on NAD27"),
        ({"deflections": geoid}, "holds geoid heights"),
        ({"azimuth": alps["observed"]["azimuth"] / 0.9}, "gon"),
        ({"distance": alps["observed"]["distance"] * 1e3}, "in metres"),
        (dict.fromkeys(alps["observed"]), "nothing to reduce"),
        ({"ends": (0, 0, 0.1, 0.1)}, "no value at any"),
    ]:
        with pytest.raises(InputError, match=words):
            reduce(alps, **changes)
