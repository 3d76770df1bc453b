import numpy as np
import pytest
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity

LATTICE = Lattice.over(Extent(-72, -69, -35, -32), 0.25)
GEOID = Grid(np.full(LATTICE.shape, 25.0), LATTICE, Metadata(Quantity.GEOID, "grs80"))


@pytest.fixture
def inputs(csv_file, raster_file):
    random = np.random.default_rng(0)
    lon, lat = random.uniform(-72, -69, 21), np.append(random.uniform(-35, -32, 20), 0)
    levelled = random.uniform(0, 3000, 21)
    n = random.normal(25.4 + 0.1 * (lat + 33), 0.002)
    points = csv_file("p.csv", lon=lon, lat=lat, n=n, ell=levelled + n, lev=levelled)
    return {"GEOID": raster_file("geoid.tif", GEOID), "INPUT": points}


def test_auvergne_gives_the_published_figures(toolbox, data, csv_file, tmp_path):
    lat, lon, n = np.loadtxt(data / "auvergne/gnss_levelling.dat").T
    inputs = {"INPUT": csv_file("p.csv", lon=lon, lat=lat, n=n), "FIELD": "n"}
    inputs["GEOID"] = data / "auvergne/cshsoft_geoid.xyz"
    trend = toolbox.run("fitgnss", **inputs)
    figures = [trend[name] for name in ("SD", "SD_FIT", "SD_CROSS")]
    assert_allclose(figures, [0.036, 0.030, 0.032], atol=0.0006)
    hybrid = toolbox.run("fitgnss", **inputs, COLLOCATE=True)
    assert hybrid["SD_CROSS"] == pytest.approx(0.035, abs=0.002)


def test_every_output_and_the_label(toolbox, inputs, tmp_path):
    outcome = toolbox.run(
        "fitgnss",
        **inputs,
        ELLIPSOIDAL_FIELD="ell",
        LEVELLED_FIELD="lev",
        TREND="plane",
        RESIDUALS=tmp_path / "residuals.gpkg",
        OUTPUT_SD=tmp_path / "sd.tif",
        REPORT=tmp_path / "report.html",
    )
    assert_allclose(outcome.grid().values, 25.4 + 0.1 * (LATTICE.nodes()[1] + 33), atol=0.003)
    assert outcome.grid().metadata.ellipsoid == "grs80"
    assert_allclose(outcome.grid("OUTPUT_SD").values, 0.002, rtol=0.4)
    table = outcome.table("RESIDUALS")
    assert_allclose(table["misfit"][:20], table["n"][:20] - 25)
    assert table["note"][20] == "the geoid grid has no value here"
    assert outcome["SD_CROSS"] == pytest.approx(np.nanstd(table["cross"], ddof=1))
    assert outcome["PPM_CROSS"] < outcome["PPM"] / 10
    assert "Agreement over baselines" in (tmp_path / "report.html").read_text(encoding="utf-8")

    again = toolbox.run("fitgnss", GEOID=outcome["OUTPUT"], INPUT=inputs["INPUT"], FIELD="n")
    assert "already been fitted to GNSS/levelling" in again.warnings[0]
    assert "1 points were left out" in again.warnings[-1]


@pytest.mark.parametrize(
    "fields", [{}, {"LEVELLED_FIELD": "lev"}, {"FIELD": "n", "ELLIPSOIDAL_FIELD": "ell"}]
)
def test_the_control_must_be_given_once(toolbox, inputs, fields):
    assert "choose either FIELD" in toolbox.refusal("fitgnss", **inputs, **fields)
