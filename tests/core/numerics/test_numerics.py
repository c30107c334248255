"""The chain's arithmetic against numpy's, up to sizes that the tests of distribution do not reach."""

import os

import numpy as np
import pytest
from scipy.spatial.distance import squareform
from scipy.stats import multivariate_normal

from lrs.core.numerics import linalg
from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.paper.moves.factors import FactorPrior
from lrs.paper.posterior import Summary, fdr_support
from lrs.paper.priors import covariance, hiw, precision
from lrs.paper.scatter import Data
from lrs.paper.start import start_chain

MAX_DRIFT = 1e-6


def model_3_rows(n, q, rng):
    basis = np.linalg.qr(rng.normal(size=(q, 3)))[0]
    sigma = 8 * q / n * basis @ basis.T + np.kron(np.eye(q // 5), 0.7 + 0.3 * np.eye(5))
    return rng.multivariate_normal(np.zeros(q), sigma, n, method="cholesky")


def default_chain(module, rows, rng):
    q, settings = rows.shape[1], Settings()
    data, prior = Data.from_rows(rows, settings.max_rank), FactorPrior.from_settings(settings, q)
    random = Random.from_seed(rng.integers(2**63))
    return start_chain(data, prior, module.residual_prior(settings, q), settings, pilots=False, random=random)


@pytest.mark.parametrize("q", [1, 2, 7, 8, 9, 16, 17, 63, 200])
def test_factors_inverses_and_solves(q, rng):
    rows, vector = rng.normal(size=(2 * q, q)), rng.normal(size=q)
    matrix = rows.T @ rows
    root, (inverse, log_det) = linalg.cholesky(matrix), linalg.invert(matrix)
    np.testing.assert_allclose(root[:q, :q], np.linalg.cholesky(matrix).T, atol=1e-10)
    np.testing.assert_allclose(inverse @ matrix, np.eye(q), atol=1e-10)
    assert log_det == pytest.approx(np.linalg.slogdet(matrix)[1])
    solved = vector.copy()
    linalg.solve_lower(root, solved)
    linalg.solve_upper(root, solved)
    np.testing.assert_allclose(matrix @ solved, vector, atol=1e-10)


@pytest.mark.parametrize("value", [-1.0, 0.0, np.nan])
@pytest.mark.parametrize("position", [0, 7, 8, 15, 19])
def test_a_matrix_that_is_not_positive_definite_is_noticed(position, value):
    matrix = np.eye(20)
    matrix[position, position] = value
    assert not np.isfinite(linalg.invert(matrix)[1])


@pytest.mark.parametrize("q", [linalg.LAPACK_FROM - 1, linalg.LAPACK_FROM + 3])
def test_large_inverses_on_either_side_of_the_change_to_lapack(q, rng):
    rows = rng.normal(size=(2 * q, q))
    matrix = rows.T @ rows
    inverse, log_det = linalg.invert_any_size(matrix)
    np.testing.assert_allclose(inverse @ matrix, np.eye(q), atol=1e-10)
    assert log_det == pytest.approx(np.linalg.slogdet(matrix)[1])
    assert inverse.flags.c_contiguous and np.array_equal(inverse, inverse.T)
    for value in (-1.0, np.nan):
        matrix[q // 2, q // 2] = value
        assert not np.isfinite(linalg.invert_any_size(matrix)[1])


@pytest.mark.parametrize("n", [40, 150])
@pytest.mark.parametrize("module", [covariance, precision, hiw], ids=["covariance", "precision", "hiw"])
def test_what_a_chain_reports_of_its_state(module, n, rng):
    rows = model_3_rows(n, 70, rng)
    chain = default_chain(module, rows, rng)
    for _ in range(30):
        chain.step()
    residual, off = chain.residual, ~np.eye(70, dtype=bool)
    sparse = residual.covariance if module is covariance else residual.precision
    assert np.array_equal(sparse[off] != 0, residual.pattern()[off]) and sparse[off].any()
    np.testing.assert_allclose(residual.covariance @ residual.precision, np.eye(70), atol=1e-9)
    assert residual.log_det == pytest.approx(np.linalg.slogdet(residual.covariance)[1])
    assert chain.log_likelihood() == pytest.approx(multivariate_normal(cov=chain.covariance()).logpdf(rows).sum())


def test_running_sums_equal_the_means_of_stored_draws(rng):
    chain, draws = default_chain(covariance, model_3_rows(12, 10, rng), rng), []
    summary = Summary(10, 2, 50, np.array([3, 99]))
    for _ in range(100):
        chain.step()
        summary.add(chain)
        draws.append((chain.covariance(), chain.residual.covariance.copy()))
    sigma, residual = np.swapaxes(draws, 0, 1)
    fit, included = summary.to_fit(0.2, {}, ()), (residual != 0) & ~np.eye(10, dtype=bool)
    np.testing.assert_allclose(fit.get_draws("covariance"), sigma[[3, 99]], atol=1e-12)
    ranks = np.linalg.matrix_rank(sigma - residual, tol=1e-9)
    np.testing.assert_allclose([fit.covariance, fit.residual], [sigma.mean(axis=0), residual.mean(axis=0)], atol=1e-10)
    np.testing.assert_allclose(
        [fit.covariance_sd, fit.inclusion], [sigma.std(axis=0), included.mean(axis=0)], atol=1e-7
    )
    np.testing.assert_allclose(
        [fit.traces[name].ravel() for name in ("rank", "pairs", "leading_eigenvalue")],
        [ranks, included.sum(axis=(1, 2)) / 2, np.linalg.eigvalsh(sigma - residual)[:, -1]],
        atol=1e-9,
    )
    assert fit.rank == np.bincount(ranks).argmax()


@pytest.mark.parametrize(("fdr", "taken"), [(0.0, 1), (0.049, 1), (0.05, 2), (0.2, 3), (0.3, 4), (0.99, 5)])
def test_the_false_discovery_rule_takes_the_longest_prefix(fdr, taken):
    inclusion = squareform([0.3, 1.0, 0.0, 0.6, 0.9, 0.1])  # running means of 1 - p: 0, 0.05, 0.167, 0.3, 0.42
    assert np.array_equal(fdr_support(inclusion, fdr), inclusion >= [1.0, 0.9, 0.6, 0.3, 0.1][taken - 1])


def test_a_long_chain_stays_positive_definite_and_keeps_its_inverse(rng):
    """LRS_TEST_ITERATIONS=15000 runs a chain of the paper's length."""
    chain = default_chain(covariance, model_3_rows(50, 200, rng), rng)
    residual, drift, error, smallest = chain.residual, 0.0, 0.0, np.inf
    for iteration in range(int(os.environ.get("LRS_TEST_ITERATIONS", "2000"))):
        chain.step()
        np.linalg.cholesky(residual.covariance)  # raises unless positive definite
        drift = np.maximum(drift, residual.drift)
        if iteration % 20 == 0:
            error = np.maximum(error, np.abs(residual.precision @ residual.covariance - np.eye(200)).max())
            smallest = min(smallest, np.linalg.eigvalsh(residual.covariance)[0])
    print(f"drift {drift:.1e}, error of the inverse {error:.1e}, smallest eigenvalue {smallest:.1e}")
    assert residual.failed_sweeps == 0
    assert 0 < drift < MAX_DRIFT and error < MAX_DRIFT
