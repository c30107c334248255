"""Gibbs draws of the mean and of the missing values, given the covariance."""

import math

import numpy as np

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, normal
from lrs.core.numerics.linalg import cholesky, solve_lower, solve_upper
from lrs.core.types import Array, Mask


@kernel
def draw_mean(stream: Stream, average: Array, precision: Array, n: int) -> Array:
    """Draw mu ~ N(average, Sigma / n), its conditional under a flat prior given n whole rows with this average."""
    mean = np.empty(len(average))
    for j in range(len(mean)):
        mean[j] = normal(stream) / math.sqrt(n)
    solve_upper(cholesky(precision), mean)
    for j in range(len(mean)):
        mean[j] += average[j]
    return mean


@inner
def _same_pattern(missing: Mask, i: int, other: int) -> bool:
    differences = 0
    for j in range(missing.shape[1]):
        differences += missing[i, j] != missing[other, j]
    return differences == 0


@kernel
def draw_missing(stream: Stream, rows: Array, missing: Mask, mean: Array, precision: Array) -> float:
    """Draw each row's missing entries m together, given its observed entries o, in place.

    With Omega = inv(Sigma), y_m ~ N(mu_m - inv(Omega_mm) Omega_mo (y_o - mu_o), inv(Omega_mm)). Successive rows with
    the same pattern share one factorisation. Returns the log density of all that was drawn.
    """
    q, log_density = len(mean), 0.0
    absent, root, deviations, draw = np.empty(0, np.intp), np.empty((0, 0)), np.empty(q), np.empty(0)
    log_constant = 0.0
    for i in range(len(rows)):
        if i == 0 or not _same_pattern(missing, i, i - 1):
            absent = np.nonzero(missing[i])[0]
            block, draw = np.empty((len(absent), len(absent))), np.empty(len(absent))
            for k in range(len(absent)):
                for m in range(len(absent)):
                    block[k, m] = precision[absent[k], absent[m]]
            root, log_constant = cholesky(block), 0.0
            for k in range(len(absent)):
                log_constant += math.log(root[k, k] / math.sqrt(2.0 * math.pi))
        for j in range(q):
            deviations[j] = 0.0 if missing[i, j] else rows[i, j] - mean[j]
        for k in range(len(absent)):
            draw[k] = -np.dot(precision[absent[k]], deviations)
        solve_lower(root, draw)
        log_density += log_constant
        for k in range(len(absent)):
            noise = normal(stream)
            draw[k] += noise
            log_density -= 0.5 * noise * noise
        solve_upper(root, draw)
        for k in range(len(absent)):
            rows[i, absent[k]] = mean[absent[k]] + draw[k]
    return log_density
