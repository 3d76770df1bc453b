import numpy as np
import pytest
from exact_survey import shifted_by_proj
from numpy.testing import assert_allclose

SHIFT = {"DX": -22, "DY": 160, "DZ": 190}
FIELDS = {"XI_FIELD": "xi", "ETA_FIELD": "eta"}
LON, LAT, XI, ETA, GEOID = np.random.default_rng(0).normal([-66, 46.5, 0, 0, 0], 2, (12, 5)).T
NEW_LON, NEW_LAT, NEW_GEOID = shifted_by_proj(LON, LAT, GEOID, "clrk66", "GRS80", SHIFT.values())
NEW_XI = XI + (LAT - NEW_LAT) * 3600


@pytest.fixture
def points(csv_file):
    is_common = np.arange(12) < 9
    known = {"xi_new": NEW_XI, "n_new": NEW_GEOID}
    known = {name: np.where(is_common, values, np.nan) for name, values in known.items()}
    path = csv_file("p.csv", lon=LON, lat=LAT, xi=XI, eta=ETA, n=GEOID, **known)
    return {"INPUT": path, "GEOID_FIELD": "n", **FIELDS}


def test_new_brunswick_needs_only_the_ellipsoids_name(toolbox, data):
    path = data / "new-brunswick/deflections.csv"
    outcome = toolbox.run(
        "datumshift", INPUT=path, **FIELDS, **SHIFT, SOURCE_ELLIPSOID="Clarke 1866"
    )
    table = outcome.table()
    _, latitude, _ = shifted_by_proj(
        table["lon"], table["lat"], 0 * table["lat"], "clrk66", "GRS80", SHIFT.values()
    )
    assert_allclose(table["xi_out"], table["xi"] + (table["lat"] - latitude) * 3600, atol=1e-6)
    assert not outcome.warnings


def test_a_crs_on_a_local_datum_names_the_source(toolbox, points, tmp_path):
    assert "name the SOURCE_ELLIPSOID" in toolbox.refusal("datumshift", **points, **SHIFT)
    report = tmp_path / "report.html"
    table = toolbox.run("datumshift", **points, **SHIFT, CRS="EPSG:4267", REPORT=report).table()
    for name, expected in (
        ("xi", NEW_XI),
        ("geoid", NEW_GEOID),
        ("lon", NEW_LON),
        ("lat", NEW_LAT),
    ):
        assert_allclose(table[f"{name}_out"], expected, atol=1e-6, rtol=0)
    assert "given shift" in report.read_text()


def test_a_shift_is_estimated_and_reported(toolbox, points, tmp_path):
    outcome = toolbox.run(
        "datumshift",
        **points,
        SOURCE_ELLIPSOID="clrk66",
        TARGET_XI_FIELD="xi_new",
        TARGET_GEOID_FIELD="n_new",
        DEFLECTIONS_SD=0.01,
        GEOID_SD=0.05,
        REPORT=tmp_path / "report.html",
    )
    table = outcome.table()
    assert_allclose([outcome[f"SHIFT_{axis}"] for axis in "XYZ"], list(SHIFT.values()), atol=1e-3)
    assert all(0.05 / 3 < outcome[f"SHIFT_{axis}_SD"] < 2 for axis in "XYZ")
    assert_allclose(table["geoid_out"], NEW_GEOID, atol=1e-4)
    assert_allclose(table["residual"], [0] * 9 + [np.nan] * 3, atol=1e-4)
    assert (table["eta_sd"] > table["xi_sd"]).all()
    assert not table["outlier"].any()
    assert "9 common point" in (tmp_path / "report.html").read_text()


def test_half_a_shift_is_refused_and_a_second_one_is_noticed(toolbox, points, tmp_path):
    given = points | {"SOURCE_ELLIPSOID": "clrk66"}
    assert "DZ is missing" in toolbox.refusal("datumshift", **given, DX=1, DY=2)
    once = toolbox.run("datumshift", **given, **SHIFT, OUTPUT=tmp_path / "once.gpkg")
    twice = toolbox.run(
        "datumshift", **given | {"INPUT": once["OUTPUT"], "XI_FIELD": "xi_out"}, **SHIFT
    )
    assert "shifted already" in twice.warnings[0]
