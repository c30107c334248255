import numpy as np

from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked

AS_GIVEN = {"center": False, "standardize": False}


def factors_and_a_pair(rng, n=300, q=40):
    noise = rng.normal(size=(n, q))
    noise[:, 1] = 0.8 * noise[:, 0] + 0.6 * noise[:, 1]
    return rng.normal(size=(n, 2)) @ rng.normal(size=(2, q)) + noise


def test_the_fit_follows_the_published_definition_at_its_own_rank_and_threshold(rng):
    rows = factors_and_a_pair(rng)
    result = fit_checked(rows, "poet", Settings(max_rank=4, **AS_GIVEN), 0)
    assert result.rank in (2, 3) and result.support[0, 1] and result.support.mean() < 0.5
    # Its least-squares form: regress on the leading components, and threshold the residuals' covariance.
    factors = np.linalg.svd(rows, full_matrices=False)[0][:, : result.rank]
    common = factors @ factors.T @ rows
    remainder = (rows - common).T @ (rows - common) / 300
    limit = result.details["threshold"] * np.sqrt(np.outer(remainder.diagonal(), remainder.diagonal()))
    expected = np.sign(remainder) * np.maximum(np.abs(remainder) - limit * (1 - np.eye(40)), 0)
    np.testing.assert_allclose(result.low_rank, common.T @ common / 300, atol=1e-10)
    np.testing.assert_allclose(result.residual, expected, atol=1e-10)


def test_it_says_when_max_rank_binds(rng):
    assert "max_rank (1)" in fit_checked(factors_and_a_pair(rng, n=60), "poet", Settings(max_rank=1), 0).warnings[-1]
