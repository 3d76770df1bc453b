"""Parameters that hold plain values.

Each reads the raw value itself, because QGIS turns what it cannot parse into 0 or true in silence.
"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from copy import copy
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from qgis import core

from ...algorithms.errors import InputError
from ...ui import compat

if TYPE_CHECKING:
    import pyproj

    from ...algorithms.grids import Extent
    from .arguments import Arguments

T = TypeVar("T")
AnyParameter = TypeVar("AnyParameter", bound="Parameter[Any]")


class Parameter(Generic[T]):
    """A parameter of an algorithm: how QGIS shows it, and how its value is read as a ``T``.

    The ``label`` carries the unit, and ``help`` is a sentence for the tooltip and the reference.
    """

    is_plain = True
    """Whether reading it is instant, so that the dialog can check it before the run."""

    def __init__(
        self,
        name: str,
        label: str,
        *,
        default: Any = None,
        optional: bool = False,
        advanced: bool = False,
        help: str = "",  # noqa: A002
    ) -> None:
        self.name, self.label, self.help = name, label, help
        self.default, self.optional, self.advanced = default, optional, advanced

    def but(self: AnyParameter, **changes: Any) -> AnyParameter:
        """A copy with other attributes, such as ``MODEL.but(optional=True)``."""
        if unknown := changes.keys() - vars(self).keys():
            raise TypeError(f"{self.name} has no {', '.join(unknown)}")
        changed = copy(self)
        vars(changed).update(changes)
        return changed

    def declare(self, algorithm: core.QgsProcessingAlgorithm) -> None:
        """Add the parameter to the algorithm."""
        definition = self.definition()
        definition.setHelp(self.help)
        if self.advanced:
            definition.setFlags(definition.flags() | compat.ADVANCED)
        algorithm.addParameter(definition)

    def definition(self) -> core.QgsProcessingParameterDefinition:
        """QGIS's description of the parameter."""
        raise NotImplementedError

    def read(self, raw: Any, run: Arguments) -> T:
        """The value, from what the user gave."""
        raise NotImplementedError

    def setting(self, value: T) -> Any:
        """The value as metadata and reports record it, and as ``qgis_process`` takes it back."""
        return value

    def refuse(self, raw: Any, remedy: str) -> InputError:
        """The error for a value that cannot be used."""
        return InputError(f"{self.name} cannot be {str(raw)!r}: {remedy}.")


class Number(Parameter[float]):
    """A real number from ``minimum`` to ``maximum``; ``positive`` also rules out zero."""

    def __init__(
        self,
        name: str,
        label: str,
        *,
        minimum: float = -math.inf,
        maximum: float = math.inf,
        positive: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(name, label, **options)
        self.minimum, self.maximum, self.positive = 0 if positive else minimum, maximum, positive

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return _number_definition(self, compat.DOUBLE)

    def read(self, raw: Any, run: Arguments) -> float:
        number = _read_number(self, raw)
        if self.positive and number == 0:
            raise self.refuse(raw, "give a number above 0")
        return number


class Integer(Parameter[int]):
    """A whole number from ``minimum`` to ``maximum``."""

    def __init__(
        self, name: str, label: str, *, minimum: int = 0, maximum: int = 2**31 - 1, **options: Any
    ) -> None:
        super().__init__(name, label, **options)
        self.minimum, self.maximum = minimum, maximum

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return _number_definition(self, compat.INTEGER)

    def read(self, raw: Any, run: Arguments) -> int:
        number = _read_number(self, raw)
        if not number.is_integer():
            raise self.refuse(raw, "give a whole number")
        return int(number)


def _number_definition(parameter: Number | Integer, kind: Any) -> core.QgsProcessingParameterNumber:
    definition = core.QgsProcessingParameterNumber(
        parameter.name, parameter.label, kind, parameter.default, parameter.optional
    )
    if math.isfinite(parameter.minimum):
        definition.setMinimum(parameter.minimum)
    if math.isfinite(parameter.maximum):
        definition.setMaximum(parameter.maximum)
    return definition


def _read_number(parameter: Number | Integer, raw: Any) -> float:
    try:
        number = float(str(raw).replace("_", "?"))  # Python alone would read 1_5 as 15
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise parameter.refuse(raw, "give one number, with a decimal point and no unit")
    if number < parameter.minimum:
        raise parameter.refuse(raw, f"give a number of at least {parameter.minimum:g}")
    if number > parameter.maximum:
        raise parameter.refuse(raw, f"give a number of at most {parameter.maximum:g}")
    return number


class Flag(Parameter[bool]):
    """On or off."""

    def __init__(self, name: str, label: str, *, default: bool = False, **options: Any) -> None:
        super().__init__(name, label, default=default, **options)

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterBoolean(self.name, self.label, self.default)

    def read(self, raw: Any, run: Arguments) -> bool:
        word = str(raw).strip().lower()
        if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
            raise self.refuse(raw, "give true or false")
        return word in ("true", "yes", "on", "1")


class Choice(Parameter[str]):
    """One of some fixed words. The first is the default, unless the choice is optional."""

    def __init__(self, name: str, label: str, choices: Sequence[str], **options: Any) -> None:
        super().__init__(name, label, **options)
        self.choices = tuple(choices)
        if not self.optional:
            self.default = self.choices[0]

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterEnum(
            self.name, self.label, list(self.choices), False, self.default, self.optional, True
        )

    def read(self, raw: Any, run: Arguments) -> str:
        word = str(raw).strip().lower()
        if word not in self.choices:
            raise self.refuse(raw, f"choose from {', '.join(self.choices)}")
        return word


class Text(Parameter[str]):
    """Free text."""

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterString(
            self.name, self.label, self.default, False, self.optional
        )

    def read(self, raw: Any, run: Arguments) -> str:
        return str(raw).strip()


class Crs(Parameter["pyproj.CRS"]):
    """A coordinate reference system."""

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterCrs(self.name, self.label, self.default, self.optional)

    def read(self, raw: Any, run: Arguments) -> pyproj.CRS:
        crs = to_pyproj(core.QgsProcessingUtils.variantToCrs(raw, run.context))
        if crs is None:
            raise self.refuse(raw, "give a CRS that QGIS knows, such as EPSG:4326")
        return crs

    def setting(self, value: pyproj.CRS) -> str:
        code = value.to_json_dict().get("id")  # to_string() would search all of PROJ's database
        return f"{code['authority']}:{code['code']}" if code else value.to_wkt()


def to_pyproj(crs: core.QgsCoordinateReferenceSystem) -> pyproj.CRS | None:
    """The same CRS for pyproj, or None if there is none."""
    import pyproj

    return pyproj.CRS(crs.toWkt(compat.FULL_WKT)) if crs.isValid() else None


class ExtentInput(Parameter["Extent"]):
    """An area: ``west,east,south,north`` in degrees, a rectangle with its [CRS], or a layer."""

    def definition(self) -> core.QgsProcessingParameterDefinition:
        return core.QgsProcessingParameterExtent(self.name, self.label, None, self.optional)

    def read(self, raw: Any, run: Arguments) -> Extent:
        from ...algorithms.earth.frames import datum_name, own_datum
        from ...algorithms.grids import Extent

        bounds, crs = self._rectangle(raw, run)
        if crs is not None and (crs != own_datum(crs) or datum_name(crs)):
            return Extent.in_crs(crs, *bounds)
        extent = Extent(*bounds)
        if bounds[1] < bounds[0] and extent.east - extent.west > 180:
            raise self.refuse(
                raw, f"give west before east, or {extent.east:g} as east to go round the Earth"
            )
        return extent

    def setting(self, value: Extent) -> str:
        return ",".join(
            f"{bound:.12g}" for bound in (value.west, value.east, value.south, value.north)
        )

    def _rectangle(self, raw: Any, run: Arguments) -> tuple[Sequence[float], pyproj.CRS | None]:
        # QGIS would sort the bounds, and so turn 178…−178° into the other 356°.
        typed = (
            re.fullmatch(r"([^\[\]]*,[^\[\]]*?)\s*(?:\[(.*)\])?\s*", raw)
            if isinstance(raw, str)
            else None
        )
        if typed:
            try:
                west, east, south, north = map(float, typed[1].split(","))
            except ValueError:
                pass
            else:
                crs = Crs(self.name, "").read(typed[2], run) if typed[2] else None
                return (west, east, south, north), crs
        arguments = {self.name: raw}, self.name, run.context
        box = run.algorithm.parameterAsExtent(*arguments)
        if box.isNull():
            raise self.refuse(raw, "give west,east,south,north with decimal points, or a layer")
        bounds = box.xMinimum(), box.xMaximum(), box.yMinimum(), box.yMaximum()
        is_bare = type(raw) is core.QgsRectangle  # QGIS would lend it the project's CRS
        return bounds, None if is_bare else to_pyproj(
            run.algorithm.parameterAsExtentCrs(*arguments)
        )
