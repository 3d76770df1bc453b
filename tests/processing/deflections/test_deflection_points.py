import numpy as np
import pytest
from geoid_fields import sample_region

from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.earth import GRS80
from geoidkit.algorithms.grids import Lattice
from geoidkit.formats.models.icgem import write_model


@pytest.fixture
def inputs(raster_file, csv_file, tmp_path):
    """A grid at 0.1°, and the astronomical stations with one more that lies off it."""
    region = sample_region()
    astro, anomalies = region.surveys["astro"], region.grids["anomalies"]
    write_model(tmp_path / "model.gfc", region.model)
    coarse = anomalies.resample(Lattice.over(anomalies.lattice.extent, 0.1))
    return {
        "INPUT": csv_file("in.csv", lon=np.append(astro["lon"], 5), lat=np.append(astro["lat"], 5)),
        "ANOMALIES": raster_file("anomalies.tif", coarse),
        "DEM": raster_file("dem.tif", region.grids["dem"]),
        "MODEL": tmp_path / "model.gfc",
        "SURFACE": "quasigeoid",
    }


@pytest.fixture
def stations(csv_file):
    survey = sample_region().surveys["gravity"]
    free_air = survey["gravity"] - GRS80.normal_gravity(survey["lat"], survey["height"])
    fields = {name: survey[name] for name in ("lon", "lat", "height", "sd")}
    return csv_file("gravity.csv", **fields, free_air=free_air)


def test_the_closed_loop_is_met_within_a_hundredth_of_an_arcsecond(toolbox, data, csv_file):
    truth = np.genfromtxt(data / "closed-loop" / "truth.csv", delimiter=",", names=True)
    table = toolbox.run(
        "deflectionpoints",
        INPUT=csv_file("points.csv", lon=truth["lon"], lat=truth["lat"]),
        ANOMALIES=data / "closed-loop" / "anomalies.tif",
        KERNEL="stokes",
        CAP=1.5,
        ATMOSPHERE=False,
    ).table()
    assert rms([table["xi"] - truth["xi"], table["eta"] - truth["eta"]]) < 0.01


def test_stations_bring_the_sample_closer_to_its_truth(toolbox, inputs, stations):
    fields = {"FIELD": "free_air", "SD_FIELD": "sd", "HEIGHT_FIELD": "height"}
    alone = toolbox.run("deflectionpoints", **inputs).table()
    joint = toolbox.run("deflectionpoints", **inputs, STATIONS=stations, **fields).table()
    astro = sample_region().surveys["astro"]
    truth = sample_region().grids["true_deflections"].sample(astro["lon"], astro["lat"])
    before, after = (rms([t["xi"][:-1], t["eta"][:-1]] - truth) for t in (alone, joint))
    assert after < before / 2
    assert joint["eta_inner"][:-1] == pytest.approx((joint["eta"] - alone["eta"])[:-1])
    assert "xi_inner" not in alone
    assert np.isnan([joint[name][-1] for name in ("xi", "eta", "xi_sd", "eta_sd")]).all()
    assert joint["note"][-1] == "the anomalies have no value here"


def test_stations_and_their_field_go_together(toolbox, inputs, stations):
    assert "FIELD is missing" in toolbox.refusal("deflectionpoints", **inputs, STATIONS=stations)
    assert "give STATIONS" in toolbox.refusal("deflectionpoints", **inputs, FIELD="free_air")
