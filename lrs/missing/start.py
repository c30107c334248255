"""Where a chain starts when the rows have missing values.

Filling in means would weaken every correlation, and any one completion favours the model that it was drawn from. So
each candidate is refitted to the observed values by Monte Carlo EM (Wei and Tanner 1990), and judged on those alone.
"""

from functools import partial

import numpy as np

from lrs.core.numerics.distributions import Stream
from lrs.core.types import Array
from lrs.missing.missing_values import MissingValues
from lrs.paper.em import Decomposition, blur, decompose, has_diverged, penalty
from lrs.paper.start import best_over_ranks, find_decomposition

_FILLING_STEPS = 20
_REFITS = 3
_DRAWS_PER_REFIT = 8

Start = tuple[Decomposition, MissingValues]


def start_with_missing_values(
    rows: Array, center: bool, max_rank: int, rank: int | None, stream: Stream, fixed: bool = False
) -> Start:
    """The best decomposition of n x q rows that hold NaN, and a completion drawn under it.

    It has `max_rank` factors if their number is `fixed`, and otherwise `rank` if that is given.
    Candidates come from two completions. Independent draws of each value tend to hide weak factors, and draws under
    the sample covariance tend to invent some.
    """
    n, q = rows.shape
    variances = np.diag(np.nanmean(rows**2, axis=0))
    independent = correlated = MissingValues.from_rows(rows, center, max_rank).redraw(variances, stream)
    for _ in range(_FILLING_STEPS):
        correlated = correlated.redraw((correlated.scatter + q * variances) / (n + q), stream)

    def search(completion: MissingValues) -> Start:
        if fixed or rank is None:
            return best_over_ranks(
                completion.data, max_rank, partial(_refit, completion, stream), plain=False, fixed=fixed
            )
        return _refit(completion, stream, find_decomposition(completion.data, max_rank, rank))[1]

    return max(search(independent), search(correlated), key=lambda start: start[0].score)


def _refit(completion: MissingValues, stream: Stream, found: Decomposition) -> tuple[float, Start]:
    """Move a candidate towards the observed values' own optimum, and score it by their penalised log likelihood."""
    rank = len(found.loadings)
    for _ in range(_REFITS):
        scatter, covariance = np.zeros_like(found.residual), found.covariance
        for _ in range(_DRAWS_PER_REFIT):
            completion = completion.redraw(covariance, stream)
            scatter += completion.scatter / _DRAWS_PER_REFIT
        values, vectors = np.linalg.eigh(scatter)
        expected = completion.data._replace(columns=vectors * np.sqrt(np.maximum(values, 0.0)), scatter=scatter)
        found = decompose(expected, rank, found.residual)
        if has_diverged(found, expected):
            found = decompose(blur(expected), rank)
    completion = completion.redraw(found.covariance, stream)
    score = completion.log_likelihood - penalty(rank, found.residual, completion.data.n)
    return score, (found._replace(score=score), completion)
