import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.deflections.astronomical import astro_deflections
from geoidkit.algorithms.earth.frames import local_axes


def azimuth(longitude, latitude, sight):
    north, east, _ = local_axes(longitude, latitude) @ sight
    return np.degrees(np.arctan2(east, north)) % 360


@pytest.mark.parametrize(("longitude", "latitude"), [(179.9995, -41.0), (-66.0, 46.0)])
def test_longitude_and_azimuth_agree_with_the_geometry(longitude, latitude):
    zenith = longitude + 7 / 3600 / np.cos(np.radians(latitude)), latitude - 4 / 3600
    sight = local_axes(longitude, latitude)[0]  # due north, so the azimuths straddle 0°
    result = astro_deflections(
        [longitude] * 2,
        latitude,
        [(zenith[0] + 180) % 360 - 180, np.nan],
        zenith[1],
        astronomical_azimuth=azimuth(*zenith, sight),
        geodetic_azimuth=0.0,
    )
    assert_allclose([result.xi, result.eta], [[-4, -4], [7, 7]], atol=1e-3)
    assert_allclose(result.laplace, [0, np.nan], atol=1e-3)
    assert not result.notes.any()


def test_rows_that_fail_say_why():
    result = astro_deflections(
        10,
        [50, 2, 50, 50, 50],
        [10, np.nan, -10, 10, np.nan],
        [np.nan, 2, 50, 50, 50],
        astronomical_azimuth=[np.nan, 30, np.nan, 30.01, np.nan],
        geodetic_azimuth=30,
    )
    for note, words in zip(
        result.notes, ["no astro", "equator", "over 300″", "Laplace", "no long"]
    ):
        assert words in note
    assert np.isnan(result.eta).tolist() == [False, True, True, False, True]
    assert result.laplace[3] == pytest.approx(36)


def test_the_standard_deviations_hold():
    latitude, sd = np.tile([-62.0, 25.0], 2000), np.array([[0.5], [0.2], [0.8]])
    longitude, astronomical, azimuth = np.random.default_rng(0).normal(0, sd, (3, 4000)) / 3600
    longitude[2000:] = np.nan
    result = astro_deflections(
        0,
        latitude,
        longitude,
        latitude + astronomical,
        astronomical_azimuth=azimuth,
        geodetic_azimuth=0,
        **dict(zip(("longitude_sd", "latitude_sd", "azimuth_sd"), sd)),
    )
    for ratio in (
        result.xi / result.xi_sd,
        *np.split(result.eta / result.eta_sd, 2),
        (result.laplace / result.laplace_sd)[:2000],
    ):
        assert 0.65 <= np.mean(np.abs(ratio) <= 1) <= 0.71
    failed = np.abs(result.laplace) > 3.2905 * result.laplace_sd
    assert (result.notes.astype(bool) == failed).all()
    assert failed.any()


def test_longitudes_counted_westwards_are_refused():
    with pytest.raises(InputError, match="negative in the west"):
        astro_deflections([-66, -67], 46, [66, 67], 46)
