"""Fixtures that run algorithms in the real QGIS: in this process, and through qgis_process."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
_kept = []  # QGIS crashes if its application is collected before the layers


@dataclass
class Outcome:
    """A run's outputs by name, and its log."""

    results: dict
    infos: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    error: str | None = None
    context: object = None

    def __getitem__(self, name):
        return self.results[name]

    def grid(self, name="OUTPUT"):
        from geoidkit.formats.grids.raster import read_raster

        return read_raster(self.results[name])

    def layer(self, name="OUTPUT"):
        from qgis.core import QgsProcessingUtils, QgsVectorLayer

        source = self.results[name]
        loaded = self.context and QgsProcessingUtils.mapLayerFromString(source, self.context, False)
        return QgsVectorLayer(source) if loaded is None else loaded

    def table(self, name="OUTPUT"):
        """The columns of a vector output: NULL is NaN among numbers and None in text."""
        from geoidkit.ui.compat import is_null

        layer = self.layer(name)
        rows = [[None if is_null(c) else c for c in f.attributes()] for f in layer.getFeatures()]
        return {
            field.name(): np.array([row[i] for row in rows], float if field.isNumeric() else object)
            for i, field in enumerate(layer.fields())
        }


class Toolbox:
    """Runs algorithms in this process. OUTPUT is a temporary one unless it is given."""

    def attempt(self, algorithm, feedback=None, **parameters):
        from qgis import core

        outcome = Outcome({}, context=core.QgsProcessingContext())

        class Feedback(core.QgsProcessingFeedback):
            def pushInfo(self, text):
                outcome.infos.append(text)

            def pushWarning(self, text):
                outcome.warnings.append(text)

            def reportError(self, text, fatal=False):
                outcome.error = text

        if isinstance(algorithm, str):
            registry = core.QgsApplication.processingRegistry()
            algorithm = registry.createAlgorithmById(f"geoidkit:{algorithm}")
        parameters = {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}
        parameters = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
        outcome.context.setProject(core.QgsProject.instance())
        valid, message = algorithm.checkParameterValues(parameters, outcome.context)
        if valid:
            outcome.results, _ = algorithm.run(parameters, outcome.context, feedback or Feedback())
        else:
            outcome.error = message
        return outcome

    def run(self, algorithm, **parameters):
        """The outcome of a run that must succeed."""
        outcome = self.attempt(algorithm, **parameters)
        assert outcome.error is None, outcome.error
        return outcome

    def refusal(self, algorithm, **parameters):
        """The one sentence of a run that must be refused."""
        error = self.attempt(algorithm, **parameters).error
        assert error, "the run was not refused"
        assert "Traceback" not in error, error
        assert "\n" not in error.strip(), error
        return error


class CommandLine(Toolbox):
    """The same through qgis_process, which takes about two seconds a run."""

    def __init__(self, folder, plugins=None):
        self.folder = folder
        if plugins is None:
            plugins = folder / "plugins"
            plugins.mkdir()
            (plugins / "geoidkit").symlink_to(ROOT)
        self.program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
        self.environment = {
            **{k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")},
            "PATH": "/usr/bin:/bin",  # QGIS finds its Python's library by the first python3 on PATH
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder / "profile"),
            "QGIS_PLUGINPATH": str(plugins),
            "XDG_RUNTIME_DIR": str(folder),
        }
        assert self.call("plugins", "enable", "geoidkit").returncode == 0

    def call(self, *words, **options):
        return subprocess.run(
            [self.program, *words],
            env=self.environment,
            cwd=self.folder,
            capture_output=True,
            text=True,
            **options,
        )

    def attempt(self, algorithm, **parameters):
        words = [f"{name}={value}" for name, value in parameters.items()]
        done = self.call("--json", "run", f"geoidkit:{algorithm}", "--", *words)
        assert "Traceback" not in done.stdout + done.stderr, done.stdout + done.stderr
        if done.returncode:
            return Outcome({}, error=done.stderr.strip().splitlines()[-1].strip())
        answer = json.loads(done.stdout[done.stdout.index("{") :])
        log = answer.get("log", {})
        return Outcome(answer["results"], log.get("info", []), log.get("warning", []))


@pytest.fixture(scope="session")
def qgis_app(tmp_path_factory):
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    os.environ["QGIS_CUSTOM_CONFIG_PATH"] = str(tmp_path_factory.mktemp("profile"))
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    import geoidkit

    application = QgsApplication([], True)
    application.initQgis()
    application.processingRegistry().addProvider(QgsNativeAlgorithms())
    plugin = geoidkit.classFactory(None)
    plugin.initProcessing()
    _kept.extend([application, plugin])
    return application


@pytest.fixture(scope="session")
def toolbox(qgis_app):
    return Toolbox()


@pytest.fixture(scope="session")
def qgis_process(qgis_app, tmp_path_factory):
    return CommandLine(tmp_path_factory.mktemp("qgis_process"))


@pytest.fixture(scope="session")
def sample(toolbox, tmp_path_factory):
    """The folder that sampledata writes."""
    return Path(
        toolbox.run("sampledata", OUTPUT=tmp_path_factory.mktemp("data") / "sample")["OUTPUT"]
    )


@pytest.fixture
def csv_file(tmp_path):
    """Writes named columns as a CSV file, with NaN as an empty cell, and returns its path."""

    def write(name, /, **columns):
        rows = zip(*(np.asarray(column).tolist() for column in columns.values()))
        lines = [",".join("" if cell != cell else str(cell) for cell in row) for row in rows]
        (tmp_path / name).write_text("\n".join([",".join(columns), *lines]) + "\n")
        return tmp_path / name

    return write


@pytest.fixture
def raster_file(tmp_path):
    """Writes a grid as a GeoTIFF and returns its path."""
    from geoidkit.formats.grids.raster import write_raster

    def write(name, grid):
        write_raster(tmp_path / name, grid)
        return tmp_path / name

    return write
