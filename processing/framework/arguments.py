"""The values that an algorithm was given."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from qgis import core

from ...algorithms.errors import InputError
from ...ui import compat
from .feedback import FeedbackProgress
from .inputs import GridInput, Input
from .outputs import Destination, Output
from .parameters import Choice, Parameter, T

if TYPE_CHECKING:
    from ...algorithms.grids import Extent, Grid
    from .algorithm import Algorithm


class Arguments:
    """Indexed by a parameter, it gives a value, a grid or a layer of points, each read once."""

    def __init__(
        self,
        algorithm: Algorithm,
        given: Mapping[str, Any],
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.context = algorithm, context
        self.progress = FeedbackProgress(feedback)
        self._given = given
        self._declared = {parameter.name: parameter for parameter in algorithm.all_parameters()}
        self._values: dict[str, Any] = {}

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
        if isinstance(raw, compat.RasterDefinition):
            raw = raw.source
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

    def _outputs(self) -> dict[str, Destination]:
        wanted = [p for p in self._declared.values() if isinstance(p, Output) and self.has(p)]
        return {p.name: self[p] for p in wanted}

    def _sources(self) -> dict[str, str]:
        inputs = [p for p in self._declared.values() if isinstance(p, Input) and self.has(p)]
        return {p.name: p.source(self._raw(p), self) for p in inputs}

    def _settings(self) -> dict[str, Any]:
        plain = [p for p in self._declared.values() if p.is_plain and self.has(p)]
        return {p.name: p.setting(self[p]) for p in plain}
