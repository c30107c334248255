"""What every rival promises, on data that break a careless solver."""

import numpy as np
import pytest

from lrs.core.matrices import is_positive_definite
from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked

DATA = {
    "smallest": lambda rng: rng.normal(size=(3, 2)),
    "wide": lambda rng: rng.normal(size=(4, 12)),
    "square": lambda rng: rng.normal(size=(7, 6)),
    "repeated rows": lambda rng: np.tile(rng.normal(size=(3, 8)), (2, 1)),
    "a total": lambda rng: rng.normal(size=(20, 3)) @ np.c_[np.eye(3), np.ones(3)],
    "one row a variable": lambda rng: np.eye(6, 4),
}


@pytest.mark.parametrize("method", ["glasso", "latent-glasso", "poet", "nonlinear-shrinkage"])
@pytest.mark.parametrize("kind", DATA)
def test_the_fit_is_a_positive_definite_decomposition(rng, method, kind):
    shares = []
    result = fit_checked(DATA[kind](rng), method, Settings(center=kind != "one row a variable"), 0, shares.append)
    assert is_positive_definite(result.covariance) and is_positive_definite(result.residual)
    np.testing.assert_allclose(result.loadings @ result.loadings.T + result.residual, result.covariance, atol=1e-6)
    np.testing.assert_array_equal(result.support, result.support.T)
    assert result.loadings.shape[1] == result.rank
    assert shares == sorted(shares) and shares[-1] == 1
