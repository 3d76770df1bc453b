"""Writes the plugin zip into the folder that is named, and prints its path."""

import configparser
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FILES = ("__init__.py", "plugin.py", "metadata.txt", "LICENSE", "README.md")
FOLDERS = ("algorithms", "formats", "processing", "ui", "docs")
KINDS = (".py", ".css", ".svg", ".model3", ".md", ".png")

metadata = configparser.ConfigParser()
metadata.read(ROOT / "metadata.txt", encoding="utf-8")
target = Path(sys.argv[1]) / f"geoidkit-{metadata['general']['version']}.zip"
target.parent.mkdir(exist_ok=True)

paths = [ROOT / name for name in FILES]
paths += sorted(p for name in FOLDERS for p in (ROOT / name).rglob("*") if p.suffix in KINDS)
with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
    for path in paths:
        archive.write(path, "geoidkit" / path.relative_to(ROOT))
print(target)
