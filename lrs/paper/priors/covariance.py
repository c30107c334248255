"""`bayes`: the spike-and-Laplace prior on the residual covariance (section 2 of the paper)."""

from functools import cached_property, partial

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.core.types import Array
from lrs.paper.priors.lasso import Lasso, LassoPrior
from lrs.paper.priors.residual import ResidualAt
from lrs.paper.scatter import Data


class SparseCovariance(Lasso):
    """The sparse matrix is S."""

    @property
    def covariance(self) -> Array:
        """S."""
        return self.matrix

    @property
    def precision(self) -> Array:
        """The inverse of S."""
        return self.inverse

    @property
    def log_det(self) -> float:
        """The log determinant of S."""
        return self.matrix_log_det

    @cached_property
    def _no_scatter(self) -> Array:
        return np.zeros_like(self.matrix)

    def step(self, errors: Array, data: Data, random: Random) -> None:
        """One sweep, given the errors that the factors leave."""
        self._update(self.inverse @ errors, self._no_scatter, data.ridge, data.n, random)


def residual_prior(settings: Settings, q: int) -> ResidualAt:
    """The prior that `settings` asks for on q variables, as a function from a starting S to a state."""
    return partial(SparseCovariance, prior=LassoPrior.from_settings(settings, 0.5, 0.5))
