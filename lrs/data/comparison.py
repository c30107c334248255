"""Comparing a row or column of numbers with the others: whether it summarises them, or is of another kind."""

import warnings

import numpy as np

from lrs.core.types import Array
from lrs.fitting.cautions.rounding import rounding_units


def chance_of_summary(lines: Array, others: Array, ranks: bool = False) -> float:
    """If one of `lines` is the sum, mean or spread of `others` within rounding, the chance of such luck; else infinity.

    Medians and extremes are tried only with `ranks`: a respondent who gives one answer throughout would match them.
    """
    if len(others) < 3:
        return np.inf
    with warnings.catch_warnings(action="ignore"):  # columns of text are NaN throughout
        count, mean, spread = np.isfinite(others).sum(axis=0), np.nanmean(others, axis=0), np.nanstd(others, axis=0)
        unbiased = spread * np.sqrt(count / (count - 1))
        units = rounding_units(others) % 1  # whole numbers are exact
        simple = [mean, spread, unbiased, *(np.nanquantile(others, [0, 0.5, 1], axis=0) if ranks else ())]
        statistics = np.array([mean * count, unbiased**2, *simple])
        errors = np.array([units * np.sqrt(count), units * spread, *[units / 2] * len(simple)])
        own = 0.501 * rounding_units(lines.reshape(1, -1)).reshape(lines.shape) + 1e-6 * np.abs(lines)
        # The axes are line, statistic and column.
        tolerance = own[:, None] + errors
        compared = (np.isfinite(lines) & (spread > 0))[:, None]
        close = compared & (np.abs(lines[:, None] - statistics) <= tolerance)
        matches = close.sum(axis=2) >= np.maximum(2, 0.9 * compared.sum(axis=2))
        luck = 2 * tolerance / spread
        luck[:, 0] /= np.sqrt(count)  # a sum varies that much more
        chances = np.where(close & (luck < 0.3), luck, 1.0).prod(axis=2)
    return float(chances[matches].min(initial=np.inf))


def is_of_another_kind(line: Array, others: Array) -> bool:
    """Whether a line is mostly empty among full ones, or whole numbers among fractions, or the reverse."""
    measured = np.isfinite(others).mean(axis=0) > 0.8
    own, usual = line[measured], others[:, measured]
    if not len(own) or np.isnan(own).mean() > 0.5 or (len(own) > 1 and np.isnan(own[1:]).all()):
        return len(own) > 0
    own, usual = own[np.isfinite(own)], usual[np.isfinite(usual)]
    own_share, usual_share = np.mean(own % 1 != 0), np.mean(usual % 1 != 0)
    whole = own_share == 0 and own.any() and (1 - usual_share) ** len(own) < 0.005
    return bool(whole or (own_share > 0.5 and usual_share == 0))


def lies_outside(line: Array, others: Array) -> bool:
    """Whether most of a line's values are well beyond the range of the others."""
    low, high = np.fmin.reduce(others), np.fmax.reduce(others)
    with np.errstate(all="ignore"):
        margin = (high - low) * max(0.5, 6 / len(others))  # few lines understate the range
        compared = np.isfinite(line) & np.isfinite(margin)
        return 2 * int(((line < low - margin) | (line > high + margin))[compared].sum()) > compared.sum()


def follows_profile(line: Array, others: Array) -> bool:
    """Whether a line ranks the variables as the others do, as a sample that was merely sequenced deeper does."""
    if (complete := np.isfinite(line) & np.isfinite(others).all(axis=0)).sum() < 10:
        return False
    ranks = np.array([line[complete], np.median(others[:, complete], axis=0)]).argsort(axis=1).argsort(axis=1)
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] > 0.7)
