import numpy as np
import pytest
from made_up_models import by_pyharm, kaula_model
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Quantity
from geoidkit.formats.models.icgem import write_model

MODEL = kaula_model(40, tide_system="tide-free")
AREA = {"EXTENT": "178,-179,-42,-40", "SPACING": 0.5}


@pytest.fixture
def model(tmp_path):
    write_model(tmp_path / "model.gfc", MODEL)
    return tmp_path / "model.gfc"


def test_icgems_points_through_the_command_line(qgis_process, data, tmp_path):
    table = qgis_process.run(
        "modelpoints",
        INPUT=data / "models/icgem_egm96_points.csv",
        MODEL=data / "models/EGM96.gfc.gz",
        OUTPUT=tmp_path / "points.gpkg",
    ).table()
    assert_allclose(table["zeta"], table["height_anomaly_ell"].astype(float), rtol=0, atol=1e-4)


def test_a_model_cut_short_leaves_the_earlier_output(toolbox, model, tmp_path):
    model.write_bytes(model.read_bytes()[:-3])
    (output := tmp_path / "out.tif").write_bytes(b"earlier")
    assert "cut short" in toolbox.refusal("modelgrid", MODEL=model, OUTPUT=output, **AREA)
    assert output.read_bytes() == b"earlier"


def test_points_get_every_field_at_their_height(toolbox, model, csv_file):
    points = np.array([[-70.2, 179.9, 12], [-33.1, 71, 5], [5200, 250e3, -50e3]])
    layer = csv_file("p.csv", **dict(zip(("lon", "lat", "h"), points)))
    table = toolbox.run("modelpoints", INPUT=layer, HEIGHT_FIELD="h", MODEL=model).table()
    expected = by_pyharm(MODEL, *points[:, :2])
    for name in expected.keys() - {"anomaly_ell"}:
        assert_allclose(table[name], [*expected[name], np.nan], atol=1e-6)
    assert "height is not between" in table["note"][2]


@pytest.mark.parametrize(
    ("quantity", "names"),
    [
        ("height-anomaly", ["zeta"]),
        ("geoid", ["zeta"]),
        ("gravity-anomaly", ["anomaly"]),
        ("gravity-disturbance", ["disturb"]),
        ("deflections", ["xi", "eta"]),
        ("gradients", ["t_xx", "t_xy", "t_xz", "t_yy", "t_yz", "t_zz"]),
    ],
)
def test_every_quantity_on_a_grid(toolbox, model, quantity, names):
    grid = toolbox.run("modelgrid", MODEL=model, QUANTITY=quantity, **AREA).grid()
    expected = by_pyharm(MODEL, *map(np.ravel, grid.lattice.nodes()), np.zeros(35))
    assert_allclose(grid.bands.reshape(-1, 35), [expected[name] for name in names], atol=1e-5)
    assert (grid.metadata.quantity, grid.metadata.tide_system) == (Quantity(quantity), "tide-free")


def test_the_options_reach_the_field(toolbox, model, raster_file):
    def grid(**options):
        return toolbox.run("modelgrid", MODEL=model, **AREA, **options).grid().values

    plain = grid()
    assert_allclose(grid(MAX_DEGREE=10) + grid(MIN_DEGREE=11), plain, atol=1e-5)
    assert_allclose(grid(ELLIPSOID="wgs84") - plain, 0.93, atol=0.01)
    assert_allclose(grid(W0=62636853.4) - plain, 0.76, atol=0.001)
    assert_allclose(grid(TIDE_SYSTEM="mean-tide") - plain, -0.036, atol=0.008)
    plateau = Grid(np.full((9, 9), 3000.0), Lattice.over(Extent(175, 183, -45, -37), 1))
    geoid = grid(QUANTITY="geoid", DEM=raster_file("dem.tif", plateau), DENSITY=2000)
    assert_allclose(geoid - plain, -0.770, atol=0.001)


def test_mistakes_get_one_sentence(toolbox, model, csv_file, raster_file):
    table = csv_file("p.csv", lon=[1.5], lat=[2.5])
    assert "holds no coefficients" in toolbox.refusal("modelgrid", MODEL=table, **AREA)
    assert "give W0" in toolbox.refusal(
        "modelpoints", INPUT=table, MODEL=model, ELLIPSOID="hayford"
    )
    far = raster_file("dem.tif", Grid(np.ones((2, 2)), Lattice.over(Extent(0, 1, 0, 1), 1)))
    assert "covers 0…1° E" in toolbox.refusal("modelgrid", MODEL=model, DEM=far, **AREA)
