"""What an estimator is given when the data have gaps or it is factored, and how its result is mapped back."""

from dataclasses import replace

import numpy as np
import pytest

import lrs
from lrs.choice.predictive import held_out_log_density
from lrs.core.entry import Estimator
from lrs.core.fit import undecomposed
from lrs.core.registry import ESTIMATORS
from lrs.core.settings import Settings
from tests.result.made_up import factored_fit

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
UNITS = np.array([1e-3, 1, 50, 2])


@pytest.fixture
def y(rng):
    return (rng.normal(size=(40, 1)) + 0.3 * rng.normal(size=(40, 4)) + 5) * UNITS


@pytest.fixture
def gappy(y):
    gappy = y.copy()
    gappy[np.arange(0, 40, 2), np.arange(20) % 4] = np.nan
    return gappy


@pytest.fixture
def register(monkeypatch):
    """Registers a method "spy" that returns `result`; gives the list of the rows and settings that it gets."""

    def registered(result, **entry):
        calls = []

        class Spy(Estimator):
            def load(self):
                return lambda rows, settings, seed, progress: calls.append((rows, settings)) or result

        monkeypatch.setitem(ESTIMATORS, "spy", Spy("", "Spy", ("missing", "impute", "draws"), "precision", **entry))
        return calls

    return registered


def test_an_estimator_that_models_gaps_gets_all_rows_and_reports_the_mean(register, y, gappy):
    calls = register(replace(undecomposed(np.eye(4)), mean=np.full(4, 0.5)))
    fit = lrs.fit(gappy, "spy", missing="model")
    mean, sd = np.nanmean(gappy, axis=0), np.nanstd(gappy, axis=0, ddof=1)
    np.testing.assert_allclose(calls[0][0], (gappy - mean) / sd)
    np.testing.assert_allclose(fit.mean, mean + 0.5 * sd)
    np.testing.assert_allclose(fit.covariance, np.diag(sd**2))
    assert (fit.n, fit.sparse) == (40, "precision")
    np.testing.assert_array_equal(lrs.fit(y, "spy", missing="model").mean, y.mean(axis=0))
    assert calls[1][0].shape == (39, 4)


@pytest.mark.parametrize("standardize", [True, False])
def test_a_factored_estimator_gets_all_rows_and_builds_no_matrix(register, y, rng, standardize):
    result = replace(factored_fit(rng, 4), mean=np.zeros(4))
    calls = register(result, factored=True)
    fit = lrs.fit(y, "spy", center=False, standardize=standardize)
    assert not {"covariance", "low_rank", "residual"} & (vars(fit).keys() | vars(result).keys())
    scale = np.sqrt(np.mean(y**2, axis=0)) if standardize else np.ones(4)
    np.testing.assert_allclose(calls[0][0], y / scale)
    np.testing.assert_allclose(fit.covariance, result.covariance * np.outer(scale, scale))
    assert not fit.mean.any()


def test_a_methods_own_defaults_hold_unless_a_value_is_given(register, y):
    calls = register(undecomposed(np.eye(4)), defaults={"draws": 7, "max_rank": 3})
    assert lrs.fit(y, "spy").settings["draws"] == 7
    lrs.fit(y, "spy", draws=10_000)
    lrs.compare(y, ["spy"], folds=2)
    assert [(each.draws, each.max_rank) for _, each in calls] == [(7, 3), (10_000, 3), (7, 3), (7, 3)]


def test_imputation_comes_before_any_method(y, gappy):
    by_mean, iterative = (lrs.fit(gappy, "sample", impute=kind) for kind in ("mean", "iterative"))
    filled = np.where(np.isnan(gappy), np.nanmean(gappy, axis=0), gappy)
    np.testing.assert_allclose(by_mean.covariance, np.cov(filled.T))
    errors = [np.abs(fit.covariance / np.cov(y.T) - 1).mean() for fit in (iterative, by_mean)]
    assert errors[0] < errors[1]
    in_other_units = lrs.fit(gappy / UNITS, "sample", impute="iterative")
    np.testing.assert_allclose(in_other_units.rescaled(UNITS).covariance, iterative.covariance, rtol=1e-6)
    assert iterative.settings["impute"] == "iterative"


def test_held_out_rows_are_scored_on_what_was_observed(gappy):
    densities = held_out_log_density(gappy, "sample", Settings(impute="mean", folds=40), seed=0)
    without_first = lrs.fit(gappy[1:], "sample", impute="mean")
    assert densities[0] == pytest.approx(without_first.log_density(gappy[0]))
    with pytest.raises(lrs.InputError, match="evidence needs data without gaps"):
        lrs.compare(gappy, ["bayes"], impute="mean", evidence=True)
