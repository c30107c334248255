from unittest.mock import Mock

import numpy as np
import pytest
from scipy.linalg import block_diag, toeplitz

import lrs
from lrs.core.progress import silent
from lrs.core.settings import Settings
from lrs.latent import sampling
from lrs.latent.convergence import check_agreement, find_disputed_pairs, get_dispute_warnings, name_pairs
from lrs.latent.sampling import GroupData, sample_posterior

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")

Q = 20
CHAIN = toeplitz(0.6 ** np.arange(Q))
EDGES = np.abs(np.subtract.outer(range(Q), range(Q))) == 1


def draw(rng, residual=CHAIN, n=400, rank=2, loading=0.7):
    rows = rng.multivariate_normal(np.zeros(len(residual)), residual, n)
    return rows + rng.normal(size=(n, rank)) @ rng.normal(0, loading, (rank, len(residual)))


def fit(rows, **settings):
    return lrs.fit(rows, "bayes-latent", **{"chains": 2, "draws": 150, "burn_in": 250, "fdr": 0.02} | settings)


def assert_finds_the_chain(result, rank=2):
    assert result.rank == rank
    assert np.sum(result.support != EDGES) // 2 <= 3


@pytest.mark.parametrize("loading", [0.7, 10.0])
def test_it_tells_factors_from_edges_however_strong_they_are(loading, rng):
    result = fit(draw(rng, loading=loading))
    assert_finds_the_chain(result)
    np.testing.assert_allclose(result.covariance, result.low_rank + result.residual)
    inner = np.arange(1, Q - 2), np.arange(2, Q - 1)
    covered = (result.pair_lower[inner] < 0.6 / 1.36) & (result.pair_upper[inner] > 0.6 / 1.36)
    assert covered.sum() >= 13 and result.get_local_factors().empty


@pytest.mark.parametrize("rank", [0, 2])
def test_there_is_no_edge_in_noise_or_beside_factors_alone(rank, rng):
    result = fit(draw(rng, np.eye(Q), rank=rank))
    assert (result.rank, result.pair_count) == (rank, 0)


def test_factors_that_move_half_of_the_variables_are_told_from_blocks(rng):
    """As in the paper's Model 5. A chain that starts from edges keeps these factors as edges."""
    residual = block_diag(*[0.7 + 0.3 * np.eye(5)] * 6)
    loadings = block_diag(*rng.choice([-0.5, 0.5], (2, 15)))
    result = fit(draw(rng, residual, rank=0) + rng.normal(size=(400, 2)) @ loadings)
    assert result.rank == 2 and np.sum(result.support & (residual == 0)) // 2 <= 2


def test_missing_values_heavy_tails_and_a_covariate_together(rng):
    n, effects = 600, rng.normal(size=Q)
    age = rng.normal(size=n)
    rows = draw(rng, n=n) / np.sqrt(rng.chisquare(4, (n, 1)) / 4) + np.outer(age, effects)
    result = fit(np.where(rng.random(rows.shape) < 0.1, np.nan, rows), covariates={"age": age})
    assert_finds_the_chain(result)
    assert 2.5 < result.details["degrees_of_freedom"] < 7
    assert np.abs((result.coefficients - effects) / result.coefficient_sd).max() < 4.5


def test_gaussian_rows_do_not_seem_heavy_tailed_when_variables_are_many(rng):
    result = fit(draw(rng, toeplitz(0.6 ** np.arange(60)), n=50), chains=1, draws=40)
    assert result.details["degrees_of_freedom"] > 40


def test_the_number_of_factors_is_limited_only_if_max_rank_is_set(rng):
    rows = draw(rng, toeplitz(0.6 ** np.arange(50)), n=600, rank=14, loading=0.8)
    result = fit(rows, chains=1, draws=60)
    assert result.rank == 14 and np.triu(result.support, 2).sum() <= 3
    assert not any("max_rank" in warning for warning in result.warnings)
    limited = fit(rows, chains=1, draws=10, burn_in=50, max_rank=4)
    assert limited.rank == 4 and any("raise max_rank" in warning for warning in limited.warnings)


@pytest.mark.parametrize(("agreements", "expected"), [([True], 20), ([False, True], 40), ([False] * 3, 90)])
def test_chains_run_on_until_they_agree_or_reach_max_draws(agreements, expected, rng, monkeypatch):
    monkeypatch.setattr(sampling, "check_agreement", Mock(side_effect=agreements))
    result = fit(draw(rng), draws=20, max_draws=90, burn_in=40, stored_draws=30)
    assert result.traces["rank"].shape == (2, expected) and len(result.get_draws("covariance")) == 30


def test_chains_disagree_if_their_ranks_or_their_edges_differ(rng):
    settings = Settings(chains=1, draws=40, burn_in=100)
    rows = draw(rng, rank=1)
    chains = [
        sample_posterior([GroupData(values)], settings, np.random.SeedSequence(1), silent)[0]
        for values in (rows, rows[:, rng.permutation(Q)], draw(rng, rank=3))
    ]
    assert [check_agreement([chains[0], other]) for other in chains] == [True, False, False]


def test_stored_draws_have_the_posterior_mean_and_standard_deviation(rng):
    result = fit(draw(rng) * np.geomspace(0.1, 10, Q))
    draws = result.get_draws("covariance")
    assert draws.shape == (200, Q, Q)
    assert np.abs((draws.mean(axis=0) - result.covariance) / result.covariance_sd).max() < 5 / np.sqrt(100)
    assert np.abs(np.log(draws.std(axis=0) / result.covariance_sd)).max() < 5 / np.sqrt(200)
    precisions = np.linalg.inv(result.get_draws("residual"))
    scales = np.sqrt(np.einsum("dii->di", precisions))
    present = np.abs(precisions / scales[:, None] / scales[..., None]) > 1e-7
    assert np.abs(present.mean(axis=0) - result.inclusion - np.eye(Q)).max() < 0.25


def test_a_disputed_pair_is_named():
    by_chain = np.zeros((3, 3, 3))
    by_chain[:, 0, 1], by_chain[:, 1, 2] = [0.4, 0.5, 0.6], [0.05, 0.95, 0.9]
    pairs = name_pairs(find_disputed_pairs(by_chain), "abc")
    assert pairs == [["b", "c", 0.05, 0.95]]
    assert "'b' and 'c' are an edge (from 0.05 to 0.95)" in get_dispute_warnings(pairs, "are an edge")[0]


def test_the_chains_share_one_prior_and_k_is_zero_exactly_off_the_graph(rng):
    settings = Settings(chains=2, draws=5, burn_in=60)
    first, second = (
        draws.chain for draws in sample_posterior([GroupData(draw(rng))], settings, np.random.SeedSequence(1), silent)
    )
    np.testing.assert_allclose(first.units, second.units)
    assert (first.u.shape, first.local.v.shape) == (second.u.shape, second.local.v.shape)
    sparse = first.precision[0] + first.local.v[0].T @ first.local.v[0]
    np.testing.assert_array_equal(np.abs(sparse) > 1e-12, (first.graph.components >= 0) | np.eye(Q, dtype=bool))
    np.testing.assert_array_equal(first.graph.degrees, np.sum(first.graph.components >= 0, axis=1))
    omega = first.precision[0] - first.u[0].T @ first.u[0]
    np.testing.assert_allclose(omega @ first.covariance[0], np.eye(Q), atol=1e-9)


def test_threads_change_nothing_and_the_fit_is_stored_whole(rng, tmp_path):
    rows = draw(rng)
    one, two = (fit(rows, chains=3, draws=20, burn_in=40, threads=threads) for threads in (1, 2))
    lrs.save_fit(two, tmp_path / "fit.npz")
    stored = lrs.load_fit(tmp_path / "fit.npz")
    for name in ("covariance", "inclusion", "pair_strength", "pair_lower", "pair_upper"):
        np.testing.assert_array_equal(getattr(one, name), getattr(stored, name))
    assert stored.details == one.details
    np.testing.assert_array_equal(one.get_draws("covariance"), stored.get_draws("covariance"))


def test_too_many_variables_are_refused(rng):
    with pytest.raises(lrs.InputError, match=r"at most 300 variables.*auto"):
        fit(rng.normal(size=(10, 301)))
