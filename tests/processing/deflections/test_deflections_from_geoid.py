import numpy as np
from deflection_fields import exact_deflections, exact_geoid, field, nodes

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.grids import Quantity


def test_a_part_across_180_has_two_bands_and_a_level(toolbox, raster_file):
    geoid = raster_file("geoid.tif", exact_geoid(field(), nodes(1 / 60)))
    grid = toolbox.run(
        "deflectionsfromgeoid", GEOID=geoid, EXTENT="179.7,-179.7,-40.3,-39.8"
    ).grid()
    assert grid.values.shape == (2, 30, 36)
    assert rms(grid.values - exact_deflections(field(), grid.lattice).values) < 0.005
    assert (grid.metadata.quantity, grid.metadata.level) == (Quantity.DEFLECTIONS, "geoid")
    assert "give height anomalies" in toolbox.refusal(
        "deflectionsfromgeoid", GEOID=geoid, SURFACE="quasigeoid"
    )


def test_the_closed_loop_geoid_gives_its_deflections(toolbox, data, tmp_path):
    """The reference set has no grid of its geoid, so Stokes's integral makes one."""
    truth = np.genfromtxt(data / "closed-loop/truth.csv", delimiter=",", names=True)
    geoid = toolbox.run(
        "geoid",
        ANOMALIES=data / "closed-loop/anomalies.tif",
        KERNEL="stokes",
        ATMOSPHERE=False,
        OUTPUT=tmp_path / "geoid.tif",
    )
    slopes = toolbox.run("deflectionsfromgeoid", GEOID=geoid["OUTPUT"]).grid()
    missed = slopes.sample(truth["lon"], truth["lat"]) - [truth["xi"], truth["eta"]]
    assert max(rms(missed[0]), rms(missed[1])) < 0.005
