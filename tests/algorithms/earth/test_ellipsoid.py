import boule
import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.earth import GRS67, GRS80, HAYFORD, WGS84

LATITUDES = np.linspace(-90, 90, 37)


def test_grs80_has_its_published_constants():
    assert_allclose(GRS80.normal_gravity([0, 90]), [978032.67715, 983218.63685], atol=1e-5, rtol=0)
    assert GRS80.surface_potential == pytest.approx(62636860.850, abs=1e-3)
    j = -GRS80.zonal_coefficients(8) * np.sqrt(2 * np.arange(9) + 1)
    published = [-1, 108263e-8, -0.237091222e-5, 0.608347e-8, -0.1427e-10]
    assert_allclose(j[::2], published, atol=1e-14, rtol=0)


def test_old_ellipsoids_give_their_gravity_formulas():
    s, s2 = np.sin(np.radians(LATITUDES)) ** 2, np.sin(np.radians(2 * LATITUDES)) ** 2
    formula_1930 = 978049 * (1 + 0.0052884 * s - 0.0000059 * s2)
    assert HAYFORD.normal_gravity(0) == pytest.approx(978049, abs=1e-4)
    assert_allclose(HAYFORD.normal_gravity(LATITUDES), formula_1930, atol=0.05, rtol=0)
    assert_allclose(GRS67.normal_gravity([0, 90]), [978031.846, 983217.728], atol=0.001, rtol=0)


@pytest.mark.parametrize("height", [0, 1000, 10_000])
@pytest.mark.parametrize(("ours", "theirs"), [(GRS80, boule.GRS80), (WGS84, boule.WGS84)])
def test_normal_gravity_agrees_with_boule(ours, theirs, height):
    heights = np.full_like(LATITUDES, height)
    if tuple(map(int, boule.__version__.lstrip("v").split(".")[:2])) < (0, 6):
        expected = theirs.normal_gravity(LATITUDES, heights)
    else:
        expected = theirs.normal_gravity((None, LATITUDES, heights))
    assert_allclose(ours.normal_gravity(LATITUDES, height), expected, atol=1e-3, rtol=0)


def test_the_ellipsoid_is_level():
    assert_allclose(GRS80.normal_potential(LATITUDES), GRS80.surface_potential, atol=1e-7, rtol=0)
    assert_allclose(GRS80.normal_gravity_vector(LATITUDES)[0], 0, atol=1e-8)


@pytest.mark.parametrize("latitude", [-61.0, 33.0])
def test_gravity_is_the_gradient_of_the_potential(latitude):
    height, step = 4000.0, 0.01
    north, down = GRS80.normal_gravity_vector(latitude, height)
    along = np.diff(GRS80.normal_potential([latitude - step, latitude + step], height))
    arc = np.radians(2 * step) * (GRS80.meridian_radius(latitude) + height)
    assert north == pytest.approx(along[0] / arc * 1e5, abs=1e-4)
    rise = np.diff(GRS80.normal_potential(latitude, [height - 10, height + 10]))
    assert down == pytest.approx(-rise[0] / 20 * 1e5, abs=1e-3)


def test_gradients_and_the_plumb_line_match_the_textbook():
    assert GRS80.vertical_gradient(45) == pytest.approx(-0.30856, abs=1e-5)
    assert GRS80.curvature_gradient(0) == pytest.approx(10.34, abs=0.01)
    assert_allclose(GRS80.plumb_line_curvature([45, -45], 1000), [0.17, -0.17], atol=0.002)


def test_proj_undoes_the_cartesian_coordinates():
    place = ([-170.0, 12.0], [-80.0, 47.0], [3000.0, -50.0])
    assert_allclose(GRS80.from_cartesian(GRS80.to_cartesian(*place)), place, atol=1e-6)
