"""The zip, unpacked into a clean profile outside the checkout."""

import configparser
import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from qgis_fixtures import CommandLine

import geoidkit
from geoidkit.algorithms.arrays import rms
from geoidkit.algorithms.sample.region import INNER
from geoidkit.formats.grids.raster import read_raster

ROOT = Path(__file__).resolve().parents[2]
TOOLBOX = """
    importpoints importgrid exportgrid sampledata modelgrid modelpoints reducegravity terraingrid
    covariance gridpoints blockmeans continuefield geoid fitgnss fitdeflections tunegeoid
    collocation deflectiongrid deflectionpoints deflectionsfromgeoid astrodeflections
    interpolatedeflections geoidfromdeflections levelprofile torsionbalance convertheights
    levellingheights reduceobservations datumshift brunstransform
"""


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    command = [sys.executable, ROOT / "scripts" / "make_zip.py", tmp_path_factory.mktemp("dist")]
    with zipfile.ZipFile(subprocess.check_output(command, text=True).strip()) as opened:
        yield opened


@pytest.fixture(scope="module")
def installed(archive, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    archive.extractall(folder / "plugins")
    return CommandLine(folder, folder / "plugins")


def hide(installed, tmp_path, monkeypatch, *packages):
    """Make packages look as if they were not installed."""
    lines = [f"sys.modules[{package!r}] = None" for package in packages]
    (tmp_path / "sitecustomize.py").write_text("\n".join(["import sys", *lines]))
    monkeypatch.setitem(installed.environment, "PYTHONPATH", str(tmp_path))


def test_it_holds_the_plugin_and_nothing_else(archive):
    names = archive.namelist()
    assert {name.split("/")[0] for name in names} == {"geoidkit"}
    assert not [name for name in names if "test" in name or "__pycache__" in name]
    metadata = configparser.ConfigParser()
    metadata.read_string(archive.read("geoidkit/metadata.txt").decode())
    assert metadata["general"]["version"] == geoidkit.__version__
    assert f"geoidkit/{metadata['general']['icon']}" in names


def test_it_computes_a_geoid_without_rasterio(installed, sample, tmp_path, monkeypatch):
    hide(installed, tmp_path, monkeypatch, "rasterio")
    files = {"ANOMALIES": "anomalies.tif", "MODEL": "model.gfc", "DEM": "dem.tif"}
    given = {name: sample / file for name, file in files.items()}
    geoid = installed.run("geoid", **given, OUTPUT=tmp_path / "geoid.tif").grid().crop(INNER)
    assert rms(geoid.values - read_raster(sample / "true_geoid.tif").crop(INNER).values) < 0.01


def test_it_lists_everything_without_scipy_and_says_what_to_install(
    installed, tmp_path, monkeypatch
):
    hide(installed, tmp_path, monkeypatch, "scipy", "pyproj", "matplotlib")
    listed = json.loads(installed.call("--json", "list").stdout)["providers"]["geoidkit"]
    assert {f"geoidkit:{name}" for name in TOOLBOX.split()} <= set(listed["algorithms"])
    assert "needs the Python package" in installed.refusal("sampledata", OUTPUT=tmp_path / "s")


def test_it_loads_no_numpy_and_reloads_cleanly(installed, tmp_path):
    program = """
import sys
from qgis import analysis, core, utils
application = core.QgsApplication([], False)
application.initQgis()
registry = application.processingRegistry()
registry.addProvider(analysis.QgsNativeAlgorithms())
utils.plugin_paths = [sys.argv[1]]
sys.path.append(sys.argv[1])
utils.updateAvailablePlugins()
heavy = {"numpy", "scipy", "pyproj", "matplotlib"} - set(sys.modules)  # QGIS 3.40 loads numpy
for turn in range(2):
    assert utils.loadPlugin("geoidkit") and utils.startProcessingPlugin("geoidkit")
    print(len(registry.providerById("geoidkit").algorithms()), bool(heavy & set(sys.modules)))
    feedback = core.QgsProcessingFeedback()
    given = {"MODEL": sys.argv[2], "EXTENT": "0,1,0,1", "SPACING": 1, "OUTPUT": "model.tif"}
    algorithm = registry.createAlgorithmById("geoidkit:modelgrid")
    algorithm.run(given, core.QgsProcessingContext(), feedback)
    log = feedback.textLog()
    assert "Traceback" not in log and "junk.gfc" in log, log
    assert utils.unloadPlugin("geoidkit") and registry.providerById("geoidkit") is None
"""
    (tmp_path / "junk.gfc").write_text("not a model")
    command = [sys.executable, "-c", program, installed.folder / "plugins", tmp_path / "junk.gfc"]
    printed = subprocess.check_output(command, env=installed.environment, cwd=tmp_path, text=True)
    count = len(TOOLBOX.split()) + 3  # and the bundled models
    assert printed.split() == [str(count), "False", str(count), "True"]
