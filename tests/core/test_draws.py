"""The container of posterior draws, and the setting `stored_draws`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import csr_array

import lrs
from lrs.core.draws import DenseDraw, collect_draws, get_dense_draw_bytes, select_draw_indices
from lrs.core.fit import undecomposed
from lrs.core.settings import Settings
from lrs.result.draws import QUANTITIES, FactoredDraw

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")


def make_fit(loadings, residuals):
    draws = collect_draws(map(DenseDraw.from_matrices, loadings, residuals, strict=True))
    return replace(undecomposed(residuals[0]), posterior_draws=draws)


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_draws_of_varying_rank_follow_units_blocks_and_storage(quantity, rng, tmp_path):
    loadings, scale = [rng.normal(size=(5, rank)) for rank in (2, 0, 3)], np.array([1e-60, 2, 3, 4, 1e60])
    residual = np.array([np.cov(rng.normal(size=(5, 20))) for _ in loadings])
    low_rank = np.array([matrix @ matrix.T for matrix in loadings])
    matrices = {"low_rank": low_rank, "residual": residual, "covariance": low_rank + residual}
    units = np.outer(scale, scale)
    expected = np.linalg.inv(low_rank + residual) / units if quantity == "precision" else matrices[quantity] * units
    lrs.save_fit(make_fit(loadings, residual).rescaled(scale), tmp_path / "fit.npz")
    fit = lrs.load_fit(tmp_path / "fit.npz")
    assert np.load(tmp_path / "fit.npz")["format_version"] == 4
    np.testing.assert_allclose(fit.get_draws(quantity), expected, rtol=1e-10)
    np.testing.assert_allclose(fit.get_draws(quantity, ["V4", "V1"]), expected[:, [3, 0]][:, :, [3, 0]], rtol=1e-10)


def test_nearly_singular_draws_stay_positive_definite_and_accurate(rng):
    vectors, values = np.linalg.qr(rng.normal(size=(6, 6)))[0], np.logspace(-11, 0, 6)
    fit = make_fit([np.zeros((6, 0))], [vectors * values @ vectors.T])
    np.testing.assert_allclose(np.linalg.eigvalsh(fit.get_draws("covariance")[0]), values, rtol=1e-3)
    np.testing.assert_allclose(np.linalg.eigvalsh(fit.get_draws("precision")[0]), 1 / values[::-1], rtol=1e-3)


@pytest.mark.parametrize(
    ("stored_draws", "draw_count", "q", "expected_count"),
    [(None, 1_600, 50, 200), (None, 30, 50, 30), (None, 1_600, 1_000, 24), (0, 9, 5, 0), (999, 300, 5, 300)],
)
def test_stored_draws_are_evenly_spaced(stored_draws, draw_count, q, expected_count):
    indices = select_draw_indices(Settings(stored_draws=stored_draws), draw_count, get_dense_draw_bytes(q, 10))
    assert len(indices) == expected_count
    if expected_count:
        steps = np.diff(indices, prepend=-1)
        assert indices[-1] == draw_count - 1 and steps.min() >= max(steps.max() - 1, 1)


def test_stored_draws_beyond_memory_are_rejected_before_sampling(rng):
    with pytest.raises(lrs.InputError, match=r"stored_draws = 10000000 would take .* GB"):
        lrs.fit(rng.normal(size=(5, 2_000)), "bayes", draws=10**7, stored_draws=10**7)


def test_unknown_quantity_is_rejected_with_a_suggestion():
    with pytest.raises(lrs.InputError, match="did you mean 'precision'"):
        undecomposed(np.eye(2)).get_draws("precison")


SHORT_CHAINS = {"draws": 150, "burn_in": 50, "chains": 2}
SAMPLER_CASES = [
    ("bayes", {}),
    ("bayes", {"kernel": "elementwise"}),
    ("bayes", {"kernel": "printed"}),
    ("bayes-hiw", {"graph_moves": 10}),
    ("bayes-hiw", {"kernel": "printed", "graph_moves": 10}),
    ("bayes-glasso", {}),
    ("adaptive", {"folds": 2}),
    ("bayes-cholesky", {}),
    ("bayes-latent", {}),
]


def simulate_rows(rng, n=60, q=6):
    return (rng.normal(size=(n, 1)) + rng.normal(size=(n, q))) * np.logspace(-3, 3, q)


def assert_mean_matches_fit(fit):
    """Require each entry's mean within five standard errors, which come from the means of ten batches of draws."""
    draws = fit.get_draws("covariance")
    batch_means = [batch.mean(axis=0) for batch in np.array_split(draws, 10)]
    standard_errors = np.std(batch_means, axis=0, ddof=1) / np.sqrt(10)
    assert (np.abs(draws.mean(axis=0) - fit.covariance) < 5 * standard_errors).all()


@pytest.mark.parametrize("has_missing_values", [False, True])
@pytest.mark.parametrize(("method", "settings"), SAMPLER_CASES, ids=str)
def test_sampler_draws_match_the_fit_and_change_nothing_else(method, settings, has_missing_values, rng, tmp_path):
    y, covariates = simulate_rows(rng), {"dose": rng.normal(size=60)}
    y[:, 0] += covariates["dose"]  # far larger than the variable's own sd
    if has_missing_values:
        y[:5, 1] = np.nan
    arguments = SHORT_CHAINS | settings | {"missing": "model", "covariates": covariates}
    fit, fit_without_draws = (lrs.fit(y, method, stored_draws=count, **arguments) for count in (100, 0))
    assert fit.get_draws("covariance").shape == (100, 6, 6)
    assert_mean_matches_fit(fit)
    for name in ("covariance", "inclusion", "traces", "details", "warnings"):
        np.testing.assert_equal(getattr(fit, name), getattr(fit_without_draws, name))
    with pytest.raises(lrs.InputError, match="stored_draws = 0"):
        fit_without_draws.get_draws("covariance")

    lrs.save_fit(fit, tmp_path / "fit.npz")
    loaded_fit = lrs.load_fit(tmp_path / "fit.npz").rescaled(1 / np.logspace(-3, 3, 6))
    np.testing.assert_equal(loaded_fit.posterior_draws.draws, fit.posterior_draws.draws)
    covariance, low_rank, residual, precision = map(loaded_fit.get_draws, QUANTITIES)
    np.testing.assert_allclose(covariance, low_rank + residual, atol=1e-12)
    np.testing.assert_allclose(precision, np.linalg.inv(covariance), rtol=1e-8, atol=1e-10)
    assert np.linalg.eigvalsh(residual).min() > 0


@pytest.mark.parametrize("method", ["bayes", "bayes-cholesky"])
def test_storing_every_draw_gives_the_exact_mean_and_sd(method, rng):
    fit = lrs.fit(simulate_rows(rng), method, stored_draws=10**6, **SHORT_CHAINS)
    draws, units = fit.get_draws("covariance"), np.sqrt(np.outer(fit.variances(), fit.variances()))
    assert len(draws) == 300
    np.testing.assert_allclose(draws.mean(axis=0) / units, fit.covariance / units, atol=1e-6)
    np.testing.assert_allclose(draws.std(axis=0) / units, fit.covariance_sd / units, atol=1e-6)


def test_cholesky_draws_include_the_residual_shrinkage(rng, monkeypatch):
    monkeypatch.setattr("lrs.cholesky.sampling._widening", lambda *arguments: 0.3)
    y = simulate_rows(rng, 200) / np.sqrt(rng.chisquare(5, (200, 1)))
    fit = lrs.fit(y, "bayes-cholesky", max_rank=0, **SHORT_CHAINS)
    assert fit.details["residual_shrinkage"] == 0.3
    assert_mean_matches_fit(fit)


def test_factored_draws_are_accurate_when_nearly_singular():
    regressions, noise = csr_array([[0.0, 0.0], [0.7, 0.0]]), np.array([1.0, 1e-10])
    draw = FactoredDraw.from_factors(np.array([[1.0], [0.7]]), regressions, noise, np.arange(2))
    fit, direction = replace(undecomposed(np.eye(2)), posterior_draws=collect_draws([draw])), np.array([-0.7, 1.0])
    assert direction @ fit.get_draws("covariance")[0] @ direction == pytest.approx(1e-10, rel=1e-4)
    assert np.linalg.eigvalsh(fit.get_draws("precision")[0]).min() > 0


def test_large_fit_limits_the_size_of_its_draws_and_gives_blocks(rng, monkeypatch):
    monkeypatch.setattr("lrs.core.draws.DEFAULT_MAX_BYTES", 100_000)
    monkeypatch.setattr("lrs.result.draws.MAX_DENSE_Q", 299)
    fit = lrs.fit(simulate_rows(rng, 40, 300), "bayes-cholesky", draws=30, burn_in=30, chains=2)
    assert 50_000 < sum(array.nbytes for draw in fit.posterior_draws.draws for array in draw) <= 100_000
    assert fit.get_draws("precision", ["V300", "V2"]).shape[1:] == (2, 2)
    with pytest.raises(lrs.InputError, match="pass fewer `variables`"):
        fit.get_draws("covariance")
    monkeypatch.setattr("lrs.core.draws.get_memory_bytes", lambda: 10**6)
    with pytest.raises(lrs.InputError, match=r"draws of 200 x 200 entries would take .* pass fewer `variables`"):
        fit.get_draws("covariance", slice(200))


def test_fit_without_draws_names_the_cause(rng):
    with pytest.raises(lrs.InputError, match="'sample' is not a sampler"):
        lrs.fit(simulate_rows(rng), "sample").get_draws("covariance")
    with pytest.raises(lrs.InputError, match="format before 4"):
        lrs.load_fit(Path(__file__).parents[1] / "fits/format3.npz").get_draws("covariance")
