"""The coefficients of covariates, which the chain draws with the mean."""

import numpy as np
import pytest

from lrs.cholesky.sampling import sample
from lrs.core.progress import silent
from lrs.core.settings import Settings

SHORT = Settings(draws=150, burn_in=100)


def run(rows, **covariates):
    return sample(rows, SHORT, np.random.SeedSequence(0), silent, **covariates)


def correlated_design(rng, n):
    design = np.column_stack([np.arange(n) % 2, np.arange(n) % 2 + 0.3 * rng.standard_normal(n)])
    return (design - design.mean(axis=0)) / design.std(axis=0)


@pytest.mark.parametrize("q", [40, 600])
def test_with_hidden_factors_the_coefficients_have_the_mean_and_sd_of_least_squares(q, rng):
    """All variables have the same covariates, so their correlations change neither."""
    design = correlated_design(rng, 100)
    rows = rng.standard_normal((100, 2)) @ rng.choice([-0.5, 0.5], (2, q)) + 0.7 * rng.standard_normal((100, q))
    rows -= rows.mean(axis=0)
    estimates, squares = np.linalg.lstsq(design, rows)[:2]
    errors = np.sqrt(np.outer(np.diag(np.linalg.inv(design.T @ design)), squares / 97))
    fit, draws = run(rows, design=design)
    assert np.sqrt(np.mean(((fit.coefficients - estimates) / errors) ** 2)) < 0.3
    assert np.mean(fit.coefficient_sd / errors) == pytest.approx(1, abs=0.12)
    assert fit.rank == 2 and draws.draws[0].fixed_terms == 3


def test_outliers_and_missing_values_do_not_move_the_coefficients(rng):
    design = correlated_design(rng, 200)[:, :1]
    rows = 0.5 * design + 0.8 * rng.standard_normal((200, 1)) + 0.4 * rng.standard_normal((200, 12))
    clean = np.linalg.lstsq(design, rows)[0]
    rows[(rows[:, 1] > 0.7), 0] = np.nan
    rows[:16:2] += 10 * np.abs(rng.standard_normal((8, 12)))
    assert np.mean(clean - np.linalg.lstsq(design, rows[:, 1:])[0].mean()) > 0.2
    assert np.abs(run(rows, design=design)[0].coefficients - clean).max() < 0.15


def test_ties_are_seen_although_a_regression_was_subtracted(rng):
    design, rows = correlated_design(rng, 100), rng.standard_normal((100, 10))
    rows[:40] = 0
    subtracted = np.linalg.lstsq(design, rows)[0]
    fit = run(np.round(rows - design @ subtracted, 7), design=design, subtracted=subtracted)[0]
    assert fit.details["least_degrees"] > 100


def test_a_design_without_columns_changes_no_draw(rng):
    rows = rng.standard_normal((30, 6))
    without, empty = run(rows)[0], run(rows, design=np.zeros((30, 0)))[0]
    assert np.array_equal(without.covariance, empty.covariance) and empty.coefficients is None
