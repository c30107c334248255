"""Adding outliers, missing values or hidden factors to n x q rows.

A larger `share` affects every value that a smaller one does.
"""

import numpy as np

from lrs.core.types import Array

Generator = np.random.Generator
_MIN_OBSERVED_PER_COLUMN = 3  # enough for a mean and a variance


def add_outliers(rows: Array, rng: Generator, share: float, scale: float) -> Array:
    """Return `rows` with the fraction `share` of them, rounded to the nearest count, multiplied by `scale`."""
    indices = np.argsort(rng.random(len(rows)))[: int(share * len(rows) + 0.5)]
    scaled = rows.copy()
    scaled[indices] *= scale
    return scaled


# Each mechanism gives, for every value, the share above which it is lost.


def _draw_random_thresholds(rows: Array, rng: Generator) -> Array:
    return rng.random(rows.shape)


def _compute_censoring_thresholds(rows: Array, rng: Generator) -> Array:
    return (rows.argsort(axis=0).argsort(axis=0) + 0.5) / len(rows)


def _draw_dropout_thresholds(rows: Array, rng: Generator) -> Array:
    """Return thresholds for a dropout hazard proportional to exp(the row's previous value).

    That value is in units of the first variable, which is always observed, so values are missing at random.
    """
    n, q = rows.shape
    unit = np.sqrt(np.mean(rows[:, 0] ** 2))
    log_waits = np.log(rng.exponential(size=(n, q - 1))) - rows[:, :-1] / unit
    dropout_times = np.minimum.accumulate(np.column_stack([np.full(n, np.inf), log_waits]), axis=1)
    dropout_times[np.argsort(dropout_times[:, -1])[-_MIN_OBSERVED_PER_COLUMN:]] = np.inf
    # The values that leave together share their mean rank.
    _, group, counts = np.unique(dropout_times, return_inverse=True, return_counts=True)
    thresholds = ((np.cumsum(counts) - counts / 2) / rows.size)[group].reshape(n, q)
    return np.where(np.isinf(dropout_times), np.inf, thresholds)


_MECHANISMS = {
    "random": _draw_random_thresholds,
    "dropout": _draw_dropout_thresholds,
    "censored": _compute_censoring_thresholds,
}


def add_missing_values(rows: Array, rng: Generator, kind: str, share: float) -> Array:
    """Return `rows` with about the fraction `share` set to NaN by the mechanism `kind`.

    Each row keeps one value and each column three: those with the highest thresholds.
    """
    thresholds = _MECHANISMS[kind](rows, rng)
    is_missing = thresholds < share
    np.put_along_axis(is_missing, thresholds.argsort(axis=0)[-_MIN_OBSERVED_PER_COLUMN:], False, axis=0)
    np.put_along_axis(is_missing, thresholds.argmax(axis=1, keepdims=True), False, axis=1)
    return np.where(is_missing, np.nan, rows)


def add_hidden_factors(rows: Array, rng: Generator, count: int, sd: float) -> Array:
    """Return the standardised `rows` plus `count` standard normal factors with N(0, `sd`^2) loadings. NaN stays NaN."""
    (n, q), column_sd = rows.shape, np.nanstd(rows, axis=0)
    standardised = (rows - np.nanmean(rows, axis=0)) / np.where(column_sd > 0, column_sd, 1.0)
    return np.asarray(standardised + rng.standard_normal((n, count)) @ rng.normal(0.0, sd, (count, q)))
