"""The prior on the graph, equation (4), on graphs that are larger than the joint test can afford."""

from itertools import combinations, compress, product

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.latent import prior, triangles
from lrs.latent.common_factor import create_local_factors
from lrs.latent.graph import create_empty_graph
from lrs.latent.sweep import sweep_columns
from tests.latent import oracle

MAX_Z = 5.0


def test_what_an_edge_adds_is_the_change_in_the_whole_graph(rng):
    for density in np.linspace(0.1, 1, 30):
        edges = np.triu(rng.random((9, 9)) < density, 1)
        edges[0, 1] = False
        components = (edges | edges.T) - 1
        common = (components[0] + 1) @ (components + 1)
        before, stale = triangles.compute_closure(components), components.copy()
        stale[1:, 0] = rng.integers(-1, 1, 8)  # during its move, a variable's column still holds its old edges
        added = triangles.compute_added_closure(common, stale, 0, 1)
        components[0, 1] = components[1, 0] = 0
        np.testing.assert_allclose(added, triangles.compute_closure(components) - before, atol=1e-12)
        assert added <= common[1] + 1e-12


def test_without_data_the_edges_follow_their_prior(rng):
    """With edges so small that K is always positive definite, all 1,024 graphs of five variables can be weighed."""
    q, evenness, clustering, batches, sweeps = 5, 2.0, 6.0, 20, 400
    edges = prior.create_edge_prior(q, 100)._replace(centres=np.array([1e-6]), variances=np.array([1e-12]))
    pairs = list(combinations(range(q), 2))
    graphs = [list(compress(pairs, present)) for present in product([False, True], repeat=len(pairs))]
    weights = [
        oracle.compute_graph_weight(each, q, evenness, edges.crowding)
        * oracle.compute_triangle_weight(each, q, clustering)
        for each in graphs
    ]

    def summary(graph):
        return len(graph), sum(set(combinations(three, 2)) <= set(graph) for three in combinations(range(q), 3))

    graph = create_empty_graph(q, edges)._replace(
        evenness=evenness, clustering=clustering, slab_weights=np.ones(1), pattern_weights=np.ones(1)
    )
    (precision, covariance), stream = np.tile(np.eye(q), (2, 1, 1, 1)), Random.from_seed(rng.integers(2**63)).stream
    summaries, (scatter, sums) = [], np.zeros((2, 1, q, q))
    local_prior = prior.create_local_prior(q, edges)
    local = create_local_factors(1, q, local_prior)
    for _ in range(batches * sweeps):
        no_u, no_tau = np.empty((1, 0, q)), np.empty((1, 0))
        structure = edges, graph, local_prior, local
        sweep_columns(stream, precision, no_u, covariance, no_tau, scatter, np.zeros(1), *structure, sums)
        summaries.append(summary([pair for pair in pairs if graph.components[pair] >= 0]))
    means = np.reshape(summaries, (batches, sweeps, -1)).mean(axis=1)
    expected = np.average([summary(each) for each in graphs], axis=0, weights=weights)
    z = np.abs(means.mean(axis=0) - expected) / (means.std(axis=0, ddof=1) / batches**0.5)
    assert z.max() < MAX_Z, f"z = {z.max():.1f}"
