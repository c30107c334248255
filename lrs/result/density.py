"""The Gaussian log density of rows."""

import math

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from lrs.core.types import Array


def conditional_log_densities(rows: Array, lower: Array) -> Array:
    """n x q: the log density of each cell given those to its left, under N(0, lower @ lower.T)."""
    whitened = solve_triangular(lower, rows.T, lower=True, check_finite=False).T
    return np.asarray(-0.5 * (whitened**2 + math.log(2 * math.pi)) - np.log(np.diag(lower)))


def log_density(rows: Array, covariance: Array) -> Array:
    """The log density of each row under N(0, covariance); minus infinity unless that is positive definite."""
    try:
        lower = cholesky(covariance, lower=True, check_finite=False)
    except np.linalg.LinAlgError:
        return np.full(len(rows), -np.inf)
    return conditional_log_densities(rows, lower).sum(axis=1)
