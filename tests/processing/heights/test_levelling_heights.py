import numpy as np
import pytest
from exact_survey import levelled_loop
from numpy.testing import assert_allclose

FIELDS = {"DIFFERENCE_FIELD": "dn", "GRAVITY_FIELD": "g", "START_HEIGHT": 400}
LINE = {
    "lon": [8.0] * 5,
    "lat": [46, 46.01, 46.02, 46.03, 46.0001],
    "dn": [np.nan, 50, -20, 30, -59.99],
    "g": [980_600, 980_590, 980_594, 980_588, 980_600],
}


def test_a_loop_gives_its_misclosures(qgis_process, csv_file, tmp_path):
    loop = levelled_loop(-70.1, -32.7)
    path = csv_file(
        "loop.csv", lon=loop["lon"], lat=loop["lat"], dn=loop["difference"], g=loop["gravity"]
    )
    start = {"START_HEIGHT": loop["number"][0], "START_SYSTEM": "geopotential"}
    outcome = qgis_process.run(
        "levellingheights", INPUT=path, **FIELDS | start, OUTPUT=tmp_path / "heights.shp"
    )
    table = outcome.table()
    assert_allclose(table["geopot"], loop["number"], atol=1e-4, rtol=0)
    assert outcome["MISCLOSURE_BEFORE"] == pytest.approx(np.nansum(loop["difference"]))
    assert abs(outcome["MISCLOSURE_AFTER"]) < 1e-5
    for height, name in (("dynamic", "dyn"), ("helmert", "ortho"), ("normal", "norm")):
        corrected = loop["difference"] + table[f"{name}_corr"]
        assert_allclose(np.diff(table[height]), corrected[1:], atol=1e-8)


def test_the_start_is_a_helmert_height_and_the_user_can_close_a_loop(toolbox, csv_file):
    inputs = {"INPUT": csv_file("line.csv", **LINE), **FIELDS}
    outcome = toolbox.run("levellingheights", **inputs)
    assert outcome.table()["helmert"][0] == pytest.approx(400)
    assert outcome["MISCLOSURE_BEFORE"] is None
    assert toolbox.run("levellingheights", **inputs, LOOP="yes")[
        "MISCLOSURE_BEFORE"
    ] == pytest.approx(0.01)


def test_an_order_field_puts_the_rows_in_line(toolbox, csv_file):
    order = np.array([3, 0, 4, 2, 1])
    shuffled = csv_file("mixed.csv", **{k: np.array(v)[order] for k, v in LINE.items()}, n=order)
    straight = toolbox.run("levellingheights", INPUT=csv_file("line.csv", **LINE), **FIELDS)
    mixed = toolbox.run("levellingheights", INPUT=shuffled, ORDER_FIELD="n", **FIELDS)
    assert_allclose(mixed.table()["normal"], straight.table()["normal"][order])


@pytest.mark.parametrize(("name", "cell"), [("dn", ""), ("dn", "lost"), ("lat", "")])
def test_no_row_after_a_bad_one_gets_a_height(toolbox, csv_file, name, cell):
    column = ["" if value != value else str(value) for value in LINE[name]]
    column[2] = cell
    path = csv_file("line.csv", **LINE | {name: column})
    table = toolbox.run("levellingheights", INPUT=path, **FIELDS).table()
    assert np.isnan(table["helmert"]).tolist() == [False, False, True, True, True]
    assert all(table["note"][2:])


def test_a_row_with_no_place_in_the_order_is_refused(toolbox, csv_file):
    path = csv_file("line.csv", **LINE, n=[1, 2, np.nan, 4, 5])
    assert "Row 3" in toolbox.refusal("levellingheights", INPUT=path, ORDER_FIELD="n", **FIELDS)


@pytest.mark.parametrize("cell", ["", "NA", "-9999"])
def test_a_missing_gravity_does_not_end_the_line(toolbox, csv_file, cell):
    whole = toolbox.run("levellingheights", INPUT=csv_file("line.csv", **LINE), **FIELDS).table()
    path = csv_file("gap.csv", **LINE | {"g": [*LINE["g"][:2], cell, *LINE["g"][3:]]})
    table = toolbox.run("levellingheights", INPUT=path, **FIELDS).table()
    assert_allclose(table["helmert"], whole["helmert"], atol=1e-3, rtol=0)
    assert "interpolated" in table["note"][2]
