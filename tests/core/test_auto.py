"""`method="auto"` is one of two samplers, chosen by the number of variables."""

from dataclasses import replace

import numpy as np
import pytest

import lrs
from lrs.core.registry import AUTO_MAX_Q, ESTIMATORS, choose_method
from lrs.core.settings import Settings
from lrs.fitting.cost import expected_megabytes, expected_seconds

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
DRAW_LIMITS = ({"max_draws": None}, {"max_draws": 100}, {"draws": 400}, {"draws": 50, "max_draws": 800})
SHORT = {"draws": 20, "burn_in": 20}


@pytest.mark.parametrize(("q", "method"), [(AUTO_MAX_Q, "bayes-latent"), (AUTO_MAX_Q + 1, "bayes-cholesky")])
def test_the_choice_and_its_cost(q, method):
    assert choose_method("auto", q) == method and choose_method("bayes", q) == "bayes"
    for cost in (expected_seconds, expected_megabytes):
        assert cost("auto", 50, q, Settings()) == cost(method, 50, q, Settings())


@pytest.mark.parametrize(("q", "method"), [(4, "bayes-latent"), (5, "bayes-cholesky")])
def test_it_gives_the_very_result_of_its_choice(q, method, rng, monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "auto", replace(ESTIMATORS["auto"], limit=4))
    y, known = rng.normal(size=(30, q)), {"age": rng.normal(size=30)}
    y[0, 0] = np.nan
    fit, own = (lrs.fit(y, name, covariates=known, **SHORT) for name in ("auto", method))
    assert (fit.method, fit.settings) == (method, own.settings)
    np.testing.assert_array_equal(fit.covariance, own.covariance)
    scores = lrs.compare(y, ["auto", method], folds=2, chains=1, **SHORT).cv_log_density
    assert scores[0] == scores[1]
    assert lrs.LowRankSparseCovariance("auto", chains=1, **SHORT).fit(y).fit_.method == method


def test_a_job_gets_the_settings_that_were_given_and_leaves_the_rest_to_the_choice():
    auto = ESTIMATORS["auto"]
    for given in ({}, {"chains": 1}, {"max_rank": 10, "draws": 7}, {"missing": "refuse"}, *DRAW_LIMITS):
        of_job = Settings(**auto.used(auto.resolve(Settings(**given))))
        for choice in auto.choices.values():
            assert choice.used(of_job) == choice.used(Settings(**given))


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [({}, (400, 3_200)), *zip(DRAW_LIMITS, [(400, None), (100, 100), (400, None), (50, 800)], strict=True)],
)
def test_max_draws_defaults_only_without_draws_and_recorded_settings_reproduce_it(arguments, expected):
    estimator = ESTIMATORS["bayes-latent"]
    resolved = estimator.resolve(Settings(**arguments))
    for settings in (resolved, estimator.resolve(resolved), estimator.resolve(Settings(**estimator.used(resolved)))):
        assert (settings.draws, settings.max_draws) == expected


def test_max_draws_below_draws_is_rejected():
    with pytest.raises(lrs.InputError, match="max_draws 10 is below draws 20"):
        lrs.fit(np.eye(4), "auto", draws=20, max_draws=10)


def test_its_fingerprint_covers_both_samplers_and_the_limit():
    auto = ESTIMATORS["auto"]
    assert set(auto.modules) == {"lrs.latent.estimator", "lrs.cholesky.estimator"}
    assert auto.identity != replace(auto, limit=4).identity


def test_too_many_variables_for_the_exact_sampler_are_sent_to_the_other():
    with pytest.raises(lrs.InputError, match="`method: auto`"):
        lrs.fit(np.zeros((5, ESTIMATORS["bayes-latent"].max_q + 1)), "bayes-latent")


@pytest.mark.parametrize(("q", "expected"), [(10, 3_200), (100, 800), (300, 400)])
def test_the_default_of_max_draws_falls_with_q(q, expected):
    estimator = ESTIMATORS["bayes-latent"]
    assert estimator.resolve(Settings(), q).max_draws == expected
    assert estimator.resolve(Settings(max_draws=5_000), q).max_draws == 5_000
