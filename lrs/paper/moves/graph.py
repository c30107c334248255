"""The moves of the hyper-inverse Wishart prior (section 5.2 of the paper): on the graph, and on S given it."""

import math
from typing import NamedTuple

import numpy as np

from lrs.core.numerics import chordal
from lrs.core.numerics.chordal import Graph, Vertices
from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, below, gamma, normal, uniform
from lrs.core.numerics.linalg import solve_upper
from lrs.core.types import Array


class HiwPrior(NamedTuple):
    """S | G ~ HIW(G, delta, phi I), and log p(G) = log_by_edges[|G|] + log_join (q - components of G)."""

    delta: float
    phi: float
    log_by_edges: Array
    moves: int  # proposals on the graph in one iteration
    log_join: float = 0.0


@inner
def _factor_block(scale: Array, vertices: Vertices, count: int, root: Array) -> None:
    """Write to `root` the upper Cholesky factor of `scale` on the first `count` vertices."""
    for j in range(count):
        for i in range(j + 1):
            value = scale[vertices[j], vertices[i]]
            for k in range(i):
                value -= root[k, i] * root[k, j]
            root[i, j] = value / root[i, i] if i < j else math.sqrt(value)


@kernel
def move_graph(stream: Stream, graph: Graph, edges: int, scale: Array, n: int, prior: HiwPrior) -> tuple[int, int]:
    """Metropolis steps that toggle a random pair, with S integrated out (section 5.4.1, "Sampling of G").

    The target is p(G) h(G, delta, Phi) / h(G, delta + n, Phi + Lambda), where h is the constant of the HIW density and
    `scale` is Phi + Lambda. For one edge, the ratio depends only on the pair's 2 x 2 Schur complement given its common
    neighbours. A proposal that is not decomposable is a rejection.

    Returns the number of edges, and the number of accepted toggles.
    """
    q, toggles = len(graph), 0
    work, root, constants = np.empty(2 * q, np.int64), np.empty((q, q)), np.empty(q)
    for k in range(q):
        before, after = 0.5 * (prior.delta + k), 0.5 * (prior.delta + n + k)
        constants[k] = math.lgamma(after + 0.5) - math.lgamma(after) - math.lgamma(before + 0.5) + math.lgamma(before)
        constants[k] += math.log(prior.phi) + (prior.log_join if k == 0 else 0.0)
    for _ in range(prior.moves):
        u, v = below(stream, q), below(stream, q - 1)
        v += v >= u
        present = chordal.has_edge(graph, u, v)
        k = chordal.common_neighbours(graph, u, v, work)
        work[k], work[k + 1] = u, v
        _factor_block(scale, work, k + 2, root)
        given_u = root[k + 1, k + 1] ** 2
        alone = given_u + root[k, k + 1] ** 2
        log_odds = constants[k] - 0.5 * math.log(root[k, k] ** 2 * alone)
        log_odds += 0.5 * (prior.delta + n + k + 1) * math.log(alone / given_u)
        log_odds += prior.log_by_edges[edges + 1 - present] - prior.log_by_edges[edges - present]
        accepted = math.log(uniform(stream)) < (-log_odds if present else log_odds)
        # The test of decomposability is the dearer one, so it comes second.
        if accepted and (chordal.can_delete(graph, u, v, work) if present else chordal.can_add(graph, u, v, work)):
            chordal.toggle(graph, u, v)
            edges += -1 if present else 1
            toggles += 1
    return edges, toggles


@kernel
def draw_given_graph(stream: Stream, graph: Graph, scale: Array, degrees: float) -> tuple[Array, Array, float]:
    """Draw S ~ HIW(G, delta + n, Phi + Lambda) (section 5.4.1, "Sampling of S"); `degrees` is delta + n.

    Each variable is regressed on its earlier neighbours along a perfect ordering. Returns S, its inverse and its log
    determinant.
    """
    q = len(graph)
    order = chordal.perfect_ordering(graph)
    covariance, precision, log_det = np.zeros((q, q)), np.zeros((q, q)), 0.0
    family, root, weights = np.empty(q, np.int64), np.empty((q, q)), np.empty(q)
    for position, v in enumerate(order):
        k = 0
        for u in order[:position]:
            family[k] = u
            k += chordal.has_edge(graph, v, u)
        family[k] = v
        _factor_block(scale, family, k + 1, root)
        variance = 0.5 * root[k, k] ** 2 / gamma(stream, 0.5 * (degrees + k))
        log_det += math.log(variance)
        for i in range(k):
            weights[i] = root[i, k] + math.sqrt(variance) * normal(stream)
        solve_upper(root, weights[:k])
        for i in range(k):
            for u in range(q):
                covariance[v, u] += weights[i] * covariance[family[i], u]
        covariance[v, v] = variance
        for i in range(k):
            covariance[v, v] += weights[i] * covariance[v, family[i]]
        for u in order[:position]:
            covariance[u, v] = covariance[v, u]
        weights[k] = -1.0
        for i in range(k + 1):
            for j in range(k + 1):
                precision[family[i], family[j]] += weights[i] * weights[j] / variance
    return covariance, precision, log_det
