"""One iteration of the chain. While `units` and the numbers of columns are fixed, every move keeps the posterior."""

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.core.numerics.linalg import invert
from lrs.core.types import Array
from lrs.latent.common_factor import create_local_factors, draw_common_mean
from lrs.latent.graph import create_empty_graph, draw_hyperparameters
from lrs.latent.model import EdgePrior, FactorPrior, LocalPrior
from lrs.latent.rows import Rows
from lrs.latent.scores import Scatter, draw_factors, draw_scores
from lrs.latent.sweep import sweep_columns

_HYPERPARAMETER_INTERVAL = 4  # iterations


class LatentChain:
    """The state of all groups, stacked, in units in which a variable is its value times `units`.

    It starts with no edge and no local factor, and with `k` dense factors that have no loadings yet.
    """

    def __init__(
        self, rows: list[Rows], edges: EdgePrior, factors: list[FactorPrior], local: LocalPrior, k: int, random: Random
    ) -> None:
        self.rows, self.random = rows, random
        self.edge_prior, self.factor_priors, self.local_prior = edges, factors, local
        groups, (n, q) = len(rows), rows[0].values.shape
        self.units, self.graph = np.ones((groups, q)), create_empty_graph(q, edges)
        self.local = create_local_factors(groups, q, local)
        self.precision, self.covariance = np.tile(np.eye(q), (2, groups, 1, 1))
        self.u, self.strengths = np.zeros((groups, k, q)), np.zeros((groups, k))
        self.tau = np.ones((groups, k))
        self.edge_sums = np.zeros((len(edges.members), q, q))  # each pattern's probability, summed from each end
        self.iteration, self.accepted = 0, 0.0
        self._rows_interval = min(4 + n // (8 * q), 10)  # or many rows would take most of the time
        self._proposal_sums = np.zeros_like(self.edge_sums)  # unused: they are not posterior probabilities
        self.update_scatters()
        self.residual_scatters = np.array([scatter.matrix for scatter in self.scatters])  # equation (9)

    def step(self, rows: bool = True) -> None:
        """Make every move; with `rows=False`, all but those of the rows."""
        if self.iteration % _HYPERPARAMETER_INTERVAL == 0:
            self.move_hyperparameters()
        self.move_columns()
        self.move_given_scores()
        if rows and self.iteration % self._rows_interval == 0:
            self.move_rows()
        self.iteration += 1

    def move_hyperparameters(self) -> None:
        """Draw the hyperparameters of the edges."""
        self.graph = draw_hyperparameters(self.random.generator, self.edge_prior, self.graph)

    def move_columns(self) -> None:
        """Sweep over K, U and V together, so that each can take over from the others."""
        scatters = np.array([scatter.matrix for scatter in self.scatters])
        self.accepted += self._sweep(self.u, self.covariance, self.tau, scatters, self._proposal_sums)

    def move_given_scores(self) -> None:
        """Sweep over K and V given the dense factors' scores; then draw the common mean, the loadings and tau."""
        stream, (groups, k, q), local = self.random.stream, self.u.shape, self.local
        states = zip(self.scatters, self.u, self.covariance, self.tau, strict=True)
        conditionals = [draw_scores(stream, *state) if k else (state[0].matrix,) for state in states]
        residual = np.array([invert(precision)[0] for precision in self.precision])  # which clears any rounding error
        self.residual_scatters = np.array([conditional[0] for conditional in conditionals])
        self._sweep(np.empty((groups, 0, q)), residual, np.empty((groups, 0)), self.residual_scatters, self.edge_sums)
        self.covariance = residual
        for g, (scatter, *loadings) in enumerate(conditionals):
            matrices, n = (self.precision[g], residual[g]), self.scatters[g].n
            local.common_means[g] = draw_common_mean(
                stream, local.common_means[g], local.v[g, 0], *matrices, scatter, n, self.local_prior
            )
            if k:
                self.u[g], self.covariance[g], self.strengths[g] = draw_factors(
                    stream, loadings[0], loadings[1], *matrices, self.tau[g], self.factor_priors[g]
                )

    def move_rows(self) -> None:
        """Draw the mean, the missing values and the weights."""
        for rows, covariance, units in zip(self.rows, self.covariance, self.units, strict=True):
            rows.draw(self.random, covariance / np.outer(units, units))
        self.update_scatters()

    def update_scatters(self) -> None:
        """Compute the sufficient statistics of the current rows, in the current units."""
        errors = (rows.get_errors() * units for rows, units in zip(self.rows, self.units, strict=True))
        self.scatters = [Scatter.from_errors(group_errors, self.u.shape[1]) for group_errors in errors]

    def _sweep(self, u: Array, covariance: Array, tau: Array, scatters: Array, sums: Array) -> float:
        n = np.array([scatter.n for scatter in self.scatters])
        structure = self.edge_prior, self.graph, self.local_prior, self.local
        return sweep_columns(self.random.stream, self.precision, u, covariance, tau, scatters, n, *structure, sums)
