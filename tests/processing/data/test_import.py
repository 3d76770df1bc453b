import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Quantity
from geoidkit.formats.grids.raster_drivers import Band, Header, encode_geotiff


def test_auvergne_is_imported_as_it_is(toolbox, data):
    path = data / "auvergne" / "free_air.xyz"
    outcome = toolbox.run("importgrid", INPUT=path, QUANTITY="gravity-anomaly")
    assert "0.01…5.99° E, 44.01…47.99° N" in outcome.warnings[0]
    assert outcome.grid().sample(0.03, 47.99) == 1.50828
    assert outcome.grid().metadata.quantity is Quantity.FREE_AIR_ANOMALY
    control = toolbox.run(
        "importpoints", INPUT=data / "auvergne" / "gnss_levelling.dat", COLUMNS="lat lon n"
    )
    assert (control.table()["n"].size, control.table()["n"][0]) == (45, 49.296)
    assert next(control.layer().getFeatures()).geometry().asPoint().y() == 45.125312


def test_a_projected_list(toolbox, tmp_path):
    (tmp_path / "g.xyz").write_text("5000000 500000 1\n5000000 500100 2\n5000100 500000 3\n")
    grid = toolbox.run(
        "importgrid", INPUT=tmp_path / "g.xyz", CRS="EPSG:32632", ORDER="lat-lon"
    ).grid()
    assert (grid.lattice.x0, grid.lattice.crs.to_epsg()) == (500_000, 32632)
    assert_array_equal(grid.values, [[1, 2], [3, np.nan]])


def test_a_raster_with_no_crs_fails_in_one_sentence(qgis_process, tmp_path):
    header = Header(2, 2, (0, 1, 0, 2, 0, -1), "", [Band()])
    (tmp_path / "bare.tif").write_bytes(encode_geotiff(header, np.ones((1, 2, 2))))
    (tmp_path / "out.gtx").write_text("earlier")
    error = qgis_process.refusal(
        "exportgrid", INPUT=tmp_path / "bare.tif", OUTPUT=tmp_path / "out.gtx"
    )
    assert "bare.tif has no CRS" in error
    assert (tmp_path / "out.gtx").read_text() == "earlier"


def test_points_keep_their_rows_names_and_crs(toolbox, tmp_path):
    text = "Pont;East;North;g\n007;650000,5;240000;980,5\nGyőr;;240100;980,25\n"
    (tmp_path / "p.csv").write_bytes(text.encode("cp1250"))
    outcome = toolbox.run(
        "importpoints", INPUT=tmp_path / "p.csv", CRS="EPSG:23700", ENCODING="cp1250"
    )
    table = outcome.table()
    assert (table["Pont"].tolist(), table["g"].tolist()) == (["007", "Győr"], [980.5, 980.25])
    assert table["note"].tolist() == [None, "East is empty"]
    assert outcome.layer().crs().authid() == "EPSG:23700"


@pytest.fixture
def convert(toolbox, raster_file, tmp_path):
    lattice = Lattice.over(Extent(-1, 1, -1, 1), 1)
    geoid = raster_file("geoid.tif", Grid(10 * lattice.nodes()[1], lattice))

    def attempt(content):
        (tmp_path / "p.txt").write_bytes(content)
        return toolbox.attempt(
            "convertheights", INPUT=tmp_path / "p.txt", HEIGHT_FIELD="h", GEOID=geoid
        )

    return attempt


def test_an_awkward_table_goes_straight_to_an_algorithm(convert):
    text = "Survey\r\n\r\n LAT \tLon\tH\r\n-0° 30′\t0°15′W\t12,5\r\n0,25\t0,5\t-9999\r\n"
    assert_allclose(convert(text.encode("utf-16")).table()["height_out"], [17.5, np.nan])


def test_a_table_with_no_header_is_sent_to_importpoints(convert):
    assert "importpoints with their names in COLUMNS" in convert(b"0.5 0.5 12\n").error


def test_columns_chosen_as_astronomical_are_not_the_position(toolbox, csv_file):
    path = csv_file("a.csv", latitude=[45.001], longitude=[3.0], lat=[45.0], lon=[3.0])
    fields = {"LATITUDE_FIELD": "latitude", "LONGITUDE_FIELD": "longitude"}
    assert_allclose(toolbox.run("astrodeflections", INPUT=path, **fields).table()["xi"], [3.6])


def test_ellipsoidal_and_levelled_heights_may_differ_only_in_case(toolbox, csv_file):
    path = csv_file("p.csv", lat=[45.5], lon=[3.5], h=[150.5], H=[100.25])
    table = toolbox.run("importpoints", INPUT=path).table()
    assert [column[0] for column in table.values()][:4] == [45.5, 3.5, 150.5, 100.25]


@pytest.mark.parametrize("header", ["lat,lon,h [ft]", "lat,lon,h\ndeg,deg,ft"])
def test_the_unit_of_a_column_is_converted(convert, header):
    outcome = convert(f"{header}\n0.5,0.5,100\n".encode())
    assert_allclose(outcome.table()["height_out"], [25.48])
    assert "converted from ft to m" in outcome.warnings[0]


def test_astronomical_coordinates_may_be_packed(toolbox, csv_file):
    stars = {"LATITUDE_FIELD": "astro_lat (DD.MMSS)", "LONGITUDE_FIELD": "astro_lon (DD.MMSS)"}
    path = csv_file(
        "a.csv", lat=[-0.5], lon=[3.25], **dict(zip(stars.values(), [[-0.3004], [3.15]]))
    )
    assert_allclose(toolbox.run("astrodeflections", INPUT=path, **stars).table()["xi"], [-4])
