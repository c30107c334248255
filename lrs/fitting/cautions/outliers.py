"""Rows, and single values, that lie far from the rest."""

import warnings
from collections.abc import Sequence

import numpy as np

from lrs.core.frames import listed
from lrs.core.types import Array
from lrs.fitting.cautions.rows import dropping, row_labels, spaced_columns

_NORMAL_80 = 1.28  # 80% of a standard normal lies within this of 0
_LARGEST_LOG = 50
_MOST_ROWS = 5_000  # among more, one row's scale is left to `outlying_rows`


def off_scale_rows(values: Array, samples: Sequence[str] | None) -> str | None:
    """A warning of rows whose size sets them apart in a table of positive values, as counts among intensities."""
    values = values[:, spaced_columns(values, 200)]
    if not 5 <= len(values) <= _MOST_ROWS or values.shape[1] < 4 or np.sum(values < 0) > 0.1 * np.sum(values > 0):
        return None
    found = _off_scale(np.log(np.where(values > 0, values, np.where(values < 0, 1e-300, np.nan))))
    if found is None and np.nanmax(values) <= _LARGEST_LOG and (np.nan_to_num(values) % 1).any():
        found = _off_scale(values * np.log(2))  # they may be logarithms already
    if found is None:
        return None
    rows, usual = found
    own, others = (np.nanmedian(values[chosen]) for chosen in (rows[0], usual))
    return (
        f"{_row(rows[0], samples)} lies far off the scale of the others, with values around {own:.3g} against "
        f"{others:.3g}, and can decide the whole fit.{_others(rows[1:], samples)} All were kept; if they are errors or "
        f"another kind of quantity, {dropping(rows, samples)}."
    )


def _off_scale(logs: Array) -> tuple[np.ndarray, np.ndarray] | None:
    """The rows whose level lies beyond a gap, and the usual rows."""
    with warnings.catch_warnings(action="ignore"):  # a row or column may be left without a value
        logs -= np.nanmedian(logs, axis=0)
        levels = np.where(np.isfinite(logs).sum(axis=1) >= 3, np.nanmedian(logs, axis=1), np.nan)
        noise = np.nanmedian(np.abs(logs - levels[:, None]))
        known = np.flatnonzero(np.isfinite(levels))
        order = known[np.argsort(levels[known])]
        breaks = np.flatnonzero(np.diff(levels[order]) > max(np.log(2), 7 * noise)) + 1
        usual = max(reversed(np.split(order, breaks)), key=len)
        if not len(breaks) or len(usual) < 4:
            return None
        beyond = (logs < np.nanmin(logs[usual], axis=0)) | (logs > np.nanmax(logs[usual], axis=0))
    distance = np.abs(levels - np.clip(levels, levels[usual].min(), levels[usual].max()))
    apart = distance > levels[usual].std() * (3 + 30 / len(usual))  # few rows understate the spread
    rows = np.flatnonzero(apart & (beyond.sum(axis=1) >= 0.8 * np.isfinite(logs).sum(axis=1)))
    return (rows, usual) if len(rows) else None


def outlying_rows(values: Array, variables: tuple[str, ...], samples: Sequence[str] | None) -> str | None:
    """A warning of a row that alone sets much of the variance of many columns, or nearly all the variance of one."""
    n = len(values)
    if n < 5:
        return None
    values, variables = values[:, spaced_columns(values)], variables[spaced_columns(values)]
    median, quantile = (np.nanmedian, np.nanquantile) if np.isnan(values).any() else (np.median, np.quantile)
    deviations = np.abs(values - median(values, axis=0))
    scale = quantile(deviations, 0.8, axis=0, method="lower") / _NORMAL_80
    distances = np.nan_to_num(deviations / np.where(scale > 0, scale, np.inf))
    # A distance of d adds d^2 / n to a variance of 1. With few rows the scale is uncertain, so more is asked.
    far = (distances > max(7, np.sqrt(n / 2), 200 / n)).sum(axis=1)
    rows = np.flatnonzero(far >= max(2, len(variables) / 3))
    if len(rows):
        row = rows[far[rows].argmax()]
        return (
            f"{_row(row, samples)} lies far from the others in {far[row] / len(variables):.0%} of the columns, and can "
            f"decide the whole fit.{_others(rows[rows != row], samples)} It was kept; if it is an error, "
            f"{dropping(rows, samples)}."
        )
    slips = distances > max(50, np.sqrt(20 * n), 2_000 / n)
    if not 0 < slips.sum() <= 3:  # more are the long tails of skewed data
        return None
    row, column = divmod(int(distances.argmax()), len(variables))
    value, low, high = values[row, column], np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    if low[column] >= 0 and len(variables) >= 20 and np.mean((low >= 0) & (high > value)) > 0.75:
        return None  # a gene that is off in all samples but one
    return (
        f"{_row(row, samples)} holds {value:.6g} in column {variables[column]!r}, so far from the rest that it sets "
        f"that column's variance. It was kept; if it is an error, correct it or {dropping([row], samples)}."
    )


def _row(row: int, samples: Sequence[str] | None) -> str:
    return f"Row {row + 1}" if samples is None else f"Sample {samples[row]!r}"


def _others(rows: np.ndarray, samples: Sequence[str] | None) -> str:
    return f" So do{'es' * (len(rows) == 1)} {listed(row_labels(rows, samples), 12)}." if len(rows) else ""
