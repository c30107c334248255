"""The chain of the paper's three models, which `adaptive` also runs."""

from dataclasses import dataclass, field

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.core.types import Array
from lrs.paper.moves import factors as factor_moves
from lrs.paper.moves.birth import birth_or_death
from lrs.paper.moves.factors import FactorPrior, Factors
from lrs.paper.priors.residual import Residual
from lrs.paper.scatter import Data
from lrs.paper.tally import Tally
lazy from lrs.missing.missing_values import MissingValues

# `dataclass` evaluates annotations, which would resolve the lazy import; it does not evaluate an alias.
type _MissingValues = MissingValues


@dataclass
class PaperChain:
    """The state of one chain, and the moves that keep the posterior of Sigma = L + S given `data`."""

    data: Data
    prior: FactorPrior
    factors: Factors
    residual: Residual
    random: Random
    select: bool = True  # the paper's move on Z
    birth_period: int = 10  # iterations between births or deaths, which cost an eigendecomposition; 0 for none
    least_log_odds: float = 0.0  # that a birth or death needs
    opening_births: int = 1  # births or deaths proposed in the first iteration
    iteration: int = 0
    tally: Tally = field(default_factory=Tally)  # of the moves on the rank
    gaps: _MissingValues | None = None  # if there are any; `data` is then their latest completion

    def step(self) -> None:
        """One iteration: the rank and the factors, then the residual, then the mean and any missing values."""
        self.residual.step(self._move_factors(), self.data, self.random)
        if self.gaps:
            self.gaps = self.gaps.redraw(self.covariance(), self.random.stream)
            self.data = self.gaps.data
        self.iteration += 1

    def _move_factors(self) -> Array:
        """Move the rank, and then draw the factors. Returns the errors that they leave."""
        given = (self.factors, self.prior, self.residual.precision, self.data)
        if self.prior.max_rank and not self.prior.fixed:
            if self.birth_period and self.iteration % self.birth_period == 0:
                for _ in range(1 if self.iteration else self.opening_births):
                    if outcome := birth_or_death(self.random, *given, self.least_log_odds):
                        self.tally.add(*outcome)
            if self.select:
                flips = factor_moves.select(self.random.stream, *given)
                self.tally.add("indicator flips", flips, len(self.factors.active))
        return factor_moves.update(self.random.stream, *given)

    def hand_over_tally(self, total: Tally) -> None:
        """Move the counts of all moves so far into `total`. A residual prior need not keep any."""
        total.take_from(self.tally)
        total.take_from(getattr(self.residual, "tally", Tally()))

    @property
    def rank(self) -> int:
        """The number of active factors."""
        return int(np.count_nonzero(self.factors.active))

    def loadings(self) -> Array:
        """K x q, with L = loadings.T @ loadings."""
        return factor_moves.active_loadings(self.factors)

    def covariance(self) -> Array:
        """Sigma = L + S."""
        loadings = self.loadings()
        return loadings.T @ loadings + self.residual.covariance

    def log_likelihood(self) -> float:
        """The log density of the observed values at the current state."""
        if self.gaps:
            return self.gaps.log_likelihood
        return factor_moves.log_likelihood(self.loadings(), self.residual.precision, self.residual.log_det, self.data)


def factors_at(loadings: Array, prior: FactorPrior) -> Factors:
    """The state whose first factors have these K x q loadings, and whose others are inactive.

    Under a fixed rank the others are active too, with loadings of zero.
    """
    r, (rank, q) = prior.max_rank, loadings.shape
    factors = Factors(np.zeros((r, q)), np.ones(r), np.ones(r), np.arange(r) < (r if prior.fixed else rank))
    factors.loadings[:rank] = loadings
    factors.variances[:rank] = np.sum(loadings**2, axis=1) + prior.b_tau / (prior.a_tau + 1)
    return factors
