"""The spike-and-Laplace prior, equation (10) of the paper, which serves the covariance and the precision alike."""

import math
from dataclasses import dataclass

import numpy as np

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Random
from lrs.core.numerics.linalg import invert_any_size
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
from lrs.paper.moves import column
from lrs.paper.moves.sweep import SweepGiven
from lrs.paper.tally import Tally
lazy from lrs.printed import elementwise
lazy from lrs.printed.moves import draw_pair_odds


@dataclass(frozen=True)
class LassoPrior:
    """lambda ~ Gamma(a_lambda, b_lambda), and rho ~ Beta(a_rho, b_rho) for each pair or, if `shared_rate`, for all."""

    a_lambda: float
    b_lambda: float
    a_rho: float
    b_rho: float
    shared_rate: bool = False
    kernel: str = "column"

    @classmethod
    def from_settings(cls, settings: Settings, a_rho: float, b_rho: float) -> LassoPrior:
        """The prior that `settings` asks for, where (a_rho, b_rho) are the model's defaults."""
        rho = (settings.a_rho or a_rho, settings.b_rho or b_rho)
        return cls(settings.a_lambda, settings.b_lambda, *rho, kernel=settings.kernel)


@kernel
def _pairs_and_norm(matrix: Array) -> tuple[int, float]:
    pairs, norm = 0, 0.0
    for j in range(len(matrix)):
        for i in range(j):
            pairs += matrix[j, i] != 0.0
            norm += abs(matrix[j, i])
        norm += 0.5 * matrix[j, j]
    return pairs, norm


class Lasso:
    """A sparse positive-definite matrix and its rate lambda. Subclasses say how the errors bear on it."""

    def __init__(self, matrix: Array, prior: LassoPrior) -> None:
        self.prior = prior
        self.matrix = np.array(matrix, dtype=float, order="C")
        self.inverse, self.matrix_log_det = invert_any_size(self.matrix)
        self.rate = math.nan  # until the first step
        self._odds = prior.a_rho / prior.b_rho  # of any pair, where its own rho is integrated out
        self._pair_odds = np.empty((0, 0))  # where it is drawn
        self.drift = 0.0  # the relative error of the running inverse at the end of the last sweep
        self.failed_sweeps = 0
        self.tally = Tally()

    def _update(self, whitened: Array, scatter: Array, ridge: Array, n: int, random: Random) -> None:
        """Draw lambda and rho, and then the matrix. The printed kernel has them the other way round."""
        is_printed = self.prior.kernel == "printed"
        if not is_printed or math.isnan(self.rate):
            self._draw_hyperparameters(random)
        self._sweep(SweepGiven(whitened, scatter, ridge, n, self.rate, self._odds), random)
        if is_printed:
            self._draw_hyperparameters(random)

    def _draw_hyperparameters(self, random: Random) -> None:
        """Draw lambda, and rho unless it is integrated out (sections 2.3 and 5.4.2).

        lambda ~ Gamma(a_lambda + q + pairs, b_lambda + sum |pairs| + trace / 2), and a shared rho is Beta(a_rho +
        pairs, b_rho + absent pairs).
        """
        prior, q = self.prior, len(self.matrix)
        pairs, norm = _pairs_and_norm(self.matrix)
        self.rate = random.generator.gamma(prior.a_lambda + q + pairs) / (prior.b_lambda + norm)
        if prior.shared_rate:
            absent = q * (q - 1) // 2 - pairs
            self._odds = random.generator.gamma(prior.a_rho + pairs) / random.generator.gamma(prior.b_rho + absent)
        elif prior.kernel == "printed":
            self._pair_odds = draw_pair_odds(random.stream, self.matrix, float(prior.a_rho), float(prior.b_rho))

    def _sweep(self, given: SweepGiven, random: Random) -> None:
        matrix, q = self.matrix.copy(), len(self.matrix)
        if self.prior.kernel == "column":
            corner = column.sweep(random.stream, matrix, self.inverse, given)
        else:
            corner, accepted = elementwise.sweep(random.stream, matrix, self.inverse, given, self._pair_odds)
            self.tally.add("element-wise proposals", accepted, q * (q - 1) // 2)
        inverse, log_det = invert_any_size(matrix)
        self.tally.add("sweeps", math.isfinite(log_det))
        if math.isfinite(log_det):
            self.matrix, self.inverse, self.matrix_log_det = matrix, inverse, log_det
            self.drift = abs(corner / inverse[0, 0] - 1.0)
        else:  # Only rounding can do this, on nearly collinear data.
            self.failed_sweeps += 1

    def pattern(self) -> Mask:
        """Which entries of the sparse matrix are not zero."""
        return self.matrix != 0.0

    def scalars(self) -> dict[str, float]:
        """The rate lambda, to trace."""
        return {"lambda": self.rate}
