"""Decomposability against networkx, and the counts and prior of decomposable graphs against enumeration."""

import math
from itertools import combinations

import networkx as nx
import numba
import numpy as np
import pytest
from scipy.special import logsumexp

from lrs.core.numerics import chordal
from lrs.paper.priors.graph_prior import log_graph_counts, log_graph_prior
from tests.paper import oracle

COUNT_TOLERANCE = 0.03  # on the log scale, where the counts are estimated


@numba.njit
def can_toggle(graph, u, v):
    work = np.empty(2 * len(graph), np.int64)
    return (
        chordal.can_delete(graph, u, v, work) if chordal.has_edge(graph, u, v) else chordal.can_add(graph, u, v, work)
    )


def toggled(graph, u, v):
    other = graph.copy()
    (other.remove_edge if graph.has_edge(u, v) else other.add_edge)(u, v)
    return other


def packed(graph, q):
    adjacency = np.zeros((q, q), dtype=bool)
    for u, v in graph.edges:
        adjacency[u, v] = adjacency[v, u] = True
    bits = chordal.from_adjacency(adjacency)
    assert np.array_equal(chordal.to_adjacency(bits), adjacency)
    return bits


def assert_perfect(order, graph):
    for position, vertex in enumerate(order):
        earlier = set(order[:position]) & set(graph.adj.get(vertex, ()))
        assert all(graph.has_edge(u, v) for u, v in combinations(earlier, 2))


def chordal_shapes(q):
    """One decomposable graph of each shape."""
    return [graph for graph in nx.graph_atlas_g() if len(graph) == q and nx.is_chordal(graph)]


def test_every_move_from_every_shape_on_six_vertices():
    for graph in chordal_shapes(6):
        bits = packed(graph, 6)
        assert_perfect(chordal.perfect_ordering(bits), graph)
        for u, v in combinations(range(6), 2):
            assert can_toggle(bits, u, v) == can_toggle(bits, v, u) == nx.is_chordal(toggled(graph, u, v))


def test_a_random_walk_on_vertices_that_straddle_machine_words(rng):
    q, vertices = 200, [0, 1, 31, 32, 62, 63, 64, 65, 126, 127, 128, 191, 192, 199]
    graph, outcomes = nx.empty_graph(vertices), set()
    for _ in range(700):
        u, v = rng.choice(vertices, 2, replace=False)
        allowed = nx.is_chordal(toggled(graph, u, v))
        assert can_toggle(packed(graph, q), u, v) == allowed
        outcomes.add((graph.has_edge(u, v), allowed))
        graph = toggled(graph, u, v) if allowed else graph
    assert len(outcomes) == 4
    order = chordal.perfect_ordering(packed(graph, q))
    assert sorted(order) == list(range(q))
    assert_perfect(order, graph)


@pytest.mark.parametrize(("q", "total"), [(2, 2), (3, 8), (4, 61), (5, 822), (6, 18_154), (7, 617_675)])
def test_counts_against_enumeration(q, total):
    counts = np.zeros(math.comb(q, 2) + 1)
    for graph in chordal_shapes(q):
        symmetries = sum(1 for _ in nx.vf2pp_all_isomorphisms(graph, graph))
        counts[graph.number_of_edges()] += math.factorial(q) // symmetries
    assert counts.sum() == total
    np.testing.assert_allclose(log_graph_counts(q), np.log(counts), atol=COUNT_TOLERANCE)


@pytest.mark.parametrize("q", [20, 70])
def test_counts_of_sparse_graphs_on_more_vertices(q):
    """Up to five edges, a graph fails only by a chordless cycle of four or five, which can be counted by hand."""
    pairs, squares, pentagons = math.comb(q, 2), 3 * math.comb(q, 4), 12 * math.comb(q, 5)
    failing = [0, 0, 0, 0, squares, squares * (pairs - 6) + pentagons]
    expected = [math.log(math.comb(pairs, edges) - count) for edges, count in enumerate(failing)]
    counts = log_graph_counts(q)
    np.testing.assert_allclose(counts[:6], expected, atol=COUNT_TOLERANCE)
    assert len(counts) == pairs + 1 and counts[-1] == pytest.approx(0, abs=1e-6)


def test_counts_on_twenty_vertices_against_the_share_of_random_graphs(rng):
    trials, edges = 1000, 17
    share = np.mean([nx.is_chordal(nx.gnm_random_graph(20, edges, rng)) for _ in range(trials)])
    expected = math.exp(log_graph_counts(20)[edges]) / math.comb(190, edges)
    assert share == pytest.approx(expected, abs=4.5 * math.sqrt(expected * (1 - expected) / trials))


@pytest.mark.parametrize("xi_max", [0.3, 5.0])
def test_the_prior_with_xi_integrated_out(xi_max):
    sizes = oracle.decomposable_graphs(5).sum(axis=(1, 2)) // 2
    log_prior = log_graph_prior(np.log(np.bincount(sizes)), xi_max)[sizes]
    np.testing.assert_allclose(
        np.exp(log_prior), oracle.graph_prior(oracle.Model("hiw", 5, 0, xi_max=xi_max)), rtol=1e-3
    )
    assert logsumexp(log_prior) == pytest.approx(0, abs=1e-9)
