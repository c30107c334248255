"""`bayes-glasso`: the spike-and-Laplace prior on the residual precision (section 5.3 of the paper)."""

from functools import partial

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.core.types import Array
from lrs.paper.priors.lasso import Lasso, LassoPrior
from lrs.paper.priors.residual import ResidualAt
from lrs.paper.scatter import Data


class SparsePrecision(Lasso):
    """The sparse matrix is C, the inverse of S."""

    @classmethod
    def near(cls, covariance: Array, prior: LassoPrior) -> SparsePrecision:
        """The state with this covariance's variances and no edges."""
        return cls(np.diag(1.0 / np.diag(covariance)), prior)

    @property
    def covariance(self) -> Array:
        """S."""
        return self.inverse

    @property
    def precision(self) -> Array:
        """The inverse of S."""
        return self.matrix

    @property
    def log_det(self) -> float:
        """The log determinant of S."""
        return -self.matrix_log_det

    def step(self, errors: Array, data: Data, random: Random) -> None:
        """One sweep, given the errors that the factors leave."""
        scatter = errors @ errors.T
        scatter.flat[:: len(scatter) + 1] += data.ridge
        self._update(np.empty((len(scatter), 0)), scatter, np.zeros(len(scatter)), data.n, random)


def residual_prior(settings: Settings, q: int) -> ResidualAt:
    """The prior that `settings` asks for on q variables, as a function from a starting S to a state."""
    return partial(SparsePrecision.near, prior=LassoPrior.from_settings(settings, 1.0, q))
