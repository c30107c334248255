"""What a fit computes from new rows, against the textbook formulas on the dense covariance."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.stats import multivariate_normal

import lrs
from lrs.core.fit import Fit, undecomposed
from tests.result.made_up import as_dense, factored_fit


@pytest.fixture(params=["factored", "dense"])
def fit(request, rng):
    fit = factored_fit(rng, 12)
    return fit if request.param == "factored" else as_dense(fit)


@pytest.fixture
def rows(rng):
    """Complete rows, rows with gaps, two with the same gaps, and one with a single value."""
    rows = rng.normal(size=(8, 12))
    rows[2:5][rng.random((3, 12)) < 0.4] = np.nan
    rows[5:7, 3] = rows[7, 1:] = np.nan
    return rows


def test_the_dense_fields_follow_from_the_factors(rng):
    fit = factored_fit(rng, 12)
    differences = np.eye(12) - fit.regressions.toarray()
    np.testing.assert_allclose(np.linalg.inv(fit.residual), differences.T / fit.noise @ differences, atol=1e-10)
    np.testing.assert_allclose(fit.covariance, fit.factors @ fit.factors.T + fit.residual)
    np.testing.assert_array_equal(fit.covariance, fit.covariance.T)
    np.testing.assert_array_equal(fit.support, fit.inclusion > 0.5)
    np.testing.assert_array_equal(fit.covariance_sd[np.tril_indices(12)], fit.entry_sd)
    pd.testing.assert_frame_equal(fit.edges(), as_dense(fit).edges())
    assert fit.pair_count == as_dense(fit).pair_count == len(fit.edges()) > 0


def test_rows_with_gaps(fit, rows):
    densities, filled, scores = fit.log_density(rows), fit.impute(rows), fit.scores(rows)
    for i, row in enumerate(rows):
        seen = ~np.isnan(row)
        block = fit.covariance[np.ix_(seen, seen)]
        weights = np.linalg.solve(block, (row - fit.mean)[seen])
        assert densities[i] == pytest.approx(multivariate_normal(fit.mean[seen], block).logpdf(row[seen]))
        np.testing.assert_allclose(filled[i], fit.mean + fit.covariance[:, seen] @ weights)
        np.testing.assert_array_equal(filled[i, seen], row[seen])
        np.testing.assert_allclose(scores[i], fit.loadings[seen].T @ weights)
        assert fit.log_density(row) == pytest.approx(densities[i])
        np.testing.assert_allclose(fit.impute(list(row)), filled[i])
        np.testing.assert_allclose(fit.scores(row), scores[i])


def test_a_row_with_nothing_observed_and_no_rows_at_all(fit):
    empty = np.full(12, np.nan)
    assert (fit.log_density(empty), *fit.scores(empty)) == (0, 0, 0)
    np.testing.assert_array_equal(fit.impute(empty), fit.mean)
    assert fit.scores(np.zeros((0, 12))).shape == (0, 2)


def test_solve_block_columns_and_variances(fit, rng):
    x = rng.normal(size=(12, 3))
    np.testing.assert_allclose(fit.covariance @ fit.solve(x), x)
    np.testing.assert_allclose(fit.solve(pd.Series(x[:, 0], fit.variables)[::-1]), fit.solve(x)[:, 0])
    np.testing.assert_allclose(fit.block(["g7", 2, -1]), fit.covariance[np.ix_([7, 2, 11], [7, 2, 11])])
    for part in ("covariance", "low_rank", "residual"):
        np.testing.assert_allclose(fit.columns(range(3, 6), part), getattr(fit, part)[:, 3:6], atol=1e-12)
    np.testing.assert_allclose(fit.variances(), np.diag(fit.covariance))
    np.testing.assert_allclose(fit.variances(rough=True), fit.variances(), rtol=0.4)  # four standard errors


def test_units_do_not_matter(fit, rows):
    scale = 10.0 ** np.linspace(-60, 60, 12)
    scaled = fit.rescaled(scale)
    np.testing.assert_allclose(scaled.covariance, fit.covariance * np.outer(scale, scale))
    np.testing.assert_allclose(scaled.covariance_sd, fit.covariance_sd * np.outer(scale, scale))
    np.testing.assert_allclose(scaled.impute(rows * scale), fit.impute(rows) * scale)
    np.testing.assert_allclose(scaled.scores(rows * scale), fit.scores(rows))
    jacobian = ~np.isnan(rows) @ np.log(scale)
    np.testing.assert_allclose(scaled.log_density(rows * scale), fit.log_density(rows) - jacobian)
    pd.testing.assert_frame_equal(scaled.edges(), fit.edges())


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_are_matched_by_name_and_come_back_as_they_came(fit, rows, kind):
    frame = kind({"id": list("abcdefgh")} | {fit.variables[j]: rows[:, j] for j in reversed(range(12))})
    np.testing.assert_allclose(fit.log_density(frame), fit.log_density(rows))
    filled = fit.impute(frame)
    assert (type(filled), filled.shape) == (type(frame), (8, 13))
    np.testing.assert_allclose(np.column_stack([filled[name] for name in fit.variables]), fit.impute(rows))
    assert np.isnan(np.asarray(frame["g3"])).any()


def test_a_series_is_one_row_and_unnamed_columns_go_by_position(fit, rows):
    series = pd.Series(rows[5], fit.variables)[::-1]
    pd.testing.assert_series_equal(fit.impute(series), pd.Series(fit.impute(rows[5]), fit.variables)[::-1])
    np.testing.assert_array_equal(fit.scores(pd.DataFrame(rows)), fit.scores(rows))
    unnamed = replace(fit, variables=())
    np.testing.assert_array_equal(unnamed.scores(pd.DataFrame(rows, columns=fit.variables)), fit.scores(rows))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.log_density(np.zeros((2, 11))), "12 variables, and the data have 11"),
        (lambda fit: fit.log_density(np.full(12, np.inf)), "'g0', row 1 is infinite"),
        (lambda fit: fit.scores(3.0), "one row"),
        (lambda fit: fit.impute(pd.DataFrame(np.zeros((1, 12)), columns=[*fit.variables[1:], "x"])), "lack .*'g0'"),
        (lambda fit: fit.solve(np.zeros((3, 12))), "a row for each"),
        (lambda fit: fit.solve(np.full(12, np.nan)), "missing"),
        (lambda fit: fit.block(["g77"]), "did you mean 'g7'"),
        (lambda fit: fit.block([12]), "from 0 to 11"),
        (lambda fit: replace(fit, variables=("a",) * 12).block("a"), "several"),
        (lambda fit: fit.columns([0], "lowrank"), "'low_rank'"),
    ],
)
def test_bad_input_is_named(fit, call, words):
    with pytest.raises(lrs.InputError, match=words):
        call(fit)


def test_a_singular_estimate(rng):
    y = rng.normal(size=(4, 6)) * [1e-8, 1, 1, 1, 1, 1e8]
    fit, gappy = lrs.fit(y, "sample"), np.where(np.eye(4, 6), np.nan, y)
    with pytest.warns(lrs.FitWarning, match="not positive definite"):
        np.testing.assert_allclose(fit.impute(gappy), y, rtol=1e-6)  # the rows span the estimate's range
    with pytest.raises(lrs.InputError, match="singular"):
        fit.solve(np.ones(6))
    few = np.where(np.isin(range(6), [1, 2]), y[0], np.nan)
    assert fit.log_density(few) == pytest.approx(multivariate_normal(fit.mean[1:3], fit.block([1, 2])).logpdf(few[1:3]))
    assert fit.scores(y).shape == (4, 0)


def test_a_singular_estimate_has_no_density_however_it_is_rounded(rng):
    factors = [np.linalg.qr(rng.normal(size=(3, 2)))[0] for _ in range(10)]
    assert {undecomposed(each @ each.T).log_density(np.zeros(3)) for each in factors} == {-np.inf}


def test_an_indefinite_estimate():
    fit = undecomposed(np.array([[1.0, 2.0], [2.0, 1.0]]))
    assert fit.log_density([0.0, 0.0]) == -np.inf
    np.testing.assert_allclose(fit.solve([3.0, 3.0]), [1, 1])
    with pytest.warns(lrs.FitWarning):
        np.testing.assert_allclose(fit.impute([2.0, np.nan]), [2, 2])


def test_no_factors_and_no_pairs(rng, rows):
    fit = factored_fit(rng, 12, rank=0, spare=0, group=1)
    np.testing.assert_allclose(fit.log_density(rows), as_dense(fit).log_density(rows))
    assert fit.edges().shape == (0, 4)


def test_an_order_that_does_not_suit_the_regressions_is_refused(rng):
    fit = factored_fit(rng, 12)
    with pytest.raises(lrs.InputError, match="before its children"):
        replace(fit, order=fit.order[::-1])


def test_a_used_fit_can_be_pickled(fit, rows):
    expected = fit.log_density(rows)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).log_density(rows), expected)


def test_a_large_fit_never_builds_a_square_matrix(rng):
    q = 20_000
    fit, rows = factored_fit(rng, q), rng.normal(size=(2, q))
    rows[0, ::5] = np.nan
    tracemalloc.start()
    filled = fit.impute(rows)
    results = [fit.log_density(rows), fit.scores(rows), fit.block([5, 9]), fit.edges().inclusion]
    slopes = fit.solve(filled[0] - fit.mean)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < q * q / 10 and all(np.isfinite(result).all() for result in results)
    np.testing.assert_allclose(slopes[::5], 0, atol=1e-8)  # a conditional mean maximises the density
    assert isinstance(fit, Fit) and fit.covariance_sd is None
    for name in ("covariance", "low_rank", "residual", "support", "inclusion"):
        with pytest.raises(lrs.InputError, match=rf"`{name}` .* block, .*solve, edges"):
            getattr(fit, name)


def test_a_boolean_series_chooses_variables_by_its_index(rng):
    fit = factored_fit(rng, 4)
    for index in (fit.names, range(4)):
        mask = pd.Series([True, False, True, False], index).iloc[::-1]
        np.testing.assert_array_equal(fit.block(mask), fit.block([0, 2]))
        np.testing.assert_array_equal(fit.columns(mask.astype("boolean")), fit.columns([0, 2]))
    with pytest.raises(lrs.InputError, match="mask's labels lack the fit's variables 'g3'"):
        fit.block(pd.Series(True, ["g0", "g1", "g2", "other"]))
