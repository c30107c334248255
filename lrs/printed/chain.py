"""`kernel: printed`: the paper's sampler in its printed order and form, with only its misprints corrected."""

from dataclasses import dataclass

import numpy as np

from lrs.core.settings import Settings
from lrs.core.types import Array
from lrs.paper.chain import PaperChain
from lrs.paper.moves.factors import IndicatorPrior, draw_scores
from lrs.paper.scatter import Data
from lrs.printed.moves import update_factors, update_indicator_odds


@dataclass(kw_only=True)
class PrintedChain(PaperChain):
    """A chain whose state also holds the scores, p_k and pi. It has no births or deaths."""

    indicator_prior: IndicatorPrior
    indicator_odds: Array  # p_k / (1 - p_k)
    pi_odds: float  # pi / (1 - pi)
    _scored: tuple[Data, Array] | None = None  # the r x n scores, after the data that they belong to

    @classmethod
    def at_state_of(cls, chain: PaperChain, settings: Settings) -> PrintedChain:
        """A printed chain that starts where `chain` is, with pi = 1/2, each p_k at its Beta prior's mean, and xi = 1.

        A lasso prior already takes the printed steps, since it is told the kernel.
        """
        r, residual = chain.prior.max_rank, chain.residual
        if as_printed := getattr(residual, "as_printed", None):  # so that `bayes` imports no other prior
            residual = as_printed(settings)
        prior = IndicatorPrior.from_settings(settings, len(chain.data.scatter), r)
        state = (chain.data, chain.prior, chain.factors, residual, chain.random)
        odds = np.full(r, prior.a_p / prior.b_p)
        return cls(*state, gaps=chain.gaps, indicator_prior=prior, indicator_odds=odds, pi_odds=1.0)

    def _move_factors(self) -> Array:
        """Steps 1 to 5 of section 2.3. Returns the errors that the factors leave."""
        stream, factors, columns = self.random.stream, self.factors, self._all_columns()
        odds = np.empty(0) if self.prior.fixed else self.indicator_odds
        scores, precision = self._scores(columns), self.residual.precision
        errors, flips = update_factors(stream, factors, scores, odds, self.prior, precision, columns)
        if len(odds):
            self.tally.add("indicator flips", flips, len(odds))
            self.pi_odds = update_indicator_odds(stream, odds, factors.active, self.pi_odds, self.indicator_prior)
        return errors

    def _all_columns(self) -> Array:
        """The q x n data, with the zero rows that `Data` leaves out: the printed steps give every row its scores."""
        columns, n = self.data.columns, self.data.n
        return columns if columns.shape[1] == n else np.pad(columns, ((0, 0), (0, n - columns.shape[1])))

    def _scores(self, columns: Array) -> Array:
        """The scores of the last iteration. New data, as after a draw of the missing values, get a fresh joint draw."""
        if self._scored is None or self._scored[0] is not self.data:
            active, data = self.factors.active, self.data._replace(columns=columns)
            standard = draw_scores(self.random.stream, self.loadings(), self.residual.precision, data)[0]
            scores = np.zeros((len(active), data.n))
            scores[active] = np.sqrt(self.factors.variances[active])[:, None] * standard
            self._scored = self.data, scores
        return self._scored[1]
