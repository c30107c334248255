"""The figures of scenarios: mean losses, one sweep, and several sweeps side by side."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from lrs.presentation.style import COLOURS, MARKERS, WIDTH, label_rows, panels, shared_legend
from lrs_study.metrics import METRIC
from lrs_study.tables.caveats import describe_mixed_truths
from lrs_study.tables.summary import (
    choose_loss_metric,
    compute_relative_losses,
    format_swept_value,
    group_by_cell,
    summarise,
)
from lrs_study.tables.titles import get_estimator_title, get_key_title, get_scenario_title, get_title

_LOSSES = {metric: METRIC[metric].title for metric in ("frobenius", "l1")}

_DEFAULT_METRICS = ("frobenius", "correlation_frobenius", "rank", "average_precision", "recall", "fdp", "failures")
_FRACTION_METRICS = ("fdp", "fdp_half", "average_precision", "auroc", "mcc", "recall")
_KEY_TITLES = {
    "q": "Variables, q",
    "n": "Rows, n",
    "fdr": "Nominal false discovery rate",
    "gaps.share": "Share of values missing",
    "outliers.share": "Share of outlying rows",
    "low_rank.scale": "Scale of the factors",
    "settings.rank": "Fixed rank",
}
_COUNT_METRICS = ("pairs", "fn", "fp", "fn_half", "fp_half")
_TRUE_RANK = "True rank"
_COLOURS = (*COLOURS, "black")
_MAX_COLUMNS, _MAX_FACETS, _MAX_TICKS = 4, 12, 8
_LOG_SWEEP_RATIO, _LOG_COUNT_RATIO = 10, 30  # ratios of values beyond which an axis becomes logarithmic

_RECOVERY_METRICS = {metric: METRIC[metric].title for metric in ("rank", "fp", "fn")}


def _draw_losses(axes: Axes, losses: pd.DataFrame, estimators: list[str]) -> None:
    """Draw a group of bars for each size in `losses`, with a bar for each of `estimators`."""
    if losses.empty:
        axes.text(0.5, 0.5, "No fit gave a covariance", ha="center", va="center", transform=axes.transAxes)
        return
    sizes = list(dict.fromkeys(zip(losses["q"], losses["n"], strict=True)))
    thickness = 0.8 / losses["estimator"].nunique()
    for position, (label, rows) in enumerate(losses.groupby("estimator", sort=False)):
        groups = np.array([sizes.index(size) for size in zip(rows["q"], rows["n"], strict=True)])
        cycle_count, index = divmod(estimators.index(label), len(COLOURS))
        bars = axes.barh(
            groups - 0.4 + (position + 0.5) * thickness,
            rows["mean"],
            thickness,
            xerr=2 * rows["mcse"].fillna(0),
            error_kw={"linewidth": 0.7},
            color=COLOURS[index],
            edgecolor="white",
            linewidth=0.4,
            hatch="///" * cycle_count,
            label=f" {get_estimator_title(label)}",  # a legend skips a label that starts with an underscore
        )
        axes.bar_label(bars, fmt=lambda mean: f"{mean:#.3g}".rstrip("."), padding=2, fontsize=6)
    label_rows(axes, [f"q = {q}, n = {n}" for q, n in sizes])
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.1)


def draw_mean_losses(summary: pd.DataFrame) -> Figure:
    """Return a row of panels for each scenario in `summary`: mean losses, with whiskers of two Monte Carlo errors."""
    estimators = list(summary["estimator"].unique())
    scenarios = summary.groupby("scenario", sort=False)
    heights = [0.12 * min((rows["metric"] == "frobenius").sum(), 60) + 0.1 for _, rows in scenarios]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.45 * len(heights) + 0.6), layout="constrained")
    grid = figure.subplots(len(heights), 2, squeeze=False, sharey="row", height_ratios=heights)
    for pair, (scenario, rows) in zip(grid, scenarios, strict=True):
        for axes, (metric, name) in zip(pair, _LOSSES.items(), strict=True):
            _draw_losses(axes, rows[rows["metric"] == metric], estimators)
            axes.set_title(f"{get_scenario_title(str(scenario))}: {name}")
    for axes in grid[-1]:
        axes.set_xlabel("Mean ± 2 Monte Carlo errors")
    shared_legend(figure)
    return figure


def _set_x_axis(axes: Axes, values: pd.Series) -> pd.Series:
    """Set the ticks of `axes`, and return the x of each of `values`. Non-numeric values are spaced evenly, in order."""
    texts, numbers = values.map(format_swept_value), pd.to_numeric(values.map(format_swept_value), errors="coerce")
    if numbers.isna().any():
        names = list(texts.unique())
        is_long = sum(map(len, names)) > 20
        tick_labels = [name if len(name) < 40 else f"{name[:18]}...{name[-18:]}" for name in names]
        axes.set_xticks(
            range(len(names)), tick_labels, rotation=25 * is_long, ha="right" if is_long else "center", fontsize=6
        )
        return texts.map(names.index)
    if numbers.min() > 0 and numbers.max() > _LOG_SWEEP_RATIO * numbers.min():
        axes.set_xscale("log")
    if len(ticks := numbers.unique()) <= _MAX_TICKS:
        axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        axes.set_xticks([], minor=True)
    return numbers


def _get_axis_title(key: str, scenario: str = "") -> str:
    """Return the title of the `key` that `scenario` sweeps, by default in words: `Residual correlation`."""
    words = key.rpartition("options.")[2].replace(".", " ").replace("_", " ")
    return get_key_title(scenario, key, _KEY_TITLES.get(key, words[:1].upper() + words[1:]))


def get_line_style(label: str, estimators: Sequence[str]) -> dict[str, Any]:
    """Return the line properties of `label`, which depend on its index in `estimators`."""
    index = estimators.index(label)
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": ("-", "--", ":")[index // len(_COLOURS) % 3],
        "markersize": 2.5,
        "label": f" {get_estimator_title(label)}",  # a legend skips a label that starts with an underscore
        "gid": label,
        "zorder": 2 + 1 / (1 + index),
    }


def _draw_lines(axes: Axes, means: pd.DataFrame, key: str, estimators: Sequence[str]) -> None:
    """Draw a line for each estimator in `means` against the column `key`.

    Its band is two Monte Carlo errors wide on each side, clipped to the metric's range.
    """
    metric = means["metric"].iloc[0] if "metric" in means else ""
    lower_bound = -1 if metric == "mcc" else 0
    upper_bound = 100 if metric.endswith("_percent") else 1 if metric in _FRACTION_METRICS else None
    for label, rows in means.assign(x=_set_x_axis(axes, means[key])).sort_values("x").groupby("estimator"):
        style, mean = get_line_style(str(label), estimators), rows["mean"].replace([np.inf, -np.inf], np.nan)
        band = ((mean + side * 2 * rows["mcse"].fillna(0)).clip(lower_bound, upper_bound) for side in (-1, 1))
        axes.fill_between(rows["x"], *band, color=style["color"], alpha=0.13, linewidth=0)
        axes.plot(rows["x"], mean, **style)


def _summarise_with_true_ranks(scores: pd.DataFrame) -> pd.DataFrame:
    """Return the summary of `scores`, with each cell's mean true rank in the column `true_rank`."""
    cells = [summarise(fits).assign(true_rank=fits["true_rank"].mean()) for _, fits in group_by_cell(scores)]
    return pd.concat([cell for cell in cells if len(cell)] or cells, ignore_index=True)


def _draw_true_rank(axes: Axes, means: pd.DataFrame, key: str) -> None:
    """Draw the true rank in `means` against `key`, as a grey bar behind the lines."""
    if "true_rank" in means and len(truth := means.drop_duplicates(key)):
        truth = truth.assign(x=_set_x_axis(axes, truth[key])).sort_values("x")
        marker = "s" if len(truth) == 1 else ""
        axes.plot(truth["x"], truth["true_rank"], marker=marker, color="0.85", linewidth=4, zorder=0, label=_TRUE_RANK)


def _set_count_scale(axes: Axes, largest: float) -> None:
    """Give `axes` a logarithmic scale that includes zero if the `largest` count is far above one."""
    if largest > _LOG_COUNT_RATIO:
        axes.set_yscale("symlog", linthresh=1, linscale=0.5)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set_ylim(-0.2, 1.6 * largest)


def add_legend(figure: Figure, estimators: Sequence[str]) -> None:
    """Add one legend to `figure`, in the order of `estimators`."""
    lines = {line.get_gid() or line.get_label(): line for axes in figure.axes for line in axes.lines}
    handles = [lines[name] for name in (*estimators, _TRUE_RANK) if name in lines]
    if handles:
        columns = min(len(handles), 4 if max(len(str(line.get_label())) for line in handles) < 26 else 2)
        figure.legend(handles=handles, loc="outside upper center", ncols=columns)


def _split_facets(summary: pd.DataFrame, keys: Sequence[str]) -> Mapping[str, pd.DataFrame]:
    """Return the rows of `summary` at each combination of the later swept `keys` and of the sizes that vary."""
    varying = [size for size in ("q", "n") if size not in keys and summary[size].nunique() > 1]
    if not (others := [*keys[1:], *varying]):
        return {"": summary}
    names = [get_key_title(summary["scenario"].iloc[0], key) for key in others]
    return {
        "\n".join(f"{name} = {format_swept_value(value):.40}" for name, value in zip(names, point, strict=True)): rows
        for point, rows in summary.groupby(others, sort=False)
    }


def _choose_default_metrics(summary: pd.DataFrame) -> list[str]:
    """Return at most six of the metrics in `summary`, so that the figure fits a page."""
    failed = summary.query("metric == 'failures'")["mean"].any()
    present = [
        metric for metric in _DEFAULT_METRICS if metric in set(summary["metric"]) and (metric != "failures" or failed)
    ]
    return present if len(present) <= 6 else present[1:]


def draw_swept_summary(data: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str] = ()) -> Figure:
    """Return a panel for each of `metrics` in the summary `data`, against the first of `keys`.

    With several `keys`, each metric has a row, with a column for each other value.
    """
    scenario = data["scenario"].iloc[0]
    estimators, facets = list(data["estimator"].unique()), _split_facets(data, keys)
    metrics, facet_titles = metrics or _choose_default_metrics(data) or ["frobenius"], list(facets)[:_MAX_FACETS]
    columns = min(len(facet_titles), _MAX_COLUMNS) if len(facet_titles) > 1 else 3
    stride = -(-len(facet_titles) // columns) * columns if len(facet_titles) > 1 else 1  # each metric starts a row
    figure, grid = panels(stride * len(metrics), columns, 1.8 if stride == 1 else 1.4)
    for index, metric in enumerate(metrics):
        row, means = grid[stride * index : stride * (index + 1)], data[data["metric"] == metric]
        for axes, title in zip(row, facet_titles, strict=False):
            if axes is not row[0]:
                axes.sharey(row[0])
            rows = facets[title].query("metric == @metric")
            if len(rows):
                _draw_lines(axes, rows, keys[0], estimators)
            if metric == "rank":
                _draw_true_rank(axes, rows, keys[0])
            axes.set_title(title, fontsize=7)
            axes.set_xlabel(_get_axis_title(keys[0], scenario))
        for axes in row[len(facet_titles) :]:
            axes.set_axis_off()
        row[0].set_ylabel(METRIC[metric].title)
        if metric in _COUNT_METRICS:
            _set_count_scale(row[0], means["mean"].max())
    add_legend(figure, estimators)
    omission_note = (
        f"; the first {len(facet_titles)} of {len(facets)} facets" if len(facet_titles) < len(facets) else ""
    )
    name = get_title("scenario", scenario)
    figure.supylabel(f"{name}: means, with bands of two Monte Carlo errors{omission_note}", fontsize=7)
    return figure


def draw_sweep(scores: pd.DataFrame, keys: Sequence[str], metrics: Sequence[str] = ()) -> Figure:
    """Return the figure of one scenario's `scores` against its swept `keys`, with `metrics` or else defaults."""
    figure = draw_swept_summary(_summarise_with_true_ranks(scores), keys, metrics)
    if set(metrics or _DEFAULT_METRICS) & {*_COUNT_METRICS, *_FRACTION_METRICS}:
        figure.supxlabel(describe_mixed_truths(scores), fontsize=7, wrap=True)
    return figure


def _set_ratio_scale(axes: Axes, largest: float) -> None:
    axes.set_yscale("log")
    axes.set_ylim(0.95, 1.15 * largest)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 1.2, 1.5, 2, 3, 5, 7) if largest < 12 else (1, 3)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def draw_sweeps(scores: pd.DataFrame, keys: Mapping[str, str]) -> Figure:
    """Return a column for each scenario in `scores`, against its entry of `keys`: loss ratio, rank and pairs."""
    estimators = list(scores["estimator"].unique())
    metrics = [metric for metric in _RECOVERY_METRICS if scores[metric].notna().any()]
    figure = Figure(figsize=(max(WIDTH, 1.5 * len(keys)), 2.7 + 1.3 * len(metrics)), layout="constrained")
    heights = [1.6, *(1.0 for _ in metrics)]
    grid = figure.subplots(len(heights), len(keys), squeeze=False, sharex="col", height_ratios=heights)
    for (top, *below), (scenario, rows) in zip(grid.T, scores.groupby("scenario", sort=False), strict=True):
        key = keys[scenario]
        ratios, summary = compute_relative_losses(rows), _summarise_with_true_ranks(rows)
        _draw_lines(top, ratios, key, estimators)
        _set_ratio_scale(top, max(ratios["mean"][ratios["mean"] < float("inf")].tolist(), default=1))
        top.set_title(
            get_title("scenario", scenario) + (" (correlations)" if choose_loss_metric(rows) != "frobenius" else "")
        )
        for axes, metric in zip(below, metrics, strict=True):
            if len(means := summary[summary["metric"] == metric]):
                _draw_lines(axes, means, key, estimators)
            if metric != "rank":
                _set_count_scale(axes, means["mean"].max())
            else:
                _draw_true_rank(axes, means, key)
        [top, *below][-1].set_xlabel(_get_axis_title(key, scenario))
    for axes, name in zip(grid[:, 0], ["Loss over the least", *map(_RECOVERY_METRICS.get, metrics)], strict=True):
        axes.set_ylabel(name)
    figure.supxlabel(describe_mixed_truths(scores), fontsize=7, wrap=True)
    figure.align_ylabels()
    add_legend(figure, estimators)
    return figure
