"""What all algorithms share: declaring parameters, reading layers and writing results.

Nothing that is imported here loads numpy or the science, so that QGIS starts quickly, and starts
even when a package is missing. An algorithm imports what it needs inside its ``compute``.
"""

from .algorithm import Algorithm, Help
from .arguments import Arguments
from .inputs import Field, FileInput, GridInput, PointInput
from .outputs import (
    Column,
    FileOutput,
    FolderOutput,
    GridOutput,
    LayerOutput,
    NumberOutput,
    TextOutput,
)
from .parameters import Choice, Crs, ExtentInput, Flag, Integer, Number, Parameter, Text
from .run import Run

__all__ = [
    "Algorithm",
    "Arguments",
    "Choice",
    "Column",
    "Crs",
    "ExtentInput",
    "Field",
    "FileInput",
    "FileOutput",
    "Flag",
    "FolderOutput",
    "GridInput",
    "GridOutput",
    "Help",
    "Integer",
    "LayerOutput",
    "Number",
    "NumberOutput",
    "Parameter",
    "PointInput",
    "Run",
    "Text",
    "TextOutput",
]
