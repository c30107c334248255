"""Counts of reads, whose samples differ in sequencing depth."""

import numpy as np

from lrs.core.types import Array
from lrs.fitting.cautions.rows import spaced_columns

_FEWEST_VARIABLES, _FEWEST_ROWS = 8, 6
_TOP_OF_A_SCALE = 12


def are_counts(values: Array) -> bool:
    """Whether many columns hold whole numbers from 0 up, which differ in abundance or are skewed, unlike scores."""
    values = values[:, spaced_columns(values, 500)]
    values = values[:, (values > 0).any(axis=0) & ~np.isinf(values).any(axis=0)]
    if values.shape[1] < _FEWEST_VARIABLES or (values < 0).any() or np.nanmax(values) <= _TOP_OF_A_SCALE:
        return False
    means, spreads = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    low, high = np.quantile(means, [0.1, 0.9])
    skewed = np.mean(means - np.nanmedian(values, axis=0) > 0.1 * spreads) > 0.6 and np.median(spreads / means) > 0.4
    if (np.nan_to_num(values) % 1).any():  # a quantifier's estimated counts are whole wherever no read is ambiguous
        return bool(high > 10 * low and (values == 0).any() and np.mean(values[values > 0] % 1 == 0) > 0.5 and skewed)
    return bool((high > 5 * low and np.mean(np.nanmax(values, axis=0) > 1) > 0.5) or skewed)


def _share_a_level(values: Array) -> bool:
    """Whether a row that is high in one half of the columns is high in the other, beyond chance."""
    values = values[:, spaced_columns(values, 500)]
    centred = np.nan_to_num(values - np.nanmedian(values, axis=0))
    signs = np.sign(centred)  # so that no few extreme counts decide
    first, second = signs[:, ::2].mean(axis=1), signs[:, 1::2].mean(axis=1)
    if not (first.std() and second.std()):
        return False
    correlation = np.corrcoef(first, second)[0, 1]
    return bool(correlation > max(0.5, np.tanh(3.3 / np.sqrt(len(values) - 3))))


def raw_counts(values: Array, fitted: Array) -> str | None:
    """A warning of counts that rise and fall together. `fitted` are the values less the effects of any covariates."""
    if len(values) < _FEWEST_ROWS or not are_counts(values) or not _share_a_level(fitted):
        return None
    totals = np.nansum(values, axis=1)
    return (
        f"The values look like counts, and the samples' totals run from {totals.min():,.0f} to {totals.max():,.0f}. "
        "If that is sequencing depth, it makes all variables rise together and becomes the first factor, which neither "
        "logarithms nor ranks prevent. Read the whole table with `transform: log-cpm` for RNA-seq, or `transform: clr` "
        "for a microbiome or other composition; in Python, pass that to `lrs.data.read_data`."
    )
