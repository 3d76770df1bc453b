import numpy as np
import pytest
from scattered_surveys import PLATE, Hills, even_field, exact, scatter, square

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.grids import Quantity

PLACE = 146.0, -37.0
GRID = {"FIELD": "dg", "EXTENT": "145.8,146.2,-37.2,-36.8", "SPACING": 0.05}


def test_every_output(toolbox, csv_file, raster_file, tmp_path):
    random, masses, hills = np.random.default_rng(0), even_field(*PLACE, 70, 0), Hills(*PLACE)
    lon, lat = scatter(square(*PLACE, 70), 330, random)
    height = hills.height(lon, lat)
    dg = random.normal(exact(masses, "anomaly", lon, lat) + PLATE * height, 0.3)
    dg[[40, 41]] += 60, np.nan
    columns = {"lon": lon, "lat": lat, "dg": dg, "h": height, "sd": np.full(330, 0.3)}
    outputs = {name: tmp_path / f"{name}.gpkg" for name in ("RESIDUALS", "CHECKED")}
    outcome = toolbox.run(
        "gridpoints",
        INPUT=csv_file("all.csv", **columns),
        CHECK=csv_file("check.csv", **{name: column[:30] for name, column in columns.items()}),
        HEIGHT_FIELD="h",
        SD_FIELD="sd",
        DEM=raster_file("dem.tif", hills.dem),
        OUTPUT_SD=tmp_path / "sd.tif",
        REPORT=tmp_path / "report.html",
        **outputs,
        **GRID,
    )
    grid, stations = outcome.grid(), outcome.table("RESIDUALS")
    truth = exact(masses, "anomaly", *grid.lattice.nodes())
    truth += PLATE * hills.dem.resample(grid.lattice).values
    assert rms(grid.values - truth) < 0.7
    assert grid.metadata.quantity is Quantity.FREE_AIR_ANOMALY
    assert outcome.grid("OUTPUT_SD").metadata.is_sd
    assert outcome["OUTLIERS"] == 1
    assert stations["cross"][40] == pytest.approx(60, abs=2)
    assert stations["note"][[0, 41]].tolist() == [None, "dg is empty"]
    assert outcome["CHECK_RMS"] == pytest.approx(rms(outcome.table("CHECKED")["residual"]))
    assert 0.3 < outcome["CHECK_RMS"] < 1
    assert "30 check points" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_observed_gravity_is_not_an_anomaly(toolbox, csv_file):
    points = csv_file("p.csv", lon=[146.0] * 9, lat=np.linspace(-37.2, -37, 9), dg=[979_900] * 9)
    assert "none do in mGal" in toolbox.refusal("gridpoints", INPUT=points, **GRID)


def test_south_africa_from_the_raw_file_to_the_geoid(toolbox, data, tmp_path):
    def run(algorithm, name, **parameters):
        return toolbox.run(algorithm, OUTPUT=tmp_path / name, **parameters)

    known = {"DEM": data / "south-africa/topography.tif", "MODEL": data / "models/EGM96.gfc.gz"}
    raw = data / "south-africa/gravity.ast"
    run("importpoints", "raw.gpkg", INPUT=raw, COLUMNS="lat lon height gravity")
    fields = {"GRAVITY_FIELD": "gravity", "HEIGHT_FIELD": "height", "SETTING": "land-and-sea"}
    run("reducegravity", "reduced.gpkg", INPUT=tmp_path / "raw.gpkg", **fields)
    fields = {"FIELD": "free_air", "HEIGHT_FIELD": "height", "EXTENT": "16,33,-35,-22"}
    gridded = run(
        "gridpoints", "dg.tif", INPUT=tmp_path / "reduced.gpkg", SPACING=0.05, **fields, **known
    )
    geoid = run("geoid", "geoid.tif", ANOMALIES=tmp_path / "dg.tif", **known).grid()
    model = run(
        "modelgrid", "egm96.tif", MODEL=known["MODEL"], EXTENT=fields["EXTENT"], SPACING=0.5
    ).grid()
    assert gridded["CROSS_RMS"] < 3.75
    assert np.isfinite(gridded.grid().values).all()
    # EGM96 used these stations, and is good to about half a metre here.
    assert 0.05 < rms(geoid.sample(*model.lattice.nodes()) - model.values) < 0.5
