"""Writes the bundled models into ui/models, from the declarations of their steps."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis import analysis, core
from qgis.PyQt.QtCore import QPointF

import geoidkit

FOLDER = Path(__file__).resolve().parents[1] / "ui" / "models"
Source = core.QgsProcessingModelChildParameterSource


class Builder:
    """Lays a model out in rows: each step, with its inputs on the left and outputs on the right."""

    def __init__(self, name: str, description: str) -> None:
        self.model = core.QgsProcessingModelAlgorithm()
        # A model that is loaded without a version names its outputs step:Title in every QGIS.
        # A new one would name them otherwise after 3.22, and break the users' scripts.
        self.model.loadVariant({"model_name": name, "model_group": "7 Whole chains"})
        self.model.setHelpContent({"ALG_DESC": description, "SHORT_DESCRIPTION": description})
        self._inputs: list[str] = []
        self._top = 0

    def ask(
        self, name: str, like: str, label: str = "", *, parent: str = "", required: bool = False
    ) -> Source:
        """Add an input that is declared ``like`` an algorithm's parameter, as ``id.NAME``."""
        algorithm, parameter = like.split(".")
        registry = core.QgsApplication.processingRegistry()
        definition = (
            registry.algorithmById(f"geoidkit:{algorithm}").parameterDefinition(parameter).clone()
        )
        definition.setName(name)
        definition.setDescription(label or definition.description())
        if parent:
            definition.setParentLayerParameterName(parent)
        flags = definition.flags() & ~definition.FlagAdvanced
        definition.setFlags(flags & ~definition.FlagOptional if required else flags)
        component = core.QgsProcessingModelParameter(name)
        component.setPosition(QPointF(150, 40 + 45 * len(self._inputs)))
        self.model.addModelParameter(definition, component)
        self._inputs.append(name)
        return Source.fromModelParameter(name)

    def step(
        self, name: str, algorithm: str, keep: dict[str, str] | None = None, **sources: Any
    ) -> Source:
        """Add a step and return its OUTPUT. ``keep`` names the outputs that the model gives."""
        child = core.QgsProcessingModelChildAlgorithm(
            algorithm if ":" in algorithm else f"geoidkit:{algorithm}"
        )
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(500, 60 + self._top))
        # The model builder marks a step as faulty unless its defaults are spelt out too.
        declared = child.algorithm().parameterDefinitions()
        defaults = {p.name(): p.defaultValue() for p in declared if p.defaultValue() is not None}
        for parameter, source in (defaults | sources).items():
            is_static = not isinstance(source, Source)
            child.addParameterSources(
                parameter, [Source.fromStaticValue(source) if is_static else source]
            )
        outputs = {}
        for row, (parameter, title) in enumerate((keep or {}).items()):
            outputs[title] = core.QgsProcessingModelOutput(title, title)
            outputs[title].setChildId(name)
            outputs[title].setChildOutputName(parameter)
            outputs[title].setPosition(QPointF(830, 100 + self._top + 45 * row))
        child.setModelOutputs(outputs)
        self.model.addChildAlgorithm(child)
        self._top += 130
        return Source.fromChildOutput(name, "OUTPUT")

    def save(self, name: str) -> None:
        """Write the model's file."""
        self.model.setParameterOrder(self._inputs)
        self.model.updateDestinationParameters()
        self.model.toFile(str(FOLDER / f"{name}.model3"))


def fitted_geoid() -> None:
    """Observed gravity to anomalies, their grid, the geoid and its fit to GNSS/levelling."""
    b = Builder(
        "Stations to a fitted geoid",
        "Reduces observed gravity on land, grids it, computes the geoid and fits it to "
        "GNSS/levelling. The extent should reach about 1° beyond the area of interest.",
    )
    stations = b.ask("STATIONS", "reducegravity.INPUT", "Gravity stations")
    gravity = b.ask("GRAVITY_FIELD", "reducegravity.GRAVITY_FIELD", parent="STATIONS")
    height = b.ask("HEIGHT_FIELD", "reducegravity.HEIGHT_FIELD", parent="STATIONS")
    field = {
        "MODEL": b.ask("MODEL", "modelgrid.MODEL"),
        "DEM": b.ask("DEM", "geoid.DEM", required=True),
    }
    nodes = {name: b.ask(name, f"gridpoints.{name}") for name in ("EXTENT", "SPACING")}
    surface = b.ask("SURFACE", "geoid.SURFACE")
    gnss = b.ask("GNSS", "fitgnss.INPUT")
    separation = b.ask("GNSS_FIELD", "fitgnss.FIELD", parent="GNSS", required=True)

    reduced = b.step(
        "reduce", "reducegravity", INPUT=stations, GRAVITY_FIELD=gravity, HEIGHT_FIELD=height
    )
    anomalies = b.step(
        "grid", "gridpoints", INPUT=reduced, FIELD="free_air", HEIGHT_FIELD=height, **field, **nodes
    )
    geoid = b.step("geoid", "geoid", ANOMALIES=anomalies, SURFACE=surface, **field)
    keep = {"OUTPUT": "Fitted geoid", "RESIDUALS": "Residuals", "REPORT": "Report"}
    b.step("fit", "fitgnss", keep, GEOID=geoid, INPUT=gnss, FIELD=separation)
    b.save("fitted_geoid")


def astrogravimetric_geoid() -> None:
    """Merry and Vaníček's chain."""
    b = Builder(
        "Astrogravimetric geoid",
        "Computes deflections from gravity, ties them to astronomical ones and integrates them "
        "into a geoid. The extent should lie among the astronomical stations.",
    )
    field = {
        name: b.ask(name, f"deflectiongrid.{name}", required=True)
        for name in ("ANOMALIES", "MODEL", "DEM")
    }
    control = {name: field[name] for name in ("ANOMALIES", "DEM")}
    control["CONTROL"] = b.ask("CONTROL", "interpolatedeflections.CONTROL")
    for name in ("XI_FIELD", "ETA_FIELD", "HEIGHT_FIELD"):
        control[name] = b.ask(name, f"interpolatedeflections.{name}")
    rest = {
        name: b.ask(name, f"geoidfromdeflections.{name}")
        for name in ("FIXED", "FIXED_FIELD", "EXTENT", "SPACING")
    }

    gravimetric = b.step("gravimetric", "deflectiongrid", **field)
    steps = dict.fromkeys(("HSPACING", "VSPACING"), rest["SPACING"])
    nodes = b.step(
        "nodes", "native:creategrid", TYPE=0, CRS="EPSG:4326", EXTENT=rest["EXTENT"], **steps
    )
    keep = {"OUTPUT": "Astrogravimetric deflections", "REPORT": "Report"}
    b.step("tie", "interpolatedeflections", keep, DEFLECTIONS=gravimetric, INPUT=nodes, **control)
    tied = {"INPUT": Source.fromChildOutput("tie", "POINTS"), "XI_FIELD": "xi", "ETA_FIELD": "eta"}
    b.step(
        "geoid",
        "geoidfromdeflections",
        {"OUTPUT": "Astrogravimetric geoid"},
        OBSERVED_AT="geoid",
        **tied,
        **rest,
    )
    b.save("astrogravimetric_geoid")


def torsion_balance_geoid() -> None:
    """Völgyesi's chain, from the astronomical coordinates of its control."""
    b = Builder(
        "Torsion balance survey to a geoid",
        "Turns astronomical coordinates into control, and adjusts a torsion balance survey to it "
        "for deflections and a geoid. With no fixed heights the geoid's mean is zero.",
    )
    names = ("INPUT", "DELTA_FIELD", "XY_FIELD", "XY_FORM", "NORMAL_PART")
    survey = {name: b.ask(name, f"torsionbalance.{name}") for name in names}
    astro = {"INPUT": b.ask("CONTROL", "astrodeflections.INPUT")}
    for name in ("LATITUDE_FIELD", "LONGITUDE_FIELD"):
        astro[name] = b.ask(name, f"astrodeflections.{name}", parent="CONTROL", required=True)
    survey |= {name: b.ask(name, f"torsionbalance.{name}") for name in ("FIXED", "FIXED_FIELD")}

    control = b.step("control", "astrodeflections", **astro)
    keep = {"OUTPUT": "Deflections", "GEOID_GRID": "Geoid", "REPORT": "Report"}
    b.step(
        "adjust", "torsionbalance", keep, CONTROL=control, XI_FIELD="xi", ETA_FIELD="eta", **survey
    )
    b.save("torsion_balance_geoid")


if __name__ == "__main__":
    application = core.QgsApplication([], False)
    application.initQgis()
    application.processingRegistry().addProvider(analysis.QgsNativeAlgorithms())
    plugin = geoidkit.classFactory(None)
    plugin.initProcessing()
    fitted_geoid()
    astrogravimetric_geoid()
    torsion_balance_geoid()
