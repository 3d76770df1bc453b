import numpy as np
import pytest
from exact_survey import masses_about, natural, seconds_between
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.constants import ARCSECOND
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.harmonics.model import GravityModel
from geoidkit.algorithms.heights.bruns import apply_bruns, invert_bruns
from geoidkit.algorithms.sample.point_masses import PointMasses

MAPPINGS = ("potential", "gravity", "gradient")
CLOSE = {"potential": 1e-5, "gravity": 1e-6, "gradient": 1e-5}


def stations(lon, lat, anomaly=30):
    generator = np.random.default_rng(3)
    place = (
        *(centre + generator.uniform(-0.2, 0.2, 15) for centre in (lon, lat)),
        generator.uniform(0, 2500, 15),
    )
    return masses_about(lon, lat, anomaly), place


def transform(field, place, mapping, **options):
    observed = {"astronomical_longitude": field["lon"], "astronomical_latitude": field["lat"]}
    return apply_bruns(*place, **observed, observed=field[mapping], mapping=mapping, **options)


@pytest.fixture(params=[(8.3, 46.6), (-179.95, -33.0)])
def centre(request):
    return request.param


def test_the_potential_gives_bruns_formula_and_the_deflections(centre):
    masses, place = stations(*centre, 100)
    truth, (_, lat, h) = masses.at(*place), place
    north, east, up = transform(natural(masses, *place), place, "potential").local.T
    assert_allclose(up, truth["zeta"], atol=1e-3)
    assert_allclose(north, -truth["xi"] * ARCSECOND * (GRS80.meridian_radius(lat) + h), atol=0.05)
    assert_allclose(
        east, -truth["eta"] * ARCSECOND * (GRS80.prime_vertical_radius(lat) + h), atol=0.05
    )
    assert min(np.abs(north).max(), np.abs(east).max()) > 100


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_planted_image_is_found(mapping, log):
    """Near the poles too. The images' coordinates come from the closed normal field."""
    place = [10, -70, 179.999, 30, 0], [45, -33, 0, 89.999, -90], [100, 3000, 0, 0, 2800]
    planted = np.random.default_rng(5).normal(0, 300, (5, 3))
    image = GRS80.from_cartesian(GRS80.to_cartesian(*place) - planted)
    result = transform(natural(None, *image), place, mapping, progress=log)
    assert_allclose(result.displacement, planted, atol=1e-4 if mapping != "gradient" else 2e-3)
    assert_allclose(
        np.linalg.norm(result.local, axis=1), np.linalg.norm(result.displacement, axis=1)
    )
    assert_allclose(result.image[:, 2], image[2], atol=2e-3)
    assert any("ill-conditioned" in warning for warning in log.warnings) == (mapping == "gradient")


@pytest.mark.parametrize("solution", ["rigorous", "linear"])
@pytest.mark.parametrize("mapping", MAPPINGS)
def test_each_mapping_is_undone_by_its_inverse(centre, mapping, solution, log):
    masses, place = stations(*centre)
    field, options = natural(masses, *place), {"mapping": mapping, "solution": solution}
    there = transform(field, place, **options, progress=log)
    back = invert_bruns(*place, there.displacement, **options)
    assert seconds_between(back.astronomical_longitude, field["lon"]).max() < 1e-6
    assert seconds_between(back.astronomical_latitude, field["lat"]).max() < 1e-6
    assert_allclose(back.observed, field[mapping], atol=CLOSE[mapping], rtol=0)
    is_far = np.linalg.norm(there.displacement, axis=1) > 10e3
    assert ["ill-conditioned" in note for note in there.notes] == is_far.tolist()


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_the_linear_form_converges_with_the_square_of_the_disturbance(centre, mapping, log):
    def gap(anomaly):
        masses, place = stations(*centre, anomaly)
        field = natural(masses, *place)
        rigorous, linear = (
            transform(field, place, mapping, solution=solution, progress=log).displacement
            for solution in ("rigorous", "linear")
        )
        return np.abs(linear - rigorous).max()

    gaps = np.array([gap(anomaly) for anomaly in (30, 3, 0.3)])
    assert_allclose(gaps[:-1] / gaps[1:], 100, rtol=0.1)


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_model_gives_what_was_not_observed(mapping, log):
    """A mass at the Earth's centre is degree 0, and a dipole there degree 1."""
    offset, gm = np.array([40.0, -70.0, 25.0]), GRS80.gm * 1e-6
    cosine, sine = np.zeros((2, 13, 13))
    cosine[:, 0] = GRS80.zonal_coefficients(12)
    cosine[0, 0] += 1e-6
    cosine[1, 1], sine[1, 1], cosine[1, 0] = offset / GRS80.semimajor_axis / np.sqrt(3)
    model = GravityModel("off centre", GRS80.gm, GRS80.semimajor_axis, cosine, sine)
    masses = PointMasses(
        np.array([offset / 2, -offset / 2, 0 * offset]), np.array([GRS80.gm, -GRS80.gm, gm])
    )
    place = [10.0, -70, 150], [45.0, -33, 5], [100.0, 3000, 0]
    field = natural(masses, *place)
    truth = transform(field, place, mapping, progress=log).displacement
    alone = apply_bruns(*place, mapping=mapping, model=model, progress=log)
    assert_allclose(alone.displacement, truth, atol=0.01)
    field["lat"] = field["lat"] + [1 / 3600, np.nan, 0]
    mixed = transform(field, place, mapping, model=model, progress=log)
    assert_allclose((mixed.local - alone.local)[:, 0], [-30.87, 0, 0], atol=0.01)


def test_rows_that_cannot_be_mapped_get_a_reason():
    masses, place = stations(8.3, 46.6)
    field = natural(masses, *place)
    field["lon"][0], field["lat"][1], field["potential"][2] = -8.3, np.nan, 9800
    result = transform(field, place, "potential")
    assert np.flatnonzero(np.isnan(result.image[:, 0])).tolist() == [0, 1, 2]
    for note, words in zip(result.notes, ("over 10′", "no astronomical latitude", "far from")):
        assert words in note


@pytest.mark.parametrize(
    ("mapping", "value", "words"),
    [
        ("gravity", 9.806, "in m/s²"),
        ("gradient", 12.0, "normal part included"),
        ("potential", 4900.0, "whole potential"),
        ("potential", None, "or a model"),
    ],
)
def test_a_wrong_third_coordinate_is_refused(mapping, value, words):
    with pytest.raises(InputError, match=words):
        transform({"lon": 8, "lat": 45, mapping: value}, (8, 45, 0), mapping)
