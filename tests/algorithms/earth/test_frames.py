import pyproj
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.earth.frames import centre_of, datum_name, local_axes, own_datum, transform


def test_local_axes_point_north_east_and_down():
    assert_allclose(local_axes(90, 0), [[0, 0, 1], [-1, 0, 0], [0, -1, 0]], atol=1e-15)


def test_the_centre_of_points_across_180_lies_between_them():
    assert centre_of([179, -177], [0, 0]) == pytest.approx((-179, 0))


@pytest.mark.parametrize(
    ("code", "name"),
    [(4326, None), (32632, None), (2154, None), (4267, "NAD27"), (2100, "GGRS87")],
)
def test_only_local_datums_are_named(code, name):
    assert datum_name(pyproj.CRS(code)) == name


def test_own_datum_counts_degrees_from_greenwich():
    paris = pyproj.CRS(27572)  # its origin is at 52 grads on the meridian of Paris
    place = transform(paris, own_datum(paris), 600_000, 2_200_000)
    assert_allclose(place, [2.33722917, 46.8], atol=1e-7)
