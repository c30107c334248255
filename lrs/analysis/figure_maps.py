"""The report's heat maps. They grow with the number of variables, so that every name can be read."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from lrs.analysis.figure_parts import COLOUR_MAP, labels
from lrs.analysis.findings import MOST_MAPPED, Findings
from lrs.analysis.network import listed_pairs
from lrs.analysis.ordering import module_order
from lrs.core.types import Array
from lrs.presentation.style import GREY, WIDTH

_LONGEST_NAME = 30
_MOST_FACTORS = 10
_LEAST_ROW, _LARGEST_ROW = 0.085, 0.4  # inches
_POINTS = 72  # in an inch


class _Sheet:
    """A figure around one square map of these names. It is laid out by hand, which is far quicker for so many."""

    def __init__(self, names: list[str], side_columns: int = 0) -> None:
        row = float(np.clip(0.65 * WIDTH / len(names), _LEAST_ROW, _LARGEST_ROW))
        self.names, self.name_size, self.side = names, min(8.0, 0.85 * _POINTS * row), row * len(names)
        self.zoom = max(1.0, self.side / (0.8 * WIDTH))  # titles stay legible when the whole is shrunk to a page
        self.text_size, self.gap = 8 * self.zoom, 0.15 * self.zoom
        self.margin = 0.15 + 0.75 * self.name_size / _POINTS * max(map(len, names))
        self.strip = 1.2 * self.gap * side_columns
        width = self.margin + self.side + self.strip + 7 * self.gap
        self.figure = Figure(figsize=(max(width, 0.7 * WIDTH), self.margin + self.side + 3 * self.gap))

    def axes(self, left: float, width: float, height_share: float = 1.0) -> Axes:
        """A panel that is level with the map, `left` inches from the map's left edge."""
        across, up = self.figure.get_size_inches()
        box = (self.margin + left) / across, 3 * self.gap / up, width / across, height_share * self.side / up
        return self.figure.add_axes(box)

    def draw_square(self, matrix: Array, title: str, limit: float = 1.0) -> Axes:
        axes = self.axes(0.0, self.side)
        mesh, places = _mesh(axes, matrix, limit), np.arange(len(matrix)) + 0.5
        axes.set(xticks=[], yticks=[])
        for place, name in zip(places, self.names, strict=True):  # plain texts cost a fraction of what ticks do
            axes.text(-0.3, place, name, ha="right", va="center", size=self.name_size)
            axes.text(place, -0.3, name, ha="center", va="bottom", size=self.name_size, rotation=90)
        axes.set_xlabel(title, size=self.text_size)
        scale = self.axes(self.side + self.strip + 2 * self.gap, 0.7 * self.gap, 0.6)
        self.figure.colorbar(mesh, scale).ax.tick_params(labelsize=0.9 * self.text_size)
        return axes


def _mesh(axes: Axes, matrix: Array, limit: float) -> QuadMesh:
    mesh = axes.pcolormesh(matrix, cmap=COLOUR_MAP, vmin=-limit, vmax=limit)
    axes.invert_yaxis()
    axes.spines[:].set_visible(True)
    return mesh


def correlation_map(found: Findings, fonts: Sequence[str]) -> Figure:
    """The correlations in the order of their clusters, and beside them each variable's varimax loadings."""
    order, correlations = found.clustered
    loadings = found.rotations["varimax"].loadings[order, :_MOST_FACTORS]
    count = loadings.shape[1]
    sheet = _Sheet(labels(found.fit.names, order, fonts, _LONGEST_NAME), count)
    sheet.draw_square(correlations, "Correlation")
    if count:
        axes = sheet.axes(sheet.side + sheet.gap, sheet.strip)
        _mesh(axes, loadings, 1.0)
        axes.set_xticks(np.arange(count) + 0.5, [str(k + 1) for k in range(count)], size=0.9 * sheet.text_size)
        axes.set_yticks([])
        axes.tick_params(length=0)
        axes.set_xlabel("Factor", size=0.9 * sheet.text_size)
    return sheet.figure


def pair_map(found: Findings, fonts: Sequence[str]) -> Figure:
    """The strengths of the selected pairs, with a frame around each module. The fit must have an edge."""
    fit, order = found.fit, module_order(found.modules, MOST_MAPPED)
    pairs, places = listed_pairs(fit), np.full(fit.q, -1)
    places[order] = np.arange(len(order))
    first, second = places[pairs.first], places[pairs.second]
    shown, strengths = (first >= 0) & (second >= 0), np.full((len(order), len(order)), np.nan)
    strengths[first[shown], second[shown]] = strengths[second[shown], first[shown]] = pairs.values[shown]
    sheet = _Sheet(labels(fit.names, order, fonts, _LONGEST_NAME))
    limit = float(np.nanmax(np.abs(strengths), initial=0.1))
    axes = sheet.draw_square(strengths, f"{pairs.measure.capitalize()} of the selected pairs", limit)
    sizes = np.unique(found.modules["module"].to_numpy()[order], return_counts=True)[1]
    for start, size in zip(np.cumsum(sizes) - sizes, sizes, strict=True):
        axes.add_patch(Rectangle((start, start), size, size, fill=False, edgecolor=GREY, linewidth=0.5 * sheet.zoom))
    return sheet.figure
