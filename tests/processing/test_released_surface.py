"""Nothing that a release offered disappears or changes: see docs/releasing.md."""

import dataclasses
import enum
import importlib
import inspect
import json
import os
import pkgutil
from pathlib import Path

from sample_runs import every_output, sample_runs

import geoidkit.algorithms

RECORD = Path(__file__).resolve().parents[1] / "released" / "surface.json"


def toolbox_surface():
    """A line for each fact that a script or a model can rely on."""
    from qgis.core import QgsApplication

    for algorithm in QgsApplication.processingRegistry().providerById("geoidkit").algorithms():
        facts = [f"output {o.name()}: {o.type()}" for o in algorithm.outputDefinitions()]
        for parameter in algorithm.parameterDefinitions():
            name, default = parameter.name(), parameter.defaultValue()
            facts.append(f"parameter {name}: {parameter.type()}")
            if default is not None:
                facts.append(f"parameter {name} defaults to {default}")
            elif not parameter.flags() & parameter.Flag.FlagOptional:
                facts.append(f"requires {name}")
            if parameter.type() == "enum":
                facts += [f"parameter {name} may be {choice}" for choice in parameter.options()]
        yield algorithm.id(), facts


def field_surface(toolbox, sample, folder):
    """The fields of every vector output, from a run of every algorithm."""
    from qgis.core import QgsApplication

    for name, given in sample_runs(sample, folder):
        algorithm = QgsApplication.processingRegistry().algorithmById(f"geoidkit:{name}")
        layers = {k: v for k, v in every_output(algorithm, folder).items() if v.suffix == ".gpkg"}
        outcome = toolbox.run(name, **given, **layers) if layers else None
        for output in layers:
            fields = outcome.layer(output).fields()
            yield f"geoidkit:{name} {output}", [f"field {f.name()}: {f.typeName()}" for f in fields]


def arguments(function, prefix=""):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name.startswith("_"):
            continue
        is_positional = argument.kind is argument.POSITIONAL_OR_KEYWORD
        yield f"{prefix}argument {argument.name}" + (f" in place {place}" if is_positional else "")
        if isinstance(argument.default, (str, int, float, tuple)):
            yield f"{prefix}argument {argument.name} defaults to {argument.default!r}"
        elif argument.default is argument.empty and argument.kind is not argument.VAR_KEYWORD:
            yield f"requires {prefix}{argument.name}"


def members(kind):
    if issubclass(kind, enum.Enum):
        yield from (f"member {member.name} is {member.value}" for member in kind)
        return
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)]
        yield from (f"attribute {name}" for name in names if not name.startswith("_"))
    for name, member in vars(kind).items():
        if not name.startswith("_"):
            yield f"attribute {name}"
        if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
            yield from arguments(member, f"{name} ")


def library_surface():
    subjects = pkgutil.iter_modules(geoidkit.algorithms.__path__, "geoidkit.algorithms.")
    names = ["geoidkit.algorithms", "geoidkit.formats", *(s.name for s in subjects if s.ispkg)]
    for package in map(importlib.import_module, names):
        for name in package.__all__:
            public = getattr(package, name)
            describe = members if inspect.isclass(public) else arguments
            yield f"{package.__name__}.{name}", list(describe(public)) if callable(public) else []


def breaks(released, current):
    for name, facts in released.items():
        if name not in current:
            yield f"{name} is gone"
            continue
        lost = {fact for fact in set(facts) - set(current[name]) if not fact.startswith("requires")}
        demanded = {fact for fact in set(current[name]) - set(facts) if fact.startswith("requires")}
        yield from (f"{name} lost: {fact}" for fact in sorted(lost))
        yield from (f"{name} now {fact}" for fact in sorted(demanded))


def test_the_released_surface_is_whole(toolbox, sample, tmp_path):
    surface = [*toolbox_surface(), *field_surface(toolbox, sample, tmp_path), *library_surface()]
    current = {name: sorted(set(facts)) for name, facts in surface}
    assert not list(breaks(json.loads(RECORD.read_text()), current))
    if os.environ.get("GEOIDKIT_RECORD"):
        RECORD.write_text(json.dumps(current, indent=1, sort_keys=True, ensure_ascii=False) + "\n")


def test_a_loss_or_a_new_demand_is_a_break():
    released = {"a": ["parameter CAP: number", "requires INPUT"], "b": []}
    assert list(breaks(released, {"a": ["parameter DEM: raster", "requires DEM"]})) == [
        "a lost: parameter CAP: number",
        "a now requires DEM",
        "b is gone",
    ]
