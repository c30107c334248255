"""With its screen fixed, the chain keeps the posterior. The model is written out here again, from its definition."""

from itertools import chain as joined
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from scipy.special import betaln, logsumexp, roots_genlaguerre

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.likelihood import observed_log_likelihood
from lrs.cholesky.model import GraphScales, Loadings, Prior, Regressions, RowLatents, Screen
from lrs.cholesky.start import start_chain
from lrs.cholesky.workers import Workers
from lrs.core.numerics.distributions import Random

# Variable 0 may not be a parent of 2, and 3 has more candidates than it may have parents.
Q = 4
CANDIDATES = np.array([[-1, -1, -1], [0, -1, -1], [1, -1, -1], [2, 0, 1]], np.int32)
KINDS = np.array([[0, 0, 0], [2, 0, 0], [0, 0, 0], [2, 1, 1]], np.int32)
PAIRS, ABSENCES = np.array([2.0, 2, 2]), np.array([Q, 1, 1])  # of each kind; its rate is Beta(1, absences)
SCREEN = Screen(np.arange(Q, dtype=np.int32), CANDIDATES, KINDS, PAIRS)
PRIOR = Prior(1.5, 0.7, 0.8, noise_shapes=np.array([2.0, 5, 20]), degrees=np.array([2.5, 6, 30]), most_parents=2)
N, FACTORS, MISSING = 5, 2, np.array([[0, 1], [1, 1], [1, 4], [3, 0]], np.int32)
TERMS = np.array([[1.0, 1, 1, 1, 1], [-1.2, 0, 0.3, 1, 2]])  # of a chain with a mean: that, and a covariate


def draw_graph(rng):
    """All six pairs are drawn at their rates, until the graph is one that the screen allows."""
    while True:
        rates = rng.beta(1, ABSENCES)
        present = (rng.random(KINDS.shape) < rates[KINDS]) & (CANDIDATES >= 0)
        if rng.random() > rates[0] and present.sum(axis=1).max() <= PRIOR.most_parents:
            break
    slab = PRIOR.slab_rates / rng.gamma(PRIOR.slab_shape, size=3)
    shape, level = rng.choice(PRIOR.noise_shapes), rng.exponential()
    graph = Regressions.empty(shape * level / rng.gamma(shape, size=Q), PRIOR.most_parents)
    for j, slots in enumerate(map(np.flatnonzero, present)):
        graph.counts[j], graph.slots[j, : len(slots)] = len(slots), slots
        graph.coefficients[j, : len(slots)] = rng.normal(0, slab[KINDS[j, slots]] ** 0.5)
    return graph, GraphScales(rates / (1 - rates), slab, shape, level)


def chain_from_the_prior(rng, has_mean):
    global_variance = rng.normal(0, PRIOR.global_sd) ** 2
    mixing = global_variance / rng.chisquare(1, FACTORS)
    terms = TERMS if has_mean else TERMS[:0]
    scales = np.append(rng.normal(0, mixing**0.5), [PRIOR.mean_sd] * len(terms))
    standard = rng.standard_normal((len(scales), Q))
    loadings = Loadings(standard, scales, rng.normal(0, PRIOR.centre_sd), mixing, global_variance)
    degrees = rng.choice(PRIOR.degrees)
    weights, design = rng.chisquare(degrees, N) / degrees, np.zeros((len(scales), 8))
    design[:FACTORS, :N], design[FACTORS:, :N] = rng.standard_normal((FACTORS, N)), terms * weights**0.5
    graph, graph_scales = draw_graph(rng)
    rows = RowLatents(np.zeros((Q, 8)), MISSING, design, weights, degrees, terms)
    chain = CholeskyChain(rows, loadings, graph_scales, PRIOR, Random.from_seed(rng.integers(2**63)), Workers())
    chain.screen, chain.graph = SCREEN, graph
    return chain


def filtering(graph):
    """I - B."""
    matrix = np.eye(Q)
    for j, count in enumerate(graph.counts):
        matrix[j, CANDIDATES[j, graph.slots[j, :count]]] = -graph.coefficients[j, :count]
    return matrix


def fitted(chain):
    loadings = chain.loadings
    matrix = loadings.standard * loadings.scales[:, None] + loadings.centre * np.eye(len(loadings.scales), 1)
    rows = chain.rows
    return matrix, matrix.T @ np.vstack([rows.design[:FACTORS, :N], rows.terms * rows.weights**0.5])


def draw_data(chain, rng):
    noise = chain.graph.noise[:, None] ** 0.5 * rng.standard_normal((Q, N))
    errors = np.linalg.solve(filtering(chain.graph), noise)
    chain.rows.values[:, :N] = (fitted(chain)[1] + errors) / chain.rows.weights**0.5


def statistics(chain):
    """Cauchy scales leave many quantities without a variance, so those are taken as logarithms."""
    rows, loadings, scales, graph = chain.rows, chain.loadings, chain.scales, chain.graph
    matrix, means = fitted(chain)
    white = filtering(graph) @ (rows.values[:, :N] * rows.weights**0.5 - means) / graph.noise[:, None] ** 0.5
    scores, coefficients = rows.design[:FACTORS, :N], np.eye(Q) - filtering(graph)
    return {
        "misfit": np.mean(white**2),
        "misfit of the missing values": np.mean(white[MISSING[:, 0], MISSING[:, 1]] ** 2),
        "errors along the scores": np.mean((white @ scores.T) ** 2),
        "last row of C": np.log(np.sum(matrix[-1] ** 2)),
        "the row before it": np.log(np.sum(matrix[-2] ** 2)),
        "errors along the fixed terms": np.mean((white @ (TERMS * rows.weights**0.5).T) ** 2) / rows.weights.sum(),
        "scores along the covariate": np.mean((scores @ (TERMS[1] * rows.weights**0.5)) ** 2) / rows.weights.sum(),
        "standard normals": np.mean(loadings.standard[:FACTORS] ** 2),
        "their mean": np.mean(loadings.standard[0]) ** 2,
        "their products": (loadings.standard[0] @ loadings.standard[-1]) ** 2,
        "scores": np.mean(scores**2),
        "their cross product": (scores[0] @ scores[1]) ** 2,
        "scores along the weights": np.mean((scores @ rows.weights**0.5) ** 2) / rows.weights.sum(),
        "tau 1": np.log(loadings.scales[0] ** 2),
        "tau 2": np.log(loadings.scales[1] ** 2),
        "psi": np.log(loadings.mixing).mean(),
        "s": loadings.global_variance,
        "mu": loadings.centre**2,
        "nu": np.log(rows.degrees),
        "weights": np.log(rows.weights).mean(),
        "their spread": np.log(rows.weights.var()),
        "d": np.log(graph.noise).mean(),
        "spread of d": np.log(graph.noise).var(),
        "a": np.log(scales.noise_shape),
        "h": np.log(scales.noise_level),
        **{f"v of kind {kind}": np.log(variance) for kind, variance in enumerate(scales.slab_variances)},
        **{f"odds of kind {kind}": np.log(odds) for kind, odds in enumerate(scales.odds)},
        "parents": graph.counts.sum(),
        "parents of the last": graph.counts[-1],
        "coefficients": np.log1p(np.sum(coefficients**2)),
    }


@pytest.mark.parametrize(("has_mean", "runs"), [(True, 400), (False, 150)])
def test_the_chain_keeps_the_joint_distribution(has_mean, runs, rng, monkeypatch):
    """Geweke's (2004) test: alternating with new data, a chain that starts in the prior must stay in it."""
    for module in ("chain", "workers"):
        monkeypatch.setattr(f"lrs.cholesky.{module}.BLOCK", 3)
    exact, reached = [], []
    for _ in range(4 * runs):
        chain = chain_from_the_prior(rng, has_mean)
        draw_data(chain, rng)
        exact.append(statistics(chain))
    for _ in range(runs):
        chain, visited = chain_from_the_prior(rng, has_mean), []
        for step in range(16):
            draw_data(chain, rng)
            chain.step()
            visited += [list(statistics(chain).values())] if step % 3 == 0 and step else []
        reached.append(np.mean(visited, axis=0))
    z = stats.ttest_ind(reached, [list(each.values()) for each in exact], equal_var=False).statistic
    worst = np.abs(z).argmax()
    assert abs(z[worst]) < 4.5, f"z = {z[worst]:.1f} for {list(exact[0])[worst]}"


def test_the_likelihood_of_the_observed_values_is_that_of_their_t_margins(rng):
    chain = chain_from_the_prior(rng, has_mean=True)
    draw_data(chain, rng)
    matrix, root = fitted(chain)[0], np.linalg.solve(filtering(chain.graph), np.diag(chain.graph.noise**0.5))
    scale, means = matrix[:FACTORS].T @ matrix[:FACTORS] + root @ root.T, matrix[FACTORS:].T @ TERMS
    expected = 0
    for i in range(N):
        seen = np.setdiff1d(range(Q), MISSING[MISSING[:, 1] == i, 0])
        margin = stats.multivariate_t(means[seen, i], scale[np.ix_(seen, seen)], chain.rows.degrees)
        expected += margin.logpdf(chain.rows.values[seen, i])
    assert observed_log_likelihood(chain) == pytest.approx(expected)


def exact_edge_probabilities(y, prior):
    """Every graph, with b integrated in closed form, each v by Gauss-Laguerre, and d and h on grids."""
    d, h, a = np.geomspace(0.02, 30, 90), np.geomspace(0.02, 10, 50), prior.noise_shapes[:, None, None]
    log_prior_d = stats.invgamma.logpdf(d, a, scale=a * h[:, None]) + np.log(d * np.log(d[1] / d[0]))
    nodes, weights = roots_genlaguerre(6, prior.slab_shape - 1)
    v = prior.slab_rates / np.array(list(product(nodes, repeat=3)))
    log_prior = np.log(list(product(weights, repeat=3))).sum(axis=1)[:, None, None] - h + np.log(h)

    def evidence(j, slots):
        parents = y[:, CANDIDATES[j, list(slots)]] * v[:, None, KINDS[j, list(slots)]] ** 0.5
        values, vectors = np.linalg.eigh(parents @ parents.mT)
        density = stats.norm.logpdf((y[:, j] @ vectors)[:, None], scale=(d[:, None] + values[:, None]) ** 0.5).sum(
            axis=2
        )
        return np.log(np.einsum("vd,ahd->vah", np.exp(density), np.exp(log_prior_d)) + 1e-300)

    choices = [np.flatnonzero(row >= 0) for row in CANDIDATES]
    subsets = [list(joined(*(combinations(own, k) for k in range(prior.most_parents + 1)))) for own in choices]
    evidences = {(j, slots): evidence(j, slots) for j in range(Q) for slots in subsets[j]}
    log_weights, patterns = [], []
    for graph in product(*subsets):
        present = sum(np.bincount(KINDS[j, list(slots)], minlength=3) for j, slots in enumerate(graph))
        rates, families = betaln(1 + present, ABSENCES + PAIRS - present).sum(), np.eye(Q)
        log_weights.append(rates + logsumexp(log_prior + sum(evidences[pair] for pair in enumerate(graph))))
        for j, slots in enumerate(graph):
            families[j, CANDIDATES[j, list(slots)]] = 1
        patterns.append(np.triu(families.T @ families, 1) > 0)
    return np.tensordot(np.exp(log_weights - logsumexp(log_weights)), patterns, 1)


def test_edge_probabilities_are_those_of_enumeration(rng):
    prior = Prior(noise_shapes=PRIOR.noise_shapes, degrees=np.array([1e7]), most_parents=2)  # Gaussian rows
    y = rng.standard_normal((14, Q)) @ np.linalg.cholesky(0.35 + 0.65 * np.eye(Q)).T
    estimates = []
    for _ in range(12):
        chain = start_chain(y, 0, False, prior, Random.from_seed(rng.integers(2**63)), Workers())
        chain.rescreen(SCREEN)
        patterns = []
        for _ in range(300):
            chain.step()
            patterns.append(np.triu(filtering(chain.graph).T @ filtering(chain.graph), 1) != 0)
        estimates.append(np.mean(patterns[50:], axis=0))
    error = np.abs(np.mean(estimates, axis=0) - exact_edge_probabilities(y, prior))
    assert (error <= 5 * stats.sem(estimates) + 0.002).all(), error


@pytest.mark.parametrize("scale", [1e-8, 1e-11])
def test_a_factor_whose_scale_passes_near_zero_comes_back(scale):
    rng = np.random.default_rng(5)
    chain = start_chain(rng.standard_normal((40, 30)), 10, True, Prior(), Random.from_seed(5), Workers())
    chain.rescreen()
    for _ in range(30):
        chain.loadings.scales[3] = scale
        chain.step()
        assert 100 * scale < abs(chain.loadings.scales[3]) < 2
