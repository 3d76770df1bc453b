"""How points and lines look: residuals by size, deflections as arrows, the rest by colour."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from qgis import core
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor

from ..algorithms.arrays import Floats
from ..algorithms.metadata import Metadata
from .palettes import BLUE, GREY, INK, ORANGE, RED, palette

# The fields to draw, the most telling first.
_ARROWS = (("xi_res", "eta_res"), ("xi", "eta"))
_BY_SIZE = ("residual", "cross")
_BY_COLOUR = ("isostatic", "complete", "bouguer", "zeta", "helmert", "d_up", "geoid")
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
        is_points = isinstance(_default_symbol(layer), core.QgsMarkerSymbol)
        described = [f for f in fields.values() if f.metadata and not f.metadata.is_sd]
        sized = [fields[key] for key in _BY_SIZE if key in fields]
        coloured = [fields[key] for key in _BY_COLOUR if key in fields]
        pairs = [(fields[xi], fields[eta]) for xi, eta in _ARROWS if {xi, eta} <= fields.keys()]
        if is_points and pairs and "zeta" not in fields:
            xi, eta = pairs[0]
            draw_arrows(layer, xi.name, eta.name, xi.values, eta.values)
        elif is_points and sized:
            _draw_by_size(layer, sized[0])
        elif shown := sized + coloured + (described if is_points else []):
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
    # Two plain markers, since the legend cannot show QGIS's own vector field symbol.
    symbol, head = marker("line", length, INK), marker("triangle", length / 4, INK, outline="no")
    symbol.symbolLayer(0).setStrokeWidth(0.25)
    symbol.symbolLayer(0).setOffset(QPointF(0, -length / 2))
    head.symbolLayer(0).setOffset(QPointF(0, -length * 0.9))
    symbol.appendSymbolLayer(head.symbolLayer(0).clone())
    north, east = _quoted(xi), _quoted(eta)
    size = f"coalesce(sqrt({north} ^ 2 + {east} ^ 2) * {length / typical!r}, 0)"
    symbol.setDataDefinedSize(core.QgsProperty.fromExpression(size))
    symbol.setDataDefinedAngle(core.QgsProperty.fromExpression(f"degrees(atan2({east}, {north}))"))
    _set_rules(layer, [(symbol, f"{north} IS NOT NULL", f"{typical:g}″"), _no_value(layer, north)])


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
    column, between = _quoted(field.name), list(zip(edges, edges[1:]))
    classes = [
        (f"{column} < {edges[0]}", f"below {edges[0]}: {field.label}"),
        *((f"{column} >= {a} AND {column} < {b}", f"{a} to {b}") for a, b in between),
        (f"{column} >= {edges[-1]}", f"from {edges[-1]}"),
    ]
    rules = [(_plain_symbol(layer, colour), *rule) for colour, rule in zip(colours, classes)]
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


def _default_symbol(layer: core.QgsVectorLayer) -> core.QgsSymbol:
    return core.QgsSymbol.defaultSymbol(layer.geometryType())


def _plain_symbol(layer: core.QgsVectorLayer, colour: str) -> core.QgsSymbol:
    symbol = _default_symbol(layer)
    if isinstance(symbol, core.QgsMarkerSymbol):
        is_crowded = layer.featureCount() > 2000
        return marker("circle", 1.4 if is_crowded else 2.4, colour, "no" if is_crowded else "solid")
    symbol.setColor(QColor(colour).darker(115))  # a line has no outline to show the palest class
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
