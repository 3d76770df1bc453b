import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from torsion_surveys import made_up

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Quantity
from geoidkit.algorithms.torsion.survey import METHODS

SURVEY = made_up(80, 15, (17.5, 63.0), noise=0.2, control_sd=0.0, depths=(5, 15))
FIELDS = {"DELTA_FIELD": "w_delta", "XY_FIELD": "w_xy", "XI_FIELD": "xi", "ETA_FIELD": "eta"}
PLACE = {"lon": SURVEY.longitude, "lat": SURVEY.latitude}


@pytest.fixture
def known_file(csv_file):
    def write(name, known):
        xi, eta = known.values
        return csv_file(name, lon=known.longitude, lat=known.latitude, xi=xi, eta=eta)

    return write


@pytest.fixture
def inputs(csv_file, known_file):
    stations = csv_file("stations.csv", **PLACE, w_delta=SURVEY.w_delta, w_xy=SURVEY.w_xy)
    return {"INPUT": stations, "CONTROL": known_file("control.csv", SURVEY.control), **FIELDS}


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs_on_the_closed_loop_files(toolbox, data, method):
    folder = data / "closed-loop"
    files = {"INPUT": folder / "torsion_stations.csv", "CONTROL": folder / "torsion_control.csv"}
    table = toolbox.run("torsionbalance", **files, **FIELDS, METHOD=method).table()
    assert rms([table["xi"] - table["true_xi"], table["eta"] - table["true_eta"]]) < 0.22
    assert np.nanmean(table["geoid"]) == pytest.approx(0, abs=1e-6)
    assert (np.isnan(table["xi"]) == table["note"].astype(bool)).all()


def test_every_output(toolbox, inputs, csv_file, known_file, tmp_path):
    spoilt = SURVEY.w_xy + 30 * (np.arange(80) == 4)
    names = [f"<b>{i}" for i in range(80)]
    inputs["INPUT"] = csv_file("s.csv", **PLACE, w_delta=SURVEY.w_delta, w_xy=spoilt, name=names)
    check = SURVEY.known([17.45, 17.55], [63.02, 62.97])
    check.values[1, 0] = np.nan
    fixed = csv_file("f.csv", lon=[17.5], lat=[63.0], n=[25 + SURVEY.masses.at(17.5, 63)["zeta"]])
    outcome = toolbox.run(
        "torsionbalance",
        **inputs,
        NAME_FIELD="name",
        CHECK=known_file("check.csv", check),
        FIXED=fixed,
        FIXED_FIELD="n",
        SIDES=tmp_path / "sides.gpkg",
        CHECKED=tmp_path / "misses.gpkg",
        GEOID_GRID=tmp_path / "geoid.tif",
        DEFLECTIONS_GRID=tmp_path / "deflections.tif",
        GEOID_SD_GRID=tmp_path / "geoid_sd.tif",
        DEFLECTIONS_SD_GRID=tmp_path / "deflections_sd.tif",
        SPACING=0.01,
        REPORT=tmp_path / "report.html",
    )
    table = outcome.table()
    assert_allclose(table["geoid"], 25 + SURVEY.truth["zeta"], atol=0.003)
    assert np.flatnonzero(table["outlier"]).tolist() == [4]
    assert any("Station <b>4 in row 5 has a blunder: its W_xy" in w for w in outcome.warnings)
    assert outcome["OUTLIERS"] == 1
    assert outcome["CHECK_RMS"] < 0.04
    assert outcome["GRADIENT_SD"] == pytest.approx(0.2, abs=0.06)
    assert 0.4 < outcome["VARIANCE_FACTOR"] < 2.5
    assert np.isnan(outcome.table("CHECKED")["eta_res"]).tolist() == [True, False]
    sides = outcome.table("SIDES")
    assert 0 < rms(sides["residual"]) < rms(sides["observed"]) / 5
    geoid, deflections = outcome.grid("GEOID_GRID"), outcome.grid("DEFLECTIONS_GRID")
    assert (geoid.metadata.quantity, geoid.lattice.dx) == (Quantity.GEOID, pytest.approx(0.01))
    assert_allclose(deflections.sample(17.55, 62.97), check.values[:, 1], atol=0.05)
    for name, field in (("GEOID_SD_GRID", "geoid_sd"), ("DEFLECTIONS_SD_GRID", "xi_sd")):
        assert outcome.grid(name).metadata.is_sd
        assert rms(outcome.grid(name).values) == pytest.approx(rms(table[field]), rel=0.2)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;4 in row 5" in report
    assert report.count("<img") == 5


def test_an_archive_in_a_map_projection(toolbox, inputs, csv_file):
    """2W_xy, no normal part, and axes along the grid, whose direction PROJ gives."""
    projection = pyproj.Proj(32633)
    east, north = projection(SURVEY.longitude, SURVEY.latitude)
    twice = 2 * np.radians(projection.get_factors(*PLACE.values()).meridian_convergence)
    t_delta = SURVEY.w_delta - GRS80.curvature_gradient(SURVEY.latitude)
    archive = csv_file(
        "archive.csv",
        east=east,
        north=north,
        w_delta=t_delta * np.cos(twice) - 2 * SURVEY.w_xy * np.sin(twice),
        w_xy=t_delta * np.sin(twice) + 2 * SURVEY.w_xy * np.cos(twice),
    )
    described = {"XY_FORM": "2w-xy", "NORMAL_PART": "removed", "AXES": "grid-north"}
    result = toolbox.run(
        "torsionbalance", **inputs | {"INPUT": archive}, **described, CRS="EPSG:32633"
    ).table()
    plain = toolbox.run("torsionbalance", **inputs).table()
    assert_allclose([result["xi"], result["eta"]], [plain["xi"], plain["eta"]], atol=1e-3)
    assert "has no grid north" in toolbox.refusal("torsionbalance", **inputs, AXES="grid-north")


def test_a_dem_corrects_the_geoid_for_the_plumb_line(toolbox, inputs, raster_file):
    lattice = Lattice.over(Extent(16, 19, 62, 64), 0.1)
    dem = raster_file("dem.tif", Grid(np.full(lattice.shape, 1000.0), lattice))
    plain = toolbox.run("torsionbalance", **inputs)
    corrected = toolbox.run("torsionbalance", **inputs, DEM=dem)
    assert "plumb line" in plain.warnings[0]
    rise = np.polyfit(SURVEY.latitude, corrected.table()["geoid"] - plain.table()["geoid"], 1)[0]
    assert rise == pytest.approx(0.17 * np.sin(np.radians(126)) / 206265 * 111_400, rel=0.03)


def test_refusals(toolbox, inputs):
    assert "same field" in toolbox.refusal("torsionbalance", **inputs | {"XY_FIELD": "w_delta"})
    assert "give CHECK" in toolbox.refusal("torsionbalance", **inputs, CHECKED="TEMPORARY_OUTPUT")
