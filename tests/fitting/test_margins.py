"""`margins="ranks"`."""

import numpy as np
import pytest
from scipy import stats

import lrs
from lrs.choice.splits import score_splits
from lrs.core.settings import Settings

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


@pytest.fixture
def y(rng):
    latent = rng.normal(size=(200, 1)) + 0.3 * rng.normal(size=(200, 3))
    return np.column_stack([np.exp(latent[:, 0]), 1000 + latent[:, 1] ** 3, np.round(latent[:, 2])])


def test_the_fit_is_that_of_the_normal_scores_with_ties_at_their_mean_rank(y):
    y[:20, 0] = np.nan
    scores = stats.norm.ppf(stats.rankdata(y, axis=0, nan_policy="omit") / (np.isfinite(y).sum(axis=0) + 1))
    fit, plain = lrs.fit(y, "poet", margins="ranks", impute="mean"), lrs.fit(scores, "poet", impute="mean")
    np.testing.assert_allclose(fit.covariance, plain.covariance)
    np.testing.assert_allclose(fit.log_density(y), plain.log_density(scores))
    np.testing.assert_allclose(fit.scores(y), plain.scores(scores), atol=1e-12)
    np.testing.assert_allclose(fit.rescaled(np.full(3, 7.0)).log_density(7 * y), fit.log_density(y))
    assert "normal scores" in str(fit)


def test_imputed_values_are_in_the_datas_units_and_range(y):
    fit, hidden = lrs.fit(y, "sample", margins="ranks"), y.copy()
    hidden[:, 0], hidden[0, 1] = np.nan, 1e9
    filled = fit.impute(hidden)
    np.testing.assert_array_equal(filled[:, 1:], hidden[:, 1:])
    assert y[:, 0].min() <= filled[:, 0].min() and filled[:, 0].max() <= y[:, 0].max()
    assert np.median(np.abs(np.log(filled[:, 0] / y[:, 0]))) < 0.4  # the column's median would give 0.7


def test_scores_of_methods_are_of_the_normal_scores_or_are_refused(y):
    stretched = np.column_stack([np.log(y[:, 0]), y[:, 1:]])
    first, second = (lrs.compare(data, "sample", margins="ranks").cv_log_density[0] for data in (y, stretched))
    assert first == pytest.approx(second, abs=0.01)
    with pytest.raises(lrs.InputError, match="margins: ranks"):
        score_splits(y, "sample", Settings(margins="ranks"), 0, n=50)
    with pytest.raises(lrs.InputError, match="QuantileTransformer"):
        lrs.LowRankSparseCovariance("sample", settings={"margins": "ranks"}).fit(y)


@pytest.mark.parametrize("kind", ["skewed", "two batches"])
def test_scores_given_a_covariate_leave_independent_errors_independent(kind, rng):
    x = rng.lognormal(size=400) if kind == "skewed" else 2.0 * (rng.random(400) < 0.2)
    errors = rng.normal(size=(400, 8))
    latent = 1.5 * x[:, None] + errors
    fit = lrs.fit(np.exp(latent / 4), "sample", covariates={"x": x}, margins="ranks")
    sd, pairs = np.sqrt(fit.variances()), np.triu_indices(8, 1)
    excess = (fit.covariance / np.outer(sd, sd) - np.corrcoef(errors.T))[pairs]
    assert abs(excess.mean()) < 0.03  # one correlation has a standard error of 0.05
    assert np.median(fit.coefficients / sd) == pytest.approx(1.5, rel=0.2)
    same = lrs.fit(latent, "sample", covariates={"x": x}, margins="ranks")
    np.testing.assert_allclose(same.covariance, fit.covariance)


def test_new_rows_get_the_scores_that_were_fitted_given_a_covariate(y, rng, tmp_path):
    x = rng.lognormal(size=200)
    y[:, 0] += 3 * x
    lrs.save_fit(lrs.fit(y, "sample", covariates={"x": x}, margins="ranks"), tmp_path / "fit.npz")
    fit = lrs.load_fit(tmp_path / "fit.npz")
    # Under the sample covariance, the squared distances of the rows that were fitted add up to q (n - 2).
    peak = stats.multivariate_normal(cov=fit.covariance).logpdf(np.zeros(3))
    assert 2 * np.sum(peak - fit.log_density(y, {"x": x})) == pytest.approx(3 * 198)
