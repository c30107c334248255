"""How heavy the tails may be when values are tied. Internal.

If a share p of the rows agree exactly in c of the q variables, the t likelihood is unbounded unless
(1 - p) (nu + q) > c (Kent and Tyler 1991). Those variances then shrink to nothing, and all other rows become outliers.
Repeated rows, rows of zeros and rare binary variables all do this. So nu is kept well above that limit.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from lrs.cholesky.model import Prior
from lrs.core.types import Array

_MARGIN = 20  # the weights then bias a tied variable's variance by about one part in this many, at most
_COLLAPSED = 0.3  # the median weight over the mean one; under the heaviest tails it is 0.75


def least_degrees(rows: Array) -> float:
    """The fewest degrees of freedom that the ties in n x q rows allow; 0 if any will do. NaN is a missing value."""
    q = rows.shape[1]
    counts, shares = _shares_at_modes(rows)
    counts, shares = np.append(counts, q), np.append(shares, _repeated_share(rows))
    return float(np.max(_MARGIN * counts * shares / (1 - shares) - (q - counts), initial=0.0))


def least_degrees_for_weights(weights: Array, q: int) -> float:
    """The same for rows that only nearly agree, which show themselves by drawing most of the weight; else 0."""
    mean = weights.mean()
    if np.median(weights) > _COLLAPSED * mean:
        return 0.0
    share = float(np.mean(weights > mean))
    return _MARGIN * q * share / (1 - share)


def with_least_degrees(prior: Prior, least: float) -> Prior:
    """The prior, without the values of nu that are below this one."""
    return replace(prior, degrees=np.unique(np.maximum(prior.degrees, least))) if least > prior.degrees[0] else prior


def _shares_at_modes(rows: Array) -> tuple[Array, Array]:
    """Each c, and the share of rows that have the most frequent value in all of the c most tied variables."""
    ordered, positions = np.sort(rows, axis=0), np.arange(len(rows), dtype=np.int32)[:, None]
    is_new = np.vstack([np.ones(rows.shape[1], bool), ordered[1:] != ordered[:-1]])
    repeats = positions - np.maximum.accumulate(positions * is_new, axis=0)
    modes = np.take_along_axis(ordered, repeats.argmax(axis=0)[None], axis=0)[0]
    own_shares = repeats.max(axis=0) / np.maximum(np.count_nonzero(~np.isnan(rows), axis=0), 1)
    tied = np.argsort(-own_shares, kind="stable")[: np.count_nonzero(own_shares)]
    observed = ~np.isnan(rows[:, tied])
    at_modes = np.logical_and.accumulate((rows[:, tied] == modes[tied]) | ~observed, axis=1)
    seen, counts = np.cumsum(observed, axis=1, dtype=np.int32), np.arange(1.0, len(tied) + 1)
    # A row counts as far as it was observed. One row agrees with itself, so it is not counted.
    return counts, np.maximum(np.sum(seen, axis=0, where=at_modes) - counts, 0) / seen.sum(axis=0)


def _repeated_share(rows: Array) -> float:
    """The share of rows that repeat an earlier one, in as many groups as the mean and the factors could fit."""
    groups = Counter(row.tobytes() for row in rows + 0.0).most_common(rows.shape[1])
    return sum(size - 1 for _, size in groups) / len(rows)
