"""Rows that are not independent draws from one distribution."""

from collections.abc import Iterable, Sequence

import numpy as np

from lrs.core.frames import listed, option_value
from lrs.core.types import Array
from lrs.fitting.regression import basis_of

_FEWEST_ROWS = 12
_MOST_ROWS = 20_000  # that are looked at for ties
_MOST_NAMED = 50


def spaced_columns(values: Array, enough: int = 2_000) -> slice:
    """Enough evenly spaced columns to judge the rows by."""
    return slice(None, None, max(1, values.shape[1] // enough))


def dependent_rows(values: Array, terms: Array | None = None) -> str | None:
    """A warning if each row resembles the one before it, and not just because these n x p `terms` were taken out."""
    if len(values) < _FEWEST_ROWS:
        return None
    return _drifting(values[:, spaced_columns(values)]) or _autocorrelated(values, _induced(terms))


def _drifting(values: Array) -> str | None:
    """A warning if many of the columns move little from each row to the next, as prices do."""
    steps = values[1:] - values[:-1]
    counts = np.sum(~np.isnan(steps), axis=0)
    mean_squares = np.nansum(steps**2, axis=0) / np.where(counts >= _FEWEST_ROWS - 1, counts, np.nan)
    correlations = 1 - mean_squares / (2 * np.nanvar(values, axis=0))
    drifting = correlations > max(0.7, 2.8 / np.sqrt(len(values)))
    # Rows that are merely sorted by group resemble their neighbours too, but do not drift further with the lag.
    growth = np.zeros(len(drifting))
    growth[drifting] = [_growth_with_lag(column) for column in values.T[drifting]]
    drifting &= (growth > 1.4) | (correlations > 0.97)
    walking = (correlations > 0.97) & (growth > 1.7)
    if drifting.sum() < max(2, len(drifting) / 2) and walking.sum() < max(2, len(walking) / 4):
        return None
    returns = " or `transform: log-returns`" * bool(np.nanmin(values) > 0)
    return (
        f"The rows are not independent: {drifting.mean():.0%} of the columns drift from one row to the next, as "
        f"prices or random walks do (autocorrelation {np.median(correlations[drifting]):.2f}), which makes unrelated "
        f"variables look correlated. Fit the changes, with `transform: differences`{returns}, "
        "unless the rows are merely sorted."
    )


def _growth_with_lag(column: Array) -> float:
    """A typical change over four rows, in changes over one: 2 for a random walk, and 1 for independent rows."""
    column = column[~np.isnan(column)]
    near, far = (np.median(np.abs(column[lag:] - column[:-lag])) for lag in (1, 4))
    return float(far / near) if near else 1.0


def _induced(terms: Array | None) -> float:
    """The autocorrelation that a regression leaves in independent rows: -1/2 if neighbours are paired by a category."""
    if terms is None:
        return 0.0
    basis = basis_of(terms, center=True)
    return -float(np.sum(basis[1:] * basis[:-1])) / (len(basis) - basis.shape[1])


def _autocorrelated(values: Array, induced: float) -> str | None:
    """A warning if the typical column is autocorrelated, also once a few common components are taken out.

    Rows that are sorted by group or by dose owe their likeness to such components alone.
    """
    n = len(values)
    centred = values[:, spaced_columns(values, 100)]
    centred = centred - np.nanmean(centred, axis=0)
    centred /= np.nanstd(centred, axis=0)
    typical = _typical_autocorrelation(centred)
    if not abs(typical - induced) > max(0.25, 3 / np.sqrt(n)):
        return None
    filled = np.nan_to_num(centred)
    common = np.linalg.eigh(filled.T @ filled)[1][:, -min(5, max(1, filled.shape[1] // 2)) :]
    if not (_typical_autocorrelation(centred - filled @ common @ common.T) - induced) / (typical - induced) > 0.5:
        return None
    return (
        f"The rows are not independent: a typical column has an autocorrelation of {typical:.2f}, so the {n:,} rows "
        f"tell as much about a correlation as some {max(2, n * (1 - typical**2) / (1 + typical**2)):,.0f} independent "
        "ones. Expect false factors and pairs, and intervals that are too narrow. Fit rows that lie further apart, or "
        "the residuals of a time-series model."
    )


def _typical_autocorrelation(centred: Array) -> float:
    products = centred[1:] * centred[:-1]
    counts, variances = np.sum(~np.isnan(products), axis=0), np.nanmean(centred**2, axis=0)
    known = (counts >= _FEWEST_ROWS - 1) & (variances > 0)
    sums = np.nansum(products[:, known], axis=0)
    return float(np.median(sums / (counts * variances)[known]).clip(-1, 1)) if known.any() else np.nan


def repeated_rows(values: Array, samples: Sequence[str] | None) -> str | None:
    """A warning of identical rows, unless the columns have so few values that rows can coincide by chance."""
    groups: dict[int, list[int]] = {}
    for i, row in enumerate(values):
        groups.setdefault(hash((row + 0.0).tobytes()), []).append(i)  # the sum turns -0 into 0
    n, columns = len(values), spaced_columns(values, 200)
    if len(groups) in (n, 1):
        return None
    distinct = values[[rows[0] for rows in groups.values()][:_MOST_ROWS], columns]
    ties = [np.unique(column[~np.isnan(column)], return_counts=True)[1] for column in distinct.T]
    # The log of the chance that two rows agree in each column.
    agreeing = np.log([(counts @ (counts - 1) + 1) / (counts.sum() * (counts.sum() - 1) + 1) for counts in ties])
    repeats = [rows for rows in groups.values() if len(rows) > 1]
    chances = ~np.isnan(values[[rows[0] for rows in repeats], columns]) @ agreeing
    repeats = [rows for rows, chance in zip(repeats, chances, strict=True) if chance < np.log(2e-3 / n**2)]
    copies = sorted(i for rows in repeats for i in rows[bool(np.nan_to_num(values[rows[0]]).any()) :])
    # A few respondents tick one answer throughout, and close relatives share their genotypes.
    discrete = np.median([len(counts) for counts in ties]) <= min(12, len(distinct) / 2)
    if not copies or (discrete and len(copies) < n / 20):
        return None
    largest = max(repeats, key=len)
    zeros = ", with 0 throughout" * (not np.nan_to_num(values[largest[0]]).any())
    more = f", and {len(repeats) - 1:,} more rows are repeated too" * (len(repeats) > 1)
    return (
        f"Repeated rows: {'rows' if samples is None else 'samples'} {listed(row_labels(largest, samples), 12)} are "
        f"identical{zeros}{more}. They were kept, and count as independent samples. If they are copies, or were "
        f"filled in for a day without data, {dropping(copies, samples)}."
    )


def row_labels(rows: Iterable[int], samples: Sequence[str] | None) -> list[str]:
    """The IDs of these rows, or else their numbers from 1."""
    return [str(i + 1) if samples is None else samples[i] for i in rows]


def dropping(rows: Iterable[int], samples: Sequence[str] | None) -> str:
    """How to leave out these rows. The option is named only if it would drop no other row with the same ID."""
    names = row_labels(rows, samples)
    unwanted = set(names)
    if len(names) > _MOST_NAMED or (samples is not None and sum(name in unwanted for name in samples) > len(names)):
        return "delete those rows" if len(names) > 1 else "delete that row"
    return f"use `drop_samples: {option_value(names)}`"
