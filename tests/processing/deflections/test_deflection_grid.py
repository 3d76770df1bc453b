import numpy as np
from geoid_fields import sample_region

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.models.icgem import write_model


def test_deflections_on_the_ground_with_their_errors(toolbox, raster_file, tmp_path):
    region = sample_region()
    write_model(tmp_path / "model.gfc", region.model)
    outcome = toolbox.run(
        "deflectiongrid",
        ANOMALIES=raster_file("anomalies.tif", region.grids["anomalies"]),
        DEM=raster_file("dem.tif", region.grids["dem"]),
        MODEL=tmp_path / "model.gfc",
        SURFACE="quasigeoid",
        OUTPUT_SD="TEMPORARY_OUTPUT",
        OUTPUT_COVERAGE="TEMPORARY_OUTPUT",
    )
    grid, sd = outcome.grid(), outcome.grid("OUTPUT_SD")
    assert grid.metadata.level == "surface"
    assert rms(grid.crop(INNER).values - region.grids["true_deflections"].crop(INNER).values) < 0.03
    # 1 mGal is 0.21″, which the two components share.
    assert np.allclose(sd.crop(INNER).values, 0.21 / np.sqrt(2), rtol=0.15)
    assert sd.values[0, 0].min() > sd.crop(INNER).values.max()
    assert outcome.grid("OUTPUT_COVERAGE").values[0, 0] < 0.3
