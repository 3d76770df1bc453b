"""reducegravity, terraingrid and blockmeans, through QGIS."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from terrain_bodies import dem_of, hill, lattice_about

from geoidkit.algorithms.earth import GRS67
from geoidkit.algorithms.gravity.reduction import reduce_gravity
from geoidkit.algorithms.grids import Extent, Quantity
from geoidkit.algorithms.terrain.grid import terrain_grid
from geoidkit.algorithms.terrain.masses import Compensation

PLACE = 179.99, -16.8
DEM = dem_of(hill(1200, 2000, -1200, 3000), PLACE, lattice_about(PLACE, 30e3, 500))
DEM = DEM.with_values(np.round(DEM.values) - 100)
LON, LAT = np.array([179.99, -179.99, 179.97, 150.0]), np.array([-16.8, -16.79, -16.77, -16.8])
HEIGHT = np.nan_to_num(DEM.sample(LON, LAT))
GRAVITY = 978_500 - 0.2 * HEIGHT
BLOCKS = {"EXTENT": "179.9,180.1,-16.9,-16.7", "SPACING": 0.1}


@pytest.fixture
def stations(csv_file):
    table = csv_file(
        "s.csv", lon=LON, lat=LAT, h=HEIGHT, g=GRAVITY, on=["land"] * 3 + ["sea"], e=[1, 2, 3, 4]
    )
    return {"INPUT": table, "GRAVITY_FIELD": "g", "HEIGHT_FIELD": "h"}


@pytest.fixture
def dem(raster_file):
    return raster_file("dem.tif", DEM)


def test_without_a_dem_there_are_four_new_fields(toolbox, stations):
    table = toolbox.run("reducegravity", **stations).table()
    assert list(table)[-5:] == ["gamma", "free_air", "bouguer", "bullard_b", "note"]
    assert_allclose(table["bouguer"], reduce_gravity(LON, LAT, HEIGHT, GRAVITY).bouguer)


def test_every_option_reaches_the_reduction(toolbox, stations, dem):
    outcome = toolbox.run(
        "reducegravity",
        **stations,
        DEM=dem,
        RADIUS=20,
        ISOSTASY="airy",
        CRUST_THICKNESS=22,
        DENSITY_CONTRAST=400,
        DENSITY=2400,
        ATMOSPHERE=True,
        GRAVITY_DATUM="potsdam",
        NEGATIVE_HEIGHTS="zero",
        SETTING_FIELD="on",
        GRAVITY_SD=0.1,
        HEIGHT_SD_FIELD="e",
        ELLIPSOID="grs67",
    )
    expected = reduce_gravity(
        *(LON, LAT, HEIGHT, GRAVITY),
        setting=["land"] * 3 + ["sea"],
        dem=DEM,
        radius=20,
        isostasy="airy",
        compensation=Compensation(22, 400),
        density=2400,
        atmosphere=True,
        datum="potsdam",
        negative_heights="zero",
        gravity_sd=0.1,
        height_sd=[1, 2, 3, 4],
        ellipsoid=GRS67,
    )
    table = outcome.table()
    for name in ("free_air", "bullard_b", "terrain", "complete", "faye", "isostatic", "faye_sd"):
        assert_allclose(table[name], getattr(expected, name), atol=2e-3, err_msg=name)
    assert_allclose(table["g_igsn71"], GRAVITY - 14)
    assert_allclose(table["dem_gap"], [0, 0, 0, np.nan])
    assert table["note"].tolist() == [None, None, None, "the DEM has no height here"]
    assert any("leaves out the zone beyond 20 km" in line for line in outcome.infos)


def test_the_next_algorithm_knows_what_the_fields_hold(toolbox, stations, tmp_path):
    reduced = toolbox.run(
        "reducegravity",
        **stations,
        ATMOSPHERE=True,
        GRAVITY_DATUM="potsdam",
        GRAVITY_SD=0.5,
        OUTPUT=tmp_path / "a.gpkg",
    )["OUTPUT"]
    means = toolbox.run(
        "blockmeans", INPUT=reduced, FIELD="free_air", SD_FIELD="freeair_sd", **BLOCKS
    ).grid()
    assert means.metadata.quantity == Quantity.FREE_AIR_ANOMALY
    assert (means.metadata.ellipsoid, means.metadata.level) == ("grs80", "surface")
    assert means.metadata.corrections == ("potsdam", "atmosphere")
    again = stations | {"INPUT": reduced}
    assert "holds Bouguer" in toolbox.refusal(
        "reducegravity", **again | {"GRAVITY_FIELD": "bouguer"}
    )
    assert "already" in toolbox.refusal(
        "reducegravity", **again | {"GRAVITY_FIELD": "g_igsn71"}, GRAVITY_DATUM="potsdam"
    )
    assert "holds Bouguer" in toolbox.refusal(
        "blockmeans", INPUT=reduced, FIELD="free_air", SD_FIELD="bouguer", **BLOCKS
    )


def test_block_means_come_with_errors_and_counts(toolbox, csv_file, tmp_path):
    east, north = np.random.default_rng(0).uniform(0, 1, (2, 400))
    table = csv_file("a.csv", lon=179.85 + 0.2 * east, lat=-16.95 + 0.3 * north, a=60 * north)
    outputs = {"OUTPUT_SD": tmp_path / "sd.tif", "OUTPUT_COUNT": tmp_path / "n.tif"}
    outcome = toolbox.run("blockmeans", INPUT=table, FIELD="a", FILL=True, **BLOCKS, **outputs)
    assert_allclose(outcome.grid().values[:, :2], [[10, 10], [30, 30], [50, 50]], atol=1e-4)
    count, sd = outcome.grid("OUTPUT_COUNT").values, outcome.grid("OUTPUT_SD").values
    assert (count.sum(), count[:, 2].sum()) == (400, 0)
    assert (sd[:, 2] > sd[:, 0]).all()


def test_terrain_corrections_lie_on_the_dems_nodes(toolbox, dem):
    outcome = toolbox.run("terraingrid", DEM=dem)
    assert outcome.grid().lattice.shape == DEM.lattice.shape
    assert outcome.grid().metadata.quantity == Quantity.TERRAIN_CORRECTION
    assert "lacks part of the ground within 166.735 km" in outcome.warnings[0]


@pytest.mark.parametrize(
    ("parameters", "options"),
    [
        ({"EFFECT": "residual-terrain", "RESOLUTION": 8}, {"reference": 8}),
        ({"EFFECT": "pratt", "COMPENSATION_DEPTH": 60}, {"compensation": Compensation(depth=60)}),
    ],
)
def test_a_window_of_the_dem_gives_what_the_whole_does(toolbox, dem, parameters, options):
    outcome = toolbox.run(
        "terraingrid",
        DEM=dem,
        QUANTITY="deflections",
        RADIUS=10,
        EXTENT="179.96,-179.98,-16.82,-16.77",
        **parameters,
    )
    expected = terrain_grid(
        DEM,
        effect=parameters["EFFECT"],
        quantity="deflections",
        radius=10,
        extent=Extent(179.96, -179.98, -16.82, -16.77),
        **options,
    )
    assert_allclose(outcome.grid().values, expected.values, atol=0.01)
    assert not outcome.warnings


def test_a_reference_and_a_far_dem_can_be_given(toolbox, dem, raster_file):
    near = raster_file("near.tif", DEM.crop(Extent(179.95, 180.03, -16.84, -16.76)))
    outcome = toolbox.run(
        "terraingrid", DEM=near, FAR_DEM=dem, REFERENCE=dem, EFFECT="residual-terrain", RADIUS=15
    )
    assert_allclose(outcome.grid().values, 0, atol=0.01)
    assert not outcome.warnings
