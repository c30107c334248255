"""One page for a fit of thousands of variables: its strongest groups and loadings by name, its spectrum and chain."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from lrs.analysis.figure_parts import COLOUR_MAP, draw_chains, labels, leave_empty, new_page
from lrs.analysis.rotation import rotate
from lrs.core.types import Array
from lrs.presentation.style import BLUE, GREY, WIDTH
from lrs.result.factored import FactoredFit
from lrs.result.pairs import Pairs, selected_pairs

_MODULE_GRID = (2, 3)
_LARGEST_MODULE = 8
_SEARCHED_PAIRS = 50_000  # the strongest
_NAMED_FACTORS = 10
_NAMED_LOADINGS = 30
_LONGEST_NAME = 22


def wide_figure(fit: FactoredFit, fonts: Sequence[str]) -> Figure:
    """The figure, drawn without any q x q matrix."""
    figure = new_page(fit, WIDTH, 8.6)
    grid = figure.add_gridspec(2, 1, height_ratios=[1, 1.15])
    top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    _draw_modules(top, fit, fonts)
    panels = bottom.subplot_mosaic([["loadings", "spectrum"], ["loadings", "chains"]])
    deviations = np.sqrt(fit.variances(rough=True))[:, None]
    _draw_loadings(panels["loadings"], rotate(fit.loadings / deviations, "varimax").loadings, fit.names, fonts)
    _draw_spectrum(panels["spectrum"], fit.factors / deviations, fit.rank)
    if "log_likelihood" in fit.traces:
        draw_chains(panels["chains"], fit.traces["log_likelihood"])
    else:
        leave_empty(panels["chains"], "(d) The chain", "No draws were kept")
    return figure


def strongest_modules(pairs: Pairs, count: int) -> list[nx.Graph]:
    """The `count` groups whose pairs have the largest sum of squared strengths. An edge's `strength` is its pair's.

    Groups grow by joining pairs, the strongest first, for as long as each stays small enough to be read.
    """
    edges = list(
        zip(*(part[:_SEARCHED_PAIRS].tolist() for part in (pairs.first, pairs.second, pairs.values)), strict=True)
    )
    groups = nx.utils.UnionFind()
    for i, j, _ in edges:
        if groups[i] != groups[j] and groups.weights[groups[i]] + groups.weights[groups[j]] <= _LARGEST_MODULE:
            groups.union(i, j)
    inner: dict[int, list[tuple[int, int, dict[str, float]]]] = {}
    for i, j, strength in edges:
        if groups[i] == groups[j]:
            inner.setdefault(groups[i], []).append((i, j, {"strength": strength}))
    ranked = sorted(inner.values(), key=lambda module: -sum(data["strength"] ** 2 for _, _, data in module))
    return [nx.Graph(module) for module in ranked[:count]]


def _draw_modules(part: SubFigure, fit: FactoredFit, fonts: Sequence[str]) -> None:
    pairs = selected_pairs(fit)
    if not fit.pair_count:
        leave_empty(part.subplots(), "(a) The strongest groups", "No pairs were selected")
        return
    title = f"(a) The strongest groups of up to {_LARGEST_MODULE} variables, from {fit.pair_count:,} selected pairs"
    part.suptitle(title, x=0.01, ha="left", fontsize=8.5)
    panels = list(part.subplots(*_MODULE_GRID).flat)
    modules = strongest_modules(pairs, len(panels))
    nodes = [node for module in modules for node in module]
    names = dict(zip(nodes, labels(fit.names, nodes, fonts, _LONGEST_NAME), strict=True))
    colours = ScalarMappable(Normalize(-1, 1), COLOUR_MAP)
    for axes in panels:
        axes.set(xlim=(-1.7, 1.7), ylim=(-1.3, 1.3))
        axes.set_axis_off()
    for axes, module in zip(panels, modules, strict=False):
        _draw_module(axes, module, names, colours)
    part.colorbar(colours, ax=panels, shrink=0.7, label=pairs.measure.capitalize())


def _draw_module(axes: Axes, module: nx.Graph, names: dict[int, str], colours: ScalarMappable) -> None:
    """The variables stand on a circle, with neighbours side by side."""
    angles = np.pi / 2 + 2 * np.pi * np.arange(len(module)) / len(module)
    places = dict(zip(nx.dfs_preorder_nodes(module), np.c_[np.cos(angles), np.sin(angles)], strict=True))
    for i, j, strength in module.edges(data="strength"):
        x, y = np.transpose([places[i], places[j]])
        axes.plot(x, y, color=colours.to_rgba(strength), linewidth=1 + 3 * abs(strength))
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": GREY, "linewidth": 0.4}
    for node, (x, y) in places.items():
        axes.text(x, y, names[node], ha="center", va="center", fontsize=6 if len(names[node]) < 14 else 4.5, bbox=box)


def _draw_loadings(axes: Axes, loadings: Array, names: Sequence[str], fonts: Sequence[str]) -> None:
    if not loadings.size:
        leave_empty(axes, "(b) Loadings", "No factors")
        return
    shown = loadings[:, :_NAMED_FACTORS]
    factors = shown.shape[1]
    leaders = np.argsort(-np.abs(shown), axis=0)[: _NAMED_LOADINGS // factors]
    rows = list(dict.fromkeys(leaders.T.ravel().tolist()))
    sns.heatmap(
        shown[rows],
        ax=axes,
        vmin=-1,
        vmax=1,
        cmap=COLOUR_MAP,
        xticklabels=[str(k + 1) for k in range(factors)],
        yticklabels=labels(names, rows, fonts, _LONGEST_NAME),
        cbar_kws={"shrink": 0.6, "label": "Loading, in standard deviations"},
    )
    axes.tick_params(length=0, labelrotation=0)
    axes.set_xlabel("Factor" if factors == loadings.shape[1] else f"The first {factors} factors")
    axes.set_title(f"(b) The largest {'varimax ' * (factors > 1)}loadings")


def _draw_spectrum(axes: Axes, factors: Array, rank: int) -> None:
    title = "(c) Spectrum of the low-rank part"
    if not factors.size:
        leave_empty(axes, title, "No factors")
        return
    shares = 100 * np.linalg.svd(factors, compute_uv=False) ** 2 / len(factors)
    palette = {"Counted in the rank": BLUE, "Too weak to count": GREY}
    kinds = np.repeat(list(palette), [rank, len(shares) - rank])
    sns.barplot(x=np.arange(1, len(shares) + 1), y=shares, hue=kinds, palette=palette, native_scale=True, ax=axes)
    axes.set(xlabel="Factor", ylabel="Share of the variance (%)")
    axes.set_title(title)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
