import numpy as np
import pytest

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.grids import Extent, Grid, Lattice, Metadata, Quantity
from geoidkit.algorithms.sample.point_masses import PointMasses

LATTICE = Lattice.over(Extent(-66, -63, -35, -33), 0.02)
MASSES = PointMasses.random(Extent(-65, -64, -34.4, -33.6), count=15)


@pytest.fixture
def anomalies(raster_file):
    values = MASSES.at(*LATTICE.nodes())["anomaly"]
    metadata = Metadata(Quantity.FREE_AIR_ANOMALY, "grs80", corrections=("atmosphere",))
    return raster_file("anomalies.tif", Grid(values, LATTICE, metadata))


def test_3_km_upwards_inside_the_rim(toolbox, anomalies, tmp_path):
    options = {"EXTENT": "-65.4,-63.6,-34.6,-33.4", "OUTPUT_SD": tmp_path / "sd.tif"}
    outcome = toolbox.run("continuefield", INPUT=anomalies, HEIGHT=3000, **options)
    grid = outcome.grid()
    assert rms(grid.values - MASSES.at(*grid.lattice.nodes(), 3000)["anomaly"]) < 0.02
    assert (grid.lattice.shape, outcome["RIM"], outcome.warnings) == ((61, 91), 30, [])
    assert (grid.metadata.level, grid.metadata.corrections) == ("aloft", ("atmosphere",))
    assert np.isfinite(outcome.grid("OUTPUT_SD").values).all()


def test_a_given_noise_damps_the_gradient_below(toolbox, anomalies):
    options = {"INPUT": anomalies, "HEIGHT": -2000, "QUANTITY": "vertical-gradient"}
    sharp, damped = (toolbox.run("continuefield", **options, SD=sd) for sd in (0.01, 5))
    assert damped["NOISE"] == 5
    assert "amplifies the noise" in damped.warnings[0]
    assert rms(damped.grid().values) < 0.95 * rms(sharp.grid().values)
    assert "holds vertical gradients" in toolbox.refusal(
        "continuefield", INPUT=sharp["OUTPUT"], HEIGHT=100
    )
