"""Whole fits against posteriors that are computed without a chain."""

from functools import partial

import numpy as np
import pytest
from scipy.special import comb
from scipy.stats import chisquare, sem

from lrs.choice.evidence import log_evidence
from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked
from lrs.paper.priors.covariance import SparseCovariance
from tests.paper import bridge, oracle
from tests.paper.oracle import Model

TOLERANCE = 0.02  # the runs are long enough to make this three to five Monte Carlo standard errors
# Strong enough to move the probabilities well away from the prior's, and weak enough for importance sampling.
ROWS = np.array(
    [
        [1.5, 1.1, 0.1, -0.3, 0.8],
        [-1.2, -0.3, -1.1, -0.9, 0.5],
        [0.3, -0.4, 1.4, 0.8, -0.9],
        [-1.6, -1.3, 0.6, 0.6, -1.2],
        [0.2, 1.1, 0.5, 0.3, 0.1],
        [0.9, 0.5, -0.6, -1.3, 1.5],
    ]
)


def as_in_the_paper(residual, q, max_rank):
    """Every hyperparameter spelled out, so that fits that are given none check the defaults."""
    a_rho, b_rho = (0.5, 0.5) if residual == "covariance" else (1, q)
    factors = {"a_tau": 1, "b_tau": 1, "a_pi": 1 / q, "b_pi": 1 - 1 / q, "a_p": 1, "b_p": max(max_rank, 1)}
    lasso = {"a_lambda": 1, "b_lambda": 1, "a_rho": a_rho, "b_rho": b_rho}
    return Model(residual, q, max_rank, **factors, **lasso, hiw_delta=3, hiw_phi=1, xi_max=5)


def fit(model, rows, draws, rng, **settings):
    settings = Settings(center=False, standardize=False, draws=draws, burn_in=200, graph_moves=40, **settings)
    return fit_checked(rows, bridge.METHODS[model.residual], settings, int(rng.integers(2**63)))


def assert_close(what, found, exact):
    miss = np.abs(found - exact).max()
    print(f"{what}: off by {miss:.4f}")
    assert miss < TOLERANCE, f"{what}: off by {miss:.3f}"


def assert_match_importance_sampling(results, model, rows, rng):
    exact = oracle.importance_posterior(model, rows, 35_000, rng)
    for kernel, result in results.items():
        ranks = result.details["rank_probabilities"]
        assert_close(f"{kernel}: edges", result.inclusion, exact["inclusion"])
        assert_close(f"{kernel}: ranks", np.pad(ranks, (0, model.max_rank + 1 - len(ranks))), exact["rank"])


@pytest.mark.parametrize("residual", ["covariance", "precision", "hiw"])
def test_edges_and_rank_under_the_papers_prior(residual, rng):
    model, rows = as_in_the_paper(residual, 3, 2), ROWS[:, :3]
    draws = {"column": 70_000, "printed": 100_000}  # which mixes more slowly
    results = {kernel: fit(model, rows, draws[kernel], rng, kernel=kernel) for kernel in draws}
    assert_match_importance_sampling(results, model, rows, rng)


def test_rank_with_fewer_rows_than_variables(rng):
    model, rows = Model("covariance", 4, 3), 1.5 * ROWS[:3, :4]
    result = fit(model, rows, 50_000, rng, **bridge.settings_of(model))
    assert_match_importance_sampling({"column": result}, model, rows, rng)


@pytest.mark.parametrize("residual", ["covariance", "precision"])
def test_both_kernels_have_the_same_posterior(residual, rng):
    model, rows = as_in_the_paper(residual, 3, 0), ROWS[:, :3]
    exact = oracle.importance_posterior(model, rows, 35_000, rng)["inclusion"]
    for kernel, draws in (("column", 35_000), ("elementwise", 50_000)):
        assert_close(kernel, fit(model, rows, draws, rng, max_rank=0, kernel=kernel).inclusion, exact)


@pytest.mark.parametrize(("q", "draws"), [(4, 20_000), (5, 30_000)])
def test_hiw_edges_against_every_graph(q, draws, rng):
    model, rows = as_in_the_paper("hiw", q, 0), ROWS[:, :q]
    result = fit(model, rows, draws, rng, max_rank=0)
    assert_close("edge probabilities", result.inclusion, oracle.enumerated_inclusion(model, rows))


def test_hiw_visits_graphs_as_often_as_it_should(rng):
    """Sharper than the edges: a proposal that is not symmetric favours graphs with many decomposable neighbours."""
    model, graphs = Model("hiw", 5, 0, xi_max=1.0), oracle.decomposable_graphs(5)
    neighbours = np.array([np.sum((graphs != graph).sum(axis=(1, 2)) == 2) for graph in graphs])
    numbers = {graph.tobytes(): number for number, graph in enumerate(graphs)}
    start = {name: values[0] for name, values in oracle.draw_prior(model, 1, rng).items()} | {"y": ROWS.T}
    chain = bridge.chain_at(
        model, bridge.priors_of(model, graph_moves=60), start, Random.from_seed(rng.integers(2**63))
    )
    visited = []
    for _ in range(40_000):
        chain.step()
        visited.append(numbers[chain.residual.pattern().tobytes()])
    for name, values in {"neighbours": neighbours, "edges": graphs.sum(axis=(1, 2))}.items():
        batches = values[visited].reshape(200, -1).mean(axis=1)
        z = (batches.mean() - oracle.graph_posterior(model, ROWS) @ values) / sem(batches)
        assert abs(z) < 5, f"z = {z:.1f} for the number of {name}"


def test_the_prior_of_the_rank(rng):
    model = Model("covariance", 7, 6)
    counts = np.bincount(oracle.draw_factors(model, 200_000, rng)["active"].sum(axis=1))
    expected = 200_000 * comb(6, np.arange(7)) * np.exp(bridge.priors_of(model)[0].log_pattern)
    assert chisquare(counts, expected).pvalue > 1e-6


def test_the_two_hiw_oracles_agree(rng):
    model, rows = Model("hiw", 4, 0), ROWS[:3, :4]
    sampled = oracle.importance_posterior(model, rows, 35_000, rng)["inclusion"]
    assert_close("edge probabilities", sampled, oracle.enumerated_inclusion(model, rows))


@pytest.mark.parametrize("kernel", ["column", "printed"])
def test_the_evidence_at_a_fixed_rank(kernel, rng):
    model, rows = Model("covariance", 3, 2, rank=2), ROWS[:3, :3]
    draws = oracle.draw_prior(model, 40_000, rng)
    weights = np.exp(oracle.log_likelihood(oracle.low_rank(draws) + draws["residual"], rows))
    factors, residual = bridge.priors_of(model, kernel=kernel)
    seed = np.random.SeedSequence(int(rng.integers(2**32)))
    value, error = log_evidence(rows, factors, partial(SparseCovariance, prior=residual), 10, 100, seed)
    assert error < 0.1
    assert value == pytest.approx(np.log(weights.mean()), abs=5 * np.hypot(error, sem(weights) / weights.mean()))
