"""Rows with missing values, completed anew at every iteration (data augmentation; Tanner and Wong 1987).

The chain moves Sigma given the completed rows, with the mean integrated out under a flat prior. `MissingValues.redraw`
then draws the mean, and the missing values given both. Together these keep the posterior given the observed values
alone, which is the right one whenever values are missing at random (Rubin 1976).
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lrs.core.centring import remove_mean
from lrs.core.numerics.distributions import Stream
from lrs.core.numerics.linalg import invert_any_size
from lrs.core.types import Array, Mask
from lrs.missing.completion import draw_mean, draw_missing
from lrs.paper.scatter import Data


@dataclass
class MissingValues:
    """The data with one draw of their missing values and mean. A redraw gives a new object, so chains can share one."""

    whole: Array  # the complete rows
    whole_sum: Array
    whole_products: Array  # whole.T @ whole, so that an iteration need not read those rows
    filled: Array  # the other rows, sorted so that those with the same pattern are adjacent
    missing: Mask  # which entries of `filled` were drawn
    center: bool  # if not, the mean is known to be zero
    max_rank: int
    mean: Array
    log_likelihood: float = -math.inf  # of the observed values, at `mean` and the covariance of the last redraw

    @classmethod
    def from_rows(cls, rows: Array, center: bool, max_rank: int) -> MissingValues:
        """Rows in which NaN marks a missing value, which is zero until the first redraw."""
        missing = np.isnan(rows)
        order = np.lexsort(missing.T)
        incomplete = order[missing[order].any(axis=1)]
        whole, filled = rows[~missing.any(axis=1)], np.where(missing, 0.0, rows)[incomplete]
        sums = whole.sum(axis=0), whole.T @ whole
        return cls(whole, *sums, filled, missing[incomplete], center, max_rank, np.zeros(rows.shape[1]))

    @property
    def n(self) -> int:
        """The number of rows, complete or not."""
        return len(self.whole) + len(self.filled)

    @cached_property
    def average(self) -> Array:
        """The posterior mean of mu, given the completed rows."""
        return (self.whole_sum + self.filled.sum(axis=0)) / self.n if self.center else np.zeros_like(self.mean)

    @cached_property
    def scatter(self) -> Array:
        """The scatter matrix of the completed rows about `average`."""
        return self.whole_products + self.filled.T @ self.filled - self.n * np.outer(self.average, self.average)

    @cached_property
    def data(self) -> Data:
        """The completed rows as the chain takes them: n - 1 rows of mean zero if the mean is integrated out."""
        if quick := Data.from_scatter(self.scatter, self.n - self.center, self.max_rank):
            return quick
        rows = np.vstack([self.whole, self.filled])
        return Data.from_rows(remove_mean(rows) if self.center else rows, self.max_rank)

    def redraw(self, covariance: Array, stream: Stream) -> MissingValues:
        """Draw the mean given Sigma and the completed rows, and then the missing values given Sigma and that mean."""
        precision, log_det = invert_any_size(covariance)
        mean = draw_mean(stream, self.average, precision, self.n) if self.center else self.mean
        filled = self.filled.copy()
        log_drawn = draw_missing(stream, filled, self.missing, mean, precision)
        if not math.isfinite(log_det + log_drawn + mean.sum()):  # Only rounding can do this, if Sigma is near singular.
            return self
        # p(observed) = p(observed, missing) / p(missing | observed), whatever was drawn.
        drawn = replace(self, filled=filled, mean=mean)
        offset = drawn.average - mean
        squares = np.vdot(precision, drawn.scatter) + self.n * offset @ precision @ offset
        log_completed = -0.5 * (squares + self.n * (log_det + len(mean) * math.log(2 * math.pi)))
        drawn.log_likelihood = float(log_completed - log_drawn)
        return drawn
