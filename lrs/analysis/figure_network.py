"""A fit's network as nodes and edges: all of a small one, and the cores of the largest modules of any other."""

from collections.abc import Sequence
from itertools import islice

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb

from lrs.analysis.figure_parts import labels, leave_empty
from lrs.analysis.network import listed_pairs, most_graph_edges
from lrs.core.fit import Fit
from lrs.core.types import Array
from lrs.presentation.style import BLUE, COLOURS, GREY, VERMILION

MOST_NODES = 60
MOST_EDGES = 150
_CORES = 6
_LONGEST_NAME = 18


def draw_network(axes: Axes, fit: Fit, nodes: pd.DataFrame, fonts: Sequence[str], letter: str = "") -> None:
    """Draw the network, given `nodes`, which is `fit.modules()`. `letter` begins the title."""
    graph, title = _shown(fit, nodes)
    if not graph:
        leave_empty(axes, f"{letter}The network", "No pairs were selected")
        return
    places = node_places(graph)
    strengths = np.nan_to_num([strength for _, _, strength in graph.edges(data="strength")])
    colours, widths, key = [GREY], [0.8], "Nodes are coloured by module."
    if fit.has_covariance:
        colours = [VERMILION if strength > 0 else BLUE for strength in strengths]
        widths = list(0.3 + 3 * np.abs(strengths) / max(np.abs(strengths).max(), 0.1))
        key += " Orange edges are positive and blue ones negative; the thicker, the stronger."
    lines = [(places[i], places[j]) for i, j in graph.edges]
    axes.add_collection(LineCollection(lines, colors=colours, linewidths=widths, alpha=0.7))
    modules = nodes["module"].to_numpy()
    by_node = {node: COLOURS[modules[node] - 1] if 0 < modules[node] < len(COLOURS) else GREY for node in graph}
    draw_nodes(axes, places, by_node, fit.names, fonts)
    axes.set_xlabel(key, fontsize=7)
    axes.set_title(letter + title)


def draw_nodes(
    axes: Axes, places: dict[int, Array], colours: dict[int, str], names: Sequence[str], fonts: Sequence[str]
) -> None:
    """Each variable's name in a box of its colour, at its place from `node_places`."""
    for node, name in zip(places, labels(names, places, fonts, _LONGEST_NAME), strict=True):
        colour = np.array(to_rgb(colours[node]))
        box = {"boxstyle": "round,pad=0.25", "facecolor": 0.75 + 0.25 * colour, "edgecolor": colour, "linewidth": 0.5}
        size = 7.5 if len(places) <= 30 and len(name) <= 8 else 5.5
        axes.text(places[node][0], places[node][1], name, ha="center", va="center", fontsize=size, bbox=box)
    axes.set(xlim=(-1.15, 1.15), ylim=(-1.08, 1.08), xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def _shown(fit: Fit, nodes: pd.DataFrame) -> tuple[nx.Graph, str]:
    """The part of the network that can be read, and its title."""
    pairs, joined = listed_pairs(fit), np.count_nonzero(nodes["degree"])
    count = most_graph_edges(fit) if joined else min(fit.q, MOST_NODES // 2)  # the second, if pairs were only scored
    edges = list(zip(*(part[:count].tolist() for part in (pairs.first, pairs.second, pairs.values)), strict=True))
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges, weight="strength")
    title = f"The network of the {joined} variables that have an edge" if 0 < joined < fit.q else "The network"
    if joined > MOST_NODES:
        kept: set[int] = set()
        for _, members in nodes[nodes["module"].between(1, _CORES)].groupby("module"):
            outwards = nx.bfs_tree(graph.subgraph(members.index), members["strength"].idxmax())
            kept.update(islice(outwards, MOST_NODES // _CORES))
        edges = [edge for edge in edges if edge[0] in kept and edge[1] in kept]
        title = "The hubs of the largest modules, with their nearest neighbours"
    if len(edges) > MOST_EDGES or not joined:
        title += f": the {min(len(edges), MOST_EDGES)} strongest pairs"
    graph.clear()
    graph.add_weighted_edges_from(edges[:MOST_EDGES], weight="strength")
    return graph, title


def node_places(graph: nx.Graph) -> dict[int, Array]:
    """Kamada and Kawai's layout, within a square from -1 to 1. Parts that no path joins keep a short way apart."""
    steps = dict(nx.shortest_path_length(graph))
    apart = max(2.5, 0.7 * max(max(each.values()) for each in steps.values()), 0.6 * len(graph) ** 0.5)
    distances = {i: {j: steps[i].get(j, apart) for j in graph} for i in graph}
    start = nx.circular_layout(list(nx.dfs_preorder_nodes(graph)))
    found = nx.kamada_kawai_layout(graph, distances, start)
    points = np.array(list(found.values()))
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side runs across the page
    points -= (points.max(axis=0) + points.min(axis=0)) / 2
    return dict(zip(found, points / np.maximum(points.max(axis=0), 0.5), strict=True))
