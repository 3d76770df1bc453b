"""Checks that imports point one way, and that the library never reaches QGIS."""

from __future__ import annotations

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

# Each folder, and the other folders that it may import.
FOLDERS = {
    "algorithms": (),
    "formats": ("algorithms",),
    "ui": ("algorithms", "formats"),
    "processing": ("algorithms", "formats", "ui"),
}
# A subject may import only those before it.
SUBJECTS = [
    *("earth", "grids", "statistics", "harmonics", "terrain", "collocation", "gravity"),
    *("geoid", "deflections", "torsion", "heights", "sample"),
]
QT = ("PyQt5", "PyQt6", "PySide2", "PySide6")  # Qt comes through qgis.PyQt, which suits both
BANNED = {
    "algorithms": (*QT, "qgis", "osgeo", "rasterio", "matplotlib"),
    "formats": (*QT, "qgis"),
    "ui": (*QT, "rasterio"),
    "processing": (*QT, "rasterio"),
}


def imports(path: Path, package: tuple[str, ...]) -> Iterator[tuple[int, list[str]]]:
    """The line and the full dotted name, split, of each import in a module."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.split(".")) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = list(package[: len(package) - node.level + 1]) if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ((node.lineno, [*start, *module, alias.name]) for alias in node.names)


def is_allowed(package: tuple[str, ...], name: list[str]) -> bool:
    """Whether a module of ``package`` may import ``name``."""
    folder = package[1]
    if name[0] != "geoidkit":
        return name[0] not in BANNED[folder]
    if name[1:2] != [folder]:
        return name[1:2] == ["__version__"] or any(name[1:2] == [f] for f in FOLDERS[folder])
    if folder == "algorithms" and len(name) > 2 and name[2] in SUBJECTS:
        return len(package) > 2 and SUBJECTS.index(name[2]) <= SUBJECTS.index(package[2])
    return True


def faults(root: Path) -> Iterator[str]:
    """A line for each import that points the wrong way."""
    for folder in FOLDERS:
        for path in sorted((root / folder).rglob("*.py")):
            package = ("geoidkit", *path.relative_to(root).parts[:-1])
            for line, name in imports(path, package):
                if not is_allowed(package, name):
                    yield f"{path.relative_to(root)}:{line}: must not import {'.'.join(name)}"


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]))
    print("\n".join(found) or "All imports point the right way.")
    sys.exit(bool(found))
