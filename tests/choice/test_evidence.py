"""The marginal likelihood against exact sums and importance sampling."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.special import logsumexp, multigammaln

import lrs
from lrs.choice.evidence import log_evidence, stage_ends
from lrs.core.settings import Settings
from lrs.paper.moves.factors import FactorPrior
from lrs.paper.priors.hiw import residual_prior
from tests.paper import bridge, oracle

RUNS = 12
TOLERANCE = 5  # standard errors, each estimated with 11 degrees of freedom


def correlated_rows(n, q, rng):
    return rng.normal(size=(n, q)) + rng.normal(size=(n, 1))


def exact_hiw_evidence(model, rows):
    def constant(delta, scale):
        shape = (delta + len(scale) - 1) / 2
        return shape * np.linalg.slogdet(scale / 2)[1] - multigammaln(shape, len(scale)) if len(scale) else 0.0

    def marginal(part):
        before, block = model.hiw_phi * np.eye(len(part)), rows[:, part]
        return constant(model.hiw_delta, before) - constant(model.hiw_delta + len(rows), before + block.T @ block)

    graphs = oracle.decomposable_graphs(model.q)
    each = [sum(marginal(c) - marginal(s) for c, s in oracle.cliques_and_separators(graph)) for graph in graphs]
    return logsumexp(each, b=oracle.graph_prior(model)) - rows.size / 2 * np.log(2 * np.pi)


def test_hiw_without_factors_matches_the_sum_over_all_graphs(rng):
    model = oracle.Model("hiw", q=4, max_rank=0, hiw_delta=3.0, hiw_phi=1.0, xi_max=5.0)
    rows, settings = correlated_rows(30, 4, rng), Settings(max_rank=0, graph_moves=20)
    priors = FactorPrior.from_settings(settings, 4), residual_prior(settings, 4)
    value, error = log_evidence(rows, *priors, RUNS, 60, np.random.SeedSequence(int(rng.integers(2**32))))
    assert error < 0.5
    assert value == pytest.approx(exact_hiw_evidence(model, rows), abs=TOLERANCE * error)


@pytest.mark.parametrize("residual", ["covariance", "precision"])
def test_lasso_with_factors_matches_importance_sampling_in_the_datas_units(residual, rng):
    model, rows = oracle.Model(residual, q=3, max_rank=2), correlated_rows(6, 3, rng)
    scale = np.sqrt(np.mean(rows**2, axis=0))
    draws = oracle.draw_prior(model, 100_000, rng)
    covariances = (oracle.low_rank(draws) + draws["residual"]) * np.outer(scale, scale)
    weights = np.exp(oracle.log_likelihood(covariances, rows))
    table = lrs.compare(
        rows,
        [bridge.METHODS[residual]],
        runs=RUNS,
        evidence_draws=100,
        seed=int(rng.integers(2**32)),
        center=False,
        draws=5,
        burn_in=0,
        start_rank=0,
        **bridge.settings_of(model),
    )
    error = np.hypot(table.evidence_mcse[0], weights.std() / weights.mean() / np.sqrt(len(weights)))
    assert error < 0.25
    assert table.log_evidence[0] == pytest.approx(np.log(weights.mean()), abs=TOLERANCE * error)


@pytest.mark.parametrize(("n", "q"), [(1, 2), (7, 3), (158, 15), (1000, 4)])
def test_stages_reveal_every_cell_once(n, q):
    ends = stage_ends(n, q)
    assert (ends[0], ends[-1]) == (0, n * q)
    assert all(begin < end for begin, end in pairwise(ends))
