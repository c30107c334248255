"""The network stage, given draws of the factors that are made up here so that no chain need run."""

import tracemalloc

import numpy as np
import pytest
from scipy.linalg import block_diag

import lrs
from lrs.cholesky.error_draws import ErrorDraw, ErrorDraws
from lrs.cholesky.network.errors import pool
from lrs.cholesky.network.stage import find_network
from lrs.core.selection import likely_within_fdr
from lrs.core.settings import Settings


def draws_of(values, scores=None, imputed=None):
    """For q x n values with a mean, and with the one factor whose scores are given."""
    n, rank = values.shape[1], int(scores is not None)
    design = np.vstack([scores, np.ones(n)]) if rank else np.ones((1, n))
    imputed = np.zeros(0) if imputed is None else imputed[np.isnan(values)]
    return ErrorDraws(values, 1, [ErrorDraw(design, np.ones(n), 50.0 * np.eye(rank), rank, imputed)])


def network_of(draws, **settings):
    return find_network(draws, Settings(**{"fdr": 0.1} | settings), np.random.SeedSequence(0), lambda share: None)


def sample(rng, precision, n):
    return np.linalg.solve(np.linalg.cholesky(precision).T, rng.standard_normal((len(precision), n)))


def rings(count, size, strength):
    """Cycles without a chord, which no order of a Cholesky factor suits."""
    step = np.roll(np.eye(size), 1, axis=0)
    return np.kron(np.eye(count), np.eye(size) - strength * (step + step.T))


def counts(network, precision):
    """The shares of the true edges that are selected, and of the selected ones that are false."""
    selected, true = network.pair_support.toarray(), np.triu(precision != 0, 1)
    return selected[true].mean(), np.mean(~true[selected])


def test_cycles_get_no_chords_and_their_intervals_cover(rng):
    precision = rings(60, 5, 0.35)
    network = network_of(draws_of(sample(rng, precision, 400)))
    found, false = counts(network, precision)
    assert found > 0.98
    assert false < 0.03
    true = network.pair_support.toarray() & (precision != 0)
    lower, strength, upper = (
        m.toarray()[true] for m in (network.pair_lower, network.pair_strength, network.pair_upper)
    )
    assert abs(strength.mean() - 0.35) < 0.015
    assert 0.9 < np.mean((lower < 0.35) & (upper > 0.35)) < 0.995  # about four standard errors


def test_the_leaves_of_a_hub_are_not_joined(rng):
    whitener = np.eye(25)
    whitener[1:, 0] = -0.8
    precision = np.kron(np.eye(4), whitener.T @ whitener)
    found, false = counts(network_of(draws_of(sample(rng, precision, 100))), precision)
    assert found > 0.85
    assert false < 0.1


def test_blocks_are_found_whole_whatever_their_signs(rng):
    precision = np.kron(np.eye(10), np.linalg.inv(0.6 + 0.4 * np.eye(10)))
    values = sample(rng, precision, 100) * rng.choice([-1, 1], (100, 1))
    found, false = counts(network_of(draws_of(values)), precision)
    assert found > 0.85
    assert false < 0.02


def test_imputed_values_are_no_evidence(rng):
    complete = rng.standard_normal((12, 300))
    complete[5] += complete[4]
    complete[1, 100:] = complete[0, 100:]  # what a chain with a false edge would impute
    complete[3] = complete[2]
    values = complete.copy()
    values[1, 100:] = values[2, :150] = values[3, 150:] = values[4, :150] = np.nan
    inclusion = network_of(draws_of(values, imputed=complete)).pair_inclusion.toarray()
    assert inclusion[0, 1] < 0.5
    assert inclusion[2, 3] == 0
    assert inclusion[4, 5] > 0.99


def test_chance_coincidences_of_rare_events_are_no_edges(rng):
    values = (rng.random((150, 200)) < 0.02) * 1.0
    assert network_of(draws_of(values[values.any(axis=1)])).pair_support.nnz <= 1


def test_copies_and_exact_sums_are_joined(rng):
    values = rng.standard_normal((10, 60))
    values[1], values[4] = -values[0], values[2] + values[3]
    network = network_of(draws_of(values))
    assert network.pair_strength.toarray()[[0, 2, 3], [1, 4, 4]] == pytest.approx([-1, 1, 1], abs=1e-4)
    assert np.isfinite(network.pair_inclusion.data).all()


def test_pooled_errors_have_the_mean_scatter_of_the_draws(rng):
    values, draws, scatter = rng.standard_normal((5, 30)), [], 0
    for _ in range(3):
        roots, strengths = rng.uniform(0.5, 1.5, 30), np.array([4.0, 0.1, 9.0])
        design = np.vstack([rng.standard_normal((3, 30)), roots])
        draws.append(ErrorDraw(design, roots, np.diag(strengths), 2, np.zeros(0)))
        kept, weighted = design[[0, 2, 3]], values * roots
        hat = kept.T @ np.linalg.solve(kept @ kept.T + np.diag([5 / 4, 5 / 9, 0]), kept)
        scatter += weighted @ (np.eye(30) - hat) @ weighted.T
    vectors, lengths = pool(ErrorDraws(values, 3, draws)).vectors, np.sqrt(np.diag(scatter))
    assert vectors @ vectors.T == pytest.approx(scatter / np.outer(lengths, lengths))


def test_screened_pairs_include_uncorrelated_co_parents_and_threads_change_nothing(rng):
    values = rng.standard_normal((1_200, 80))
    values[2::3] += 1.5 * (values[::3] + values[1::3])
    one, three = (network_of(draws_of(values), threads=threads) for threads in (1, 3))
    assert all((mine != other).nnz == 0 for mine, other in zip(one, three, strict=True))
    found, false = counts(one, block_diag(*[np.ones((3, 3))] * 400))
    assert found > 0.95
    assert false < 0.03


def test_no_square_matrix_is_held_at_large_q(rng):
    draws = draws_of(rng.standard_normal((9_000, 16)))
    network_of(draws_of(draws.values[:10]))  # compiles
    tracemalloc.start()
    network = network_of(draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * 9_000**2  # a quarter of one
    assert network.pair_support.nnz <= 2


def test_a_sure_graph_is_not_padded():
    assert likely_within_fdr(np.array([1, 1, 0.5, 1, 0.6, 0.2]), 0.3).tolist() == [1, 1, 0, 1, 1, 0]
    assert likely_within_fdr(np.array([0.6, 0.99]), 0.1).tolist() == [0, 1]


@pytest.mark.filterwarnings("ignore::lrs.FitWarning")  # of a short chain
def test_a_fit_lists_the_stages_edges_with_intervals_in_any_units(rng):
    precision = rings(6, 4, 0.4)
    rows = sample(rng, precision, 300).T + np.outer(rng.standard_normal(300), rng.normal(0, 1.5, 24))
    edges = lrs.fit(rows * 10 ** rng.uniform(-3, 3, 24), "bayes-cholesky", rank=1, draws=100, burn_in=100).edges()
    assert list(edges.columns[2:]) == ["residual_partial_correlation", "inclusion", "lower", "upper"]
    assert 23 <= len(edges) <= 27
    assert edges.inclusion.min() > 0.5
    assert edges.eval("lower < residual_partial_correlation < upper").all()
    assert edges.residual_partial_correlation.median() == pytest.approx(0.4, abs=0.05)
