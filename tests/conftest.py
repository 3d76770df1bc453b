"""Makes this checkout importable as geoidkit, whatever its folder is called."""

import importlib.util
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]

spec = importlib.util.spec_from_file_location(
    "geoidkit", ROOT / "__init__.py", submodule_search_locations=[str(ROOT)]
)
sys.modules["geoidkit"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["geoidkit"])

pytest_plugins = ["qgis_fixtures"]


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep parsed models out of the user's own cache."""
    os.environ["GEOIDKIT_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def data():
    """The folder of reference data. A test that asks for it is left out when there is none."""
    folder = os.environ.get("GEOIDKIT_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the reference data: set GEOIDKIT_TEST_DATA to its folder")
    return Path(folder).resolve()


@pytest.fixture
def log():
    """A Progress that keeps what it is told, in `infos`, `warnings` and `fractions`."""
    from geoidkit.algorithms import Progress

    class Log(Progress):
        def __init__(self):
            self.infos, self.warnings, self.fractions = [], [], []

        def info(self, message):
            self.infos.append(message)

        def warn(self, message):
            self.warnings.append(message)

        def show(self, fraction):
            self.fractions.append(fraction)

    return Log()


def pytest_sessionfinish(session):
    """In CI a skipped test is a failure."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("GEOIDKIT_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("\nNo test may be skipped here.")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
