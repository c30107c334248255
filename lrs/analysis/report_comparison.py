"""A comparison of groups as one HTML page."""

from collections.abc import Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from lrs import __version__
from lrs.analysis import comparison
from lrs.analysis.comparison import DIFFERENT, SHARED, UNSURE
from lrs.analysis.figure import figure_style
from lrs.analysis.figure_network import MOST_EDGES, MOST_NODES, draw_nodes, node_places
from lrs.analysis.figure_parts import labels
from lrs.analysis.page import (
    MOST_PAIRS,
    MOST_ROWS,
    Block,
    Caution,
    Code,
    HtmlTable,
    Link,
    Picture,
    first_rows_note,
    render_page,
)
from lrs.presentation.style import COLOURS, GREY, MARKERS, VERMILION, label_rows, panels, shared_legend
lazy from lrs.groups.result import GroupComparison

_LONGEST_NAME = 24
_LINES: dict[str, dict[str, Any]] = {
    UNSURE: {"label": "In some groups, with no clear difference", "color": GREY, "linewidth": 0.8, "linestyle": ":"},
    SHARED: {"label": "In every group", "color": GREY, "linewidth": 1.0},
    DIFFERENT: {"label": "Differs", "color": VERMILION, "linewidth": 2.8},
}


def comparison_page(
    result: GroupComparison, reports: Mapping[str, str], about: Sequence[str] = (), again: str = ""
) -> str:
    """The page. `reports` has the relative path of each group's own report; the rest is as for `report_page`."""
    header, *groups = comparison.group_table(result)
    with figure_style() as fonts:
        sections: dict[str, Sequence[Block]] = {
            "Summary": [
                comparison.count_line(result),
                HtmlTable([each.capitalize() for each in header], groups, [2, 3]),
            ],
            "Data": [*filter(None, about)],
            "Warnings": [*map(Caution, result.warnings)] or ["There were none."],
            "Network": _network(result, fonts),
            "Differences": _differences(result, fonts),
            "Each group": [
                Link(f"The factors and the network of the group {name}", path) for name, path in reports.items()
            ],
            "Making it again": [f"This page was written by lrs {__version__}.", *([Code(again)] if again else [])],
        }
    return render_page(comparison.heading(result), sections)


def _network(result: GroupComparison, fonts: Sequence[str]) -> list[Block]:
    pairs = comparison.joint_network(result)
    if pairs.empty:
        return ["No group has an edge."]
    shown = _readable(pairs)
    text = (
        "An edge joins two variables that are related given their group's factors and all other variables. An edge "
        "that only some groups have is not thereby a difference: it may have just missed selection in the others."
    )
    if len(shown) < len(pairs):
        text += f" The picture has {len(shown)} of the {len(pairs):,} pairs: the differences, and the edges near them."
    return [text, Picture.of(network_figure(shown, result.names, fonts), "The network, with the differences marked")]


def _readable(pairs: pd.DataFrame) -> pd.DataFrame:
    """As many of the pairs as one picture can show: those that differ, those that touch them, and then the rest."""
    differing = {end for pair in pairs.index[pairs["kind"] == DIFFERENT] for end in pair}
    kept, nodes = list[tuple[int, int]](), set[int]()
    for pair in sorted(pairs.index, key=differing.isdisjoint):
        if len(kept) < MOST_EDGES and len(nodes.union(pair)) <= MOST_NODES:
            kept.append(pair)
            nodes.update(pair)
    return pairs.loc[kept]


def network_figure(pairs: pd.DataFrame, names: Sequence[str], fonts: Sequence[str]) -> Figure:
    """These rows of `joint_network`, with a kind of line for each kind of pair."""
    figure, (axes,) = panels(1, 1, 4.6)
    places = node_places(nx.Graph(list(pairs.index)))
    for kind, style in _LINES.items():
        if lines := [(places[i], places[j]) for i, j in pairs.index[pairs["kind"] == kind]]:
            axes.add_collection(LineCollection(lines, **style))
    differing = {end for pair in pairs.index[pairs["kind"] == DIFFERENT] for end in pair}
    draw_nodes(axes, places, {node: VERMILION if node in differing else GREY for node in places}, names, fonts)
    shared_legend(figure)
    return figure


def _differences(result: GroupComparison, fonts: Sequence[str]) -> list[Block]:
    if not (table := comparison.difference_table(result, MOST_PAIRS)):
        return ["No pair was selected. The networks may still differ a little, which takes many samples to show."]
    header, found = ["Pair", "", "Probability", *table[0][3:]], result.differences()
    return [
        "The probability is that of a difference. Each group has its partial correlation, with a 95% interval.",
        Picture.of(_interval_figure(found.head(MOST_ROWS), result, fonts), "Each group's partial correlations"),
        HtmlTable(header, table[1:], range(2, len(header))),
        *first_rows_note(len(found), MOST_PAIRS, "differences"),
    ]


def _interval_figure(found: pd.DataFrame, result: GroupComparison, fonts: Sequence[str]) -> Figure:
    count = len(result.fits)
    figure, (axes,) = panels(1, 1, 0.6 + len(found) * (0.08 + 0.08 * count))
    axes.axvline(0, color=GREY, linewidth=0.6)
    for k, name in enumerate(labels(list(map(str, result.fits)), range(count), fonts, _LONGEST_NAME, "group")):
        values, lower, upper = comparison.strengths(found)[:, k].T
        rows = np.arange(len(found)) + 0.6 * ((k + 0.5) / count - 0.5)
        axes.hlines(rows, lower, upper, color=COLOURS[k])
        axes.plot(values, rows, MARKERS[k], color=COLOURS[k], label=f" {name}")  # a leading underscore would hide it
    shown = dict(zip(result.names, labels(result.names, range(len(result.names)), fonts, _LONGEST_NAME), strict=True))
    label_rows(axes, [f"{shown[pair.variable_1]} and {shown[pair.variable_2]}" for pair in found.itertuples()])
    axes.set_xlabel("Partial correlation")
    shared_legend(figure)
    return figure
