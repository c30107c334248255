"""The number of factors: fixed, grown in the burn-in, and told apart from the graph."""

import numpy as np
import pytest

import lrs
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


def fit(rows, draws=30, burn_in=150, **settings):
    return lrs.fit(rows, "bayes-cholesky", draws=draws, burn_in=burn_in, **settings)


def factor_rows(rng, n, q, rank, block=1):
    """Equally strong factors, and errors whose correlation is 0.6 within blocks."""
    loadings = 0.7 * np.sqrt(q) * np.linalg.qr(rng.standard_normal((q, rank)))[0]
    errors = 0.4**0.5 * rng.standard_normal((n, q)) + 0.6**0.5 * rng.standard_normal((n, q // block)).repeat(block, 1)
    return errors + rng.standard_normal((n, rank)) @ loadings.T


@pytest.mark.parametrize("rank", [0, 1, 3, 6])
def test_a_fixed_rank_is_kept_and_one_that_is_too_high_is_named(rank, rng):
    found = fit(factor_rows(rng, 80, 40, 3), rank=rank)
    assert found.loadings.shape == found.factors.shape == (40, rank) and (found.traces["rank"] == rank).all()
    assert np.linalg.matrix_rank(found.low_rank) == rank
    about_rank = [message for message in found.warnings if "rank" in message]
    assert len(about_rank) == (rank == 6) and all("fixed at 6" in message for message in about_rank)


@pytest.mark.parametrize("method", [name for name, estimator in ESTIMATORS.items() if estimator.sampler])
def test_a_fixed_rank_overrides_the_default_cap_and_survives_being_recorded(method):
    estimator = ESTIMATORS[method]
    again = Settings(**estimator.used(Settings(rank=160)))
    assert (again.rank, again.max_rank) == (160, 160)
    estimator.check_rank(again, n=162, q=161)
    for n, q in ((161, 200), (200, 160)):
        with pytest.raises(lrs.InputError, match=r"rank 160 is too high.* at most 159"):
            estimator.check_rank(again, n, q)


def test_a_fixed_rank_leaves_the_cap_of_a_method_that_ignores_it():
    assert ESTIMATORS["poet"].used(Settings(rank=30))["max_rank"] == 10
    assert ESTIMATORS["bayes-cholesky"].unread(Settings(start_rank=2, draws=5, fdr=0.2)) == ["start_rank"]


def test_factors_are_added_in_the_burn_in_up_to_max_rank(rng):
    rows = factor_rows(rng, 150, 520, 24)
    free, capped = fit(rows, 10), fit(rows, 10, 25, max_rank=12)
    assert free.rank == 24 and not any("rank" in message for message in free.warnings)
    assert capped.rank == capped.details["factors"] == 12 and any("raise max_rank" in each for each in capped.warnings)


def test_with_many_rows_blocks_are_not_taken_for_factors(rng):
    assert fit(factor_rows(rng, 2_000, 40, 3, block=4), burn_in=300).rank == 3


def test_with_half_the_values_missing_the_graph_does_not_take_up_the_factors(rng):
    rows = factor_rows(rng, 200, 20, 2)
    rows[rng.random(rows.shape) < 0.5] = np.nan
    found = fit(rows[~np.isnan(rows).all(axis=1)], burn_in=400)
    assert found.rank == 2 and found.traces["parents"].mean() < 10
