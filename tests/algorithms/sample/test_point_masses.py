import numpy as np
import pytest

from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent
from geoidkit.algorithms.sample.point_masses import PointMasses


@pytest.mark.parametrize("latitude", [-35.0, 50.0])
def test_a_buried_mass_lifts_the_geoid_and_draws_the_plumb_line(latitude):
    mass = PointMasses(GRS80.to_cartesian([20.0], [latitude], -1e4), np.array([1e4]))
    above = mass.at(20, latitude, gradients=True)
    assert above["potential"] == pytest.approx(1)
    assert above["disturb"] == pytest.approx(10)
    assert (above["t_xx"], above["t_zz"]) == pytest.approx((-10, 20))
    # North-east of it the plumb bob swings back south-west, so the zenith moves north-east.
    beside = mass.at(20.05, latitude + 0.1)
    assert beside["xi"] > beside["eta"] > 0


def test_deflections_are_the_slopes_of_the_potential():
    field = PointMasses.random(Extent(179, 181, -41, -39))
    here = field.at(180.2, -40.3)
    rise = np.diff(field.at(180.2, [-40.3001, -40.2999])["potential"])[0]
    slope = rise / (np.radians(2e-4) * GRS80.meridian_radius(-40.3))
    gamma = GRS80.normal_gravity(-40.3) * 1e-5
    assert here["xi"] == pytest.approx(-np.degrees(slope / gamma) * 3600, abs=1e-5)
