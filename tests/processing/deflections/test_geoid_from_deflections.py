from pathlib import Path

import numpy as np
import pytest
from deflection_fields import exact_geoid, field, observe, scatter


@pytest.fixture
def inputs(csv_file):
    lon, lat = scatter(200)
    xi, eta = observe(field(), lon, lat, 0.05)
    return {
        "INPUT": csv_file("stations.csv", lon=lon, lat=lat, xi=xi, eta=eta),
        **{"XI_FIELD": "xi", "ETA_FIELD": "eta", "OBSERVED_AT": "geoid"},
        **{"EXTENT": "179.5,-179.5,-40.4,-39.6", "SPACING": 0.05},
    }


@pytest.mark.parametrize("method", ["network", "polynomial", "collocation"])
def test_each_method_gives_the_geoid_through_a_fixed_point(
    toolbox, inputs, csv_file, tmp_path, method
):
    fixed = csv_file(
        "fixed.csv", lon=[-179.9], lat=[-40.1], n=25 + field().at([180.1], -40.1)["zeta"]
    )
    outcome = toolbox.run(
        "geoidfromdeflections",
        **inputs,
        METHOD=method,
        FIXED=fixed,
        FIXED_FIELD="n",
        OUTPUT_SD=tmp_path / "sd.tif",
    )
    grid = outcome.grid()
    missed = grid.values - 25 - exact_geoid(field(), grid.lattice).values
    assert np.sqrt(np.mean(missed**2)) < min(0.03, 2 * outcome["RMS_SD"])
    assert grid.sample(180.1, -40.1) == pytest.approx(
        25 + field().at(180.1, -40.1)["zeta"], abs=1e-4
    )
    assert outcome.grid("OUTPUT_SD").metadata.is_sd
    assert ("DEGREE" in grid.metadata.settings) == (method == "polynomial")
    assert not [warning for warning in outcome.warnings if "polynomial" not in warning]


def test_the_datum_is_recorded_and_reported(toolbox, inputs, tmp_path):
    outcome = toolbox.run(
        "geoidfromdeflections", **inputs, CRS="EPSG:4272", REPORT=tmp_path / "r.html"
    )
    assert outcome.grid().metadata.datum == "NZGD49"
    assert outcome.grid().values.mean() == pytest.approx(0, abs=1e-6)
    assert "On NZGD49" in Path(outcome["REPORT"]).read_text()
