"""Every estimator on data that are valid but awkward."""

import numpy as np
import pytest

from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked

DISTINCT = {method: estimator for method, estimator in ESTIMATORS.items() if method != "auto"}  # which runs another
SAMPLERS = [method for method, estimator in DISTINCT.items() if estimator.sampler]
IN_PYTHON = [method for method, estimator in DISTINCT.items() if ".R:" not in estimator.target]


def one_factor(n, q):
    rng = np.random.default_rng(n * q)
    return rng.normal(size=(n, 1)) + rng.normal(size=(n, q))


def fit(y, method, **settings):
    if ESTIMATORS[method].target.startswith("lrs.rivals.peers"):
        pytest.importorskip("sklearn", reason="scikit-learn is an optional extra")
    return fit_checked(y, method, Settings(**{"draws": 100, "burn_in": 100} | settings), seed=1)


def correlation(result):
    scale = np.sqrt(np.diag(result.covariance))
    return result.covariance / np.outer(scale, scale)


@pytest.mark.parametrize("method", IN_PYTHON)
@pytest.mark.parametrize(("n", "others"), [(20, 0), (200, 4), (12, 11)])
def test_proportional_columns_get_a_warning_and_an_estimate(method, n, others):
    y = one_factor(n, others + 1)
    result = fit(np.c_[y[:, 0], 7 - 2.54 * y[:, 0], y[:, 0], y], method)
    assert "duplicates or proportional" in result.warnings[0]
    assert np.isfinite(result.covariance).all()
    assert correlation(result)[0, 1] < -0.3


@pytest.mark.parametrize("q", [4, 12])
@pytest.mark.parametrize(("method", "seed"), [("bayes", 1), ("bayes", 2), *((method, 0) for method in SAMPLERS)])
def test_nearly_identical_variables_are_all_found_to_be_correlated(method, q, seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(20, 1)) + 0.01 * rng.normal(size=(20, q))
    assert correlation(fit(y, method)).min() > 0.9


@pytest.mark.parametrize("method", ["bayes", "bayes-glasso"])
def test_a_whole_chain_survives_a_duplicate_although_the_posterior_is_singular(method):
    """The limit: once S is singular the copies' share of it cannot move, so their variance is one draw, not a mean.

    At n = 40 the log of one draw has a standard deviation of 0.23. The fit must say that it cannot be trusted there.
    """
    y = one_factor(40, 3)[:, [0, 0, 1, 2]]
    result = fit(y, method, draws=10_000, burn_in=5_000)
    assert all(np.isfinite(trace).all() for trace in result.traces.values())
    assert correlation(result)[0, 1] > 0.99
    assert "the fit says little about them" in result.warnings[0]
    log_errors = np.abs(np.log(np.diag(result.covariance) / y.var(axis=0, ddof=1)))
    assert log_errors[:2].max() < 4 * 0.23
    assert log_errors[2:].max() < 0.23


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("n", [3, 6])
def test_n_far_below_q_gives_a_positive_definite_estimate(method, n):
    assert np.linalg.eigvalsh(correlation(fit(one_factor(n, 30), method)))[0] > 1e-3


@pytest.mark.parametrize("method", IN_PYTHON)
def test_units_change_nothing_but_the_units(method):
    y, units = one_factor(30, 7), np.logspace(-6, 6, 7)
    plain, scaled = fit(y, method), fit(y * units, method)
    np.testing.assert_allclose(scaled.covariance / np.outer(units, units), plain.covariance, atol=1e-8)
    assert scaled.rank == plain.rank
    np.testing.assert_array_equal(scaled.support, plain.support)


@pytest.mark.parametrize("method", IN_PYTHON)
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_unstandardised_data_at_extreme_scales_give_their_variances_or_a_warning(method, unit):
    y = one_factor(30, 7) * unit
    result = fit(y, method, standardize=False)
    ratios = np.diag(result.covariance) / y.var(axis=0, ddof=1)
    assert ratios.min() > 1 / 3
    assert ratios.max() < 3 or any("not to be trusted" in message for message in result.warnings)


def with_gaps(y, *places):
    y = y.copy()
    for place in places:
        y[place] = np.nan
    return y


AWKWARD_GAPS = {
    "a pair never seen together": with_gaps(one_factor(30, 3), np.s_[:15, 0], np.s_[15:, 1]),
    "duplicates": with_gaps(one_factor(30, 3)[:, [0, 0, 0, 1, 2]], np.s_[:5, 0], np.s_[3:9, 1], np.s_[20:, 3]),
}


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("case", AWKWARD_GAPS)
def test_awkward_gaps_give_a_finite_estimate_of_the_right_size(method, case):
    y = AWKWARD_GAPS[case]
    result = fit(y, method, missing="model", max_rank=1)
    assert all(np.isfinite(trace).all() for trace in result.traces.values())
    assert np.linalg.eigvalsh(correlation(result))[0] > 0
    spread = np.nanstd(y, axis=0, ddof=1)
    assert np.abs((result.mean - np.nanmean(y, axis=0)) / spread).max() < 2
    assert np.abs(np.log(np.sqrt(np.diag(result.covariance)) / spread)).max() < np.log(3)


@pytest.mark.parametrize("method", SAMPLERS)
def test_three_rows_with_gaps_give_a_positive_definite_estimate(method):
    """The limit: a variance then has so heavy a tail that its mean over the draws can be many times too large."""
    result = fit(with_gaps(one_factor(3, 12), (0, 0), (1, 1), (2, 2)), method, missing="model", max_rank=1)
    assert np.isfinite(result.mean).all() and np.linalg.eigvalsh(correlation(result))[0] > 1e-3
    assert any("could not be weighed" in message for message in result.warnings) == (method == "adaptive")
