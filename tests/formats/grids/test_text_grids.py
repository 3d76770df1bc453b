import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geoidkit.algorithms import InputError
from geoidkit.algorithms.grids import Extent, Quantity
from geoidkit.formats.grids.reading import read_grid

VALUES = [[1.5, 2.5, 3.5], [4.5, np.nan, 6.5]]  # from the south-west, at −41…−40° and 100…104°
NODES = [(-41 + r, 100 + 2 * c, VALUES[r][c]) for r in (1, 0) for c in range(3)]
GRAVSOFT = "-41 -40 100 104 1 2\n4.5 9999 6.5\n1.5 2.5 3.5\n"
ISG_2 = """A comment: nrows = 7
begin_of_head ======
model name     : EXAMPLE
model type     : hybrid
data type      : quasi-geoid
data units     : meters
data format    : grid
data ordering  : N-to-S, W-to-E
ref ellipsoid  : GRS80
tide system    : mean-tide
coord type     : geodetic
coord units    : dms
EPSG code      : 7912
lat min        =  -41°00'00"
lat max        =  -40°00'00"
lon min        =  100°00'00"
lon max        =  104°00'00"
delta lat      =    1°00'00"
delta lon      =    2°00'00"
nrows          =           2
ncols          =           3
nodata         =  -9999.0000
ISG format     =         2.0
end_of_head ======
4.5 -9999.0000 6.5
1.5 2.5 3.5
"""
ISG_1 = """begin_of_head ======
model name : EXAMPLE
units      : meters
reference  : WGS84
lat min    = -41.5
lat max    = -39.5
lon min    =  99.0
lon max    = 105.0
delta lat  =   1.0
delta lon  =   2.0
nrows      =     2
ncols      =     3
nodata     = -9999.0
ISG format =   1.0
end_of_head ======
4.5 -9999.0 6.5
1.5 2.5 3.5
"""


def listed(form="{y} {x} {v}\n", nodes=NODES):
    return "".join(form.format(y=y, x=x, v=v) for y, x, v in nodes)


GDF = (
    "functional gravity_anomaly_sa (sph. approx.)\nunit mgal\nrefsysname WGS84\n"
    "tide_system zero_tide\nlatlimit_north -40\nnumber_of_gridpoints 6\ngapvalue 999.0\n\n"
    "longitude latitude gravity_anomaly_sa\n[deg.] [deg.] [mgal]\nend_of_head ====\n"
) + listed("{x} {y} {v}\n").replace("nan", "999.0000")
FORMS = {
    "lat lon": listed(),
    "lon lat": listed("{x} {y} {v}\n"),
    "in no order": listed(nodes=[NODES[i] for i in (4, 0, 5, 2, 1, 3)]),
    "a node missing": listed(nodes=NODES[:1] + NODES[2:]),
    "a node repeated": listed(nodes=NODES + NODES[:2]),
    "a marker": listed().replace("nan", "-9999"),
    "a header": "title\nid;Lon;Lat;N\n" + listed("7;{x};{y};{v}\n").replace(".", ","),
    "a unit": "lat,lon,N (cm)\n" + listed("{y},{x},{v}e2\n").replace("nane2", ""),
    "single precision": listed().replace("-40 102", "-40.000001 102.00001"),
    "gzip": gzip.compress(listed().encode()),
    "UTF-16": listed().encode("utf-16"),
    "GRAVSOFT": GRAVSOFT,
    "GRAVSOFT in other lines": "-41 -40 100 104 1 2\n\n4.5 9999.99\n6.5 1.5\n0.25D+01\n3.5\n",
    "GRAVSOFT with commas": GRAVSOFT.replace(" ", ", "),
    "GRAVSOFT with decimal commas": GRAVSOFT.replace(".", ","),
    "GRAVSOFT run together": GRAVSOFT.replace(" 9999", "-9999.0"),
    "ISG 1.0": ISG_1,
    "ISG 2.0": ISG_2,
    "ISG in Latin-1": ISG_2.replace("\n", "\r\n").encode("latin-1"),
    "ICGEM": GDF,
    "Esri": "ncols 3\nnrows 2\nxllcorner 99\nyllcorner -41.5\ndx 2\ndy 1\nNODATA_value -1\n"
    "4.5 -1 6.5\n1.5 2.5 3.5\n",
}


@pytest.fixture
def read(tmp_path, log):
    def write_and_read(content, **options):
        (tmp_path / "g.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_grid(tmp_path / "g.dat", progress=log, **options)

    return write_and_read


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_grid(read, log, form):
    grid = read(FORMS[form], crs="EPSG:4326" if form == "Esri" else None)
    assert_allclose(grid.values, VALUES, rtol=1e-15)
    assert (grid.lattice.x.tolist(), grid.lattice.y.tolist()) == ([100, 102, 104], [-41, -40])
    assert grid.lattice.is_graticule
    warned = ("a node missing", "a marker", "ISG in Latin-1", "GRAVSOFT run together")
    assert len(log.warnings) == (form in warned)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (listed() + "-40 100 7\n", "Lines 1 and 7 .* different values"),
        (listed() + "-40.37 100.71 7\n-40.123 103.3 1\n", "importpoints and gridpoints"),
        (listed(nodes=NODES[:3]), "at least two"),
        (listed().replace("2.5", "2.5x"), "On line 5 .* not a number"),
        (listed()[:-5], "Line 6 .* 2 cells for 3"),
        (listed("{y}e4 {x}e4 {v}\n"), "give CRS"),
        ("lon lat n\n" + listed(), "Line 2 .* latitude 100"),
        ("Dear colleague,\nthe grid follows.\n", "is not a grid"),
        ("earth_gravity_constant 3.9e14\nend_of_head\ngfc 0 0 1 0\n", "is a global model"),
        (GRAVSOFT[:-4], "has 5 values, but its label calls for 2 rows of 3"),
        (GRAVSOFT.replace("2.5", "***"), "Line 3 .* where a number belongs"),
        (ISG_2[:-4], "has 5 values"),
        (ISG_2[:560], "no line end_of_head"),
        (ISG_2.replace("=           3", "= 5"), "do not fit each other"),
        (ISG_2.replace(": grid", ": sparse"), "scattered points"),
        (ISG_2.replace("meters", "fathoms"), "in 'fathoms', which geoidkit cannot convert"),
        (GDF[: GDF.rindex("104")], "check that it is whole"),
        (GDF.replace("102 -40", "nan -40"), "a longitude, a latitude and a value"),
        (GDF.replace("\n104 -41", " 104 -99"), "a longitude, a latitude and a value"),
        (GDF.replace("unit mgal", "unit meter"), "free-air anomalies, but in m"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_broken_grid_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_last_number_that_is_cut_short_is_pointed_out(read, log):
    read(GRAVSOFT[:-2])
    assert "middle of a number" in log.warnings[0]


def test_headers_say_what_the_values_are(read):
    isg, gdf = read(ISG_2).metadata, read(GDF).metadata
    assert (isg.quantity, isg.ellipsoid) == (Quantity.HEIGHT_ANOMALY, "grs80")
    assert (isg.tide_system, isg.fitted_to) == ("mean-tide", "GNSS/levelling")
    assert (gdf.quantity, gdf.level) == (Quantity.FREE_AIR_ANOMALY, "ellipsoid")
    assert (gdf.corrections, gdf.settings) == (("atmosphere",), {"approximation": "spherical"})
    assert (gdf.ellipsoid, gdf.tide_system) == ("wgs84", "zero-tide")
    assert read(ISG_2.replace("meters", "feet")).values[0, 0] == pytest.approx(1.5 * 0.3048)
    assert read(ISG_2.replace("N-to-S", "S-to-N")).values[0, 0] == 4.5


def test_a_quantity_can_be_given_unless_the_file_rules_it_out(read, log):
    assert read(listed(), quantity="geoid").metadata.quantity is Quantity.GEOID
    assert read(ISG_2, quantity="geoid").metadata.quantity is Quantity.GEOID
    assert "says that it holds height anomalies" in log.warnings[0]
    with pytest.raises(InputError, match="is in m, so it does not hold free-air"):
        read(ISG_1, quantity="gravity-anomaly")
    with pytest.raises(InputError, match="has 1 band"):
        read(listed(), quantity="deflections")


def test_columns_named_eta_and_xi_are_deflections(read):
    grid = read("lat lon eta xi\n" + listed("{y} {x} 7 {v}\n"))
    assert grid.metadata.quantity is Quantity.DEFLECTIONS
    assert_array_equal(grid.values, [VALUES, np.full((2, 3), 7)])


def test_one_column_of_several_can_be_chosen(read):
    content = "lat lon height anomaly\n" + listed("{y} {x} 7 {v}\n")
    assert_array_equal(read(content, variable="anomaly").values, VALUES)
    with pytest.raises(InputError, match="choose from height, anomaly"):
        read(content, variable="geoid")


def test_an_order_that_is_not_certain_is_warned_of_with_its_extent(read, log):
    nodes = [(y, x - 90, v) for y, x, v in NODES]
    assert read(listed(nodes=nodes)).lattice.extent == Extent(10, 14, -41, -40)
    assert read(listed("{x} {y} {v}\n", nodes)).lattice.extent == Extent(10, 14, -41, -40)
    assert ["10…14° E, -41…-40° N" in warning for warning in log.warnings] == [True, True]
    assert read(listed(nodes=nodes), order="lon-lat").lattice.extent == Extent(-41, -40, 10, 14)
    assert len(log.warnings) == 2
    with pytest.raises(InputError, match="contradicts ORDER"):
        read("lat lon n\n" + listed(nodes=nodes), order="lon-lat")


@pytest.mark.parametrize("form", ["{y} {x} {v}\n", "{x} {y} {v}\n"])
def test_the_area_of_a_projection_tells_the_order(read, log, form):
    nodes = [(6_500_000 + 50 * y, 700_000 + 50 * x, v) for y, x, v in NODES]
    lattice = read(listed(form, nodes), crs="EPSG:2154").lattice
    assert (lattice.x0, lattice.y0, lattice.dx, lattice.dy) == (705_000, 6_497_950, 100, 50)
    assert not log.warnings


def test_gravsoft_in_utm_needs_its_crs(read):
    content = "6200000 6201000 500000 504000 1000 2000\n1 32\n4.5 9999 6.5\n1.5 2.5 3.5\n"
    assert_array_equal(read(content, crs="EPSG:32632").values, VALUES)
    with pytest.raises(InputError, match="give it the CRS"):
        read(content)


@pytest.mark.parametrize("decimals", [2, 3, 6])
def test_rounded_minutes_become_minutes_again(read, decimals):
    nodes = [(45 + (r + 0.5) / 60, 100 + c / 60, r) for r in range(30) for c in range(45)]
    lattice = read(listed(f"{{y:.{decimals}f}} {{x:.{decimals}f}} {{v}}\n", nodes)).lattice
    assert_allclose([lattice.x0, lattice.y0], [100, 45 + 1 / 120], rtol=1e-13)
    assert (lattice.dx, lattice.dy, lattice.shape) == (1 / 60, 1 / 60, (30, 45))


def test_a_missing_row_stays_a_gap(read):
    grid = read(listed(nodes=[(y, x, y) for y in (10, 11, 13) for x in (100, 101)]))
    assert_array_equal(grid.values[:, 0], [10, 11, np.nan, 13])


def test_a_global_list_may_repeat_its_first_meridian(read):
    nodes = [(y, x, x % 360) for y in (-30, 30) for x in range(0, 361, 30)]
    assert read(listed(nodes=nodes)).sample([-30, 0], 30).tolist() == [330, 0]


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    st.sampled_from([-1.0, 179.0, 100.0, -120.0]),
    st.sampled_from([0, -180]),
    st.permutations([(row, column) for row in range(3) for column in range(5)]),
)
def test_neither_row_order_nor_longitude_convention_matters(tmp_path_factory, west, start, nodes):
    path = tmp_path_factory.getbasetemp() / "any.xyz"
    rows = [(60 + r / 4, (west + c / 2 - start) % 360 + start, 10 * r + c) for r, c in nodes]
    path.write_text(listed(nodes=rows))
    grid = read_grid(path, order="lat-lon")
    assert_array_equal(grid.values, np.add.outer([0, 10, 20], range(5)))
    assert grid.sample(west + 1.25, 60.25) == pytest.approx(12.5)


@pytest.mark.parametrize(
    ("name", "south", "rows", "place", "value"),
    [
        ("free_air", 44.01, 200, (0.03, 47.99), 1.50828),
        ("terrain_correction", 44.01, 200, (5.99, 44.01), 2.531196),
        ("elevation", 43.01, 300, (0.05, 43.99), 136.58),
    ],
)
def test_the_auvergne_files_as_they_are(data, log, name, south, rows, place, value):
    grid = read_grid(data / "auvergne" / f"{name}.xyz", progress=log)
    lattice = grid.lattice
    assert (lattice.x0, lattice.y0, lattice.dx, lattice.shape) == (0.01, south, 0.02, (rows, 300))
    assert grid.sample(*place) == value
    assert len(log.warnings) == 1


@pytest.mark.parametrize("name", ["icgem-sample", "icgem-sample-with-height"])
def test_icgem_files_as_published(data, name):
    grid = read_grid(data / "models" / f"{name}.gdf")
    assert grid.lattice.extent == Extent(150, 164, 16, 28)
    assert_array_equal(grid.values, np.tile(np.arange(8), (7, 1)))


def test_isg_steps_may_leave_out_their_zero_degrees(tmp_path):
    limits = "lat min = 21°\nlat max = 21°00'30\"\nlon min = 118°\nlon max = 118°03'\n"
    steps = 'delta lat = 30"\ndelta lon = 1\'30"\nnrows = 2\nncols = 3\n'
    (tmp_path / "g.isg").write_bytes(f"{limits}{steps}end_of_head\n1 2 3\n4 5 6\n".encode())
    lattice = read_grid(tmp_path / "g.isg").lattice
    assert (lattice.dy, lattice.dx) == pytest.approx((1 / 120, 1 / 40))
