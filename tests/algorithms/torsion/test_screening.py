import re

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from torsion_surveys import closed_loop, made_up

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.collocation.covariance import Covariance
from geoidkit.algorithms.collocation.sites import Sites
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.progress import UNWATCHED
from geoidkit.algorithms.torsion.control import KnownDeflections
from geoidkit.algorithms.torsion.gradients import grid_north
from geoidkit.algorithms.torsion.surrogates import Surrogates

SURVEY = made_up(120, 20, (-63.0, -38.0), anomaly=10, depths=(4, 15))
NORMAL = GRS80.curvature_gradient(SURVEY.latitude)


def in_turned_axes(survey, azimuth):
    """What an instrument reads whose x axis has this azimuth, by turning the tensor itself."""
    c, s = np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))
    axes = np.array([[c, s], [-s, c]])
    tensor = np.array([[0 * survey.w_xy, survey.w_xy], [survey.w_xy, survey.w_delta]])
    (xx, xy), (_, yy) = np.einsum("ai,ijn,bj->abn", axes, tensor, axes)
    return survey.but(w_delta=yy - xx, w_xy=xy)


@pytest.mark.parametrize("station", [17, 101, 160])
def test_a_blunder_of_30_eotvos_is_named_and_does_no_harm(data, log, station):
    survey = closed_loop(data)
    spoilt = survey.but(w_xy=survey.w_xy + 30 * (np.arange(249) == station))
    result = spoilt.adjust(names=[f"S{i}" for i in range(249)], progress=log)
    assert np.flatnonzero(result.outlier).tolist() == [station]
    assert_allclose(result.blunders[:, station], [0, 30], atol=8)
    assert log.doubts[0].startswith(f"Station S{station} has a blunder: its W_xy is off by +")
    assert rms(survey.errors(result)[:2]) < 0.15


@pytest.mark.parametrize(("component", "station"), [(0, 75), (0, 180), (1, 236)])
def test_collocation_finds_what_the_misclosures_overlook(data, log, component, station):
    survey, planted = closed_loop(data), np.zeros((2, 249))
    planted[component, station] = 30
    spoilt = survey.but(w_delta=survey.w_delta + planted[0], w_xy=survey.w_xy + planted[1])
    result = spoilt.adjust(progress=log)
    assert np.flatnonzero(result.outlier).tolist() == [station]
    assert_allclose(result.blunders, planted, atol=8)


def test_several_blunders_in_both_components(log):
    inner = np.argsort(np.hypot(SURVEY.longitude + 63, SURVEY.latitude + 38))[[0, 25, 40]]
    planted = np.zeros((2, 120))
    planted[[1, 0, 1], inner] = 40, -60, -300
    spoilt = SURVEY.but(w_delta=SURVEY.w_delta + planted[0], w_xy=SURVEY.w_xy + planted[1])
    dropped, kept = (spoilt.adjust(drop_outliers=d, progress=log) for d in (True, False))
    assert ((dropped.blunders != 0) == (planted != 0)).all()
    assert_allclose(dropped.blunders, planted, atol=10)
    assert (kept.outlier == dropped.outlier).all()
    assert rms(SURVEY.errors(dropped)[:2]) < 0.2 < rms(SURVEY.errors(kept)[:2])


@pytest.mark.parametrize(
    ("w_delta", "w_xy", "words"),
    [
        (SURVEY.w_delta, 2 * SURVEY.w_xy, "misclosures point to a factor of 2: 2W_xy was read"),
        (SURVEY.w_delta, SURVEY.w_xy / 2, "misclosures point to a factor of 2: W_xy was read"),
        (SURVEY.w_delta, -SURVEY.w_xy, "misclosures point to the wrong sign in one"),
        (SURVEY.w_xy, SURVEY.w_delta, "misclosures point to the two fields being swapped"),
        (-SURVEY.w_delta, -SURVEY.w_xy, "points to both fields having the wrong sign"),
        (2 * SURVEY.w_delta, 2 * SURVEY.w_xy, "points to both fields being twice too large"),
        (SURVEY.w_delta - NORMAL, SURVEY.w_xy, "points to the normal part being already taken"),
    ],
)
def test_a_misread_field_is_diagnosed(log, w_delta, w_xy, words):
    result = SURVEY.but(w_delta=w_delta, w_xy=w_xy).adjust(progress=log)
    assert words in log.doubts[0]
    assert not result.outlier.any()


def test_a_sound_survey_along_roads_raises_no_doubt(log):
    places = np.meshgrid(np.linspace(-63.11, -62.89, 50), np.linspace(-38.08, -37.92, 5))
    longitude, latitude = np.reshape(places, (2, -1))
    field = SURVEY.masses.at(longitude, latitude, gradients=True)
    w_delta = field["t_yy"] - field["t_xx"] + GRS80.curvature_gradient(latitude)
    w_delta, w_xy = np.random.default_rng(0).normal([w_delta / 4, field["t_xy"] / 4], 1.0)
    roads = SURVEY.but(longitude=longitude, latitude=latitude, w_delta=w_delta, w_xy=w_xy)
    roads.adjust(progress=log)
    assert not [doubt for doubt in log.doubts if "misclosures" in doubt]


def test_a_survey_that_closes_exactly_raises_no_doubt(log):
    level = KnownDeflections(SURVEY.control.longitude, SURVEY.control.latitude, 0, 0)
    result = SURVEY.but(w_delta=NORMAL, w_xy=0 * NORMAL, control=level).adjust(progress=log)
    assert_allclose(result.xi, 0, atol=1e-9)
    assert not log.doubts


def test_turned_axes_are_diagnosed_with_their_angle(log):
    in_turned_axes(SURVEY, -12.0).adjust(progress=log)
    angle = re.search(r"x axis having an azimuth of (\S+)°", log.doubts[0])[1]
    assert float(angle) == pytest.approx(-12, abs=2)


def test_every_described_form_gives_the_same_result(log):
    archive = in_turned_axes(SURVEY.but(w_delta=SURVEY.w_delta - NORMAL), 7.0)
    result = archive.but(w_xy=2 * archive.w_xy).adjust(
        xy_form="2w-xy", normal_part="removed", axis_azimuth=7.0, progress=log
    )
    assert "2W_xy in Eötvös, with x to an azimuth of +7.00°" in log.infos[0]
    plain = SURVEY.adjust(progress=log)
    assert_allclose([result.xi, result.eta], [plain.xi, plain.eta], atol=1e-6)
    assert not log.doubts


def test_grid_north_leans_towards_the_central_meridian():
    north = grid_north(pyproj.CRS(32633), [17.0, 17.0], [60.0, -30.0])
    assert_allclose(north, 2 * np.sin(np.radians([60, -30])), atol=0.002)


def test_the_surrogates_have_the_covariance_that_they_were_given():
    covariance = Covariance((2.0, 9.0), (30.0, 200.0))
    fields = Surrogates(covariance, (20.0, -50.0), GRS80, UNWATCHED)
    place = np.linspace(19.5, 20.5, 50), np.linspace(-50.3, -49.7, 50)
    drawn = np.vstack([fields.deflections(*place), fields.gradients(*place)]).reshape(4, -1)
    for name, values in zip(("xi", "eta", "t_delta", "t_xy"), drawn):
        variance = covariance.at(Sites.of(name, *place, np.zeros(50))).mean()
        assert rms(values) == pytest.approx(np.sqrt(variance), rel=0.07)
