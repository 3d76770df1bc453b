"""One run of an algorithm: its parameters' values in, its results out."""

from __future__ import annotations

import difflib
import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis import core

from ...algorithms.errors import InputError
from ...algorithms.metadata import Metadata
from ...ui import compat
from .feedback import FeedbackProgress
from .inputs import GridInput, Input, PointInput
from .loading import is_to_be_loaded, load_afterwards
from .outputs import Column, Destination, GridOutput, LayerOutput, NumberOutput, Output, TextOutput
from .overwriting import refuse_overwriting
from .parameters import Choice, Parameter, T

if TYPE_CHECKING:
    from ...algorithms.arrays import Floats, Notes
    from ...algorithms.grids import Extent, Grid
    from ...ui.raster_style import RasterStyle
    from ...ui.report import Report
    from ...ui.vector_style import VectorStyle
    from .algorithm import Algorithm
    from .layer_content import LayerContent
    from .point_layer import PointLayer


class Run:
    """What an algorithm's ``compute`` reads from and writes to.

    ``run[PARAMETER]`` is a value, a grid or a layer of points. Files are written beside their
    targets, and all move into place only when the whole run has succeeded. A ``write_`` method
    does nothing for an optional output that was not asked for.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        given: Mapping[str, Any],
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.context = algorithm, context
        self.progress = FeedbackProgress(feedback)
        self.results: dict[str, Any] = {}
        self._given = given
        self._declared = {parameter.name: parameter for parameter in algorithm.all_parameters()}
        self._values: dict[str, Any] = {}
        self._pending = ExitStack()
        self._written: list[PointLayer] = []

    # Reading

    def __getitem__(self, parameter: Parameter[T]) -> T:
        if parameter.name not in self._values:
            raw = self._raw(parameter)
            if raw is None:
                raise InputError(
                    f"{parameter.name} is missing: give a value for {parameter.label!r}."
                )
            self._values[parameter.name] = self._declared[parameter.name].read(raw, self)
        return self._values[parameter.name]

    def has(self, parameter: Parameter[Any]) -> bool:
        """Whether the parameter was given or has a default; for an output, whether it is wanted."""
        return self._raw(parameter) is not None

    def get(self, parameter: Parameter[T]) -> T | None:
        """The parameter's value, or None if it has none."""
        return self[parameter] if self.has(parameter) else None

    def grid_within(self, parameter: GridInput, extent: Extent | None) -> Grid | None:
        """Only the part of a grid that covers ``extent``, or None if no grid was given."""
        return parameter.read(self._raw(parameter), self, extent) if self.has(parameter) else None

    def evaluate(self, raw: Any) -> Any:
        """A value that a model may have given as an expression; None for NULL and for nothing."""
        if isinstance(raw, core.QgsProperty):
            raw = raw.value(self.context.expressionContext(), None)[0]
        return None if compat.is_null(raw) or (isinstance(raw, str) and not raw.strip()) else raw

    def check(self) -> None:
        """Refuse unknown, missing and malformed parameters, without reading any data."""
        for name in self._given.keys() - self._declared.keys():
            nearest = difflib.get_close_matches(name.upper(), self._declared, 1, 0)[0]
            raise InputError(
                f"{self.algorithm.name()} has no parameter {name!r}: did you mean {nearest}?"
            )
        for parameter in self._declared.values():
            wanted = self.has(parameter) or not parameter.optional
            if wanted and (parameter.is_plain or not self.has(parameter)):
                self[parameter]

    def _raw(self, parameter: Parameter[Any]) -> Any:
        declared = self._declared.get(parameter.name)
        if declared is None:
            return None
        raw = self.evaluate(self._given.get(parameter.name))
        if raw is None and declared.name == "ELLIPSOID" and isinstance(declared, Choice):
            raw = self._diverted_ellipsoid(declared)
        if raw is not None and isinstance(declared, Output) and not declared.target(raw, self):
            return None
        return declared.default if raw is None else raw

    def _diverted_ellipsoid(self, parameter: Choice) -> str | None:
        """``qgis_process`` takes ``--ELLIPSOID=grs67`` for its own option, and gives it to QGIS."""
        word = str(self.context.ellipsoid())
        if self.context.project() is None:  # a project's own ellipsoid may be WGS84, in capitals
            word = word.lower()
        return word if word in parameter.choices else None

    # Writing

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

    def draft(self, output: Output, name: str | None = None) -> Path:
        """The path to write a file output to, or the file ``name`` of a folder output."""
        from ...formats.staging import staged

        path = Path(self[output].source)
        self.results[output.name] = str(path)
        if name is not None:
            path.mkdir(exist_ok=True)
        return self._pending.enter_context(staged(path if name is None else path / name))

    def write_grid(self, output: GridOutput, grid: Grid, title: str = "") -> None:
        """Write a grid with its metadata. ``title`` names its layer, if the label will not do."""
        from ...formats.raster import write_raster
        from ...ui.raster_style import RasterStyle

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
            is_alone = len(sharing) == 1 and not destination.path.exists()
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

    def _outputs(self) -> dict[str, Destination]:
        wanted = [p for p in self._declared.values() if isinstance(p, Output) and self.has(p)]
        return {p.name: self[p] for p in wanted}

    def _sources(self) -> dict[str, str]:
        inputs = [p for p in self._declared.values() if isinstance(p, Input) and self.has(p)]
        return {p.name: p.source(self._raw(p), self) for p in inputs}

    def _settings(self) -> dict[str, Any]:
        plain = [p for p in self._declared.values() if p.is_plain and self.has(p)]
        return {p.name: p.setting(self[p]) for p in plain}
