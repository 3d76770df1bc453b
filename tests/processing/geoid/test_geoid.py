import numpy as np
import pytest
from geoid_fields import auvergne_scores, sample_region
from numpy.testing import assert_allclose

from geoidkit.algorithms.geoid import options
from geoidkit.algorithms.grids import Grid, Lattice, Quantity
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.models.icgem import write_model


@pytest.fixture
def inputs(raster_file, tmp_path):
    region = sample_region()
    write_model(tmp_path / "model.gfc", region.model)
    return {
        "ANOMALIES": raster_file("anomalies.tif", region.grids["anomalies"]),
        "DEM": raster_file("dem.tif", region.grids["dem"]),
        "MODEL": tmp_path / "model.gfc",
        "EXTENT": "-23.2,-20.8,-41.4,-39.6",
    }


def test_auvergne_from_the_files_as_they_are(qgis_process, data, tmp_path):
    outcome = qgis_process.run(
        "geoid",
        ANOMALIES=data / "auvergne" / "free_air.xyz",
        DEM=data / "auvergne" / "elevation.xyz",
        TERRAIN=data / "auvergne" / "terrain_correction.xyz",
        MODEL=data / "models" / "ITU_GGC16.gfc",
        SURFACE="quasigeoid",
        OUTPUT=tmp_path / "quasigeoid.tif",
    )
    assert np.less(auvergne_scores(data, outcome.grid()), (3.3, 2.9)).all()
    assert outcome.grid().metadata.quantity is Quantity.HEIGHT_ANOMALY
    assert any("where its errors reach its signal" in info for info in outcome.infos)
    assert any("on the rim" in warning for warning in outcome.warnings)


def test_every_output(toolbox, inputs, raster_file):
    region = sample_region()
    errors = region.grids["anomalies"].with_values(np.full((201, 241), 3.0), is_sd=True)
    names = ("SD", "COVERAGE", "SEPARATION", "TERM1", "TERM2")
    outputs = {f"OUTPUT_{name}": "TEMPORARY_OUTPUT" for name in names}
    outcome = toolbox.run(
        "geoid",
        **inputs,
        **outputs,
        TOPOGRAPHY="second-order",
        SD_GRID=raster_file("sd.tif", errors),
    )
    n, zeta = (region.grids[f"true_{name}"].crop(INNER).values for name in ("geoid", "quasigeoid"))
    sd, coverage, separation, first, second = (outcome.grid(name) for name in outputs)
    assert_allclose(outcome.grid().values, n, atol=0.012, rtol=0)
    assert_allclose(separation.values, n - zeta, atol=0.012)
    assert np.abs(first.values).max() > 5 * np.abs(second.values).max() > 0
    assert_allclose(coverage.values, 1, atol=0.02)
    assert sd.metadata.is_sd
    by_number = toolbox.run("geoid", **inputs, SD=3, OUTPUT_SD="TEMPORARY_OUTPUT")
    assert_allclose(sd.values, by_number.grid("OUTPUT_SD").values, rtol=1e-4)
    assert outcome.grid().metadata.settings["CAP"] == 1.5


def test_the_kernel_can_be_set(toolbox, inputs):
    chosen = {"KERNEL": "least-squares", "CAP": 1.2, "KERNEL_DEGREE": 150, "MAX_DEGREE": 170}
    grid = toolbox.run("geoid", **inputs, **chosen, SURFACE="quasigeoid").grid()
    assert chosen.items() <= grid.metadata.settings.items()
    truth = sample_region().grids["true_quasigeoid"].crop(INNER)
    assert_allclose(grid.values, truth.values, atol=0.03, rtol=0)


def test_the_toolbox_offers_the_librarys_choices(toolbox):
    from geoidkit.processing import stokes_parameters as shared

    assert shared.KERNEL.choices == options.KERNELS
    assert shared.SURFACE.choices == options.SURFACES
    assert shared.TOPOGRAPHY.choices == options.TOPOGRAPHY


def test_a_dem_that_misses_the_area_leaves_the_earlier_output(
    qgis_process, inputs, raster_file, tmp_path
):
    elsewhere = raster_file("far.tif", Grid(np.ones((9, 9)), Lattice(10.0, 50.0, 0.1, 0.1, 9, 9)))
    earlier = tmp_path / "geoid.tif"
    earlier.write_bytes(b"earlier")
    error = qgis_process.refusal("geoid", **inputs | {"DEM": elsewhere}, OUTPUT=earlier)
    assert "DEM" in error
    assert "10…10.8° E" in error
    assert earlier.read_bytes() == b"earlier"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"MODEL": None, "MAX_DEGREE": 100}, "give MODEL"),
        ({"OUTPUT_TERM2": "TEMPORARY_OUTPUT"}, "TOPOGRAPHY=second-order"),
        ({"DEM": None, "OUTPUT_SEPARATION": "TEMPORARY_OUTPUT"}, "give a DEM"),
        ({"ELLIPSOID": "wgs84"}, "the same ellipsoid"),
    ],
)
def test_parameters_that_do_not_go_together_are_refused(toolbox, inputs, change, message):
    assert message in toolbox.refusal("geoid", **inputs | change)
