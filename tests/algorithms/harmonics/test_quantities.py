import numpy as np
import pyproj
import pytest
from made_up_models import by_pyharm, kaula_model
from numpy.testing import assert_allclose

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.harmonics.quantities import synthesise_grid, synthesise_points
from geoidkit.formats.models.icgem import read_model

MODEL = kaula_model(280)
LATTICE = Lattice.over(Extent(179, 181, -41, -39), 0.1)
AROUND = Lattice.over(Extent(176, 184, -43, -37), 0.02)
PLATE = 2 * np.pi * 6.6743e-11 * 2670 / 9.806


def mountain(lattice):
    longitude, latitude = lattice.nodes()
    east = ((longitude - 0.2) % 360 - 180) * np.cos(np.radians(40))
    return 2000 * np.exp(-(east**2 + (latitude + 40) ** 2) * 111.1**2 / (2 * 70**2))


def masses_effect(dem, log):
    with_dem, without = (
        synthesise_grid(MODEL, LATTICE, quantity="geoid", dem=d, progress=log) for d in (dem, None)
    )
    assert "Without a DEM" in log.warnings.pop()
    return with_dem.values - without.values


def test_the_geoid_is_icgems(data):
    icgem = np.genfromtxt(data / "models/icgem_egm96_points.csv", delimiter=",", names=True)
    lattice = Lattice.over(Extent(36, 38, 54, 56), 1)
    dem = Grid(icgem["h_over_geoid"].reshape(3, 3)[::-1], lattice)
    model = read_model(data / "models/EGM96.gfc.gz")
    geoid = synthesise_grid(model, lattice, quantity="geoid", dem=dem).values[::-1].ravel()
    assert np.abs(icgem["height_anomaly_ell"] - icgem["geoid"]).max() > 0.006
    assert_allclose(geoid, icgem["geoid"], rtol=0, atol=0.0031)  # ICGEM has a DEM of its own


@pytest.mark.parametrize(
    "nodes", [AROUND, Lattice(420e3, 5220e3, 2e3, 2e3, 350, 350, pyproj.CRS(32760))]
)
def test_the_geoid_sinks_under_a_mountain(nodes, log):
    effect = masses_effect(Grid(mountain(nodes), nodes), log)
    assert_allclose(effect, -PLATE * mountain(LATTICE) ** 2, rtol=0, atol=0.01)


def test_hills_that_the_model_lacks_are_not_printed_on_the_geoid(log):
    ridges = 2000 + 500 * np.sin(2 * np.pi * AROUND.nodes()[1] / 0.23)
    effect = masses_effect(Grid(ridges, AROUND), log)
    assert_allclose(effect, -PLATE * (2000**2 + 500**2 / 2), rtol=0, atol=0.002)


@pytest.mark.parametrize("min_degree", [0, 100])
def test_values_are_on_the_ground_or_the_sea(min_degree, log):
    dem = Grid(mountain(AROUND) - 1000, AROUND)
    land = np.maximum(mountain(LATTICE) - 1000, 0).ravel()[::9]
    nodes = [coordinate.ravel()[::9] for coordinate in LATTICE.nodes()]
    height = land + by_pyharm(MODEL, *nodes, 0 * land, False)["zeta"] - PLATE * land**2
    options = {"min_degree": min_degree, "progress": log}
    grid = synthesise_grid(MODEL, LATTICE, quantity="gravity-anomaly", dem=dem, **options)
    points = synthesise_points(*nodes, MODEL, height=height, **options)
    assert_allclose(grid.values.ravel()[::9], points["anomaly"], rtol=0, atol=1e-5)
    assert grid.metadata.level == "surface"


@pytest.mark.parametrize("quantity", ["geoid", "deflections"])
def test_nodes_beyond_the_dem_are_empty_and_counted(quantity, log):
    dem = Grid(mountain(AROUND), AROUND).crop(Extent(176, 180, -43, -37))
    grid = synthesise_grid(MODEL, LATTICE, quantity=quantity, dem=dem, progress=log)
    assert (np.isnan(grid.values) == (LATTICE.x > 180.05)).all()
    assert "210 of the 441 nodes" in log.warnings[0]


@pytest.mark.parametrize(
    ("dem", "message"),
    [
        (Grid(np.ones((2, 2)), Lattice.over(Extent(0, 1, 0, 1), 1)), "has no height in"),
        (Grid(mountain(AROUND) * 100, AROUND), "check its unit"),
        (Grid(mountain(AROUND), AROUND, Metadata(Quantity.GEOID)), "holds geoid heights"),
    ],
)
def test_a_wrong_dem_is_refused(dem, message):
    with pytest.raises(InputError, match=message):
        synthesise_grid(MODEL, LATTICE, dem=dem)
