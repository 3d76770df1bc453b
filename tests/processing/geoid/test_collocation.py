import numpy as np
import pytest
from scattered_surveys import even_field, exact, observe, scatter, square

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Quantity

PLACE = -64.0, 46.0
MASSES = even_field(*PLACE, 80, 0)
GRID = {"EXTENT": "-64.3,-63.7,45.8,46.2", "SPACING": 0.05}


@pytest.fixture
def layers(csv_file):
    random = np.random.default_rng(0)

    def table(name, count, **fields):
        lon, lat = place = scatter(square(*PLACE, 80), count, random)
        columns = {f: observe(MASSES, k, place, random).values for f, k in fields.items()}
        shifts = {"wd": GRS80.curvature_gradient(lat), "n": -20.0}
        columns = {f: values + shifts.get(f, 0) for f, values in columns.items()}
        return csv_file(name, lon=lon, lat=lat, **columns)

    return {
        "gravity": {"GRAVITY": table("g.csv", 120, dg="anomaly"), "GRAVITY_FIELD": "dg"},
        "deflections": {
            "DEFLECTIONS": table("d.csv", 50, xi="xi", eta="eta"),
            "XI_FIELD": "xi",
            "ETA_FIELD": "eta",
        },
        "gradients": {
            "GRADIENTS": table("w.csv", 60, wd="t_delta", wxy="t_xy"),
            "DELTA_FIELD": "wd",
            "XY_FIELD": "wxy",
        },
        "gnss": {"GNSS": table("n.csv", 12, n="zeta"), "GNSS_FIELD": "n"},
    }


def test_all_four_kinds_give_a_geoid_in_the_height_datum(toolbox, layers, tmp_path):
    given = {name: value for layer in layers.values() for name, value in layer.items()}
    outputs = {"OUTPUT_SD": "sd.tif", "RESIDUALS": "r.gpkg", "REPORT": "report.html"}
    outcome = toolbox.run(
        "collocation",
        **given,
        **GRID,
        GRADIENTS_SD=1,
        **{k: tmp_path / v for k, v in outputs.items()},
    )
    grid, residuals = outcome.grid(), outcome.table("RESIDUALS")
    assert rms(grid.values - exact(MASSES, "zeta", *grid.lattice.nodes()) + 20) < 0.004
    assert grid.metadata.quantity is Quantity.GEOID
    assert 0.001 < np.median(outcome.grid("OUTPUT_SD").values) < 0.004
    assert outcome["DELTA_NOISE"] == outcome["XY_NOISE"] == 1
    assert outcome["GNSS_OFFSET"] == pytest.approx(-20, abs=0.5)
    assert residuals["row"][residuals["kind"] == "eta"].tolist() == list(range(1, 51))
    assert "352 observations" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_given_covariance_and_noise_repeat_a_fit(toolbox, layers):
    given = {**layers["gravity"], **GRID, "QUANTITY": "deflections"}
    fitted = toolbox.run("collocation", **given)
    again = toolbox.run(
        "collocation", **given, COVARIANCE=fitted["LAYERS"], GRAVITY_SD=fitted["GRAVITY_NOISE"]
    )
    assert fitted.grid().bands.shape == (2, 9, 13)
    assert np.abs(again.grid().values - fitted.grid().values).max() < 0.005


def test_the_atmosphere_is_added_on_request_and_recorded(toolbox, layers):
    given = {**layers["gravity"], **GRID, "QUANTITY": "gravity-anomaly"}
    plain, added = (toolbox.run("collocation", **given, ATMOSPHERE=a).grid() for a in (False, True))
    assert np.mean(added.values - plain.values) == pytest.approx(0.87, abs=0.02)
    assert (plain.metadata.corrections, added.metadata.corrections) == ((), ("atmosphere",))


def test_gradients_may_come_without_their_normal_part(toolbox, layers):
    given = {**layers["gradients"], **layers["deflections"], **GRID, "GRADIENTS_BIAS": True}
    observed, reduced = (
        toolbox.run("collocation", **given, NORMAL_PART=p) for p in ("included", "removed")
    )
    assert observed["DELTA_OFFSET"] == pytest.approx(0, abs=0.5)
    assert reduced["DELTA_OFFSET"] - observed["DELTA_OFFSET"] == pytest.approx(4.98, abs=0.02)


def test_depths_that_were_reduced_as_heights_are_named_and_mended(toolbox, csv_file):
    lon, lat = scatter(square(*PLACE, 80), 120, np.random.default_rng(1))
    floor = 2000 * (lat - PLACE[1]) - 800
    sunk = exact(MASSES, "anomaly", lon, lat) + 0.3086 * floor
    outcome = toolbox.run(
        "collocation",
        GRAVITY=csv_file("sea.csv", lon=lon, lat=lat, dg=sunk, floor=floor),
        GRAVITY_FIELD="dg",
        GRAVITY_HEIGHT_FIELD="floor",
        QUANTITY="gravity-anomaly",
        **GRID,
    )
    grid = outcome.grid()
    assert rms(grid.values - exact(MASSES, "anomaly", *grid.lattice.nodes())) < 1
    assert any("taken for heights" in line for line in outcome.warnings)


def test_mistakes_are_refused(toolbox, layers):
    assert "no observations" in toolbox.refusal("collocation", **GRID)
    given = {**layers["gravity"], **layers["deflections"], **GRID}
    assert "cannot be read" in toolbox.refusal("collocation", **given, COVARIANCE="1,5 10")
    assert "datumshift" in toolbox.refusal("collocation", **given, CRS="EPSG:4267")
    assert "GRAVITY_FIELD is missing" in toolbox.refusal(
        "collocation", **given | {"GRAVITY_FIELD": None}
    )
