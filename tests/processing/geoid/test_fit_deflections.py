from pathlib import Path

import numpy as np
import pytest
from deflection_fields import AREA, exact_geoid, field, nodes, observe, scatter

TRUTH = exact_geoid(field(), nodes(0.02, AREA.grown(0.05)))


@pytest.fixture
def inputs(csv_file, raster_file):
    """A geoid that rises 0.5 m a degree too much northwards, one blunder, and one far station."""
    lon, lat = scatter(150)
    xi, eta = observe(field(), lon, lat, 0.1)
    xi[0], eta[0], lon[1] = xi[0] + 4, eta[0] - 3, 170
    tilted = TRUTH.with_values(TRUTH.values + 0.5 * (TRUTH.lattice.nodes()[1] + 40))
    return {
        "GEOID": raster_file("geoid.tif", tilted),
        "INPUT": csv_file("stations.csv", lon=lon, lat=lat, xi=xi, eta=eta),
        **{"XI_FIELD": "xi", "ETA_FIELD": "eta", "SD": 0.1, "OBSERVED_AT": "geoid"},
    }


def test_the_tilt_is_removed_and_the_blunder_flagged(toolbox, inputs, tmp_path):
    outcome = toolbox.run(
        "fitdeflections",
        **inputs,
        RESIDUALS="TEMPORARY_OUTPUT",
        OUTPUT_SD=tmp_path / "sd.tif",
        REPORT=tmp_path / "report.html",
    )
    grid, table = outcome.grid(), outcome.table("RESIDUALS")
    assert np.std(grid.values - TRUTH.values) < 0.004
    assert grid.metadata.fitted_to == "deflections"
    assert outcome["XI_BIAS"] == pytest.approx(0.5 / 111_035 * 206_265, abs=0.03)
    assert outcome["ETA_BIAS"] == pytest.approx(0, abs=0.03)
    assert outcome["NORTH_TILT"] == pytest.approx(-0.53, abs=0.02)
    assert outcome["OUTLIERS"] == table["outlier"].sum() == table["outlier"][0] == 1
    assert table["xi_res"][0] == pytest.approx(4, abs=0.4)
    assert table["note"][1] == "the geoid grid has no value here"
    assert 0 < outcome.grid("OUTPUT_SD").values.max() < 0.02
    assert Path(outcome["REPORT"]).read_text().count("<table>") == 4


def test_another_datum_and_unused_rows_are_named(toolbox, inputs):
    warnings = toolbox.run("fitdeflections", **inputs, CRS="EPSG:4272", TERMS="bias").warnings
    assert "refer to NZGD49 and the geoid to a geocentric datum" in warnings[0]
    assert "1 rows of stations.csv were left out" in warnings[-1]
