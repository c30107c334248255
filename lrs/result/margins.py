"""The map between each variable's values and its normal scores, for `margins="ranks"`. Internal.

A value's score is the normal quantile at its rank over n + 1, and tied values share their mean rank. A fit that has
covariates records its own scores instead: see `lrs.fitting.ranks`. Between observed values the map is linear. Beyond
them it is flat, since ranks say nothing of what lies there.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from lrs.core.types import Array


def _knots(quantiles: Array, quantile_scores: Array | None) -> Iterator[tuple[Array, Array]]:
    """For each variable, its distinct values and their scores."""
    for j, column in enumerate(quantiles.T):
        values, firsts, counts = np.unique(column[~np.isnan(column)], return_index=True, return_counts=True)
        if quantile_scores is None:
            yield values, ndtri((counts.cumsum() - (counts - 1) / 2) / (counts.sum() + 1))
        else:
            yield values, quantile_scores[firsts, j]


def _interpolated(x: Array, known: Array, mapped: Array) -> Array:
    return np.where(np.isnan(x), np.nan, np.interp(x, known, mapped))


def normal_scores(values: Array, quantiles: Array, quantile_scores: Array | None = None) -> Array:
    """The scores of m x q values, among the n x q `quantiles`. NaN stays NaN."""
    columns = zip(values.T, _knots(quantiles, quantile_scores), strict=True)
    return np.column_stack([_interpolated(column, known, scores) for column, (known, scores) in columns])


def from_normal_scores(scores: Array, quantiles: Array, quantile_scores: Array | None = None) -> Array:
    """The inverse of `normal_scores`."""
    columns = zip(scores.T, _knots(quantiles, quantile_scores), strict=True)
    return np.column_stack([_interpolated(column, known, values) for column, (values, known) in columns])
