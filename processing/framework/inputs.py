"""Parameters that name data: files, grids, and points with their fields."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis import core

from ...algorithms.errors import InputError
from ...ui import compat
from .parameters import Crs, Parameter, T, to_pyproj

if TYPE_CHECKING:
    from ...algorithms.grids import Extent, Grid
    from .arguments import Arguments
    from .point_layer import PointLayer

_PACKAGES = (".gpkg", ".sqlite", ".xlsx", ".xls", ".ods")  # files of several layers or sheets


class Input(Parameter[T]):
    """A parameter whose value is a file or a layer."""

    is_plain = False
    hint = core.QgsProcessingUtils.LayerHint.UnknownType
    """The kind of layer to look for, since a GeoPackage can hold both."""

    def source(self, raw: Any, run: Arguments) -> str:
        """The file's path or the layer's source."""
        if isinstance(raw, core.QgsProcessingFeatureSourceDefinition):
            raw = run.evaluate(raw.source)
        if is_file(raw):
            return str(raw)
        layer = self.layer(raw, run)
        return str(raw) if layer is None else str(layer.publicSource())

    def layer(self, raw: Any, run: Arguments) -> core.QgsMapLayer | None:
        """The layer that was given, or that is already loaded under this id, name or source."""
        if isinstance(raw, core.QgsProcessingFeatureSourceDefinition):
            raw = run.evaluate(raw.source)
        if isinstance(raw, core.QgsMapLayer):
            return raw
        return core.QgsProcessingUtils.mapLayerFromString(str(raw), run.context, False, self.hint)

    def missing(self, raw: Any) -> InputError:
        """The error for a file or a layer that is not there."""
        return InputError(f"{self.name} {str(raw)!r} was not found: check its path or name.")


def is_file(raw: Any) -> bool:
    """Whether a parameter's value is the path of a file."""
    try:
        return isinstance(raw, (str, Path)) and Path(raw).is_file()
    except (OSError, ValueError):  # too long for a path
        return False


def layer_names(path: Path) -> list[str]:
    """The vector layers of a file, of which QGIS opens the first when none is named."""
    ogr = core.QgsProviderRegistry.instance().providerMetadata("ogr")
    return [layer.name() for layer in ogr.querySublayers(str(path))]


class FileInput(Input[Path]):
    """A file. ``kinds`` is what the file dialog shows, such as ``Grids (*.gri *.isg)``."""

    def __init__(self, name: str, label: str, *, kinds: str = "", **options: Any) -> None:
        super().__init__(name, label, **options)
        self.kinds = kinds

    def definition(self) -> core.QgsProcessingParameterDefinition:
        kinds = ";;".join(filter(None, [self.kinds, "All files (*)"]))
        return core.QgsProcessingParameterFile(
            self.name, self.label, optional=self.optional, fileFilter=kinds
        )

    def read(self, raw: Any, run: Arguments) -> Path:
        if not is_file(raw):
            raise self.missing(raw)
        return Path(raw)


class GridInput(Input["Grid"]):
    """A raster layer, or a grid file in any format that ``importgrid`` reads."""

    hint = core.QgsProcessingUtils.LayerHint.Raster

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterRasterLayer(self.name, self.label, None, self.optional)

    def read(self, raw: Any, run: Arguments, extent: Extent | None = None) -> Grid:
        import numpy as np

        from ...formats.grids.reading import read_grid

        layer, progress = self.layer(raw, run), run.progress.part(0, 0.1)
        if layer is None:
            if not (is_file(raw) or str(raw).upper().startswith(("/VSI", "NETCDF:", "GPKG:"))):
                raise self.missing(raw)
            return read_grid(str(raw), extent=extent, progress=progress)
        if not isinstance(layer, core.QgsRasterLayer) or layer.providerType() != "gdal":
            raise InputError(f"{self.name} is not a raster file: save the layer as a GeoTIFF.")
        # What the user set in the layer's properties counts as much as what the file says.
        provider = layer.dataProvider()
        crs = to_pyproj(layer.crs()) if layer.crs() != provider.crs() else None
        grid = read_grid(layer.source(), extent=extent, crs=crs, progress=progress)
        for number, band in enumerate(grid.bands, 1):
            for gap in provider.userNoDataValues(number):
                band[~((band < gap.min()) | (band > gap.max()))] = np.nan
        return grid


class Field(Parameter[str]):
    """A field of the :class:`PointInput` that lists it, read as numbers unless it is ``text``.

    A row with no number here is left out with a note, unless the field may have ``gaps``, which
    become NaN. ``angle`` (``latitude``, ``longitude``, ``direction``) admits sexagesimal text.
    The dialog preselects the field named ``likely``.
    """

    def __init__(
        self,
        name: str,
        label: str,
        *,
        likely: str | None = None,
        gaps: bool = False,
        angle: str | None = None,
        text: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(name, label, **options)
        self.likely, self.gaps, self.angle, self.text = likely, gaps, angle, text
        self.parent = ""

    def definition(self) -> core.QgsProcessingParameterDefinition:
        # Fields of any type are offered, because every field of a CSV layer is text.
        definition = core.QgsProcessingParameterField(
            self.name, self.label, None, self.parent, optional=self.optional
        )
        definition.setGuiDefaultValueOverride(self.likely)
        return definition

    def read(self, raw: Any, run: Arguments) -> str:
        return str(raw)


class PointInput(Input["PointLayer"]):
    """A point layer or a text table, with the ``fields`` that the algorithm reads from it.

    The fields follow it in the dialog. Two inputs may list the same field, which must then have
    one name in both. With ``lines`` the features are lines, of which both ends are read, or
    else the points at which they start.
    """

    hint = core.QgsProcessingUtils.LayerHint.Vector

    def __init__(
        self,
        name: str,
        label: str,
        *,
        fields: Sequence[Field] = (),
        lines: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(name, label, **options)
        self.fields, self.lines = tuple(fields), lines

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterFeatureSource(
            self.name, self.label, [compat.ANY_VECTOR], None, self.optional
        )

    def read(self, raw: Any, run: Arguments) -> PointLayer:
        from .point_layer import PointLayer
        from .rows import read_rows

        is_package = is_file(raw) and Path(raw).suffix.lower() in _PACKAGES
        names = layer_names(Path(raw)) if is_package else []
        if len(names) > 1:
            run.progress.warn(
                f"{Path(raw).name} has {len(names)} layers, of which {names[0]!r} is read: add "
                f"|layername={names[1]} or the like to its path for another."
            )
        return PointLayer(read_rows(self, raw, run), self.fields, run)


TABLE_CRS = Crs(
    "CRS",
    "CRS of points that have none",
    optional=True,
    advanced=True,
    help="For text tables. Without it, longitudes and latitudes are taken to be on WGS 84.",
)
