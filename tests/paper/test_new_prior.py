"""A new residual prior is one module, `diagonal_prior.py`, and one entry of the registry."""

import numpy as np
import pytest
from scipy.stats import multivariate_t

import lrs
from lrs.choice import compare
from lrs.core.entry import Estimator
from lrs.core.registry import ESTIMATORS
from tests.paper.diagonal_prior import SCALE, SHAPE

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
NO_FACTORS = {"max_rank": 0, "center": False, "standardize": False}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    entry = Estimator(
        target="tests.paper.diagonal_prior:fit",
        title="Bayesian factors",
        settings=ESTIMATORS["bayes"].settings,
        sparse="covariance",
        sampler=True,
        evidence=True,
    )
    monkeypatch.setitem(ESTIMATORS, "bayes-diagonal", entry)


def test_it_fits_factors_and_gaps_and_is_stored(rng, tmp_path):
    y = 2 * rng.normal(size=(100, 1)) + rng.normal(size=(100, 8))
    y[::7, 0] = np.nan
    lrs.save_fit(lrs.fit(y, "bayes-diagonal", draws=300, burn_in=100, missing="model"), tmp_path / "fit.npz")
    fit = lrs.load_fit(tmp_path / "fit.npz")
    assert (fit.method, fit.rank, fit.pair_count) == ("bayes-diagonal", 1, 0)
    assert set(fit.details["acceptance"]) == {"births", "deaths", "indicator flips"}  # it keeps no tally of its own


def test_it_is_compared_with_the_others_and_has_its_exact_evidence(rng):
    y = rng.normal(size=(8, 2))
    table = compare(y, ["bayes-diagonal", "sample"], draws=50, burn_in=0, runs=8, evidence_draws=100, **NO_FACTORS)
    exact = multivariate_t(shape=SCALE / SHAPE * np.eye(8), df=2 * SHAPE).logpdf(y.T).sum()
    assert np.isfinite(table["cv_log_density"]).all()
    assert table["log_evidence"][0] == pytest.approx(exact, abs=6 * table["evidence_mcse"][0])
