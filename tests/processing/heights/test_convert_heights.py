import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity

LATTICE = Lattice.over(Extent(178, 182, -42, -39), 0.5)
LON, LAT = LATTICE.nodes()
GEOID = Grid(20 + 2 * (LON - 180) - 3 * (LAT + 40), LATTICE, Metadata(Quantity.GEOID))


@pytest.fixture
def inputs(csv_file, raster_file):
    points = csv_file("p.csv", lon=[179.2, -178.7, 170], lat=[-41.1, -39.6, -40], h=[100, 50, 7])
    return {"INPUT": points, "HEIGHT_FIELD": "h", "GEOID": raster_file("geoid.tif", GEOID)}


def test_heights_go_both_ways_across_180(toolbox, inputs):
    down = toolbox.run("convertheights", **inputs).table()
    assert_allclose(down["geoid"], [21.7, 21.4, np.nan])
    assert_allclose(down["height_out"], [78.3, 28.6, np.nan])
    assert down["note"].tolist() == [None, None, "the geoid grid has no value here"]
    up = toolbox.run("convertheights", **inputs, TO="ellipsoidal").table()
    assert_allclose(up["height_out"], [121.7, 71.4, np.nan])


def test_the_standard_deviation_comes_along(qgis_process, inputs, raster_file, tmp_path):
    sd = raster_file("sd.tif", GEOID.with_values(GEOID.values / 1000, is_sd=True))
    outcome = qgis_process.run("convertheights", **inputs, SD_GRID=sd, OUTPUT=tmp_path / "o.gpkg")
    assert_allclose(outcome.table()["geoid_sd"], [0.0217, 0.0214, np.nan])
    assert "1 of the 3 rows" in outcome.warnings[0]


def test_a_grid_of_something_else_is_refused(toolbox, inputs, raster_file):
    sd = raster_file("sd.tif", GEOID.with_values(GEOID.values, is_sd=True))
    assert "holds standard deviations" in toolbox.refusal(
        "convertheights", **inputs | {"GEOID": sd}
    )
