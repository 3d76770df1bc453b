import numpy as np
import pyproj
import pytest
from deflection_fields import AREA, exact_deflections, exact_geoid, field, nodes
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.constants import ARCSECOND
from geoidkit.algorithms.deflections.slopes import deflections_from_geoid
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.earth.frames import GEOGRAPHIC, local_axes, transform
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity


def errors(masses, geoid):
    return deflections_from_geoid(geoid).values - exact_deflections(masses, geoid.lattice).values


@pytest.mark.parametrize("area", [AREA, Extent(14, 16, 46, 47)])
def test_slopes_of_an_exact_geoid_are_within_five_milliarcseconds(area):
    masses = field(area=area)
    missed = errors(masses, exact_geoid(masses, nodes(1 / 60, area)))
    assert np.isfinite(missed).all()
    assert max(rms(missed[0]), rms(missed[1])) < 0.005


def test_slopes_are_right_beside_gaps(log):
    masses = field()
    geoid = exact_geoid(masses, nodes(1 / 60))
    geoid.values[20:30, 30:50] = np.nan
    geoid.values[45, 10] = np.nan
    missed = errors(masses, geoid)
    assert (np.isnan(missed) == np.isnan(geoid.values)).all()
    assert rms(missed[:, 19:31, 29:51]) < 0.005

    geoid.values[25, 40] = 1.0
    assert np.isnan(deflections_from_geoid(geoid, progress=log).values[:, 25, 40]).all()
    assert "1 nodes have no neighbour" in log.warnings[0]


@pytest.mark.parametrize(
    ("epsg", "area"),
    [(32759, AREA), (3413, Extent(20, 24, 78, 79)), (2263, Extent(-74, -73, 40, 41))],
)
def test_a_projected_and_rotated_grid_gives_true_north_and_east(epsg, area):
    crs = pyproj.CRS.from_epsg(epsg)
    x, y = transform(GEOGRAPHIC, crs, *area.centre)
    step = 1200 / crs.axis_info[0].unit_conversion_factor
    lattice = Lattice(float(x), float(y), step, step, 20, 25, crs, step / 5, -step / 5)
    masses = field(area=area)
    assert rms(errors(masses, exact_geoid(masses, lattice))) < 0.001


@pytest.mark.parametrize("east", [355, 360])
def test_a_global_grid_has_no_seam_and_has_poles(east):
    lattice = Lattice.over(Extent(0, east, -90, 90), 5.0)
    shift = np.array([3e-5, -2e-5, 1e-5])
    geoid = Grid(GRS80.to_cartesian(*lattice.nodes()) @ shift, lattice)
    exact = -np.moveaxis(local_axes(*lattice.nodes())[..., :2, :] @ shift, -1, 0) / ARCSECOND
    result = deflections_from_geoid(geoid).values
    assert_allclose(result[:, 4:-4], exact[:, 4:-4], atol=1e-6)
    assert_allclose(result, exact, atol=2e-4)


def test_an_extent_changes_no_value():
    geoid, part = exact_geoid(field(), nodes(0.03)), Extent(179.8, -179.7, -40.2, -39.9)
    whole = deflections_from_geoid(geoid).crop(part)
    assert_allclose(deflections_from_geoid(geoid, extent=part).values, whole.values)


def test_the_level_is_recorded(log):
    geoid = Grid(np.zeros((2, 2)), Lattice.over(Extent(0, 1, 0, 1), 1.0))
    assert deflections_from_geoid(geoid, progress=log).metadata.level == "geoid"
    assert "taken to be a geoid" in log.infos[0]
    assert (
        deflections_from_geoid(geoid, surface="quasigeoid", progress=log).metadata.level
        == "surface"
    )
    assert "quasigeoid" in log.warnings[0]


@pytest.mark.parametrize(
    ("values", "metadata", "words"),
    [
        ([[0, 0], [0, 0]], Metadata(Quantity.FREE_AIR_ANOMALY), "free-air"),
        ([[0, 0], [0, -9999]], Metadata(), "no-data"),
        ([[0, 0], [np.nan, np.nan]], Metadata(), "two rows"),
    ],
)
def test_what_is_no_geoid_is_refused(values, metadata, words):
    with pytest.raises(InputError, match=words):
        deflections_from_geoid(Grid(values, Lattice.over(Extent(0, 1, 0, 1), 1.0), metadata))
