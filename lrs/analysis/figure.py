"""One page that shows a fit: its correlations, its selected pairs, its loadings, and its chain."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import cast

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from lrs.analysis.figure_network import MOST_NODES, draw_network
from lrs.analysis.figure_parts import COLOUR_MAP, FONTS, draw_chains, labels, leave_empty, new_page
from lrs.analysis.local_factors import get_residual_loadings
from lrs.analysis.modules import modules
from lrs.analysis.ordering import cluster_order
from lrs.analysis.rotation import rotated_loadings
from lrs.core.fit import Fit
from lrs.core.types import Array, Indices
from lrs.presentation.style import BLUE, WIDTH, journal_style, save_figure
from lrs.result.factored import FactoredFit
from lrs.result.pairs import correlation, selected_pairs
lazy from lrs.analysis.figure_wide import wide_figure

_MOST_NAMES = 50
_LONGEST_NAME = 60
_MAX_FACTOR_TICKS = 10
_NETWORK_HEIGHT = 4.6  # inches
_MOST_MAPPED = 500  # variables of a factored fit: beyond this a heat map of its pairs shows nothing


@contextmanager
def figure_style() -> Iterator[list[str]]:
    """The journal style, with whichever of our fonts are installed; yields those."""
    installed = {font.name for font in font_manager.fontManager.ttflist}
    fonts = [name for name in FONTS if name in installed]
    with journal_style(), mpl.rc_context({"font.family": fonts}):
        yield fonts


def write_summary_figure(fit: Fit, paths: Iterable[Path], note: str = "") -> None:
    """Save the fit's figure to each path, with `note` at its foot."""
    with figure_style() as fonts:
        save_figure(summary_figure(fit, fonts), paths, note)


def styled_summary_figure(fit: Fit) -> Figure:
    """The fit's figure, as `write_summary_figure` draws it."""
    with figure_style() as fonts:
        return summary_figure(fit, fonts)


def summary_figure(fit: Fit, fonts: Sequence[str] = FONTS[:1]) -> Figure:
    """The fit's figure in the current style. A name that none of `fonts` can draw gives way to its position."""
    if not fit.has_covariance:
        return network_figure(fit, modules(fit), fonts)
    small = fit.q <= _MOST_MAPPED and fit.pair_count and np.count_nonzero(fit.support.any(axis=0)) <= MOST_NODES
    return panels_figure(fit, fonts, with_network=bool(small))


def network_figure(fit: Fit, nodes: pd.DataFrame, fonts: Sequence[str]) -> Figure:
    """The network alone, given `nodes`, which is `fit.modules()`."""
    figure = new_page(fit, WIDTH, _NETWORK_HEIGHT + 0.4)
    draw_network(figure.subplots(), fit, nodes, fonts)
    return figure


def panels_figure(fit: Fit, fonts: Sequence[str], with_network: bool = False) -> Figure:
    """The four panels of a fit that has a covariance, and below them perhaps its network."""
    q = fit.q
    if fit.factored and q > _MOST_MAPPED:
        return wide_figure(cast(FactoredFit, fit), fonts)
    correlations = correlation(fit.covariance)
    order = np.arange(q) if q <= _MOST_NAMES else cluster_order(correlations)
    names = labels(fit.names, order, fonts, _LONGEST_NAME) if q <= _MOST_NAMES else []
    margin = 0.07 * max(map(len, names), default=0) * _name_size(q) / 7  # inches that the names take
    heights = [6.4 + margin, *[_NETWORK_HEIGHT] * with_network]
    figure = new_page(fit, WIDTH + 2 * margin, sum(heights))
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    top = figure.add_subfigure(grid[0])
    (total, sparse), (loadings, last) = top.subplots(2, 2)
    if with_network:
        draw_network(figure.add_subfigure(grid[1]).subplots(), fit, modules(fit), fonts, "(e) ")

    pairs = selected_pairs(fit)
    image = _heat_map(total, correlations[np.ix_(order, order)], names, "(a) Correlation")
    title = (
        f"(b) {pairs.measure.capitalize()}\nof the {len(pairs.first):,} selected pair{'s' * (len(pairs.first) != 1)}"
    )
    strengths = np.full((q, q), np.nan)
    strengths[pairs.first, pairs.second] = strengths[pairs.second, pairs.first] = pairs.values
    _heat_map(sparse, strengths[np.ix_(order, order)], names, title)
    for axes in (total, sparse):
        axes.set_box_aspect(1)
        _name_ticks(axes.xaxis, names, rotation=90)
    top.colorbar(image, ax=[total, sparse], shrink=0.7, label="Scale of (a) to (c)")

    _draw_loadings(loadings, fit, order, names)
    if "log_likelihood" in fit.traces:
        draw_chains(last, fit.traces["log_likelihood"])
    else:
        _draw_eigenvalues(last, fit.covariance)
    return figure


def _name_size(q: int) -> float:
    return min(7.0, 170 / q)


def _name_ticks(axis: mpl.axis.Axis, names: list[str], rotation: int = 0) -> None:
    if names:
        axis.set_ticks(range(1, len(names) + 1), names, rotation=rotation, fontsize=_name_size(len(names)))
        axis.set_tick_params(length=0)
    else:
        axis.set_label_text("Variable, in the order of the clusters")


def _heat_map(axes: Axes, matrix: Array, names: list[str], title: str) -> AxesImage:
    rows, columns = matrix.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    image = axes.imshow(matrix, cmap=COLOUR_MAP, vmin=-1, vmax=1, extent=extent, aspect="auto", interpolation="nearest")
    axes.set_title(title)
    axes.spines[:].set_visible(True)
    _name_ticks(axes.yaxis, names)
    return image


def _draw_loadings(axes: Axes, fit: Fit, order: Indices, names: list[str]) -> None:
    """Draw the varimax loadings, and beside them those of the local factors that are not in the rank."""
    factor_count, local_loadings = fit.loadings.shape[1], get_residual_loadings(fit)
    title = f"(c) {'Varimax loadings' if factor_count > 1 else 'Loadings'}, in standard deviations"
    if not factor_count and not local_loadings:
        leave_empty(axes, title, "No factors")
        return
    loadings = np.column_stack([rotated_loadings(fit, "varimax"), *local_loadings.values()])
    _heat_map(axes, loadings[order], names, title)
    tick_labels = [*map(str, range(1, factor_count + 1)), *(f"L{number}" for number in local_loadings)]
    step = math.ceil(len(tick_labels) / _MAX_FACTOR_TICKS)
    axes.set_xticks(range(1, len(tick_labels) + 1, step), tick_labels[::step])
    if factor_count and local_loadings:
        axes.axvline(factor_count + 0.5, color="black", linewidth=0.8)
        axes.set_xlabel("Factor, and local factor (L)")
    else:
        axes.set_xlabel("Factor" if factor_count else "Local factor")


def _draw_eigenvalues(axes: Axes, covariance: Array) -> None:
    values = np.linalg.eigvalsh(np.nan_to_num(correlation(covariance)))[::-1]
    axes.plot(np.arange(1, len(values) + 1), values, ".-", color=BLUE)
    axes.set(xlabel="Order", ylabel="Eigenvalue")
    axes.set_title("(d) Eigenvalues of the correlation")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
