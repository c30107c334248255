"""What a user gets from `bayes-cholesky`. test_posterior.py proves its chain."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag

import lrs
from lrs.cholesky.cautions import SEED_DEPENDENT_MAX_Q
from lrs.cholesky.screen import screen_errors
from lrs.cholesky.units import chain_units
from lrs.cholesky.widening import choose_share
from lrs.cholesky.workers import Workers
from lrs.core.fit import undecomposed

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
BLOCK = 0.35 * np.eye(4) + 0.65


def fit(rows, draws=100, burn_in=150, max_rank=5, **settings):
    return lrs.fit(rows, "bayes-cholesky", draws=draws, burn_in=burn_in, max_rank=max_rank, **settings)


def factors_and_blocks(rng, n, q):
    """Rows with two factors and blocks of four, and the loadings."""
    loadings = 0.6 * rng.standard_normal((q, 2))
    errors = rng.standard_normal((n, q // 4, 4)) @ np.linalg.cholesky(BLOCK).T
    return errors.reshape(n, q) + rng.standard_normal((n, 2)) @ loadings.T, loadings


def covariance_of(loadings):
    return loadings @ loadings.T + block_diag(*[BLOCK] * (len(loadings) // 4))


def correlation(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


@pytest.mark.parametrize("q", [80, 600])
def test_it_finds_the_rank_and_the_blocks_and_beats_the_sample_covariance(q, rng):
    rows, loadings = factors_and_blocks(rng, 100, q)
    found, truth = fit(3 * rows + 7), covariance_of(loadings)
    first, second = (found.pair_inclusion > 0.5).nonzero()
    inside = first // 4 == second // 4
    assert found.rank == 2 and inside.sum() > 0.9 * 1.5 * q and inside.mean() > 0.85
    assert np.linalg.norm(found.covariance / 9 - truth) < np.linalg.norm(np.cov(rows.T) - truth)
    assert np.abs(found.mean - (3 * rows + 7).mean(axis=0)).mean() < 0.1
    assert 0.95 < np.trace(found.covariance / 9) / np.trace(np.cov(rows.T)) < 1.1


def test_strong_factors_among_few_variables_are_not_taken_up_by_the_graph(rng):
    loadings = np.sqrt(32) * np.linalg.qr(rng.standard_normal((40, 3)))[0]
    found = fit(rng.multivariate_normal(np.zeros(40), covariance_of(loadings), 100, method="cholesky"), burn_in=500)
    first, second = (found.pair_inclusion > 0.5).nonzero()
    assert found.rank == 3 and np.mean(first // 4 == second // 4) > 0.75


@pytest.mark.parametrize("q", [SEED_DEPENDENT_MAX_Q, SEED_DEPENDENT_MAX_Q + 1])
def test_warning_on_few_variables_names_auto(q, rng):
    found = fit(rng.standard_normal((10, q)), 2, 0)
    assert any("depend on the seed" in each and "auto" in each for each in found.warnings) == (
        q == SEED_DEPENDENT_MAX_Q
    )


def test_the_number_of_threads_changes_nothing(rng):
    rows = factors_and_blocks(rng, 30, 800)[0]
    rows[rng.random(rows.shape) < 0.05] = np.nan
    one, three = (fit(rows, 10, 25, chains=2, threads=threads) for threads in (1, 3))
    assert np.array_equal(one.traces["log_likelihood"], three.traces["log_likelihood"])
    assert np.array_equal(one.covariance, three.covariance) and one.settings == three.settings


def test_no_q_by_q_matrix_is_held(rng):
    q, rows = 6_000, factors_and_blocks(rng, 20, 6_000)[0]
    fit(rows[:, :300], 2, 2)  # so that loading the kernels is not counted
    tracemalloc.start()
    found = fit(rows, 3, 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * q**2  # bytes: a quarter of one such matrix
    with pytest.raises(lrs.InputError, match="block"):
        _ = found.covariance


def test_values_that_are_missing_at_random_do_not_bias_the_mean(rng):
    rows = rng.standard_normal((600, 4)) @ np.linalg.cholesky(BLOCK).T
    incomplete = rows.copy()
    incomplete[rows[:, 0] > 0.3, 3] = np.nan
    found, error = fit(incomplete, max_rank=1), 1 / np.sqrt(np.isfinite(incomplete[:, 3]).sum())
    assert rows[:, 3].mean() - np.nanmean(incomplete[:, 3]) > 5 * error
    assert abs(found.mean[3] - rows[:, 3].mean()) < 4 * error and abs(found.covariance[0, 3] - 0.65) < 5 * error


def test_outliers_get_little_weight_and_inflate_only_the_size(rng):
    rows, loadings = factors_and_blocks(rng, 100, 40)
    truth = correlation(covariance_of(loadings))
    rows[:5] *= 10
    found = fit(rows)
    assert set(np.argsort(found.details["row_weights"])[:5]) == set(range(5))
    assert np.linalg.norm(correlation(found.covariance) - truth) < 0.6 * np.linalg.norm(np.corrcoef(rows.T) - truth)
    assert 0.5 < np.trace(found.covariance) / np.trace(np.cov(rows.T)) < 2


def test_outliers_do_not_put_alike_variables_on_unlike_scales(rng):
    rows = rng.standard_normal((100, 200))
    assert np.ptp(chain_units(rows / rows.std(axis=0), standardized=True)) == 0
    rows[:5] *= 10
    rows /= rows.std(axis=0)
    before, after = (np.log(part[5:].std(axis=0)).std() for part in (rows, rows / chain_units(rows, standardized=True)))
    assert after < 0.35 * before
    assert np.ptp(chain_units(rows, standardized=False)) == 0


def test_residual_correlations_are_shrunk_only_if_held_out_rows_break_them(rng):
    tight = 0.999 + 0.001 * np.eye(6)
    rows, seed = rng.standard_normal((200, 6)) @ np.linalg.cholesky(tight).T, np.random.SeedSequence(0)

    def short_fit(training):
        return replace(undecomposed(tight), mean=np.zeros(6))

    assert choose_share(rows, short_fit, seed) == 0
    rows[::10] = 2 * rng.standard_normal((20, 6))
    assert choose_share(rows, short_fit, seed) >= 0.1


def test_the_screen_orders_a_chain_so_that_each_strongest_candidate_is_a_neighbour(rng):
    q, n = 600, 2_000
    errors = rng.standard_normal((q, n))
    for j in range(1, q):
        errors[j] = 0.6 * errors[j - 1] + 0.8 * errors[j]
    screen = screen_errors(errors, n, rng, Workers())
    places, later = np.argsort(screen.order), screen.order[1:]
    assert (np.abs(screen.candidates[later, 0] - later) == 1).all()
    assert (places[screen.candidates] < places[:, None])[screen.candidates >= 0].all()
    assert screen.pairs.sum() == q * (q - 1) / 2


@pytest.mark.parametrize(("n", "q", "settings"), [(3, 2, {}), (3, 300, {}), (9, 5, {"max_rank": 0, "center": False})])
@pytest.mark.parametrize(("draws", "burn_in"), [(1, 0), (40, 30)])
def test_the_smallest_cases_give_a_positive_definite_estimate(n, q, settings, draws, burn_in, rng):
    found = fit(rng.standard_normal((n, q)), draws, burn_in, **settings)
    assert np.linalg.eigvalsh(found.covariance)[0] > 0 and found.loadings.shape == (q, found.rank)


def test_its_own_defaults_apply_and_missing_values_can_be_refused(rng):
    rows = rng.standard_normal((10, 3))
    assert lrs.fit(rows, "bayes-cholesky", draws=5, burn_in=5).settings["max_rank"] == 50
    rows[2, 1] = np.nan
    with pytest.raises(lrs.InputError, match="missing"):
        fit(rows, missing="refuse")
