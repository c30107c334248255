"""The likeliest covariance with a given pattern of zeros, approached one variable at a time."""

import numpy as np

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.linalg import cholesky, solve_lower, solve_upper
from lrs.core.types import Array, Mask

LEAST_SHARE = 1e-3  # of a variable's variance, that neither the factors nor its neighbours may explain


@kernel
def _exchange(matrix: Array, old: Array, old_row: Array, new: Array, new_row: Array) -> None:
    """Add new new_row' - old old_row' to `matrix`. Rows outside the variable's component are skipped."""
    for i in range(len(matrix)):
        out, back = old[i], new[i]
        if out != 0.0 or back != 0.0:
            for k in range(len(old_row)):
                matrix[i, k] += back * new_row[k] - out * old_row[k]


@kernel
def refit(residual: Array, precision: Array, errors: Array, support: Mask, floors: Array) -> None:
    """One sweep of iterative conditional fitting (Chaudhuri, Drton and Richardson 2007), in place."""
    q, whitened = len(residual), np.dot(precision, errors)
    for j in range(q):
        # Without variable j, row i of inv(S) and of inv(S) E loses shares[i] times row j.
        old_row, old_whitened = precision[j].copy(), whitened[j].copy()
        shares = old_row / old_row[j]
        residual[j, :] = residual[:, j] = 0.0
        neighbours = np.nonzero(support[j])[0]
        r, v, quadratic = errors[j].copy(), np.zeros(q), 0.0
        if len(neighbours):
            regressors = whitened[neighbours]
            for k, i in enumerate(neighbours):
                for m in range(len(r)):
                    regressors[k, m] -= shares[i] * old_whitened[m]
            gram, s = np.dot(regressors, regressors.T), np.dot(regressors, r)
            for k in range(len(s)):
                gram[k, k] *= 1.0 + LEAST_SHARE
            root = cholesky(gram)
            solve_lower(root, s)
            solve_upper(root, s)
            for k, i in enumerate(neighbours):
                residual[i, j] = residual[j, i] = s[k]
                for m in range(q):
                    v[m] += s[k] * (precision[i, m] - shares[i] * old_row[m])
                for m in range(len(r)):
                    r[m] -= s[k] * regressors[k, m]
            quadratic = np.dot(v, residual[j])
        gamma = max(np.dot(r, r), floors[j])
        residual[j, j] = gamma + quadratic
        v[j] = -1.0
        _exchange(precision, shares, old_row, v / gamma, v)
        _exchange(whitened, shares, old_whitened, v / -gamma, r)
        for m in range(q):
            precision[j, m] = precision[m, j] = -v[m] / gamma
