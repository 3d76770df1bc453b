"""Each bundled model runs on the sample region through qgis_process, and finds its truth."""

import numpy as np

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.grids.raster import read_raster


def errors(outcome, name, sample):
    geoid = outcome.grid(name).crop(INNER)
    misses = geoid.values - read_raster(sample / "true_geoid.tif").sample(*geoid.lattice.nodes())
    assert np.isfinite(misses).mean() > 0.7
    return misses[np.isfinite(misses)]


def test_stations_to_a_fitted_geoid(qgis_process, sample, tmp_path):
    outcome = qgis_process.run(
        "Stations to a fitted geoid",
        STATIONS=sample / "gravity.csv",
        GRAVITY_FIELD="gravity",
        HEIGHT_FIELD="height",
        MODEL=sample / "model.gfc",
        DEM=sample / "dem.tif",
        EXTENT="-25,-19,-43,-38",
        SPACING=0.025,
        GNSS=sample / "gnss.csv",
        GNSS_FIELD="separation",
        **{"fit:Fitted geoid": tmp_path / "geoid.tif"},
    )
    assert rms(errors(outcome, "fit:Fitted geoid", sample)) < 0.01
    assert outcome.grid("fit:Fitted geoid").metadata.fitted_to


def test_the_astrogravimetric_geoid(qgis_process, sample, tmp_path):
    outcome = qgis_process.run(
        "Astrogravimetric geoid",
        ANOMALIES=sample / "anomalies.tif",
        MODEL=sample / "model.gfc",
        DEM=sample / "dem.tif",
        CONTROL=sample / "astro.csv",
        XI_FIELD="xi",
        ETA_FIELD="eta",
        HEIGHT_FIELD="height",
        EXTENT="-23,-21,-41.25,-39.75",
        SPACING=0.05,
        **{
            "tie:Astrogravimetric deflections": tmp_path / "deflections.tif",
            "geoid:Astrogravimetric geoid": tmp_path / "geoid.tif",
        },
    )
    # 0.1″ at 25 stations leaves a tilt of about 0.02″, which is 2 cm across the area.
    assert np.std(errors(outcome, "geoid:Astrogravimetric geoid", sample)) < 0.02


def test_a_torsion_balance_survey_to_a_geoid(qgis_process, sample, tmp_path):
    outcome = qgis_process.run(
        "Torsion balance survey to a geoid",
        INPUT=sample / "torsion.csv",
        DELTA_FIELD="w_delta",
        XY_FIELD="w_xy",
        CONTROL=sample / "torsion_control.csv",
        LATITUDE_FIELD="astro_lat",
        LONGITUDE_FIELD="astro_lon",
        **{
            "adjust:Deflections": tmp_path / "stations.gpkg",
            "adjust:Geoid": tmp_path / "geoid.tif",
        },
    )
    stations = outcome.table("adjust:Deflections")
    assert rms(stations["xi"] - stations["true_xi"]) < 0.15
    assert np.std(errors(outcome, "adjust:Geoid", sample)) < 0.01


def test_the_model_builder_finds_no_fault(qgis_app):
    from geoidkit.ui.models import bundled_models

    assert [model.validate() for model in bundled_models()] == [(True, [])] * 3
