import numpy as np
from numpy.testing import assert_allclose


def test_sexagesimal_angles_are_compared_on_the_layers_own_datum(toolbox, csv_file):
    stations = csv_file(
        "stations.csv",
        lat=[46.5, 46.5, 46.5],
        lon=[-66.25, -66.25, -66.25],
        phi=["46 30 03.0 N", "46.4995", ""],
        lam=["66 15 10 W", "", "-66.25"],
        astro=["120 00 00", "30 00 02", ""],
        geodetic=["120 00 07", "30", ""],
    )
    outcome = toolbox.run(
        "astrodeflections",
        INPUT=stations,
        CRS="EPSG:4267",
        LATITUDE_FIELD="phi",
        LONGITUDE_FIELD="lam",
        ASTRO_AZIMUTH_FIELD="astro",
        GEODETIC_AZIMUTH_FIELD="geodetic",
        LATITUDE_SD=0.2,
        LONGITUDE_SD=0.4,
        AZIMUTH_SD=1,
    )
    table, phi = outcome.table(), np.radians(46.5)
    assert_allclose(table["xi"], [3, -1.8, np.nan], atol=1e-6)
    assert_allclose(table["eta"], [-10 * np.cos(phi), 2 / np.tan(phi), 0], atol=1e-6)
    assert_allclose(table["laplace"], [-7 + 10 * np.sin(phi), np.nan, np.nan], atol=1e-6)
    assert_allclose(table["xi_sd"], [0.2, 0.2, np.nan])
    assert_allclose(table["eta_sd"], [0.4 * np.cos(phi), 1 / np.tan(phi), 0.4 * np.cos(phi)])
    assert table["note"].tolist() == [None, None, "no astronomical latitude"]
    assert any("NAD27" in info for info in outcome.infos)


def test_latitudes_alone_are_refused(toolbox, csv_file):
    stations = csv_file("stations.csv", lat=[46.5], lon=[8.0], phi=[46.501])
    assert "Nothing gives η" in toolbox.refusal(
        "astrodeflections", INPUT=stations, LATITUDE_FIELD="phi"
    )
