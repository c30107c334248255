"""The paper's prior on decomposable graphs, exp(-|G|^xi) with uniform xi, and the counts that normalise it."""

import math
from functools import lru_cache

import numpy as np

from lrs.core.numerics.chordal import Graph, can_add, can_delete, from_adjacency, toggle
from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Random, Stream, below
from lrs.core.types import Array

_LEVELS_PER_VERTEX = 20
_XI_STEP = 0.0025


@inner
def _move(stream: Stream, graph: Graph, pairs: Graph, edges: int, add: bool, work: Graph) -> int:
    """Add or delete a random edge that keeps the graph decomposable. Returns the number of pairs tried.

    The first `edges` rows of `pairs` are the edges.
    """
    tries = 0
    while True:
        tries += 1
        pick = edges + below(stream, len(pairs) - edges) if add else below(stream, edges)
        u, v = pairs[pick, 0], pairs[pick, 1]
        if can_add(graph, u, v, work) if add else can_delete(graph, u, v, work):
            toggle(graph, u, v)
            border = edges if add else edges - 1
            pairs[pick, 0], pairs[pick, 1] = pairs[border, 0], pairs[border, 1]
            pairs[border, 0], pairs[border, 1] = u, v
            return tries


@kernel
def _walk_levels(stream: Stream, graph: Graph, pairs: Graph, swaps: Array) -> Array:
    """log N(e) from the empty graph upwards, by a walk between e and e + 1 edges at each level.

    Both levels have the same number of moves between them. The walk visits a graph in proportion to its moves, so
    the mean number of tries for a move from a level is (graphs x pairs to try) / moves.
    """
    log_counts, work = np.zeros(len(swaps) + 1), np.empty(2 * len(graph), np.int64)
    for edges in range(len(swaps)):
        tries_up = tries_down = 0
        for _ in range(int(swaps[edges])):
            tries_up += _move(stream, graph, pairs, edges, True, work)
            tries_down += _move(stream, graph, pairs, edges + 1, False, work)
        _move(stream, graph, pairs, edges, True, work)
        log_counts[edges + 1] = log_counts[edges] + math.log(
            (len(pairs) - edges) * tries_down / ((edges + 1) * tries_up)
        )
    return log_counts


def _log_split_counts(q: int) -> Array:
    """Lower bounds on log N(e) from split graphs: a clique, and other vertices that have neighbours only in it.

    A graph splits in at most q + 1 ways. Almost every decomposable graph is split (Bender, Richmond and Wormald 1985).
    """
    total = q * (q - 1) // 2
    log_factorial = np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, total + q + 1)))])
    log_counts = np.full(total + 1, -np.inf)
    for clique in range(q + 1):
        inside, across = clique * (clique - 1) // 2, clique * (q - clique)
        ways = log_factorial[q] - log_factorial[clique] - log_factorial[q - clique] + log_factorial[across]
        levels = log_counts[inside : inside + across + 1]
        levels[:] = np.logaddexp(levels, ways - log_factorial[: across + 1] - log_factorial[across::-1])
    return log_counts - math.log(q + 1)


@lru_cache(maxsize=8)
def log_graph_counts(q: int) -> Array:
    """The log number of decomposable graphs on q labelled vertices with 0, 1, ... edges; a function of q alone.

    The walk covers up to 20 q edges. Denser levels, where it would not mix, grow as the split graphs do.
    """
    pairs = np.column_stack(np.triu_indices(q, 1)).astype(np.int64, order="C")
    levels = min(len(pairs), _LEVELS_PER_VERTEX * q)
    effort = 1.0 / (1.0 + (np.arange(levels) / (3 * q)) ** 2)  # posteriors live on the sparse levels
    swaps = np.maximum(effort * min(4e6 / effort.sum() * min(1.0, 30 / q), 100_000), 20.0)
    empty = from_adjacency(np.zeros((q, q), dtype=bool))
    walked = _walk_levels(Random.from_seed(q).stream, empty, pairs, swaps)
    split = _log_split_counts(q)
    if levels == len(pairs):  # There is one complete graph. The miss is shared out as the variance accrued.
        variance = np.concatenate([[0.0], np.cumsum(1.0 / swaps)])
        return np.maximum(walked - walked[-1] * variance / variance[-1], split)
    fading = np.linspace(1.0, 0.0, len(split) - levels) * (walked[-1] - split[levels])
    return np.maximum(np.concatenate([walked[:-1], split[levels:] + fading]), split)


def log_graph_prior_at(log_counts: Array, xi: float) -> Array:
    """The log prior of one graph by its number of edges, given xi: exp(-|G|^xi) over its sum on all graphs."""
    penalty = np.arange(len(log_counts), dtype=float) ** xi
    weights = log_counts - penalty
    peak = weights.max()
    return np.asarray(-penalty - peak - math.log(np.exp(weights - peak).sum()))


def log_graph_prior(log_counts: Array, xi_max: float) -> Array:
    """The log prior of one graph by its number of edges, with xi ~ U(0, xi_max) integrated out by the midpoint rule."""
    points = math.ceil(xi_max / _XI_STEP)
    log_prior = np.full(len(log_counts), -np.inf)
    for xi in (np.arange(points) + 0.5) * xi_max / points:
        log_prior = np.logaddexp(log_prior, log_graph_prior_at(log_counts, xi))
    return log_prior - math.log(points)
