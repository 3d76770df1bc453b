import numpy as np
import pytest
from exact_survey import masses_about, natural, seconds_between
from numpy.testing import assert_allclose

from geoidkit.algorithms.earth import GRS80

PLACE = np.array([[179.9, -179.95, 179.97], [-41.1, -40.9, -41.0], [200, 1500, 800]])
MASSES = masses_about(180, -41)
FIELD = natural(MASSES, *PLACE)
ASTRONOMY = {"HEIGHT_FIELD": "h", "LATITUDE_FIELD": "phi", "LONGITUDE_FIELD": "lam"}


@pytest.fixture
def stations(csv_file):
    return csv_file(
        "stations.csv",
        **dict(zip(("lon", "lat", "h"), PLACE)),
        phi=FIELD["lat"],
        lam=FIELD["lon"],
        w=FIELD["potential"],
        c=GRS80.surface_potential - 7 - FIELD["potential"],
        g=FIELD["gravity"],
        wzz=FIELD["gradient"],
    )


@pytest.mark.parametrize(
    ("mapping", "column", "restored", "solution"),
    [
        ("potential", "w", "potential", "rigorous"),
        ("gravity", "g", "gravity", "linear"),
        ("gradient", "wzz", "w_zz", "rigorous"),
    ],
)
def test_there_and_back(toolbox, stations, tmp_path, mapping, column, restored, solution):
    options = {"MAPPING": mapping, "SOLUTION": solution}
    observed = ASTRONOMY | {f"{mapping.upper()}_FIELD": column}
    there = toolbox.run(
        "brunstransform", INPUT=stations, **observed, **options, OUTPUT=tmp_path / "o.gpkg"
    )
    assert any("ill-conditioned" in warning for warning in there.warnings) == (
        mapping == "gradient"
    )
    fields = {f"D{axis.upper()}_FIELD": f"d_{axis}" for axis in "xyz"}
    back = toolbox.run(
        "brunstransform", INPUT=there["OUTPUT"], HEIGHT_FIELD="h", INVERSE=True, **fields, **options
    ).table()
    assert_allclose(back[restored], FIELD[mapping], atol=1e-5, rtol=0)
    assert seconds_between(back["astro_lat"], FIELD["lat"]).max() < 1e-6
    assert seconds_between(back["astro_lon"], FIELD["lon"]).max() < 1e-6


def test_geopotential_numbers_give_height_anomalies(toolbox, stations):
    table = toolbox.run(
        "brunstransform",
        INPUT=stations,
        **ASTRONOMY,
        GEOPOT_FIELD="c",
        W0=GRS80.surface_potential - 7,
    ).table()
    zeta = MASSES.at(*PLACE)["zeta"]
    assert_allclose(table["d_up"], zeta, atol=1e-3)
    assert_allclose(table["image_h"], PLACE[2] - zeta, atol=1e-3)


def test_a_model_alone_gives_its_height_anomalies(toolbox, csv_file, data):
    from geoidkit.algorithms.harmonics.field import DisturbingField
    from geoidkit.formats.models.icgem import read_model

    model = data / "models/EGM96.gfc.gz"
    path = csv_file("p.csv", lon=PLACE[0], lat=PLACE[1], h=PLACE[2])
    table = toolbox.run("brunstransform", INPUT=path, HEIGHT_FIELD="h", MODEL=model).table()
    expected = DisturbingField(read_model(model)).at_points(["zeta", "eta"], *PLACE)
    assert_allclose(table["d_up"], expected["zeta"], atol=2e-3)
    assert_allclose(table["d_east"], -30.97 * expected["eta"], rtol=1e-3, atol=0.05)


def test_a_field_that_the_mapping_does_not_read_is_named(toolbox, stations):
    error = toolbox.refusal("brunstransform", INPUT=stations, **ASTRONOMY, GRAVITY_FIELD="g")
    assert "reads POTENTIAL_FIELD, not GRAVITY_FIELD" in error
