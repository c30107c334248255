import sys

import numpy as np
import pytest

import lrs
from lrs.core.settings import Settings
from lrs.rivals import peers

pytest.importorskip("sklearn", reason="the peers extra is not installed")


def run(estimator, rows, **settings):
    return estimator(rows, Settings(**settings), np.random.SeedSequence(0), lambda share: None)


def factor_rows(rank, n=300, q=12):
    rng = np.random.default_rng(0)
    return rng.normal(size=(n, rank)) @ rng.normal(size=(rank, q)) + rng.normal(size=(n, q))


def test_ledoit_wolf_follows_the_published_formula_for_a_known_mean():
    rows = factor_rows(1, n=20) + 1
    sample = rows.T @ rows / 20
    target = np.trace(sample) / 12 * np.eye(12)
    weight = sum(np.sum((np.outer(row, row) - sample) ** 2) for row in rows) / 20**2 / np.sum((sample - target) ** 2)
    result = run(peers.ledoit_wolf, rows)
    np.testing.assert_allclose(result.covariance, weight * target + (1 - weight) * sample)
    assert result.details == {"shrinkage": pytest.approx(weight)}


@pytest.mark.parametrize("rank", [0, 2])
def test_factor_analysis_finds_the_rank(rank):
    rows = factor_rows(rank)
    result = run(peers.factor_analysis, rows, max_rank=4)
    assert result.rank == rank and not result.support.any() and result.warnings == ()
    np.testing.assert_allclose(result.loadings @ result.loadings.T + result.residual, result.covariance, atol=1e-10)
    np.testing.assert_allclose(result.covariance.diagonal(), np.mean(rows**2, axis=0), rtol=0.01)


def test_factor_analysis_keeps_the_mean_at_zero_in_any_units():
    result = run(peers.factor_analysis, (factor_rows(0) + 3) * 1e-8, max_rank=2)
    assert result.low_rank.mean() == pytest.approx(9e-16, rel=0.05, abs=0)


def test_factor_analysis_says_when_max_rank_binds():
    assert "max_rank (1)" in run(peers.factor_analysis, factor_rows(3), max_rank=1).warnings[0]


@pytest.mark.parametrize(("n", "q"), [(2, 5), (4, 30), (10, 1)])
def test_factor_analysis_of_the_smallest_data_is_positive_definite(n, q):
    assert np.linalg.eigvalsh(run(peers.factor_analysis, factor_rows(1, n, q)).covariance)[0] > 0


@pytest.mark.parametrize("method", ["ledoit-wolf", "factor-analysis"])
def test_a_missing_extra_is_named(monkeypatch, method):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    with pytest.raises(lrs.InputError, match="pip install scikit-learn"):
        lrs.fit(factor_rows(0), method)
