"""The pairs that `adaptive` selects."""

import numpy as np
import pytest
from scipy.linalg import block_diag, toeplitz

import lrs

pytestmark = pytest.mark.filterwarnings("ignore::lrs.FitWarning")
BLOCKS = block_diag(*[0.7 + 0.3 * np.eye(5)] * 6)


def false_and_found(rows, residual):
    """The most false pairs, and the least share of the true ones, among those selected and those above one half."""
    fit = lrs.fit(rows, "adaptive", draws=300, burn_in=200, center=False, standardize=False)
    chosen, true = np.triu([fit.support, fit.inclusion > 0.5], 1), np.triu(residual != 0, 1)
    return np.sum(chosen & ~true, axis=(1, 2)).max(), np.sum(chosen & true, axis=(1, 2)).min() / true.sum()


def test_no_data_set_gets_a_block_of_false_pairs(rng):
    data = (rng.multivariate_normal(np.zeros(30), 0.5 + BLOCKS, 80) for _ in range(8))
    false, found = np.transpose([false_and_found(rows, BLOCKS) for rows in data])
    assert false.max() < 13  # two blocks that are joined have 25
    assert found.mean() > 0.9


def test_a_path_alone_does_not_make_a_pair(rng):
    """The inverse of a banded S is dense, so its graphs join every pair."""
    banded = toeplitz(np.pad([1, 0.45, 0.3, 0.15], (0, 26)))
    false, found = false_and_found(rng.multivariate_normal(np.zeros(30), 0.5 + banded, 200), banded)
    assert false < 13 and found > 0.5
