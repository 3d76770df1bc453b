"""One run of an algorithm: its arguments in, its results out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis import core

from ...algorithms.metadata import Metadata
from .arguments import Arguments
from .inputs import PointInput, layer_names
from .loading import is_to_be_loaded, load_afterwards
from .outputs import (
    Column,
    Destination,
    FolderOutput,
    GridOutput,
    LayerOutput,
    NumberOutput,
    Output,
    TextOutput,
)
from .overwriting import refuse_overwriting

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats, Notes
    from ...algorithms.grids import Grid
    from ...ui.raster_style import RasterStyle
    from ...ui.report import Report
    from ...ui.vector_style import VectorStyle
    from .layer_content import LayerContent
    from .point_layer import PointLayer


class Run(Arguments):
    """What an algorithm's ``compute`` reads its arguments from, and writes its results to.

    Files are written beside their targets, and all move into place only when the whole run has
    succeeded. A ``write_`` method does nothing for an optional output that was not asked for.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.results: dict[str, Any] = {}
        self._pending = ExitStack()
        self._written: list[PointLayer] = []

    def __enter__(self) -> Run:
        self.check()
        refuse_overwriting(self._outputs(), self._sources())
        return self

    def __exit__(self, *failure: Any) -> None:
        if failure[0] is not None:
            self._pending.__exit__(*failure)
            return
        with self._pending:
            self._warn_of_unused_rows()
            self.progress.update(1.0)

    def output(self, output: NumberOutput | TextOutput, value: float | str | None) -> None:
        """Return a number or a text. NaN, which JSON cannot hold, is returned as NULL."""
        if isinstance(output, NumberOutput) and value is not None:
            number = float(value)
            value = None if math.isnan(number) else int(number) if number.is_integer() else number
        self.results[output.name] = value

    def described(self, metadata: Metadata) -> Metadata:
        """The metadata with this run's inputs, and its settings beside those that were chosen."""
        names = {name: Path(source).name for name, source in self._sources().items()}
        settings = {"algorithm": self.algorithm.name(), **self._settings(), **metadata.settings}
        return replace(metadata, inputs=names, settings=settings)

    def draft(self, output: Output) -> Path:
        """The path to write a file output to, or the folder to write a folder output's files in."""
        from ...formats.staging import staged

        path = Path(self[output].source)
        self.results[output.name] = str(path)
        if not isinstance(output, FolderOutput):
            return self._pending.enter_context(staged(path))
        path.mkdir(exist_ok=True)
        return self._pending.enter_context(staged(path / path.name)).parent

    def write_grid(self, output: GridOutput, grid: Grid, title: str = "") -> None:
        """Write a grid with its metadata. ``title`` names its layer, if the label will not do."""
        from ...formats.grids.raster import write_raster
        from ...ui.raster_style import RasterStyle

        if grid.metadata.is_sd:
            title = title or grid.metadata.label.capitalize()
        if self.has(output):
            write_raster(self.draft(output), replace(grid, metadata=self.described(grid.metadata)))
            if is_to_be_loaded(self._given[output.name]):
                self._load_afterwards(output, RasterStyle(grid), title)

    def write_points(
        self,
        output: LayerOutput,
        points: PointLayer,
        columns: Sequence[Column],
        notes: Notes | None = None,
    ) -> None:
        """Write every row of ``points``, adding ``columns`` and ``notes`` for its usable rows."""
        from .layer_content import with_fields

        if self.has(output):
            self._written.append(points)
            described = self.described(Metadata())
            self._write_layer(output, with_fields(points, columns, notes, described, self.progress))

    def write_rows(
        self, output: LayerOutput, columns: Sequence[Column], *ends: tuple[Floats, Floats]
    ) -> None:
        """Write a new table, or with one or two (longitudes, latitudes) new points or lines."""
        from .layer_content import new_rows

        if self.has(output):
            content = new_rows(columns, ends, self.described(Metadata()), self.progress)
            self._write_layer(output, content)

    def write_report(self, output: Output, report: Report) -> None:
        """Write a report, with this run's warnings, log and settings. Call it last."""
        from ...ui.report import RunRecord, render

        if self.has(output):
            self._warn_of_unused_rows()
            parameters = {**self._sources(), **self._settings()}
            record = RunRecord(
                self.algorithm.name(), parameters, self.progress.warnings, self.progress.infos
            )
            self.draft(output).write_text(render(report, record), encoding="utf-8")

    def _write_layer(self, output: LayerOutput, content: LayerContent) -> None:
        from .layer_record import KEY
        from .layer_writer import fill, staged_layer

        destination: Destination = self[output]
        if destination.path is not None:
            self._pending.enter_context(staged_layer(destination, content, self.progress))
            # Scripts open the result as a path, so the layer is named only where it has to be.
            sharing = [
                other for other in self._outputs().values() if other.path == destination.path
            ]
            is_alone = len(sharing) == 1 and set(layer_names(destination.path)) <= {
                destination.layer
            }
            source = str(destination.path) if is_alone else destination.source
        else:
            shape = content.fields, content.wkb_type, content.qgis_crs()
            sink, source = self.algorithm.parameterAsSink(
                self._given, output.name, self.context, *shape
            )
            fill(sink, content, output.name, self.progress)
            del sink
            layer = core.QgsProcessingUtils.mapLayerFromString(source, self.context, False)
            if layer is not None:
                layer.setCustomProperty(KEY, content.record.to_json())
        self.results[output.name] = source
        if is_to_be_loaded(self._given[output.name]):
            self._load_afterwards(output, content.style())

    def _load_afterwards(
        self, output: Output, style: RasterStyle | VectorStyle, title: str = ""
    ) -> None:
        details = title or self._declared[output.name].label, output.name
        source = self.results[output.name]
        load_afterwards(self._given[output.name], source, details, style, self.context)

    def _warn_of_unused_rows(self) -> None:
        """Count the rows that were left out of inputs that no output repeats."""
        for name, points in self._values.items():
            if isinstance(self._declared[name], PointInput) and points not in self._written:
                from .layer_content import warn_of_notes

                warn_of_notes(points.name, points.notes, self.progress, "were left out")
