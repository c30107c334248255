import math

import numpy as np
import pytest

from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked
from lrs.result.density import log_density
from lrs.rivals import admm, penalties


@pytest.mark.parametrize("peak", [(-15.25, 3.5), (4.0, -9.75), (0.0, 0.0)])
def test_the_search_reaches_a_peak_however_far_from_its_start(peak):
    found = penalties.climb(lambda point: -math.dist(point, peak), (0.0, 0.0), [(1, 0), (0, 1)], lambda share: None)
    assert found == peak


def test_the_search_ends_at_the_smallest_penalty():
    found = penalties.climb(lambda point: -point[0], (0.0,), [(1,)], lambda share: None)
    assert 2 ** found[0] == penalties.SMALLEST_PENALTY


def test_the_score_is_the_density_of_rows_that_the_fit_has_not_seen(rng):
    rows = rng.normal(size=(30, 1)) + rng.normal(size=(30, 5))
    folds = np.array_split(np.arange(30), 3)
    total = 0.0
    for fold in folds:
        training = np.delete(rows, fold, axis=0)
        sample = training.T @ training / 20
        precision = admm.solve(sample, 0.125, 0.25, admm.independence(sample), 1e-9, 5_000).precision
        total += log_density(rows[fold], np.linalg.inv(precision)).sum()
    expected = total / rows.size + math.log(2 * math.pi) / 2
    assert penalties.HeldOutScore(rows, folds)((-3, -2)) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("method", ["glasso", "latent-glasso"])
def test_a_chain_is_found_and_the_residuals_inverse_is_zero_outside_the_support(rng, method):
    rows = rng.normal(size=(300, 8)).cumsum(axis=1)
    result = fit_checked(rows, method, Settings(folds=2), 0)
    assert np.diag(result.support, 1).all() and not result.support[np.triu_indices(8, 1)].all()
    assert np.abs(np.linalg.inv(result.residual)[~result.support & ~np.eye(8, dtype=bool)]).max() < 1e-5
    assert list(result.details) == ["penalty", "rank_penalty"][: 1 + (method == "latent-glasso")]


def test_latent_variables_take_up_a_factor_that_the_plain_lasso_needs_edges_for(rng):
    rows = rng.normal(size=(200, 1)) + rng.normal(size=(200, 20))
    plain, latent = (fit_checked(rows, method, Settings(), 0) for method in ("glasso", "latent-glasso"))
    assert plain.rank == 0 and not plain.low_rank.any()
    assert latent.rank > 0 and latent.support.sum() < plain.support.sum()
    assert np.abs(latent.loadings[:, 0] - 1).max() < 0.4


def test_nearly_collinear_data_get_a_far_smaller_penalty_than_the_first_guess(rng):
    rows = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 8)) + 0.01 * rng.normal(size=(30, 8))
    result = fit_checked(rows, "glasso", Settings(), 0)
    assert result.details["penalty"] < 2e-3
    assert not any("converged" in message for message in result.warnings)
