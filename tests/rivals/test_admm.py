import math

import numpy as np
import pytest

from lrs.rivals import admm


def correlations(rng, n=40, q=8, noise=1.0):
    return np.corrcoef((rng.normal(size=(n, 2)) @ rng.normal(size=(2, q)) + noise * rng.normal(size=(n, q))).T)


def solve(sample, penalty, rank_penalty=math.inf):
    solution = admm.solve(sample, penalty, rank_penalty, admm.independence(sample), 1e-10, 20_000)
    assert solution.converged
    return solution


def test_the_graphical_lasso_equals_scikit_learns(rng):
    covariance = pytest.importorskip("sklearn.covariance", reason="the peers extra is not installed")
    sample = correlations(rng)
    _, expected = covariance.graphical_lasso(sample, 0.15, tol=1e-9, enet_tol=1e-12, max_iter=1_000)
    solution = solve(sample, 0.15)
    np.testing.assert_allclose(solution.precision, expected, atol=1e-6)
    np.testing.assert_array_equal(solution.sparse != 0, expected != 0)


def test_the_latent_graphical_lasso_equals_gglassos(rng):
    solver = pytest.importorskip("gglasso.solver.single_admm_solver", reason="GGLasso is not installed")
    sample = correlations(rng)
    expected, _ = solver.ADMM_SGL(sample, 0.1, np.eye(8), tol=1e-11, rtol=1e-10, max_iter=20_000, latent=True, mu1=0.2)
    solution = solve(sample, 0.1, 0.2)
    assert solution.rank == np.linalg.matrix_rank(expected["L"], tol=1e-8) > 0
    np.testing.assert_allclose(solution.sparse, expected["Theta"], atol=1e-6)
    np.testing.assert_allclose(solution.hidden, expected["L"], atol=1e-6)


@pytest.mark.parametrize(("penalty", "rank_penalty"), [(0.002, math.inf), (0.002, 0.006), (0.1, 0.3)])
def test_collinear_data_with_more_variables_than_rows_meet_the_conditions_for_an_optimum(rng, penalty, rank_penalty):
    sample = correlations(rng, n=10, q=15, noise=0.03)
    solution = solve(sample, penalty, rank_penalty)
    gradient = np.linalg.inv(solution.sparse - solution.hidden) - sample
    signs = np.sign(solution.sparse) * (1 - np.eye(15))
    free = solution.sparse != 0
    np.testing.assert_allclose(gradient[free], penalty * signs[free], atol=1e-5)
    assert np.abs(gradient).max() < penalty + 1e-5
    assert np.linalg.eigvalsh(gradient)[0] > -rank_penalty - 1e-4
    if math.isfinite(rank_penalty):
        assert solution.rank > 0
        np.testing.assert_allclose(gradient @ solution.hidden, -rank_penalty * solution.hidden, atol=1e-3)


def test_a_solver_that_is_cut_short_says_so_and_is_still_positive_definite(rng):
    sample = correlations(rng, n=5, noise=0.01)
    solution = admm.solve(sample, 1e-4, 1e-3, admm.independence(sample), 1e-10, 3)
    assert not solution.converged and np.linalg.eigvalsh(solution.precision)[0] > 0
