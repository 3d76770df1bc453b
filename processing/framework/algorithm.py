"""The base of every algorithm in the toolbox."""

from __future__ import annotations

import html
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, ClassVar

from qgis import core
from qgis.PyQt.QtGui import QIcon

from ...algorithms.errors import Cancelled, InputError
from ...ui.icons import icon, icon_path
from .arguments import Arguments
from .inputs import TABLE_CRS, PointInput
from .outputs import NumberOutput, Output, TextOutput
from .parameters import Parameter, Text
from .run import Run
from .threads import keep_thread_state

# The toolbox sorts by name, so the numbers keep the groups in the order of the work.
GROUPS = {
    "data": "1 Data",
    "models": "2 Global models",
    "gravity": "3 Gravity",
    "geoid": "4 Geoid",
    "deflections": "5 Deflections of the vertical",
    "heights": "6 Heights and frames",
}

SCHEDULER = Text(
    "SCHEDULER",
    "Address of a Dask scheduler",
    optional=True,
    advanced=True,
    help="Such as tcp://host:8786. The heavy loops run on that cluster, which must be trusted.",
)


@dataclass(frozen=True)
class Help:
    """An algorithm's help, in plain text: each part is a short paragraph."""

    purpose: str
    needs: str
    gives: str
    method: str
    next_step: str

    def sections(self) -> dict[str, str]:
        """The parts after the purpose, under their headings."""
        return {
            "Needs": self.needs,
            "Gives": self.gives,
            "Method": self.method,
            "Next": self.next_step,
        }


class Algorithm(core.QgsProcessingAlgorithm):
    """A subclass declares its parameters, and reads, calls and writes in :meth:`compute`.

    Its folder is its group. ``PARAMETERS`` is the dialog from top to bottom, less the fields,
    which come with their layers. ``HEAVY`` adds the ``SCHEDULER`` parameter.
    """

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    TAGS: ClassVar[Sequence[str]]
    HELP: ClassVar[Help]
    PARAMETERS: ClassVar[Sequence[Parameter[Any]]]
    RETURNS: ClassVar[Sequence[NumberOutput | TextOutput]] = ()
    HEAVY: ClassVar[bool] = False

    def compute(self, run: Run) -> None:
        """Do the work. Raise :class:`InputError` for anything that the user can mend."""
        raise NotImplementedError

    @classmethod
    def all_parameters(cls) -> list[Parameter[Any]]:
        """The declared parameters with those that they imply, outputs last."""
        by_name: dict[str, Parameter[Any]] = {}
        for parameter in cls._expanded():
            by_name.setdefault(parameter.name, parameter)
        return sorted(by_name.values(), key=lambda parameter: isinstance(parameter, Output))

    @classmethod
    def _expanded(cls) -> Iterator[Parameter[Any]]:
        for parameter in cls.PARAMETERS:
            yield parameter
            if isinstance(parameter, PointInput):
                for field in parameter.fields:
                    yield field.but(
                        parent=parameter.name,
                        optional=field.optional or parameter.optional,
                        advanced=field.advanced or parameter.advanced,
                    )
        if any(isinstance(parameter, PointInput) for parameter in cls.PARAMETERS):
            yield TABLE_CRS
        if cls.HEAVY:
            yield SCHEDULER

    def createInstance(self) -> Algorithm:
        return type(self)()

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return GROUPS[self.groupId()]

    def tags(self) -> list[str]:
        return list(self.TAGS)

    def icon(self) -> QIcon:
        return icon()

    def svgIconPath(self) -> str:
        return icon_path()

    def shortDescription(self) -> str:
        return self.HELP.purpose

    def shortHelpString(self) -> str:
        sections = self.HELP.sections().items()
        parts = (f"<b>{heading}.</b> {html.escape(text, False)}" for heading, text in sections)
        return "\n".join([html.escape(self.HELP.purpose, False), *parts])

    def initAlgorithm(self, configuration: Any = None) -> None:
        for parameter in self.all_parameters():
            parameter.declare(self)
        for output in self.RETURNS:
            output.declare(self)

    def checkParameterValues(
        self, parameters: dict[str, Any], context: core.QgsProcessingContext
    ) -> tuple[bool, str]:
        # QGIS's own check would refuse the text files that only our readers understand.
        try:
            Arguments(self, parameters, context, core.QgsProcessingFeedback()).check()
        except (InputError, ModuleNotFoundError) as error:
            return False, _sentence(error)
        return True, ""

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: core.QgsProcessingContext,
        feedback: core.QgsProcessingFeedback,
    ) -> dict[str, Any]:
        keep_thread_state()
        try:
            with Run(self, parameters, context, feedback) as run, ExitStack() as stack:
                if run.has(SCHEDULER):
                    from ...algorithms.cluster import use_cluster

                    stack.enter_context(use_cluster(run[SCHEDULER], run.progress))
                self.compute(run)
        except Cancelled:
            return {}
        except (InputError, MemoryError, ModuleNotFoundError, OSError) as error:
            raise core.QgsProcessingException(_sentence(error)) from None
        return run.results


def _sentence(error: Exception) -> str:
    if isinstance(error, ModuleNotFoundError):
        package = str(error.name).partition(".")[0]
        return (
            f"geoidkit needs the Python package {package}: install it into the Python that QGIS "
            f"uses (python3-{package} on Debian and Ubuntu, and in OSGeo4W)."
        )
    if isinstance(error, MemoryError):
        return "The memory ran out: give a smaller extent, a coarser grid or fewer points."
    if isinstance(error, OSError):
        name = error.filename or "A file"
        return f"{name} cannot be used ({error.strerror}): check its path and rights."
    return " ".join(str(error).split())
