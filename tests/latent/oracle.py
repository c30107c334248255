"""The model of lrs/latent/README.md, drawn from its definition. It shares no code with the sampler.

It works with P and the loadings, where the sampler works with Omega and U, so it also checks the change of variables.
"""

from itertools import combinations, compress, product
from math import comb, exp, factorial, prod

import numpy as np


def transpose(matrices):
    return np.swapaxes(matrices, -1, -2)


def compute_graph_weight(edges, q, evenness, crowding):
    """The probability that an urn gives these edges in some order, times the prior on their number."""
    balls, weight = [evenness] * q, factorial(len(edges)) * 2 ** len(edges)
    for end in (end for edge in edges for end in edge):
        weight *= balls[end] / sum(balls)
        balls[end] += 1
    return weight * prod(exp(-crowding * count) for count in range(len(edges)))


def compute_triangle_weight(edges, q, clustering):
    """The factor by which the prior rewards closed triangles, beyond those that chance would give."""
    neighbours = [{end for edge in edges if j in edge for end in edge} - {j} for j in range(q)]
    closed = sum(1 - 2 / (len(neighbours[i] & neighbours[j]) + 2) for i, j in edges)
    density = len(edges) / comb(q, 2)
    expected = len(edges) * (1 - 3 / ((q - 2) * density**2 + 3))
    return clustering**closed * np.exp((1 - clustering) * expected)


def _draw_categorical(rng, weights, count):
    """Return `count` indices for each row of `weights`."""
    return (rng.random((len(weights), count, 1)) > weights.cumsum(axis=1)[:, None, :-1]).sum(axis=2)


def draw_scales(rng, shape, prior):
    """Return draws of tau from a `FactorPrior`, on a fine grid."""
    scales = np.geomspace(prior.min_scale, prior.max_scale, 2_001)
    scales = np.sqrt(scales[1:] * scales[:-1])
    density = prior.odds ** np.clip(np.log(scales / prior.slope_start) / 2, 0, 1)
    return rng.choice(scales, shape, p=density / density.sum())


def compute_membership_weight(is_member, concentration, penalties):
    """Return the prior weight of the m x q matrix `is_member`. `penalties` holds c for those in S and in L."""
    sizes, q = is_member.sum(axis=1).tolist(), is_member.shape[1]
    large_count = sum(size >= 4 and size > q / 6 for size in sizes)
    counts = sum(size >= 3 for size in sizes) - large_count, large_count
    penalty = sum(c * (1 - 2.0**-count) for c, count in zip(penalties, counts, strict=True))
    coverage = prod(q / (q - 0.85 * count) for count in range(is_member.any(axis=0).sum()))
    return prod(concentration * factorial(size - 1) / q**size for size in sizes if size) * coverage * exp(-penalty)


def draw_local_factors(rng, count, q, m, members, prior, concentration, penalties):
    """Return draws of V' and its hyperparameters. `members` holds the groups of each pattern."""
    matrices = np.reshape(list(product([False, True], repeat=m * q)), (-1, m, q))
    weights = np.array([compute_membership_weight(matrix, concentration, penalties) for matrix in matrices])
    is_member = rng.choice(matrices, count, p=weights / weights.sum())
    sizes = is_member.sum(axis=2)
    signs = np.where(rng.random((count, m, q)) < rng.beta(0.5, 0.5, (count, m, 1)), 1, -1) * is_member
    pattern_weights = rng.dirichlet(prior.pattern_counts, count * m)
    patterns = _draw_categorical(rng, pattern_weights, q).reshape(count, m, q) * is_member
    entries = signs / np.sqrt(np.maximum(sizes, 2.5))[..., None] * rng.normal(1, 0.3, (count, m, q))
    local = np.moveaxis(entries[..., None] * members[patterns], -1, 1)
    common_means = np.sqrt(draw_scales(rng, (count, members.shape[1]), prior.common))
    common = common_means[..., None, None] * rng.normal(1, 0.3, (*common_means.shape, 1, q))
    return {
        "v": np.concatenate([common, local], axis=2),
        "signs": signs,
        "local_patterns": patterns,
        "common_means": common_means,
    }


def draw_prior(rng, count, q, k, prior, factors, local, evenness, clustering, slab_counts, pattern_counts):
    """Return those of `count` draws in which every group's P is positive definite. Arrays are draws x groups x ...

    `local` holds `count` draws of `draw_local_factors`.
    """
    pairs, groups = list(combinations(range(q), 2)), prior.members.shape[1]
    graphs = np.array(list(product([False, True], repeat=len(pairs))))
    lists = [list(compress(pairs, graph)) for graph in graphs]
    weights = np.array(
        [
            np.outer(
                [compute_graph_weight(edges, q, a, prior.crowding) for a in evenness],
                compute_triangle_weight(edges, q, clustering),
            )
            for edges in lists
        ]
    )
    chosen, a, b = np.unravel_index(rng.choice(weights.size, count, p=weights.ravel() / weights.sum()), weights.shape)
    present, draws = graphs[chosen], {"evenness": evenness[a], "clustering": clustering[b]}
    draws["slab_weights"], draws["pattern_weights"] = (
        rng.dirichlet(slab_counts, count),
        rng.dirichlet(pattern_counts, count),
    )
    components, patterns = (
        _draw_categorical(rng, draws[name], len(pairs)) for name in ("slab_weights", "pattern_weights")
    )
    shared = rng.normal(prior.centres[components], np.sqrt(prior.variances[components]))
    deviations = (
        rng.normal(0, prior.deviation_variance**0.5, (count, len(pairs), groups)) * prior.unequal[patterns][..., None]
    )
    values = (shared[..., None] + deviations) * prior.members[patterns] * present[..., None]

    first, second = np.transpose(pairs)
    precision = rng.exponential(2, (count, groups, q, 1)) * np.eye(q)
    precision[..., first, second] = precision[..., second, first] = transpose(values)
    for name, entries, empty in (("components", components, -1), ("patterns", patterns, 0)):
        draws[name] = np.full((count, q, q), empty)
        draws[name][:, first, second] = draws[name][:, second, first] = np.where(present, entries, empty)
    precision -= transpose(local["v"]) @ local["v"] * (1 - np.eye(q))
    definite = (np.linalg.eigvalsh(precision)[..., 0] > 0).all(axis=1)
    draws = {name: values[definite] for name, values in (draws | local | {"precision": precision}).items()}

    shape = (definite.sum(), groups, k)
    draws["tau"] = draw_scales(rng, shape, factors)
    residual = np.linalg.inv(draws["precision"])
    loadings = (
        np.linalg.cholesky(residual) @ rng.standard_normal((*shape[:2], q, k)) * np.sqrt(draws["tau"])[..., None, :]
    )
    draws["covariance"] = residual + loadings @ transpose(loadings)
    strengths, axes = np.linalg.eigh(transpose(loadings) @ draws["precision"] @ loadings)
    draws["u"] = axes / np.sqrt(1 + strengths)[..., None, :] @ transpose(draws["precision"] @ loadings @ axes)
    return draws


def draw_rows(rng, covariance, n):
    return rng.standard_normal((*covariance.shape[:-2], n, covariance.shape[-1])) @ transpose(
        np.linalg.cholesky(covariance)
    )
