"""The replicate counts that are consistent with a published mean and standard deviation.

A rank, an FN and an FP are integers, so their sum and their sum of squares over the replicates are integers too. Two
decimals of the mean and of the standard deviation leave few candidates for these sums, and sometimes none.
"""

import math
from fractions import Fraction
from functools import cache

import pandas as pd

from lrs_study.paper import PAPER_REPLICATES

_INTEGER_METRICS = ("rank", "fn", "fp")
_COUNTS = range(2, PAPER_REPLICATES + 1)
_ROUNDING = Fraction(1, 200)  # the paper prints two decimals


@cache
def _can_sum_to(count: int, total: int, squares: int) -> bool:
    """Return whether `count` non-negative integers can have the sum `total` and the sum of squares `squares`."""
    scaled_variance = count * squares - total**2
    if count == 1 or total < 0 or scaled_variance < 0 or squares > total**2 or (squares - total) % 2:
        return count == 1 and total >= 0 and scaled_variance == 0
    # The largest is at least the mean, and can take at most all of the variance.
    highest, lowest = (total + math.isqrt(scaled_variance * (count - 1))) // count, -(-total // count)
    return any(_can_sum_to(count - 1, total - value, squares - value**2) for value in range(highest, lowest - 1, -1))


def _list_integers_between(low: Fraction, high: Fraction) -> range:
    return range(math.ceil(low), math.floor(high) + 1)


def is_possible(mean: float, sd: float, count: int) -> bool:
    """Return whether some `count` non-negative integers, at least two, round to this `mean` and sample `sd`."""
    exact_mean, exact_sd = Fraction(str(mean)), Fraction(str(sd))
    min_squares, max_squares = (
        (count - 1) * max(exact_sd + error, Fraction(0)) ** 2 for error in (-_ROUNDING, _ROUNDING)
    )
    return any(
        _can_sum_to(count, total, squares)
        for total in _list_integers_between(count * (exact_mean - _ROUNDING), count * (exact_mean + _ROUNDING))
        for squares in _list_integers_between(
            Fraction(total**2, count) + min_squares, Fraction(total**2, count) + max_squares
        )
    )


def list_possible_counts(mean: float, sd: float) -> list[int]:
    """Return the replicate counts, from two to the paper's, that can give `mean` and `sd`."""
    return [count for count in _COUNTS if is_possible(mean, sd, count)]


def list_common_counts(published: pd.DataFrame) -> list[int]:
    """Return the counts that are possible for every rank, FN and FP in `published`, from `add_published_errors`."""
    statistics = published.loc[published["metric"].isin(_INTEGER_METRICS), ["paper", "paper_sd"]].to_numpy().tolist()
    return [count for count in _COUNTS if all(is_possible(mean, sd, count) for mean, sd in statistics)]


def get_replicate_note(metric: str, mean: float, sd: float) -> str:
    """Return a note if the paper's replicate count cannot give this `mean` and `sd` of `metric`, or else ""."""
    if metric not in _INTEGER_METRICS or is_possible(mean, sd, PAPER_REPLICATES):
        return ""
    note, counts = f"no {PAPER_REPLICATES} whole numbers give {mean:.2f} ({sd:.2f})", list_possible_counts(mean, sd)
    if not counts:
        return f"{note}, nor do fewer"
    *others, last = map(str, counts)
    return f"{note}, but {', '.join(others)}{' or ' if others else ''}{last} can"


def get_replicate_notes(published: pd.DataFrame) -> pd.Series:
    """Return `get_replicate_note` for each row of `published`, adding whether any count fits all rows of its size."""
    notes = pd.Series(
        list(map(get_replicate_note, published["metric"], published["paper"], published["paper_sd"], strict=True)),
        published.index,
    )
    for (q, n), values in published.groupby(["q", "n"]):
        noted = values.index[notes[values.index] != ""]
        if len(noted) and not list_common_counts(values):
            notes[noted] += f"; no single count up to {PAPER_REPLICATES} fits all the numbers at q = {q}, n = {n}"
    return notes
