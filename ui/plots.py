"""Maps and plots in the reports' one look. They use no pyplot, so they are safe in any thread."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ..algorithms.arrays import Flags, Floats, Integers, floats
from ..algorithms.earth.frames import wrap_longitude
from ..algorithms.grids import Extent, Grid, Metadata
from .palettes import BLUE, GREY, INK, ORANGE, RED, palette

_MAX_PIXELS = 900  # along one side of a map
_MAX_ARROWS = 1500
_SERIES = (BLUE, ORANGE, "#3a9a6c", RED, "#7a5aa6", GREY, "#8b6547", INK)


def new_plot(title: str, x_label: str, y_label: str, panel: Any = None) -> tuple[Figure, Axes]:
    """An empty plot in the reports' colours: a figure of its own, or the subfigure ``panel``."""
    figure = panel or Figure(figsize=(6.4, 4.8), constrained_layout=True)
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label)
    axes.set_title(title, loc="left", fontweight="bold", fontsize=11)
    axes.set_prop_cycle(color=_SERIES)
    axes.grid(color="#e4e8ec", linewidth=0.6)
    axes.set_axisbelow(True)
    for side in ("top", "right"):
        axes.spines[side].set_visible(False)
    return figure, axes


def histogram(title: str, series: Mapping[str, ArrayLike], label: str) -> Figure:
    """The distributions of some named series, on shared bins."""
    figure, axes = new_plot(title, label, "Count")
    known = {name: floats(v)[np.isfinite(floats(v))] for name, v in series.items()}
    pooled = np.concatenate(list(known.values()))
    bins = np.histogram_bin_edges(pooled, int(np.clip(math.sqrt(pooled.size), 8, 60))).tolist()
    for name, values in known.items():
        axes.hist(values, bins, label=name, alpha=0.9 if len(known) == 1 else 0.6)
    if len(known) > 1:
        axes.legend(frameon=False)
    return figure


class Map:
    """A map in longitude and latitude. Each method draws a layer and returns the map."""

    def __init__(self, title: str, extent: Extent, panel: Any = None) -> None:
        self.figure, self._axes = new_plot(title, "Longitude (°)", "Latitude (°)", panel)
        self._centre, latitude = extent.centre
        self._axes.set_aspect(1 / max(math.cos(math.radians(latitude)), 0.1))
        self._axes.ticklabel_format(useOffset=False)
        self._axes.locator_params(nbins=6)

    def grid(self, grid: Grid, label: str | None = None, band: int = 0) -> Map:
        """A band of a grid, in its quantity's colours."""
        stride = math.ceil(max(grid.lattice.shape) / _MAX_PIXELS)
        rows, columns = (np.arange(0, count, stride) for count in grid.lattice.shape)
        values = grid.bands[band, ::stride, ::stride]
        edges = [np.append(index, index[-1] + stride) - stride / 2 for index in (rows, columns)]
        longitude, latitude = grid.lattice.locate(edges[0][:, np.newaxis], edges[1])
        x = longitude if grid.lattice.is_graticule else self._x(longitude)
        x = x + 360 * round((self._centre - float(x.mean())) / 360)
        colours, scale = _colours(values, grid.metadata)
        mesh = self._axes.pcolormesh(x, latitude, values, cmap=colours, norm=scale)
        words = f"{grid.metadata.label[0].upper()}{grid.metadata.label[1:]} ({grid.metadata.unit})"
        self.figure.colorbar(mesh, ax=self._axes, label=label or words, shrink=0.8)
        return self

    def values(
        self, longitude: Floats, latitude: Floats, values: Floats, label: str, *, sd: bool = False
    ) -> Map:
        """Points coloured by value: about zero if they have both signs, as magnitudes if ``sd``."""
        colours, scale = _colours(values, Metadata(is_sd=sd))
        size = float(np.clip(12_000 / values.size, 2, 45))
        dots = self._axes.scatter(
            self._x(longitude), latitude, size, values, cmap=colours, norm=scale, zorder=3
        )
        dots.set(edgecolor=INK, linewidth=0.4 if values.size < 2000 else 0)
        self.figure.colorbar(dots, ax=self._axes, label=label, shrink=0.8)
        return self

    def marks(
        self,
        longitude: Floats,
        latitude: Floats,
        label: str,
        where: Flags | None = None,
        kind: str = "outlier",
    ) -> Map:
        """Points in the legend, as an ``outlier`` (a red ring), ``control`` or a plain ``dot``."""
        chosen = slice(None) if where is None else where
        marker, size, face, edge = {
            "outlier": ("o", 110, "none", RED),
            "control": ("^", 70, ORANGE, INK),
            "dot": (".", 8, INK, "none"),
        }[kind]
        if latitude[chosen].size:
            place = self._x(longitude[chosen]), latitude[chosen]
            self._axes.scatter(
                *place, size, marker=marker, facecolor=face, edgecolor=edge, label=label, zorder=4
            )
            self._axes.legend(fontsize=8, loc="upper right")
        return self

    def sides(self, longitude: Floats, latitude: Floats, pairs: Integers) -> Map:
        """Lines between the points whose indices are the rows of ``pairs``."""
        ends = np.column_stack([self._x(longitude), latitude])[pairs]
        self._axes.add_collection(LineCollection(list(ends), colors=GREY, linewidths=0.5))
        self._axes.autoscale_view()
        return self

    def arrows(self, longitude: Floats, latitude: Floats, xi: Floats, eta: Floats) -> Map:
        """Deflections in arcseconds as arrows towards the astronomical zenith, with a scale."""
        shown = np.flatnonzero(np.isfinite(xi + eta))[:: math.ceil(xi.size / _MAX_ARROWS)]
        if shown.size:
            typical = float(f"{np.percentile(np.hypot(xi, eta)[shown], 90):.1g}") or 1.0
            place = self._x(longitude[shown]), latitude[shown]
            arrows = self._axes.quiver(
                *place, eta[shown], xi[shown], scale=typical * 14, width=0.003, zorder=3
            )
            self._axes.quiverkey(arrows, 0.9, 1.03, typical, f"{typical:g}″", labelpos="E")
            self._axes.margins(0.08)
        return self

    def _x(self, longitude: Floats) -> Floats:
        return wrap_longitude(longitude, self._centre)


def _colours(values: Floats, metadata: Metadata) -> tuple[LinearSegmentedColormap, Normalize]:
    colours, low, high = palette(values, metadata)
    return LinearSegmentedColormap.from_list("geoidkit", colours), Normalize(low, high)
