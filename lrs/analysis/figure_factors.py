"""The report's figures of the factors: their sizes, the samples' scores, and the annotations that they follow."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from lrs.analysis.annotated import clear_associations
from lrs.analysis.description import rank_probabilities
from lrs.analysis.figure_parts import labels
from lrs.analysis.findings import Findings
from lrs.core.types import Array
from lrs.presentation.style import BLUE, COLOURS, GREY, MARKERS, WIDTH, panels
from lrs.result.annotations import Annotation

_LONGEST_NAME = 24
_MOST_VIEWS = 4
_MOST_LEVELS = 18
_FEW_VALUES = 6  # a number that takes no more values than this is coloured as a category
_MOST_FACTORS, _MOST_ANNOTATIONS = 20, 15
_UNKNOWN = "#cccccc"


class View(NamedTuple):
    """One panel of scores."""

    factors: tuple[int, ...]  # one or two, counted from 0
    annotation: Annotation | None = None
    title: str = ""


def size_figure(found: Findings) -> Figure:
    """The share of the variance that each factor explains, and the probabilities of the ranks, where each exists."""
    shares, ranks = found.shares(), rank_probabilities(found.fit)
    bars = [
        ("Variance explained", "Factor", dict(enumerate(shares, 1))),
        ("Probability of each rank", "Rank", ranks),
    ]
    bars = [each for each in bars if each[2]]
    figure, each_axes = panels(len(bars), 2, 2.0)
    figure.set_figwidth(WIDTH * len(bars) / 2)
    for axes, (title, label, heights) in zip(each_axes, bars, strict=True):
        drawn = axes.bar(list(heights), list(heights.values()), color=BLUE)
        if len(heights) <= 8:
            axes.bar_label(drawn, fmt="{:.1%}", fontsize=7)
            axes.set_xticks(list(heights))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(title=title, xlabel=label, xlim=(min(heights) - 0.9, max(heights) + 0.9))
        axes.margins(y=0.12)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def views(found: Findings) -> list[View]:
    """The first two factors, by what they follow most; then each annotation that is followed, on its own two."""
    leading = tuple(range(min(found.scores.shape[1], 2)))
    tests = found.associations().dropna().sort_values(["p_value", "r_squared"], ascending=[True, False])
    if not len(tests):
        return [View(leading)]
    clear, columns = clear_associations(tests), {column.name: column for column in found.columns}
    chosen = [(leading, tests[tests["factor"] <= 2]["annotation"].iloc[0])]
    for name, own in clear.groupby("annotation", sort=False):
        best = list(dict.fromkeys([*(own["factor"] - 1), *leading]))[:2]
        chosen.append((tuple(sorted(best)), str(name)))
    found_views = []
    for factors, name in list(dict.fromkeys(chosen))[:_MOST_VIEWS]:
        own = clear[(clear["annotation"] == name) & (clear["factor"] - 1).isin(factors)]
        explained = ", ".join(f"{test.r_squared:.0%} of factor {test.factor}" for test in own.itertuples())
        title = f"Explains {explained}" if explained else "No clear relation"
        found_views.append(View(factors, columns[name], title))
    return found_views


def score_figure(found: Findings, fonts: Sequence[str]) -> Figure:
    """A point for each sample, in each of the `views`. A lone factor is drawn against the order of the rows."""
    shown, scores, shares = views(found), found.scores, found.shares()
    figure, each_axes = panels(len(shown), 1 if len(shown) == 1 else 2, 3.4)
    for axes, view in zip(each_axes, shown, strict=True):
        points, titles = scores[:, view.factors], [f"Factor {k + 1} ({shares[k]:.1%})" for k in view.factors]
        furthest = np.unique(np.abs(points).argmax(axis=0))
        if len(titles) == 1:
            points, titles = np.column_stack([np.arange(1, len(points) + 1), points]), ["Row of the data", *titles]
        _draw_samples(axes, points, view.annotation, fonts)
        for row, name in zip(furthest, labels(found.ids, furthest, fonts, _LONGEST_NAME, "row"), strict=True):
            side = "right" if points[row, 0] > points[:, 0].mean() else "left"
            axes.annotate(name, points[row], (0, 3), textcoords="offset points", ha=side, size=6, in_layout=False)
        axes.margins(0.07)
        axes.set(xlabel=titles[0], ylabel=titles[1], title=view.title)
    return figure


def _draw_samples(axes: Axes, points: Array, annotation: Annotation | None, fonts: Sequence[str]) -> None:
    dots: dict[str, Any] = {"s": float(np.clip(2_000 / len(points), 3, 18)), "linewidths": 0, "alpha": 0.85}
    if annotation is None:
        axes.scatter(*points.T, color=BLUE, **dots)
        return
    values, known = annotation.values, ~np.isnan(annotation.values)
    (title,) = labels([annotation.name], [0], fonts, _LONGEST_NAME, "annotation")
    codes, counts = np.unique(values[known], return_counts=True)
    groups = []  # each with its label, its rows, its colour and its marker
    if annotation.levels or len(codes) <= _FEW_VALUES:
        levels = annotation.levels or [np.format_float_positional(code, trim="-") for code in codes]
        named = np.sort(np.argsort(-counts, kind="stable")[:_MOST_LEVELS])
        for k, name in enumerate(labels(levels, named, fonts, _LONGEST_NAME, "level")):
            colour, marker = COLOURS[k % (len(COLOURS) - 1)], MARKERS[k % len(MARKERS)]  # the last colour is grey
            groups.append((name, values == codes[named[k]], colour, marker))
        groups.append((f"{len(codes) - len(named)} other levels", known & ~np.isin(values, codes[named]), GREY, "."))
    else:
        drawn = axes.scatter(points[known, 0], points[known, 1], c=values[known], cmap="viridis", zorder=2, **dots)
        axes.figure.colorbar(drawn, ax=axes, label=title, shrink=0.8)
    groups.append(("not known", ~known, _UNKNOWN, "X"))
    for name, rows, colour, marker in groups:
        if rows.any():  # the space keeps a name that begins with an underscore in the legend
            axes.scatter(*points[rows].T, color=colour, marker=marker, label=f" {name} ({rows.sum():,})", **dots)
    if entries := axes.get_legend_handles_labels()[1]:
        style = {"fontsize": 7, "handletextpad": 0, "columnspacing": 0.8, "markerscale": (18 / dots["s"]) ** 0.5}
        columns = int(np.clip(55 // (max(map(len, entries)) + 4), 1, 4))
        axes.legend(title=title, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns, **style)


def association_figure(found: Findings, fonts: Sequence[str]) -> Figure:
    """The share of each factor's variance that each annotation explains, unrotated and after varimax."""
    count = min(found.scores.shape[1], _MOST_FACTORS)
    tables = {"Factor": found.associations()} | ({"Varimax factor": found.associations("varimax")} if count > 1 else {})
    least = pd.concat(tables.values()).dropna().groupby("annotation", sort=False)["p_value"].min()
    shown = list(least.nsmallest(_MOST_ANNOTATIONS).index)
    names = labels(shown, range(len(shown)), fonts, _LONGEST_NAME, "annotation")
    top = max(0.1, *(tests["r_squared"].max() for tests in tables.values()))
    side_by_side = count <= 6
    figure, each_axes = panels(len(tables), 2 if side_by_side else 1, 0.5 + 0.25 * max(len(shown), 2))
    figure.set_figwidth(WIDTH if count > 1 else 0.6 * WIDTH)
    for axes, (label, tests) in zip(each_axes, tables.items(), strict=True):
        shares = tests.pivot(index="annotation", columns="factor", values="r_squared").loc[shown].iloc[:, :count]
        mesh = axes.pcolormesh(
            100 * shares.to_numpy(), cmap="Blues", vmin=0, vmax=100 * top, edgecolors="white", lw=0.5
        )
        for test in clear_associations(tests).itertuples():
            if test.annotation in shown and test.factor <= count:
                place = test.factor - 0.5, shown.index(test.annotation) + 0.5
                colour = "white" if test.r_squared > 0.55 * top else "black"
                axes.text(*place, f"{100 * test.r_squared:.0f}", ha="center", va="center", size=7, color=colour)
        axes.set_xticks(np.arange(count) + 0.5, [str(k + 1) for k in range(count)])
        axes.set_yticks(np.arange(len(shown)) + 0.5, names)
        axes.set(xlabel=label, ylim=(len(shown), 0))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    figure.colorbar(mesh, ax=each_axes, label="Explained (%)", aspect=12)
    return figure
