from pathlib import Path

import numpy as np
import pytest
from deflection_fields import field, nodes, observe
from numpy.testing import assert_allclose

from geoidkit.algorithms.grids import Grid

FIELDS = {"XI_FIELD": "xi", "ETA_FIELD": "eta"}


def test_a_loop_is_levelled_in_its_own_order(toolbox, csv_file, tmp_path):
    number = np.random.default_rng(0).permutation(90)
    lon, lat = 180 + 0.3 * np.cos(number * np.pi / 45), -40 + 0.2 * np.sin(number * np.pi / 45)
    xi, eta = observe(field(), lon, lat)
    outcome = toolbox.run(
        "levelprofile",
        INPUT=csv_file("loop.csv", lon=lon, lat=lat, xi=xi, eta=eta, number=number),
        **FIELDS,
        ORDER_FIELD="number",
        LOOP="yes",
        SD=0.1,
        REPORT=tmp_path / "report.html",
    )
    exact, table = field().at(lon, lat)["zeta"], outcome.table()
    assert_allclose(table["geoid"], exact - exact[number.argmin()], atol=0.001)
    assert (np.argsort(table["distance"]) == np.argsort(number)).all()
    assert abs(outcome["MISCLOSURE"]) < 0.001 < outcome["MISCLOSURE_SD"]
    assert "curvature of the plumb line" in outcome.warnings[0]
    assert "misses closing" in Path(outcome["REPORT"]).read_text()


@pytest.fixture
def hillside(csv_file, raster_file):
    """Level deflections, on ground that rises eastwards from 500 to 1,500 m."""
    lon, lattice = np.linspace(179.75, 180.25, 30), nodes(0.047)
    zero, height = np.zeros(30), 1000 + 2000 * (lon - 180)
    line = csv_file("line.csv", lon=lon, lat=zero - 40, xi=zero, eta=zero, h=height, sd=zero)
    dem = raster_file("dem.tif", Grid(1000 + 2000 * (lattice.nodes()[0] - 180), lattice))
    return {"INPUT": line, **FIELDS, "DEM": dem}


@pytest.mark.parametrize(
    ("settings", "density"), [({}, 2670), ({"DENSITY": 2000}, 2000), ({"OBSERVED_AT": "geoid"}, 0)]
)
def test_the_geoid_sinks_under_the_ground_as_a_bouguer_plate_says(
    toolbox, hillside, settings, density
):
    outcome = toolbox.run("levelprofile", **hillside, **settings, SD=0.1)
    expected = -np.pi * 6.674e-11 * density * (1500**2 - 500**2) / 9.8
    assert outcome.table()["geoid"][-1] == pytest.approx(expected, rel=0.04)
    assert outcome["MISCLOSURE"] is None
    assert not outcome.warnings


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ETA_FIELD": "xi"}, "same field"),
        ({"XI_FIELD": "h"}, "no deflection does"),
        ({"XI_SD_FIELD": "sd"}, "is 0 in row 1"),
        ({"XI_SD_FIELD": "h"}, "Only one of"),
    ],
)
def test_wrong_fields_are_refused(toolbox, hillside, settings, words):
    assert words in toolbox.refusal("levelprofile", **hillside | settings)
