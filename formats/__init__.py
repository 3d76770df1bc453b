"""Files to values and back: point tables, grids and coefficient models. No QGIS."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .grids.export import write_grid
    from .grids.raster import write_raster
    from .grids.reading import read_grid
    from .models.icgem import read_model, write_model
    from .sample import write_sample_region
    from .tables.points import Points, read_points

__all__ = [
    "Points",
    "read_grid",
    "read_model",
    "read_points",
    "write_grid",
    "write_model",
    "write_raster",
    "write_sample_region",
]

_MODULES = (
    "tables.points",
    "grids.reading",
    "grids.raster",
    "grids.export",
    "models.icgem",
    "sample",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that reading a table does not wait for all the science to load."""
    if name in __all__:
        for module in (import_module(f".{module}", __name__) for module in _MODULES):
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
