import numpy as np
import pytest
from geoid_fields import sample_region
from qgis import core

from geoidkit.algorithms.grids import Lattice
from geoidkit.formats.models.icgem import write_model

Source = core.QgsProcessingModelChildParameterSource


@pytest.fixture(scope="module")
def model_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("tuning") / "model.gfc"
    write_model(path, sample_region().model)
    return str(path)


@pytest.fixture
def inputs(raster_file, model_file):
    grids = sample_region().grids
    coarse = Lattice.over(grids["anomalies"].lattice.extent, 0.05)
    return {"MODEL": model_file} | {
        name.upper(): str(raster_file(f"{name}.tif", grids[name].resample(coarse, average=False)))
        for name in ("anomalies", "dem")
    }


@pytest.fixture
def control(csv_file):
    gnss = sample_region().surveys["gnss"]
    path = csv_file("gnss.csv", lon=gnss["lon"], lat=gnss["lat"], n=gnss["separation"])
    return {"CONTROL": str(path), "FIELD": "n"}


def test_the_table_and_the_report(toolbox, inputs, control, tmp_path):
    outcome = toolbox.run("tunegeoid", **inputs, **control, REPORT=tmp_path / "report.html")
    table = outcome.table()
    assert table["rank"].tolist() == list(range(1, 105))
    assert (np.diff(table["sd_cross"]) >= 0).all()
    assert (table["kernel"][0], table["cap"][0]) == (outcome["BEST_KERNEL"], outcome["BEST_CAP"])
    assert table["sd_cross"][table["is_auto"] == 1] == pytest.approx([outcome["SD_AUTO"]])
    assert set(table["kernel"][np.isnan(table["degree"])]) == {"stokes", "meissl"}
    assert outcome["SD_CROSS"] <= outcome["SD_NESTED"] < 0.015
    assert (tmp_path / "report.html").read_text().count("<img") == 2


@pytest.mark.parametrize(
    "sweep",
    [
        {"KERNELS": "wong-gore, featherstone", "CAPS": "0.8 1.25", "KERNEL_DEGREES": "60,100"},
        {"KERNEL": "meissl"},
    ],
)
def test_in_a_model_the_winner_feeds_geoid_and_keeps_its_score(toolbox, inputs, control, sweep):
    model = core.QgsProcessingModelAlgorithm("tuned", "tests")

    def add(name, given, **linked):
        child = core.QgsProcessingModelChildAlgorithm(f"geoidkit:{name}")
        child.setChildId(name)
        defaults = {p.name(): p.defaultValue() for p in child.algorithm().parameterDefinitions()}
        for parameter, value in (defaults | {"OUTPUT": "TEMPORARY_OUTPUT"} | given).items():
            child.addParameterSources(parameter, [Source.fromStaticValue(value)])
        for parameter, output in linked.items():
            child.addParameterSources(parameter, [Source.fromChildOutput(*output.split("."))])
        model.addChildAlgorithm(child)

    add("tunegeoid", inputs | control | sweep)
    best = {"KERNEL": "KERNEL", "CAP": "CAP", "KERNEL_DEGREE": "DEGREE"}
    add("geoid", inputs, **{name: f"tunegeoid.BEST_{word}" for name, word in best.items()})
    add("fitgnss", {"INPUT": control["CONTROL"], "FIELD": "n"}, GEOID="geoid.OUTPUT")
    assert model.validate() == (True, [])
    outcome = toolbox.run(model)
    tuned, fitted = (outcome["CHILD_RESULTS"][name] for name in ("tunegeoid", "fitgnss"))
    assert fitted["SD_CROSS"] == pytest.approx(tuned["SD_CROSS"], abs=5e-5)
    assert bool(tuned["BEST_DEGREE"]) == ("KERNELS" in sweep)
    assert not any("has no degree" in warning for warning in outcome.warnings)


def test_from_the_command_line(qgis_process, inputs, control, tmp_path):
    files = {"OUTPUT": tmp_path / "scores.csv", "REPORT": tmp_path / "report.html"}
    outcome = qgis_process.run(
        "tunegeoid", **inputs, **control, **files, KERNELS="stokes,meissl", CAP=1.2, TREND="bias"
    )
    assert [outcome[f"BEST_{word}"] for word in ("KERNEL", "CAP", "DEGREE")] == [
        "meissl",
        1.2,
        None,
    ]
    assert len(files["OUTPUT"].read_text().splitlines()) == 3


def test_an_extent_chooses_the_control_but_does_not_cut_the_dem(toolbox, inputs, control):
    outcome = toolbox.run(
        "tunegeoid",
        **inputs,
        **control,
        EXTENT="-23.2,-22.5,-41.4,-39.6",
        KERNEL="stokes",
        CAPS="1 5",
    )
    assert any("points were left out" in warning for warning in outcome.warnings)
    assert not any("outside the DEM" in warning for warning in outcome.warnings)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"CAPS": "0,5 1,5"}, "use decimal points"),
        ({"CAPS": "1, two"}, "A value in CAPS cannot be 'two'"),
        ({"KERNELS": "meisl"}, "choose from auto, stokes"),
        ({"KERNEL_DEGREES": "60.5"}, "whole number"),
        ({"KERNEL": "auto", "KERNELS": "stokes"}, "both held fixed"),
    ],
)
def test_refusals(toolbox, inputs, control, given, message):
    assert message in toolbox.refusal("tunegeoid", **inputs, **control, **given)
