import numpy as np
import pytest
from deflection_fields import field, observe, scatter
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.deflections.fixed_heights import FixedHeights
from geoidkit.algorithms.deflections.network import LevellingNetwork
from geoidkit.algorithms.deflections.triangulation import triangulate


def test_a_bay_is_left_out_and_every_station_stays_connected():
    longitude, latitude = (a.ravel() for a in np.meshgrid(np.arange(20) / 20, np.arange(20) / 20))
    land = (np.abs(longitude - 0.5) > 0.21) | (latitude < 0.3)
    net = triangulate(longitude[land], latitude[land])
    assert net.locate(np.array([0.5, 0.1, 2.0]), np.full(3, 0.7))[0].tolist() == [
        False,
        True,
        False,
    ]
    assert not net.part.any()
    assert np.unique(net.triangles).size == land.sum()


def test_each_end_has_its_own_azimuth():
    net = triangulate(np.array([0.0, 1.0, 0.5]), np.array([60.0, 60.0, 60.5]))
    convergence = 0.5 * np.sin(np.radians(60))
    assert_allclose(np.degrees(net.azimuth[0]), [90 - convergence, 90 + convergence], atol=1e-4)


@pytest.mark.parametrize(
    ("longitude", "latitude", "words"),
    [([1, 1, 2], [5, 5, 6], "only 2 distinct"), ([1, 1, 1, 1], [5, 6, 7, 8], "one line")],
)
def test_stations_with_no_area_are_refused(longitude, latitude, words):
    with pytest.raises(InputError, match=words):
        triangulate(np.array(longitude, float), np.array(latitude, float))


def test_each_part_is_fixed_or_has_a_mean_of_zero():
    longitude, latitude = scatter(600)
    apart = np.abs(latitude + 40) > 0.15
    net = triangulate(longitude[apart], latitude[apart], longest=25_000)
    north = net.latitude > -40
    assert np.unique(net.part).size == 2

    masses = field()
    exact = masses.at(net.longitude, net.latitude)["zeta"]
    held = net.longitude[north][:1], net.latitude[north][:1], exact[north][:1] + 30, np.zeros(1)
    network = LevellingNetwork(net, fixed=FixedHeights(*held))
    deflections = observe(masses, net.longitude, net.latitude).ravel()
    heights = network.heights(deflections)
    assert_allclose(heights, exact + np.where(north, 30, -exact[~north].mean()), atol=0.008)
    several = network.heights(np.column_stack([deflections, 0 * deflections]))
    assert_allclose(
        several, np.column_stack([heights, 30.0 * north + north * exact[north][0]]), atol=1e-6
    )
