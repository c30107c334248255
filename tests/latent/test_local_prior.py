"""The prior on the memberships, equation (6), with local factors that are larger than the joint test can afford."""

from itertools import product

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.latent import prior
from lrs.latent.common_factor import create_local_factors
from lrs.latent.graph import create_empty_graph
from lrs.latent.sweep import sweep_columns
from tests.latent import oracle

Q, M, BATCH_COUNT, SWEEP_COUNT = 5, 2, 20, 1_000
CONCENTRATION, PENALTIES = 2.0, (1.5, -1.0)
MAX_Z = 5.0


def summarize(is_member):
    sizes = is_member.sum(axis=1)
    return sizes.sum(), np.sum(sizes == 3), np.sum(sizes > 3), is_member.any(axis=0).sum()


def test_without_data_the_memberships_follow_their_prior(rng):
    """With entries so small that P is always positive definite, all 1,024 sets of memberships can be weighed."""
    edges = prior.create_edge_prior(Q, 100)._replace(centres=np.array([1e-6]), variances=np.array([1e-12]))
    graph = create_empty_graph(Q, edges)._replace(slab_weights=np.ones(1), pattern_weights=np.ones(1))
    local_prior = prior.create_local_prior(Q, edges, CONCENTRATION, PENALTIES)
    local_prior = local_prior._replace(centres=1e-3 * local_prior.centres)
    signs, patterns = np.zeros((2, M, Q), np.intp)
    local = create_local_factors(1, Q, local_prior)._replace(v=np.zeros((1, 1 + M, Q)), signs=signs, patterns=patterns)

    (precision, covariance), stream = np.tile(np.eye(Q), (2, 1, 1, 1)), Random.from_seed(rng.integers(2**63)).stream
    summaries, (scatter, sums), u, tau = [], np.zeros((2, 1, Q, Q)), np.empty((1, 0, Q)), np.empty((1, 0))
    for _ in range(BATCH_COUNT * SWEEP_COUNT):
        covariance[:] = np.linalg.inv(precision)
        sweep_columns(
            stream, precision, u, covariance, tau, scatter, np.zeros(1), edges, graph, local_prior, local, sums
        )
        summaries.append(summarize(local.signs != 0))

    matrices = np.reshape(list(product([False, True], repeat=M * Q)), (-1, M, Q))
    weights = [oracle.compute_membership_weight(matrix, CONCENTRATION, PENALTIES) for matrix in matrices]
    expected = np.average([summarize(matrix) for matrix in matrices], axis=0, weights=weights)
    means = np.reshape(summaries, (BATCH_COUNT, SWEEP_COUNT, -1)).mean(axis=1)
    z = np.abs(means.mean(axis=0) - expected) / (means.std(axis=0, ddof=1) / BATCH_COUNT**0.5)
    assert z.max() < MAX_Z, f"z = {z.max():.1f} for quantity {z.argmax()}"
