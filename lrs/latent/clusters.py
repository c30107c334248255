"""A step of the burn-in that replaces the edges within a cluster of variables by a local factor.

The chain can do that one member at a time, but with many rows it is slow, since on the way it pays for both.
"""

import math

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from lrs.core.types import Array, Indices, Mask
from lrs.latent.chain import LatentChain
from lrs.latent.prior import MIN_LISTED_SIZE

_MAX_ROW_COUNT = 300  # the misfit counts as if from at most this many rows, since a few edges can correct a small one
_EM_ITERATIONS = 15


def replace_clusters(chain: LatentChain) -> None:
    """Give each cluster that one factor describes better than the current draw does a local factor of its own.

    It searches all groups together, and then each alone. P is left as it is, so the next sweep given the scores must
    redraw it.
    """
    for pattern, groups in enumerate(chain.edge_prior.members):
        if pattern == 0 or groups.sum() == 1:
            _replace_clusters_in(chain, pattern)


def _replace_clusters_in(chain: LatentChain, pattern: int) -> None:
    """Search the pooled groups of `pattern`, and add local factors that have that pattern."""
    groups = chain.edge_prior.members[pattern]
    row_counts = np.array([scatter.n for scatter in chain.scatters])[groups]
    n = row_counts.sum()
    sample = (chain.residual_scatters[groups].sum(axis=0) + np.eye(chain.u.shape[2])) / n
    residual = np.average(np.linalg.inv(chain.precision[groups]), axis=0, weights=row_counts)
    sd = np.sqrt(np.diag(sample))
    distances = np.maximum(squareform(1 - np.abs(sample / np.outer(sd, sd)), checks=False), 0.0)
    # Each node of the dendrogram: its variables, and the gain and the factors of the best partition of them.
    nodes: list[tuple[list[int], float, list[tuple[Indices, Array]]]] = [([j], 0.0, []) for j in range(len(sd))]
    for left, right in linkage(distances, "average")[:, :2].astype(int):
        members, gain, factors = (first + second for first, second in zip(nodes[left], nodes[right], strict=True))
        if len(members) >= MIN_LISTED_SIZE:
            indices = np.array(members)
            joint_gain, entries = _compute_gain(chain, pattern, indices, sample, residual, min(n, _MAX_ROW_COUNT))
            if joint_gain > gain:
                gain, factors = joint_gain, [(indices, entries)]
        nodes.append((members, gain, factors))
    for indices, entries in nodes[-1][2]:
        _add_local_factor(chain, pattern, indices, entries)


def _get_replaced_factors(chain: LatentChain, pattern: int, indices: Indices) -> Indices:
    """Return the local factors that have most of their members among `indices`, and in no group beyond `pattern`."""
    members = chain.local.signs != 0
    replaced = members[:, indices] & _is_within(chain.local.patterns[:, indices], pattern)
    return np.flatnonzero(2 * replaced.sum(axis=1) > members.sum(axis=1))


def _get_replaced_edges(chain: LatentChain, pattern: int, indices: Indices) -> Mask:
    """Return the edges among `indices` that are in no group beyond `pattern`."""
    block = np.ix_(indices, indices)
    return np.asarray((chain.graph.components[block] >= 0) & _is_within(chain.graph.patterns[block], pattern))


def _is_within(patterns: Indices, pattern: int) -> Mask:
    """Return which `patterns` have no group beyond `pattern`, which has either all groups or one."""
    return np.asarray((patterns == pattern) | (pattern == 0))


def _is_shared(chain: LatentChain, indices: Indices) -> bool:
    """Return whether each group has at least half as many edges and memberships within `indices` as any other."""
    block = np.ix_(indices, indices)
    edge_patterns = chain.graph.patterns[block][chain.graph.components[block] >= 0]
    counts = chain.edge_prior.members[edge_patterns].sum(axis=0) / 2
    counts += np.count_nonzero(chain.local.v[:, 1 + _get_replaced_factors(chain, 0, indices)], axis=(1, 2))
    return bool(2 * counts.min() >= counts.max())


def _compute_gain(
    chain: LatentChain, pattern: int, indices: Indices, sample: Array, residual: Array, n: float
) -> tuple[float, Array]:
    """Return the rough log odds of one local factor on `indices` against the current draw, and its entries."""
    block, size, q, prior = np.ix_(indices, indices), len(indices), len(sample), chain.local_prior
    edge_count = np.count_nonzero(_get_replaced_edges(chain, pattern, indices)) / 2
    old_sizes = np.count_nonzero(chain.local.signs[_get_replaced_factors(chain, pattern, indices)], axis=1)
    if edge_count + old_sizes.sum() < size - 2 or (pattern == 0 and not _is_shared(chain, indices)):
        return -math.inf, np.zeros(size)
    loadings, noise = _fit_one_factor(sample[block])
    entries = loadings / noise / math.sqrt(1 + loadings @ (loadings / noise))
    deviance = _compute_deviance(np.outer(loadings, loadings) + np.diag(noise), sample[block])
    log_likelihood_ratio = n / 2 * (_compute_deviance(residual[block], sample[block]) - deviance) - size
    variance = (prior.variation * prior.centres[size]) ** 2 + 1 / n
    misfit = np.sum((np.abs(entries) - prior.centres[size]) ** 2) / (2 * variance)
    saving = edge_count * (math.log(q) + 1) + np.sum(old_sizes * (np.log(q / old_sizes) + 2))
    return log_likelihood_ratio + saving - size * (math.log(q / size) + 1.5) - misfit, entries


def _fit_one_factor(covariance: Array) -> tuple[Array, Array]:
    """Return the loadings and the noise variances of one factor, by EM from the first principal axis."""
    variances = np.diag(covariance)
    values, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(variances, variances)))
    loadings = axes[:, -1] * np.sqrt(max(values[-1] - 1, 0.1) * variances)
    noise = np.maximum(variances - loadings**2, 0.05 * variances)
    for _ in range(_EM_ITERATIONS):
        score_variance = 1 / (1 + loadings @ (loadings / noise))
        weights = score_variance * loadings / noise
        cross = covariance @ weights
        loadings = cross / math.sqrt(weights @ cross + score_variance)  # parameter-expanded (Liu, Rubin and Wu 1998)
        noise = np.maximum(variances - loadings**2, 1e-6 * variances)
    return loadings, noise


def _compute_deviance(covariance: Array, sample: Array) -> float:
    return float(np.linalg.slogdet(covariance)[1] + np.trace(np.linalg.solve(covariance, sample)))


def _add_local_factor(chain: LatentChain, pattern: int, indices: Indices, entries: Array) -> None:
    graph, local, replaced = chain.graph, chain.local, _get_replaced_factors(chain, pattern, indices)
    block = np.ix_(indices, indices)
    graph.components[block] = np.where(_get_replaced_edges(chain, pattern, indices), -1, graph.components[block])
    graph.degrees[:] = np.count_nonzero(graph.components >= 0, axis=1)
    local.signs[replaced], local.v[:, 1 + replaced] = 0, 0.0
    v, (signs, patterns) = np.zeros_like(local.v[:, :1]), np.zeros((2, 1, len(graph.degrees)), np.intp)
    signs[0, indices], patterns[0, indices] = np.where(entries < 0, -1, 1), pattern
    v[:, 0, indices] = np.outer(
        chain.edge_prior.members[pattern], signs[0, indices] * np.maximum(np.abs(entries), 1e-3)
    )
    chain.local = local._replace(
        v=np.hstack([local.v, v]), signs=np.vstack([local.signs, signs]), patterns=np.vstack([local.patterns, patterns])
    )
