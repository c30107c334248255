"""Scoring an estimator on repeated splits of one data set into training rows and test rows."""

import math
import time
from dataclasses import dataclass
from numbers import Integral
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lrs.core.checks import check_seed, constant_columns
from lrs.core.errors import InputError
from lrs.core.fit import Fit
from lrs.core.fitting import fit_bare
from lrs.core.matrices import is_positive_definite
from lrs.core.registry import ESTIMATORS, choose_method, find_estimator
from lrs.core.settings import Settings
from lrs.core.types import Array


@dataclass(frozen=True)
class Split:
    """The positions of one split's rows and variables, and the seed of its fit."""

    training: NDArray[np.int64]
    test: NDArray[np.int64]
    variables: NDArray[np.int64]
    seed: int


class SplitScore(TypedDict):
    """How one fit did on the test rows of its split. Densities are those of the standardised values."""

    split: int  # counted from 0
    variables: int  # those that were fitted
    test_rows: int
    log_density: float  # the mean for a row and a variable, that is, for one observed value
    log_density_per_row: float
    portfolio_variance: float  # in the data's units
    seconds: float  # of CPU, for the fit alone


def draw_splits(
    shape: tuple[int, int], seed: int, n: int, q: int | None, splits: int, ordered: bool, max_test_rows: int
) -> list[Split]:
    """The splits of a table of this shape. The arguments are those of `score_splits`."""
    rows, columns = shape
    q = columns if q is None else q
    for name, value, least in (("n", n, 2), ("q", q, 2), ("splits", splits, 1), ("max_test_rows", max_test_rows, 1)):
        if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
            raise InputError(f"{name} = {value!r}: expected a whole number, {least} or more")
    needed = splits if ordered else 1  # windows do not share test rows
    if rows - n < needed:
        raise InputError(f"n = {n:,} leaves too few of the {rows:,} rows to test on; use at most {rows - needed:,}")
    test_size = min(max_test_rows, (rows - n) // needed)

    result = []
    for index, stream in enumerate(np.random.SeedSequence(check_seed(seed)).spawn(splits)):
        for_variables, for_rows, for_fit = stream.spawn(3)
        variables = np.sort(np.random.default_rng(for_variables).permutation(columns)[:q])
        if ordered:
            start = index * (rows - n - test_size) // max(splits - 1, 1)
            order = np.arange(start, start + n + test_size)
        else:
            order = np.random.default_rng(for_rows).permutation(rows)
        # Taking the two parts from opposite ends lets different n share as many random rows as they can.
        result.append(Split(order[:n], order[-test_size:], variables, int(for_fit.generate_state(1)[0])))
    return result


def score_splits(
    values: ArrayLike,
    method: str,
    settings: Settings,
    seed: int,
    *,
    n: int,
    q: int | None = None,
    splits: int = 10,
    ordered: bool = False,
    max_test_rows: int = 250,
) -> list[SplitScore]:
    """Fit a method to the training rows of each split, and score it on the test rows.

    The splits never depend on the method or on the values, so the scores of two methods pair split by split. Both parts
    are standardised by the training part. A variable that is constant there is left out of that split.

    Parameters
    ----------
    values
        The data, with a sample in each row. NaN marks a missing value, if the method can take those.
    method, settings
        The estimator and its settings. Without `center`, the mean is taken to be zero.
    seed
        Decides the splits and the random numbers of each fit.
    n
        The number of training rows.
    q
        The most variables to use. Each split draws its own, and they are the same for every `n`.
    splits
        The number of splits.
    ordered
        Whether the rows are a time series. If so, each split trains on `n` consecutive rows and tests on those that
        follow. The windows are spread from the start of the series to its end, and no two share a test row.
    max_test_rows
        The most test rows of a split.

    Returns
    -------
    list of SplitScore
        A dictionary of plain values for each split. `portfolio_variance` is the variance, over the complete test rows,
        of the weighted sum that has the least variance under the fit among those whose weights add up to one. It is NaN
        with fewer than two such rows. An estimate that is not positive definite gets the worst scores: a density of
        minus infinity and an infinite variance.

    Examples
    --------
    >>> values = np.random.default_rng(0).normal(size=(100, 8))
    >>> scores = score_splits(values, "sample", Settings(), seed=0, n=60, q=3, splits=2)
    >>> [(score["variables"], score["test_rows"], -2 < score["log_density"] < -1) for score in scores]
    [(3, 40, True), (3, 40, True)]
    """
    if settings.margins == "ranks":
        raise InputError("splits are scored in the data's units, which `margins: ranks` does not model; leave it out")
    try:
        table = np.asarray(values, dtype=float)
    except TypeError, ValueError:
        raise InputError("the data must be a table of numbers; drop the columns that hold text") from None
    if table.ndim != 2 or np.isinf(table).any():
        raise InputError("the data must be a table with a sample in each row, and no infinite value")
    drawn = draw_splits((len(table), table.shape[1]), seed, n, q, splits, ordered, max_test_rows)
    _warm_up(method, settings, len(drawn[0].variables))
    return [_score(table, index, split, method, settings) for index, split in enumerate(drawn)]


def _warm_up(method: str, settings: Settings, q: int) -> None:
    """Import libraries and load kernels with a tiny fit, so that the first split's time is like the others'."""
    method = choose_method(method, q)
    find_estimator(method).load()
    if method in ESTIMATORS:  # a user's function may hold options that suit the real data alone
        brief = settings.model_copy(update={"draws": 20, "burn_in": 20, "chains": 1, "start_rank": None, "rank": None})
        fit_bare(np.random.default_rng(0).normal(size=(12, 3)), method, brief, 0)


def _score(table: Array, index: int, split: Split, method: str, settings: Settings) -> SplitScore:
    training = table[np.ix_(split.training, split.variables)]
    varying = _varying(training)
    training, test = training[:, varying], table[np.ix_(split.test, split.variables[varying])]
    observed = int(np.count_nonzero(~np.isnan(test)))
    if varying.sum() < 2 or observed == 0:
        raise InputError(f"split {index} has under 2 variables that vary, or no test value; use a larger n or q")
    mean = np.nanmean(training, axis=0) if settings.center else 0.0
    scale = np.nanstd(training, axis=0, ddof=1)

    started = time.process_time()
    fit = fit_bare((training - mean) / scale, method, settings, split.seed)
    seconds = time.process_time() - started

    # A singular matrix can pass a Cholesky factorisation by luck. A factored fit is positive definite by its form.
    if fit.factored or is_positive_definite(fit.covariance):
        total, variance = float(np.sum(fit.log_density((test - mean) / scale))), _portfolio_variance(fit, scale, test)
    else:
        total, variance = -math.inf, math.inf
    return SplitScore(
        split=index,
        variables=len(scale),
        test_rows=len(test),
        log_density=total / observed,
        log_density_per_row=total / len(test),
        portfolio_variance=variance,
        seconds=seconds,
    )


def _varying(training: Array) -> NDArray[np.bool_]:
    """The columns whose observed values are not all the same."""
    extremes = np.stack([np.fmin.reduce(training), np.fmax.reduce(training)])
    return ~constant_columns(np.nan_to_num(extremes))


def _portfolio_variance(fit: Fit, scale: Array, test: Array) -> float:
    """The minimum-variance weights are proportional to inv(Sigma) 1, with Sigma in the data's units."""
    weights = fit.solve(1 / scale) / scale
    returns = test[~np.isnan(test).any(axis=1)] @ (weights / weights.sum())
    return float(returns.var(ddof=1)) if len(returns) > 1 else math.nan
