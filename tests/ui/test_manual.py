"""The manual's commands run, its links lead somewhere, and its reference is current."""

import re
import runpy
import shlex
import subprocess
from pathlib import Path

import pytest

from geoidkit.formats.grids.raster import read_raster

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_tutorial(toolbox, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "tutorial.md").read_text()
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).replace("\\\n", "")
    *commands, conversion = script.splitlines()
    results = {}
    for command in commands:
        _, _, algorithm, _, *words = shlex.split(command)
        parameters = dict(word.split("=") for word in words)
        results |= toolbox.run(algorithm.removeprefix("geoidkit:"), **parameters).results
    assert results["SD_CROSS"] < 0.01

    height = float(subprocess.check_output(conversion, shell=True).split()[2])
    truth = 2000 - read_raster("geoidkit-sample/true_geoid.tif").sample(-22, -40.5)
    assert height == pytest.approx(truth, abs=0.02)
    assert f"about {height:,.1f} m" in text


def test_links_lead_somewhere():
    broken = [
        f"{page.name}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
        if not (page.parent / target).exists()
    ]
    assert not broken


def test_the_tests_that_it_names_exist():
    tests = "".join(f"{path.name} {path.read_text()}" for path in ROOT.glob("tests/**/test_*.py"))
    named = {name for page in PAGES for name in re.findall(r"\btest_\w+", page.read_text())}
    assert named
    assert not {name for name in named if not re.search(rf"\b{name}\b", tests)}


def test_the_reference_is_current(qgis_app):
    generated = runpy.run_path(str(ROOT / "scripts" / "make_reference.py"))["reference"]()
    assert (ROOT / "docs" / "reference.md").read_text() == generated, "run scripts/make_docs"
