"""A rough estimate of the posterior mass around a chain, by which the burn-in chooses among pilot chains.

The logarithm of that mass is the mean log density of the draws, plus their entropy. P's parameters and the loadings are
taken to be normal and independent of each other, and each edge and membership to be independent of the others.
"""

import math

import numpy as np
from scipy.special import betaln, entr, gammaln

from lrs.core.types import Array
from lrs.latent.chain import LatentChain
from lrs.latent.graph import compute_log_prior_terms
from lrs.latent.scores import compute_scale_density


def estimate_log_evidence(chain: LatentChain, draw_count: int) -> float:
    """Run `chain` on its current rows, and return the log mass of the region that it visits, up to a constant."""
    chain.edge_sums[:], total, membership_sums = 0.0, 0.0, np.zeros(chain.local.signs.shape)
    terms = (_compute_log_likelihood, _compute_edge_terms, _compute_dense_terms, _compute_local_terms)
    for _ in range(draw_count):
        chain.step(rows=False)
        total += sum(compute(chain) for compute in terms)
        members = chain.local.signs != 0
        membership_sums += members & (members.sum(axis=1, keepdims=True) > 1)
    sums = chain.edge_sums.sum(axis=0)
    probabilities = np.append(np.minimum(np.triu(sums + sums.T) / 2, draw_count), membership_sums) / draw_count
    entropy = np.sum(entr(probabilities) + entr(1 - probabilities))
    return float(total / draw_count - _compute_fine_tuning(chain) + entropy)


def _compute_log_likelihood(chain: LatentChain) -> float:
    """Return that of the current scatter matrices, in the data's own units."""
    omegas, total = chain.precision - chain.u.transpose(0, 2, 1) @ chain.u, 0.0
    for omega, scatter, units in zip(omegas, chain.scatters, chain.units, strict=True):
        log_determinant = np.linalg.slogdet(omega)[1] + 2 * np.log(units).sum()
        total += (scatter.n * log_determinant - np.vdot(omega, scatter.matrix)) / 2
    return total


def _compute_slab_mass(values: Array, centres: Array, variances: Array, information: Array) -> Array:
    """Return the prior mass of a normal component within the uncertainty of `values`."""
    return np.asarray(np.exp(0.5 - (values - centres) ** 2 / (2 * variances)) / np.sqrt(1 + variances * information))


def _compute_edge_terms(chain: LatentChain) -> float:
    """Return the log prior of the graph, and for each edge the slab's log mass within its standard error."""
    graph, prior, v = chain.graph, chain.edge_prior, chain.local.v
    edges = np.triu(graph.components >= 0)
    values, patterns = (chain.precision + v.transpose(0, 2, 1) @ v)[:, edges], graph.patterns[edges]
    members = prior.members[patterns]
    means, n = values.sum(axis=0) / members.sum(axis=1), members @ [scatter.n for scatter in chain.scatters]
    masses = _compute_slab_mass(means[:, None], prior.centres, prior.variances, n[:, None]) @ graph.slab_weights
    graph_terms = sum(np.logaddexp.reduce(terms) for terms in compute_log_prior_terms(graph, prior))
    return float(graph_terms + np.log(masses * graph.pattern_weights[patterns] + 1e-300).sum())


def _compute_dense_terms(chain: LatentChain) -> float:
    """Return the log prior of each dense factor's scale, less what the rows tell of its loadings."""
    (_, k, q), total = chain.u.shape, 0.0
    for strengths, scatter, prior in zip(chain.strengths, chain.scatters, chain.factor_priors, strict=True):
        for dimension, strength in zip(range(q - k + 1, q + 1), strengths, strict=True):
            tau = min(max(strength / q, prior.min_scale), prior.max_scale)
            information = scatter.n * tau * strength / (1 + strength)
            total += math.log(compute_scale_density(prior, tau)) - dimension / 2 * math.log1p(information)
    return total


def _get_entry_means(chain: LatentChain) -> Array:
    """Return the prior means of the entries of V', which are zero for a variable that is no member."""
    local = chain.local
    means = np.empty_like(local.v)
    means[:, 0] = local.common_means[:, None]
    means[:, 1:] = local.signs * chain.local_prior.centres[np.count_nonzero(local.signs, axis=1), None]
    return np.asarray(means * (local.v != 0))


def _compute_local_terms(chain: LatentChain) -> float:
    """Return the log prior of the memberships and of the common means, and that of the entries relative to its mode."""
    local, prior = chain.local, chain.local_prior
    signs = local.signs[np.count_nonzero(local.signs, axis=1) > 1]  # one member changes nothing
    sizes, positive = np.count_nonzero(signs, axis=1), np.count_nonzero(signs > 0, axis=1)
    counts = np.bincount(prior.kinds[sizes], minlength=len(prior.log_count_weights))
    total = prior.log_count_weights[np.arange(len(counts)), counts].sum()
    total += prior.log_coverage_weights[signs.any(axis=0).sum()]
    total += gammaln(len(local.signs) + 1) - gammaln(len(local.signs) - len(sizes) + 1)  # the ways to label them
    total += np.sum(
        prior.log_set_weights[sizes] + betaln(positive + 0.5, sizes - positive + 0.5) + math.log(2 / math.pi)
    )
    total += sum(math.log(compute_scale_density(prior.common, mean**2)) for mean in local.common_means)
    means = _get_entry_means(chain)
    deviations = (local.v[means != 0] / means[means != 0] - 1) / prior.variation
    return float(total + np.sum(1 - deviations**2) / (2 * len(local.v)))


def _compute_fine_tuning(chain: LatentChain) -> float:
    """Return what the rows tell of the parameters of P, beyond what `_compute_edge_terms` counts.

    It is large if edges mimic a factor. Each parameter changes P by e_j w' + w e_j', where w is a column of [I, V].
    """
    q, total = len(chain.graph.degrees), 0.0
    first, second = np.nonzero(np.triu(chain.graph.components >= 0) | np.eye(q, dtype=bool))
    edge_variances = np.where(first == second, 1.0, chain.edge_prior.variances[chain.graph.components[first, second]])
    for g, (v, means) in enumerate(zip(chain.local.v, _get_entry_means(chain), strict=True)):
        n, (factors, members) = chain.scatters[g].n, np.nonzero(means)
        basis = np.vstack([np.eye(q), v])
        b = basis @ np.linalg.solve(chain.precision[g], basis.T)
        left, right = np.append(first, members), np.append(second, q + factors)
        variances = np.append(edge_variances, (chain.local_prior.variation * means[factors, members]) ** 2)
        information = n * (
            b[np.ix_(left, left)] * b[np.ix_(right, right)] + b[np.ix_(left, right)] * b[np.ix_(right, left)]
        )
        total += np.linalg.slogdet(information + np.diag(1 / variances))[1] + np.log(variances).sum()
        total -= np.log1p(n * (1 + (first == second)) * edge_variances).sum()
    return total / (2 * len(chain.scatters))
