"""The figures of chains: their scalar traces, and their final ranks against their start ranks."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
lazy import seaborn

from lrs.core.fit import Fit
from lrs.core.types import Array
from lrs.presentation.style import COLOURS, VERMILION, WIDTH, letter, panels, shared_legend
from lrs_study.tables.summary import CELL_KEYS
from lrs_study.tables.titles import get_dataset_title, get_estimator_title, get_scenario_title

_TRACES = {
    "log_likelihood": "Log-likelihood",
    "rank": "Rank",
    "leading_eigenvalue": "Leading\neigenvalue of L",
    "pairs": "Non-zero pairs",
    "lambda": "λ",
}
_MAX_PLOTTED_DRAWS = 500  # draws of one chain; more would print as a solid band

_AUTOMATIC_STARTS = {"default": "auto", "free": "free"}


def _draw_trace(axes: Axes, values: Array, colour: str) -> None:
    """Draw evenly spaced `values`, and the running mean of all of them."""
    draws = np.arange(1, len(values) + 1)
    thinning = slice(None, None, -(-len(values) // _MAX_PLOTTED_DRAWS))
    axes.plot(draws[thinning], values[thinning], color=colour, linewidth=0.4, alpha=0.55)
    axes.plot(draws[thinning], (np.cumsum(values) / draws)[thinning], color=colour, linewidth=1.3)


def _draw_ranks(axes: Axes, ranks: Array, colour: str) -> None:
    """Draw every change in `ranks`, since thinning would hide a short visit."""
    indices = np.unique([0, *(np.flatnonzero(np.diff(ranks)) + 1), len(ranks) - 1])
    axes.step(indices + 1, ranks[indices], where="post", color=colour, linewidth=1.3 if len(indices) < 50 else 0.4)


def _draw_row(axes: Axes, margin: Axes, name: str, chains: Array) -> None:
    """Draw the traces `chains` of the scalar `name` on `axes`, and their histograms on `margin`."""
    low, high = chains.min(), chains.max()
    is_integer = name in ("rank", "pairs")
    width = max(1, (high - low) // 25)  # of a bin of whole numbers
    bins = np.arange(low - 0.5, high + 0.5 + width, width) if is_integer else np.histogram_bin_edges(chains, 30)
    for values, colour in zip(chains, cycle(COLOURS)):
        (_draw_ranks if name == "rank" else _draw_trace)(axes, values, colour)
        margin.hist(values, list(bins), orientation="horizontal", histtype="stepfilled", color=colour, alpha=0.45)
    if name == "rank":
        axes.set_ylim(low - 1.1, high + 1.1)
    axes.yaxis.set_major_locator(MaxNLocator(4, integer=is_integer))
    axes.set_xlim(0, chains.shape[1])


def draw_traces(fits: Sequence[Fit], dataset: str, labels: list[str]) -> Figure:
    """Return a column for each of `fits` to `dataset`, named by `labels`: a row per scalar and a colour per chain."""
    traces = {label: fit.traces for label, fit in zip(labels, fits, strict=True)}
    trace_names = [name for name in _TRACES if any(name in fit_traces for fit_traces in traces.values())]
    figure = Figure(figsize=(max(WIDTH, 2.6 * len(fits)), 0.7 + 1.0 * len(trace_names)), layout="constrained")
    grid = figure.subplots(len(trace_names), 2 * len(fits), squeeze=False, width_ratios=[7, 1] * len(fits))
    for column, margins, (label, fit_traces) in zip(grid.T[::2], grid.T[1::2], traces.items(), strict=True):
        last = [name for name in trace_names if name in fit_traces][-1]
        for axes, margin, name in zip(column, margins, trace_names, strict=True):
            margin.set_axis_off()
            if name not in fit_traces:
                axes.set_axis_off()
                continue
            margin.sharey(axes)
            _draw_row(axes, margin, name, fit_traces[name])
            axes.set(ylabel=_TRACES[name], xlabel="Draw after burn-in" if name == last else "")
            axes.tick_params(labelbottom=name == last)
        column[0].set_title(f"{get_dataset_title(dataset)}: {get_estimator_title(label)}")
    figure.align_ylabels()
    return figure


def draw_start_ranks(chain_ranks: pd.DataFrame) -> Figure:
    """Return a panel for each cell of `chain_ranks`, which counts the chains by their start and their final rank."""
    data = chain_ranks.sort_values(["start", "start_rank"], kind="stable")
    data["column"] = data["start"].map(_AUTOMATIC_STARTS).fillna(data["start_rank"].astype(str))
    ranks = range(int(data[["final_rank", "true_rank"]].max(axis=None)) + 1)
    max_count = data.groupby([*CELL_KEYS, "column"]).size().max()
    cells = data.sort_index().groupby(CELL_KEYS, sort=False)
    figure, grid = panels(len(cells), 2 if len(cells) == 4 else 3, 2.6)
    for index, (axes, ((scenario, q, n), chains)) in enumerate(zip(grid, cells, strict=True)):
        counts = pd.crosstab(chains["final_rank"], chains["column"]).reindex(ranks, columns=data["column"].unique())
        shades = {"cmap": "Blues", "vmin": 0, "vmax": max_count, "cbar": False}
        seaborn.heatmap(counts[counts > 0], ax=axes, annot=True, fmt=".0f", linewidths=1, yticklabels=True, **shades)
        truth = chains["true_rank"].iloc[0]
        axes.axhspan(truth, truth + 1, facecolor="none", edgecolor=VERMILION, clip_on=False, label="True rank")
        axes.axvline(counts.columns.isin(_AUTOMATIC_STARTS.values()).sum(), color="0.5", linewidth=0.6, linestyle=":")
        axes.set(title=f"{letter(index)} {get_scenario_title(str(scenario))}, q = {q}, n = {n}", ylim=(0, len(ranks)))
        axes.set(xlabel="Start", ylabel="" if index else "Final rank (cells count chains)")
        axes.tick_params(labelrotation=0, length=0)
        axes.spines[["left", "bottom"]].set_visible(True)
    key = "auto: start chosen from the data; free: the same, with free rank moves; a number: a set rank"
    grid[0].plot([], [], " ", label=key)
    shared_legend(figure)
    return figure
