import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("algorithms/geoid/a.py", "from ...formats import read_grid"),
        ("algorithms/earth/a.py", "from ..geoid.kernels import stokes"),
        ("formats/a.py", "import qgis.core"),
        ("ui/a.py", "from .. import processing"),
    ],
)
def test_the_check_catches_an_import_that_points_the_wrong_way(tmp_path, module, line):
    (tmp_path / module).parent.mkdir(parents=True)
    (tmp_path / module).write_text(line)
    command = [sys.executable, ROOT / "scripts" / "check_imports.py", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stdout.startswith(f"{module}:1: must not import")


def test_the_library_loads_no_qgis(tmp_path):
    (tmp_path / "geoidkit").symlink_to(ROOT)
    program = """
import importlib, pkgutil, sys
import geoidkit.algorithms, geoidkit.formats
for package in (geoidkit.algorithms, geoidkit.formats):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
print([name for name in sys.modules if name.startswith(("qgis", "PyQt"))])
"""
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert loaded.strip() == "[]"
