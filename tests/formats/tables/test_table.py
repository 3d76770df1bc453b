import csv
import gzip
import io

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from geoidkit.algorithms import Cancelled, InputError, Progress
from geoidkit.formats.tables.coordinates import find_coordinates
from geoidkit.formats.tables.points import read_points
from geoidkit.formats.tables.table import read_table
from geoidkit.formats.text import lines as text

HEAD = "station,lat,lon,height\n"
BODY = "007,45.51,-3.25,1465.3\n012,-0.5,170.125,-12.5\n113,-33.75,18.5,358\n"
CLEAN = HEAD + BODY
SEMICOLONS = CLEAN.replace(",", ";")
SPACED = CLEAN.replace(",", "   ")


def with_angles(delimiter, *angles):
    rows = zip(["007", "012", "113"], angles[:3], angles[3:], ["1465.3", "-12.5", "358"])
    return "\n".join(delimiter.join(row) for row in [HEAD.strip().split(","), *rows])


SYMBOLS = ("45° 30′ 36″ N", "0° 30′ S", "33°45'00\"S", "3° 15′ W", "170°07′30″E", "18° 30′ E")
FORMS = {
    "commas": CLEAN,
    "commas and spaces": CLEAN.replace(",", " , "),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs that align": CLEAN.replace(",", "\t").replace("7\t", "7\t\t"),
    "tabs among spaces": SPACED.replace("   -", " \t-"),
    "spaces": "  " + SPACED.replace("\n", " \n  "),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": SEMICOLONS.replace(".", ","),
    "decimal commas between spaces": SPACED.replace(".", ","),
    "decimal commas between tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "decimal commas in quotes": '"'
    + SEMICOLONS.replace(".", ",").replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands": CLEAN.replace("1465.3", '"1,465.3"'),
    "German thousands": SEMICOLONS.replace(".", ",").replace("1465", "1.465"),
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": with_angles(
        ";", "45°30'36\"", "-0°30'", "-33.75°", "-3.25", "170.125", "18.5"
    ).encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "titles": "Survey, 1974, 2\nsep=,\n\n" + CLEAN,
    "a title like a row": "Survey of 1974 1975\n" + SPACED,
    "comments": "# one, 1, 2, 3\n" + HEAD + "// two\n" + BODY.replace("\n", "\n# 1, 2\n"),
    "a header in a comment": "# gravity\n# " + SPACED,
    "remarks after rows": SPACED.replace("358", "358 # checked twice"),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "a row of units": HEAD + ",[deg],[deg],m\n" + BODY,
    "units in names": SPACED.replace("lat", "lat (deg)").replace("lon", "lon (deg)"),
    "a ruler and a footer": SPACED.replace("t\n", "t\n-----  -----\n") + "END\n",
    "a repeated header": CLEAN.replace("113", HEAD + "113"),
    "capitals and stray spaces": " Station , LATITUDE,Long ,HEIGHT \n" + BODY,
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "a trailing comma after spaces": SPACED.replace("\n", ",\n"),
    "D exponents": CLEAN.replace("1465.3", "0.14653D+04"),
    "signs of angles": with_angles(",", *SYMBOLS),
    "signs of angles between spaces": with_angles(" ", *SYMBOLS),
    "spaces in angles": with_angles(
        ",", "45 30 36", "-0 30 0", "-33 45 0", "-3 15 0", "170 7 30", "18 30 0"
    ),
    "hemispheres between spaces": with_angles(
        " ", "45 30 36 N", "0 30 0 S", "33 45 0 S", "3 15 0 W", "170 7 30 E", "18 30 0 E"
    ),
    "angles set wide apart": with_angles(
        "   ", "45 30 36", "-0 30 0", "-33 45 0", "-3 15 0", "170 7 30", "18 30 0"
    ),
    "signed angles between single spaces": with_angles(
        " ", "45 30 36", "-0 30 0", "-33 45 0.0", "-3 15 0", "170 7 30", "18 30 0"
    ),
    "DDMMSS": with_angles(";", "453036", "-3000", "-334500.0", "-31500", "1700730", "183000")
    .replace("lat", "lat (DDMMSS)")
    .replace("lon", "lon_dddmmss"),
    "DD.MMSS in a row of units": with_angles(
        ",", "45.3036", "-0.3", "-33.45", "-3.15", "170.073", "18.3"
    ).replace("height", "height\n,DD.MMSS,DD.MMSS,m"),
    "full Fortran fields": SPACED.replace("   -3.", "-3.").replace("   -12", "-12"),
    "GMT's segments": "# " + SPACED.replace("\n0", "\n> segment 1\n0"),
    "names with a datum": CLEAN.replace("lat,lon", "LatWGS84,Longitude_GDA2020"),
    "German names": CLEAN.replace("lat,lon", "Geogr. Breite,Geogr. Länge"),
    "latd, latm and lats": "station latd latm lats lon height\n007 45 30 36 -3.25 1465.3\n"
    "012 -0 30 0 170.125 -12.5\n113 -33 45 0 18.5 358\n",
    "angles in columns": "station lat_deg lat_min lon E/W height\n007 45 30.6 3.25 W 1465.3\n"
    "012 -0 30 170.125 E -12.5\n113 -33 45 18.5 E 358\n",
}


@pytest.fixture
def file(tmp_path):
    def write(content):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "t.csv"

    return write


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_values(file, log, form):
    points = read_points(file(FORMS[form]), progress=log)
    assert_allclose(points.latitude, [45.51, -0.5, -33.75], rtol=1e-15)
    assert_allclose(points.longitude, [-3.25, 170.125, 18.5], rtol=1e-15)
    assert_array_equal(points["height"], [1465.3, -12.5, 358])
    assert next(iter(points.columns.values())).tolist() == ["007", "012", "113"]
    assert len(log.warnings) == (form in ("Windows-1252", "a ruler and a footer"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BODY, "no header that names its 4 columns.*importpoints.*COLUMNS"),
        ("Some stations\n" + BODY, "no header"),
        (CLEAN.replace("358", '"1,358"'), "Line 4 .*'1,358' for height.*decimals or thousands"),
        (SEMICOLONS.replace(".", ",").replace("358", "1.358"), "Line 4 .*decimals or thousands"),
        (CLEAN.replace(".", ","), "Line 2 .* 7 cells for 4 columns"),
        (SPACED.replace("170.125", ""), "Line 3 .* 3 cells for 4 columns"),
        (SPACED.replace("012", "Le  Puy"), "Line 3 .* 5 cells"),
        (SPACED.replace("358", "1 358"), "Line 4 .* 5 cells"),
        (CLEAN.replace("-12.5", '"-12.5'), "Line 3 .* quote"),
        (CLEAN.replace("lat,lon", "lon,lat") + "4,1,120,3\n5,1,121,3\n", "swap the names"),
        (CLEAN.replace("lat,lon", "x,y"), "which CRS x and y"),
        (CLEAN.replace("lat,lon", "a,b"), "no coordinate columns"),
        (CLEAN.replace("height", "latitude"), "Both 'lat' and 'latitude'"),
        (CLEAN.replace("358", "3 58 m"), "In row 3, height is not a number"),
        (HEAD, "no rows"),
        ("lat,lon\n453015.5,31520.1\n", r"not in degrees.*\(DDMMSS\)"),
        ("lat_dms,lon_dms\n45.30155,3.15201\n", "decimal degrees or DD.MMSS"),
        (HEAD + ",[gon],[gon],[m]\n" + BODY, r"no coordinate columns .*'lat \(gon\)'"),
        (b"PK\x03\x04\x14\x00\x06\x00", "not a text file"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
        (CLEAN + "1," * 60_000, "Line 5 .* longer than the limit"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_what_is_ambiguous_or_broken_is_refused(file, log, content, message):
    with pytest.raises(InputError, match=message):
        read_points(file(content), progress=log)["height"]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN.replace("-12.5", "-9999"), "Line 3 of t.csv has -9999 for height"),
        (CLEAN.replace(",-12.5", ""), "Line 3 of t.csv has fewer than 4 cells"),
    ],
)
def test_a_guessed_gap_names_its_line(file, log, content, warning):
    assert_array_equal(read_points(file(content), progress=log)["height"], [1465.3, np.nan, 358])
    assert warning in log.warnings[0]


def test_no_row_is_lost_in_silence(file, log):
    table = read_table(file("A NA NA 1\nB 45 3 2\nLe Puy  46  4  3\nC 47 5 4\n"), "name lat lon h")
    assert table.columns["name"].tolist() == ["A", "B", "Le Puy", "C"]
    read_table(file(CLEAN.replace("012", "#12")), progress=log)
    assert "Line 3 of t.csv, '#12,-0.5,170.125,-12.5', looks like a row" in log.warnings[0]


def test_tabs_may_only_align_a_table_with_no_header(file):
    assert read_table(file("1\t\t2\t3\n4\t\t5\t6\n"), "a b c").columns["b"].tolist() == [2, 5]


def test_columns_keep_their_kind(file, log):
    content = "lat lon point code run h H\n1.5 2 1.10 12E3 1 3.0 NA\n2.5 3 1.1 14E1 2 4.0 5\n"
    columns = read_table(file(content), progress=log).columns
    assert [column.dtype.kind for column in columns.values()] == list("fiOOiff")
    assert columns["point"].tolist() == ["1.10", "1.1"]
    plain = read_table(file("1.5 007 1 3.0\n2.5 8 2 4.0\n"), "a b c d").columns
    assert [column.dtype.kind for column in plain.values()] == list("fOif")


def test_one_bad_cell_spoils_only_its_row(file, log):
    content = "lat;lon;n\n45,125;3,5;49,296\n46,250;?x;48,434\n47,375;3,750;47,169\n"
    points = read_points(file(content), progress=log)
    assert_array_equal(points.longitude, [3.5, np.nan, 3.75])
    assert_array_equal(points["n"], [49.296, 48.434, 47.169])
    assert "on line 3: lon is not an angle" in log.warnings[-1]


def test_commas_with_three_digits_throughout_are_decimal_with_a_warning(file, log):
    table = read_table(file("lat;lon\n45,125;3,500\n"), progress=log)
    assert table.columns["lon"].tolist() == [3.5]
    assert "read as decimal commas" in log.warnings[0]


def test_one_latitude_beyond_the_pole_is_a_slip_and_no_swap(file, log):
    points = read_points(file("lat,lon\n45,3\n145,3\n46,4\n"), progress=log)
    assert points.notes.tolist() == ["", "its position is not on the Earth", ""]


def test_a_code_page_can_be_named(file, log):
    path = file("name,lat,lon\nGyőr,47.7,17.6\n".encode("cp1250"))
    assert read_table(path, encoding="cp1250").columns["name"][0] == "Győr"
    read_table(path, progress=log)
    assert "Line 2 of t.csv is not UTF-8" in log.warnings[0]
    with pytest.raises(InputError, match="No encoding is called"):
        read_table(path, encoding="hungarian")


@pytest.mark.parametrize(
    ("names", "found"),
    [
        ("Lat_WGS84 Lon_WGS84 lat_sd lon_sd", "Lon_WGS84 Lat_WGS84"),
        ("astro_lat astro_lon lat lon", "lon lat"),
        ("lat lon geodetic_lat geodetic_lon", "geodetic_lon geodetic_lat"),
        ("Φ Λ φ λ", "λ φ"),
        ("x y Breite Länge", "Länge Breite"),
        ("N Northing Easting", "Easting Northing"),
        ("POINT_X POINT_Y", "POINT_X POINT_Y"),
    ],
)
def test_coordinates_are_found_by_name(names, found):
    assert list(find_coordinates(names.split(), "t")[:2]) == found.split()


@pytest.mark.parametrize("names", ["astro_lat astro_lon", "lat lon_west", "lat(rad) lon(rad)"])
def test_other_angles_are_not_the_position(names):
    with pytest.raises(InputError, match="no coordinate columns"):
        find_coordinates(names.split(), "t")


def test_the_crs_chooses_between_projected_and_geographic_columns(file, log):
    path = file("lat,lon,east,north\n1,2,500000,0\n")
    assert read_points(path).longitude.tolist() == [2]
    assert_allclose(read_points(path, crs="EPSG:32632").longitude, [9])
    read_points(file("x,y\n6500000,700000\n"), crs="EPSG:2154", progress=log)
    assert "with x as the northing" in log.warnings[0]


def test_the_reference_files(data):
    stations = read_points(data / "south-africa" / "gravity.ast", "lat lon height gravity")
    assert (len(stations), np.sum(stations["height"] < 0)) == (14_559, 200)
    assert (stations.latitude[0], stations["gravity"][-1]) == (-34.3915, 978211.38)


def test_the_unpacked_size_is_limited(file, monkeypatch):
    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="more than the limit"):
        read_table(file(gzip.compress(CLEAN.encode() * 1000)))


def test_reading_can_be_cancelled(file):
    class Stopped(Progress):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        read_table(file(CLEAN), progress=Stopped())


ROWS = st.lists(
    st.tuples(
        st.text('abé ,;"', max_size=6).map(lambda name: f"P{name}t"),
        st.floats(-89, 89),
        st.floats(-179, 179),
        st.floats(-500, 9000),
    ),
    min_size=1,
    max_size=6,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=80)
@given(
    ROWS,
    st.sampled_from(",;\t "),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_table_comes_back(tmp_path_factory, rows, delimiter, mark, ending, encoding):
    content = io.StringIO()
    cells = [[name, *(f"{n:.17e}".replace(".", mark) for n in rest)] for name, *rest in rows]
    writer = csv.writer(content, delimiter=delimiter, lineterminator=ending)
    writer.writerows([["name", "lat", "lon", "h"], *cells])
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content.getvalue().encode(encoding))
    columns = read_table(path, progress=Progress().quiet()).columns
    assert list(zip(*columns.values())) == rows


@settings(derandomize=True, database=None, deadline=None, max_examples=10)
@given(st.floats(177, 183), st.floats(-60, -10))
def test_a_position_does_not_depend_on_its_crs(tmp_path_factory, longitude, latitude):
    east, north = pyproj.Proj("EPSG:32760")(longitude, latitude)
    path = tmp_path_factory.getbasetemp() / "utm.csv"
    path.write_text(f"north,east\n{north},{east}\n")
    points = read_points(path, crs="EPSG:32760")
    assert_allclose([points.longitude[0] % 360, points.latitude[0]], [longitude, latitude], 1e-10)


def test_names_that_look_like_angles_are_still_a_header(tmp_path):
    (tmp_path / "geoids.csv").write_text("lon,lat,N96,N2008\n9,46,48.1,48.3\n")
    assert list(read_table(tmp_path / "geoids.csv").columns) == ["lon", "lat", "N96", "N2008"]


@pytest.mark.parametrize("is_packed", [False, True])
def test_packed_angles_that_do_not_say_so_get_a_warning(file, log, is_packed):
    minutes, seconds = np.random.default_rng(1).uniform(0, 60, (2, 30, 2))
    decimals = minutes // 1 / 100 + seconds / 10_000 if is_packed else minutes / 600
    rows = (f"{45 + north:.6f},{-3 - west:.6f}" for north, west in decimals)
    read_points(file("\n".join(["lat,lon", *rows])), progress=log)
    assert ["DD.MMSS" in warning for warning in log.warnings] == [True] * is_packed


def test_a_row_of_foreign_units_joins_the_names(file):
    table = read_table(file("lat lon h g\ndeg deg ft um/s2\n45.1 3.1 100 9801234.5\n"))
    assert list(table.columns) == ["lat", "lon", "h (ft)", "g (um/s2)"]
