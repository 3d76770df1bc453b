"""How points and lines look: residuals by size, deflections as arrows, the rest by colour."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from qgis import core
from qgis.PyQt.QtGui import QColor

from ..algorithms.arrays import Floats
from ..algorithms.metadata import Metadata
from .compat import place_at_last_vertex
from .palettes import BLUE, GREY, INK, ORANGE, RED, palette

_PREFERRED = ("residual", "isostatic", "complete", "bouguer", "zeta", "geoid")
_TYPICAL_DOT = 4.5  # mm
_quoted = core.QgsExpression.quotedColumnRef


@dataclass(frozen=True, eq=False)
class ShownField:
    """A computed field: its name in the layer, its label, a sample of its values, what they are."""

    name: str
    label: str
    values: Floats
    metadata: Metadata | None


class VectorStyle:
    """The style of a result, from the fields that were computed, keyed by their usual names."""

    def __init__(self, fields: Mapping[str, ShownField], aliases: Mapping[str, str]) -> None:
        self._fields = {key: f for key, f in fields.items() if np.isfinite(f.values).any()}
        self._aliases = aliases

    def apply(self, layer: core.QgsVectorLayer) -> None:
        """Label the layer's fields, and draw what matters most among them."""
        for name, alias in self._aliases.items():
            layer.setFieldAlias(layer.fields().indexOf(name), alias)
        if not layer.isSpatial():
            return
        fields = self._fields
        is_points = core.QgsWkbTypes.geometryType(core.QgsPoint().wkbType()) == layer.geometryType()
        pair = next(
            (p for p in (("xi_res", "eta_res"), ("xi", "eta")) if set(p) <= set(fields)), None
        )
        described = [f for f in fields.values() if f.metadata and not f.metadata.is_sd]
        if is_points and pair and (pair[0] != "xi" or "zeta" not in fields):
            xi, eta = fields[pair[0]], fields[pair[1]]
            draw_arrows(layer, xi.name, eta.name, xi.values, eta.values)
        elif is_points and "residual" in fields:
            _draw_by_size(layer, fields["residual"])
        elif shown := [fields[key] for key in _PREFERRED if key in fields] + described:
            _draw_by_colour(layer, shown[0])
        if is_points and "outlier" in fields:
            _ring_outliers(layer, fields["outlier"].name)

    def companion(self, name: str) -> None:
        """Points need no second layer."""


def draw_arrows(
    layer: core.QgsVectorLayer, xi: str, eta: str, xis: Floats, etas: Floats, length: float = 10
) -> None:
    """Draw two fields as arrows towards the astronomical zenith, typically ``length`` mm long."""
    typical = _round_typical(np.hypot(xis, etas))
    head = core.QgsMarkerLineSymbolLayer()
    head.setSubSymbol(marker("filled_arrowhead", 2.0, INK, outline="no"))
    place_at_last_vertex(head)
    shaft = core.QgsLineSymbol.createSimple({"color": INK, "width": "0.25"})
    shaft.appendSymbolLayer(head)
    arrow = core.QgsVectorFieldSymbolLayer()
    arrow.setXAttribute(eta)
    arrow.setYAttribute(xi)
    arrow.setScale(length / typical)
    arrow.setSubSymbol(shaft)
    symbol = marker("circle", 0.7, INK, outline="no")
    symbol.appendSymbolLayer(arrow)
    _set_rules(layer, [(symbol, "", f"{length:g} mm is {typical:g}″")])


def _draw_by_size(layer: core.QgsVectorLayer, field: ShownField) -> None:
    typical, column = _round_typical(np.abs(field.values)), _quoted(field.name)
    size = f"1 + {_TYPICAL_DOT - 1} * sqrt(min(abs({column}) / {typical!r}, 2))"
    rules = []
    for colour, test, sign in ((ORANGE, ">=", "+"), (BLUE, "<", "−")):
        symbol = marker("circle", _TYPICAL_DOT, colour)
        symbol.setDataDefinedSize(core.QgsProperty.fromExpression(size))
        rules.append((symbol, f"{column} {test} 0", f"{sign}{typical:g}: {field.label}"))
    _set_rules(layer, [*rules, _no_value(layer, column)])


def _draw_by_colour(layer: core.QgsVectorLayer, field: ShownField) -> None:
    colours, low, high = palette(field.values, field.metadata or Metadata())
    bounds = np.linspace(low, high, len(colours) + 1)[1:-1]
    decimals = max(0, 1 - int(np.floor(np.log10(bounds[1] - bounds[0]))))
    edges = [f"{bound:.{decimals}f}" for bound in bounds]
    column, rules = _quoted(field.name), []
    for colour, lower, upper in zip(colours, [None, *edges], [*edges, None]):
        tests = [f"{column} {test} {edge}" for test, edge in ((">=", lower), ("<", upper)) if edge]
        label = (
            f"{lower} to {upper}"
            if lower and upper
            else f"from {lower}"
            if lower
            else f"{field.label} below {upper}"
        )
        rules.append((_plain_symbol(layer, colour), " AND ".join(tests), label))
    _set_rules(layer, [*rules, _no_value(layer, column)])


def _ring_outliers(layer: core.QgsVectorLayer, name: str) -> None:
    ring = core.QgsMarkerSymbol.createSimple(
        {"color": "0,0,0,0", "outline_color": RED, "outline_width": "0.6", "size": "7"}
    )
    ring.symbolLayer(0).setRenderingPass(1)  # over its neighbours
    renderer = core.QgsRuleBasedRenderer.convertFromRenderer(layer.renderer())
    rule = core.QgsRuleBasedRenderer.Rule(ring, 0, 0, f"{_quoted(name)} > 0", "Outlier")
    renderer.rootRule().appendChild(rule)
    layer.setRenderer(renderer)


def _no_value(layer: core.QgsVectorLayer, column: str) -> tuple[core.QgsSymbol, str, str]:
    return _plain_symbol(layer, GREY), f"{column} IS NULL", "No value: see its note"


def _plain_symbol(layer: core.QgsVectorLayer, colour: str) -> core.QgsSymbol:
    symbol = core.QgsSymbol.defaultSymbol(layer.geometryType())
    if isinstance(symbol, core.QgsMarkerSymbol):
        is_crowded = layer.featureCount() > 2000
        return marker("circle", 1.4 if is_crowded else 2.4, colour, "no" if is_crowded else "solid")
    symbol.setColor(QColor(colour))
    symbol.setWidth(0.5)
    return symbol


def marker(shape: str, size: float, colour: str, outline: str = "solid") -> core.QgsMarkerSymbol:
    """A simple marker of ``size`` mm, whose ``outline`` is ``solid`` or ``no``."""
    return core.QgsMarkerSymbol.createSimple(
        {
            "name": shape,
            "size": str(size),
            "color": colour,
            "outline_style": outline,
            "outline_color": INK,
        }
    )


def _set_rules(layer: core.QgsVectorLayer, rules: list[tuple[core.QgsSymbol, str, str]]) -> None:
    root = core.QgsRuleBasedRenderer.Rule(None)
    for symbol, condition, label in rules:
        root.appendChild(core.QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, label))
    layer.setRenderer(core.QgsRuleBasedRenderer(root))


def _round_typical(sizes: Floats) -> float:
    """A large but ordinary size, to one digit, so that the legend can name it."""
    known = sizes[np.isfinite(sizes)]
    return (float(f"{np.percentile(known, 90):.1g}") if known.size else 0.0) or 1.0
