import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import lrs
from lrs.core.folds import random_folds
from lrs.core.settings import Settings
from lrs.paper.lorec import fit, tuning

SEED = np.random.SeedSequence(0)


def ignore(share):
    pass


def factors_and_blocks(n, q, seed=0):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(q, 2)))[0]
    covariance = q / 2 * basis @ basis.T + np.kron(np.eye(q // 5), 0.7 + 0.3 * np.eye(5))
    return rng.multivariate_normal(np.zeros(q), covariance, n), covariance


def test_quick_path_gives_the_losses_of_exact_solutions():
    rows = factors_and_blocks(40, 60)[0]
    rows /= np.sqrt(np.mean(rows**2))
    losses = tuning.cross_validate(rows, [np.arange(10)], tuning.frobenius_loss, ignore)
    for point in list(losses)[::3]:
        exact = sum(lrs.solve_lorec(rows[10:].T @ rows[10:] / 30, *tuning.grid_penalties(point, 40, 60)))
        assert losses[point] == pytest.approx(np.sum((exact - rows[:10].T @ rows[:10] / 10) ** 2), rel=0.005)


def test_likelihood_loss_is_the_gaussian_deviance():
    rows, covariance = factors_and_blocks(7, 5)
    deviance = -2 * multivariate_normal(cov=covariance).logpdf(rows).mean() - 5 * np.log(2 * np.pi)
    assert tuning.likelihood_loss(covariance, rows) == pytest.approx(deviance)
    assert tuning.likelihood_loss(-covariance, rows) == np.inf


@pytest.mark.parametrize("cv_loss", ["frobenius", "likelihood"])
def test_fit_is_the_optimum_at_its_recorded_penalties(cv_loss):
    rows, shares = factors_and_blocks(50, 20)[0], []
    result = fit(rows, Settings(cv_loss=cv_loss), SEED, shares.append)
    low_rank, sparse = lrs.solve_lorec(rows.T @ rows / 50, result.details["lam"], result.details["delta"])
    np.testing.assert_allclose([result.low_rank, result.residual], [low_rank, sparse], atol=1e-8)
    np.testing.assert_allclose(result.loadings @ result.loadings.T, low_rank, atol=1e-8)
    assert result.rank == np.linalg.matrix_rank(low_rank, tol=1e-8)
    assert np.array_equal(result.support, (sparse != 0) & ~np.eye(20, dtype=bool))
    assert shares == sorted(shares) and shares[-1] == 1


def test_independent_variables_get_a_far_better_estimate_than_the_sample_covariance():
    rows = np.random.default_rng(0).normal(size=(30, 40))
    result = fit(rows, Settings(), SEED, ignore)
    assert np.linalg.norm(result.covariance - np.eye(40)) < np.linalg.norm(rows.T @ rows / 30 - np.eye(40)) / 2
    assert result.warnings == ()


def test_penalties_follow_the_units():
    rows = factors_and_blocks(30, 10)[0]
    plain, scaled = (fit(rows * unit, Settings(), SEED, ignore) for unit in (1, 1e-6))
    np.testing.assert_allclose(scaled.covariance * 1e12, plain.covariance, atol=1e-6)


@pytest.mark.parametrize("target", [(3, 4), (9, 4), (-2, 4), (3, 11), (-1, -3)])
def test_grid_grows_until_the_best_point_is_inside(monkeypatch, target):
    def bowl(rows, folds, points, loss, progress):
        return [1 + (i - target[0]) ** 2 + (j - target[1]) ** 2 for i, j in points]

    monkeypatch.setattr(tuning, "_mean_losses", bowl)
    result = fit(np.eye(4), Settings(), SEED, ignore)
    expected = np.array(tuning.grid_penalties(target, 4, 4)) / 4
    assert [result.details["lam"], result.details["delta"]] == pytest.approx(expected)
    assert result.warnings == ()


@pytest.mark.parametrize("loss_at", [lambda i: 100 - i, lambda i: np.inf])
def test_says_when_the_widest_grid_was_not_enough(monkeypatch, loss_at):
    monkeypatch.setattr(tuning, "_mean_losses", lambda rows, folds, points, *_: [loss_at(i) for i, _ in points])
    assert "edge of its widest grid" in fit(np.eye(4), Settings(), SEED, ignore).warnings[0]


@pytest.mark.parametrize(("delta", "indefinite"), [(0.3, True), (100, False)])
def test_warns_exactly_when_not_positive_definite(monkeypatch, delta, indefinite):
    monkeypatch.setattr(tuning, "grid_penalties", lambda point, n, q: (100, delta))
    result = fit(np.random.default_rng(0).normal(size=(4, 30)), Settings(folds=2), SEED, ignore)
    assert (np.linalg.eigvalsh(result.covariance)[0] < 0) == indefinite
    assert any("not positive definite" in message for message in result.warnings) == indefinite
    assert result.details["positive_definite"] != indefinite


@pytest.mark.parametrize("cv_loss", ["frobenius", "likelihood"])
@pytest.mark.parametrize(("n", "q"), [(2, 6), (3, 2), (9, 1)])
def test_smallest_data(n, q, cv_loss):
    rows = np.random.default_rng(0).normal(size=(n, q))
    result = fit(rows, Settings(cv_loss=cv_loss), SEED, ignore)
    np.testing.assert_allclose(result.covariance.diagonal(), np.mean(rows**2, axis=0))


def test_folds_hold_out_each_row_once():
    folds = random_folds(13, 5, SEED)
    assert sorted(np.concatenate(folds)) == list(range(13)) and [len(fold) for fold in folds] == [3, 3, 3, 2, 2]
    with pytest.raises(lrs.InputError, match="at least 2 rows"):
        random_folds(1, 5, SEED)


def test_imports_nothing_heavy():
    code = "import sys, lrs.paper.lorec; sys.exit(bool({'numba', 'pandas', 'scipy.stats'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_coarse_grid_has_every_second_penalty_and_grows_by_as_much(monkeypatch):
    tried = []

    def bowl(rows, folds, points, loss, progress):
        tried.extend(points)
        return [(i - 10.2) ** 2 + (j - 2.8) ** 2 for i, j in points]

    monkeypatch.setattr(tuning, "_mean_losses", bowl)
    rows = factors_and_blocks(30, 10)[0]
    result = fit(rows / np.sqrt(np.mean(rows**2)), Settings(cv_grid="coarse"), SEED, ignore)
    assert not np.any(np.array(tried) % 2)
    assert (result.details["lam"], result.details["delta"]) == pytest.approx(tuning.grid_penalties((10, 2), 30, 10))
    assert not any("edge" in warning for warning in result.warnings)
