"""What the benchmarks of the network share."""

import warnings

import numpy as np
from sklearn.metrics import average_precision_score
from threadpoolctl import threadpool_limits

import lrs


def quiet_fit(rows, method="bayes-cholesky", **settings):
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return lrs.fit(rows, method, **settings)


def upper(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


def average_precision(fit, edges):
    """Of the ranking by `inclusion`, against a symmetric matrix of the true edges."""
    return average_precision_score(upper(edges), upper(fit.inclusion)) if edges.any() else np.nan
