"""Blocks and questionnaires: which local factors a fit lists, and how they enter L and S."""

import numpy as np
import pytest
from scipy.linalg import block_diag

import lrs
from lrs.latent.draws import LocalDraw
from lrs.latent.matching import summarize_local_factors

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


def fit_covariance(rng, covariance, n, **settings):
    rows = rng.multivariate_normal(np.zeros(len(covariance)), covariance, n)
    return lrs.fit(rows, "bayes-latent", **{"chains": 2, "draws": 100, "burn_in": 250, "fdr": 0.02} | settings)


def create_questionnaire(trait_count, item_count, correlation):
    """Return the covariance of items with loadings of 0.7, of which each trait's first is reversed."""
    loadings = block_diag(*[0.7 * np.where(np.arange(item_count) == 0, -1, 1)] * trait_count).T
    covariance = loadings @ (correlation + (1 - correlation) * np.eye(trait_count)) @ loadings.T
    return covariance + 0.51 * np.eye(len(covariance))


def get_member_lists(result):
    return [factor["variables"] for factor in result.details["local_factors"]]


def test_blocks_are_edges_and_a_factor_that_moves_all_variables_alike_is_the_rank(rng):
    """The paper's Model 2, whose factor is weaker than each block."""
    residual = block_diag(*[0.7 + 0.3 * np.eye(5)] * 10)
    result = fit_covariance(rng, 0.3 + residual, 80)
    assert result.rank == 1
    assert np.sum(result.support != ((residual > 0) & ~np.eye(50, dtype=bool))) // 2 <= 8
    assert len(get_member_lists(result)) == 10 and not result.get_local_factors().in_rank.any()
    assert abs(result.low_rank.mean() - 0.3) < 4 * 0.376 * np.sqrt(2 / 80)


@pytest.mark.parametrize(("trait_count", "item_count", "correlation"), [(2, 8, 0.0), (3, 4, 0.3), (5, 5, 0.4)])
def test_up_to_five_traits_are_the_rank(trait_count, item_count, correlation, rng):
    result = fit_covariance(rng, create_questionnaire(trait_count, item_count, correlation), 500)
    assert (result.rank, result.pair_count) == (trait_count, 0)


def test_more_traits_are_listed_with_their_loadings(rng):
    n = 600
    result = fit_covariance(rng, create_questionnaire(7, 4, 0.0), n)
    assert result.rank == 0 and get_member_lists(result) == np.arange(28).reshape(7, 4).tolist()
    table = result.get_local_factors()
    np.testing.assert_allclose(table.loading, np.tile([-0.7, 0.7, 0.7, 0.7], 7), atol=4.5 * 0.8 / np.sqrt(n))


@pytest.mark.parametrize("rank", [0, 2])
def test_a_fixed_rank_takes_the_strongest_factors_and_leaves_the_others_as_edges(rank, rng):
    blocks = [correlation + (1 - correlation) * np.eye(4) for correlation in (0.85, 0.85, 0.5, 0.5, 0.5, 0.5)]
    result = fit_covariance(rng, block_diag(*blocks), 500, rank=rank)
    expected = block_diag(*[np.full((4, 4), index >= rank) for index in range(6)]) & ~np.eye(24, dtype=bool)
    assert result.rank == rank and np.sum(result.support != expected) // 2 <= 1
    assert (np.linalg.matrix_rank(result.get_draws("low_rank")) == rank).all()
    assert not any("noise" in warning for warning in result.warnings)


def test_local_factors_are_matched_across_draws_whatever_their_order_and_sign():
    first, second, rare = np.zeros((3, 9))
    first[:4], second[4:8], rare[[0, 5, 8]] = [0.6, 0.6, 0.6, -0.4], 0.5, 0.3
    incomplete = first * (np.arange(9) != 3)
    loadings = [[first, second], [-second, -first], [incomplete, rare, second], [first]]
    draws = [LocalDraw(np.array(rows), np.array(rows)[:, 4] != 0) for rows in loadings]
    assert summarize_local_factors(draws) == [
        {
            "variables": [0, 1, 2, 3],
            "loadings": [0.6, 0.6, 0.6, -0.4],
            "probabilities": [1, 1, 1, 0.75],
            "in_rank": False,
        },
        {"variables": [4, 5, 6, 7], "loadings": [0.5] * 4, "probabilities": [0.75] * 4, "in_rank": True},
    ]
