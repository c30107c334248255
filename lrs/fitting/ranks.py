"""The normal scores that `margins="ranks"` fits. Internal.

The model is that some increasing function of each variable is a linear effect of the covariates plus a Gaussian error.
Without covariates that function is itself Gaussian, so a value's score is the normal quantile at its rank. With them it
is a mixture of Gaussians, one about each row's fitted value, and the score is the quantile of that mixture. Plain
normal scores would bend the effect of a skewed covariate, and what the regression then left would pass for a factor.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from lrs.core.types import Array
from lrs.fitting.regression import basis_of
from lrs.result.covariates import Design
from lrs.result.margins import normal_scores

_MOST_ROUNDS = 200
_TOLERANCE = 2e-3  # the largest change of a score in the last round, in standard deviations of the error
_LEAST_ERROR = 1e-3  # as a share of the range of the fitted values; it bounds the size of the grid
_POINTS_PER_SD, _MARGIN_SDS = 8, 6


def score_ranks(values: Array, design: Design | None) -> tuple[Array, Array, Array | None]:
    """The scores of n x q values, each column's sorted values, and with a design the scores of those."""
    quantiles = np.sort(values, axis=0)
    scores = normal_scores(values, quantiles)
    if design is None:
        return scores, quantiles, None
    whole = basis_of(design.matrix, center=True)
    for column in scores.T:
        rows = ~np.isnan(column)
        basis = whole if rows.all() else basis_of(design.matrix[rows], center=True)
        if rows.sum() > basis.shape[1] + 1:  # else the variable is refused
            column[rows] = _given_covariates(column[rows], basis)
    return scores, quantiles, np.sort(scores, axis=0)


def _given_covariates(plain: Array, basis: Array) -> Array:
    """Regress the scores on the basis and read new ones off the mixture, in turn, until they settle.

    They keep the order, the ties, the mean and the variance of the `plain` normal scores.
    """
    _, places, counts = np.unique(plain, return_inverse=True, return_counts=True)
    levels = ((counts.cumsum() - counts / 2) / len(plain))[places]
    scores = (plain - plain.mean()) / plain.std()
    for _ in range(_MOST_ROUNDS):
        fitted = basis @ (basis.T @ scores)
        error = max(float(np.std(scores - fitted)), _LEAST_ERROR * np.ptp(fitted))
        previous, scores = scores, _mixture_quantiles(levels, fitted, error)
        scores = (scores - scores.mean()) / scores.std()
        if np.abs(scores - previous).max() < _TOLERANCE * error:
            break
    return np.asarray(plain.mean() + plain.std() * scores)


def _mixture_quantiles(levels: Array, means: Array, sd: float) -> Array:
    """Quantiles of the equal mixture of N(mean, sd^2), from its density on a grid."""
    step, first = sd / _POINTS_PER_SD, means.min() - _MARGIN_SDS * sd
    below, beyond = np.divmod((means - first) / step, 1.0)
    cells, size = below.astype(int), int(below.max()) + _MARGIN_SDS * _POINTS_PER_SD + 2
    weights = np.bincount(cells, 1 - beyond, size) + np.bincount(cells + 1, beyond, size)
    density = gaussian_filter1d(weights / len(means), _POINTS_PER_SD, mode="constant", truncate=_MARGIN_SDS)
    return np.interp(levels, density.cumsum(), first + step * (np.arange(size) + 0.5))
