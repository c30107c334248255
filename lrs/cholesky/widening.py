"""A safeguard for rows with heavy tails: residual correlations that are shrunk as far as held-out rows ask.

The t distribution takes an outlier for an ordinary row, magnified. In real data an outlier often has a shape of its
own, and breaks relations that hold closely in all other rows. Giving it little weight then leaves those relations
looking tighter than they are over all rows.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

from lrs.core.fit import Fit
from lrs.core.folds import random_folds
from lrs.core.types import Array

HEAVY_TAILS = 15  # degrees of freedom
FOLDS = 4
_SHARES = (0.0, 0.003, 0.01, 0.03, 0.06, 0.1, 0.2, 0.3)
_FEWEST_ROWS = 20


def towards_diagonal(matrix: Array, share: float) -> Array:
    """The matrix with its variances kept, and its covariances reduced by this share."""
    return (1 - share) * matrix + share * np.diag(np.diag(matrix))


def _shape_scores(rows: Array, covariance: Array) -> Array:
    """Twice each row's Gaussian log density, up to a constant, at the best multiple of this covariance.

    The multiple is left free, since it tells only whether the largest outliers fell inside the fold or outside it.
    """
    lower = np.linalg.cholesky(covariance)
    distances = np.sum(solve_triangular(lower, rows.T, lower=True) ** 2, axis=0)
    multiple = distances.mean() / len(lower) + 1e-300
    return np.asarray(-len(lower) * np.log(multiple) - 2 * np.log(np.diag(lower)).sum() - distances / multiple)


def choose_share(rows: Array, short_fit: Callable[[Array], Fit], seed: np.random.SeedSequence) -> float:
    """The share for `towards_diagonal`: the largest that predicts held-out rows within a standard error of the best.

    Too little shrinkage costs far more than too much, once an outlier turns up that is larger than any seen.
    """
    folds = []
    for held_out in random_folds(len(rows), FOLDS, seed) if len(rows) >= _FEWEST_ROWS else ():
        training = np.delete(rows, held_out, axis=0)
        if (np.nansum(training**2, axis=0) > 0).all():
            fit = short_fit(training)
            deviations = fit.impute(rows[held_out]) - fit.mean
            covariances = (fit.low_rank + towards_diagonal(fit.residual, share) for share in _SHARES)
            folds.append([_shape_scores(deviations, covariance) for covariance in covariances])
    if not folds:
        return 0.0
    scores = np.hstack(folds)
    losses = scores[scores.sum(axis=1).argmax()] - scores
    acceptable = losses.mean(axis=1) <= losses.std(axis=1) / math.sqrt(scores.shape[1])
    return _SHARES[np.flatnonzero(acceptable)[-1]]
