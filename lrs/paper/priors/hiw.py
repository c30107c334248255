"""`bayes-hiw`: a hyper-inverse Wishart residual over decomposable graphs (section 5.2 of the paper)."""

import math
from functools import partial

import numpy as np

from lrs.core.numerics import chordal
from lrs.core.numerics.distributions import Random
from lrs.core.numerics.linalg import invert_any_size
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
from lrs.paper.moves.graph import HiwPrior, draw_given_graph, move_graph
from lrs.paper.priors.graph_prior import log_graph_counts, log_graph_prior, log_graph_prior_at
from lrs.paper.priors.residual import ResidualAt
from lrs.paper.scatter import Data
from lrs.paper.tally import Tally


def default_moves(q: int) -> int:
    """Proposals on the graph in one iteration: a quarter of the pairs, and at least 400."""
    return max(400, q * (q - 1) // 8)


class DecomposableGraph:
    """A decomposable graph, and an S whose inverse has that graph."""

    failed_sweeps = 0  # S is a product of regressions, so it is always positive definite

    def __init__(self, covariance: Array, adjacency: Mask, prior: HiwPrior) -> None:
        self.prior, self.tally = prior, Tally()
        self.graph = chordal.from_adjacency(adjacency)
        self.edges = int(self.pattern().sum()) // 2
        self.covariance = np.array(covariance, dtype=float, order="C")
        self.precision, self.log_det = invert_any_size(self.covariance)

    @classmethod
    def near(cls, covariance: Array, prior: HiwPrior) -> DecomposableGraph:
        """The state with this covariance's variances and no edges."""
        return cls(np.diag(np.diag(covariance)), np.zeros(covariance.shape, dtype=bool), prior)

    def as_printed(self, settings: Settings) -> PrintedGraph:
        """This state, to be moved by the printed steps."""
        return PrintedGraph(self, settings, xi=min(1.0, settings.xi_max / 2))

    def step(self, errors: Array, data: Data, random: Random) -> None:
        """Move the graph with S integrated out, and then draw S given the graph."""
        scale = errors @ errors.T
        scale.flat[:: len(scale) + 1] += self.prior.phi + data.ridge
        self.edges, toggles = move_graph(random.stream, self.graph, self.edges, scale, data.n, self.prior)
        self.tally.add("graph toggles", toggles, self.prior.moves)
        degrees = float(self.prior.delta + data.n)
        self.covariance, self.precision, self.log_det = draw_given_graph(random.stream, self.graph, scale, degrees)

    def pattern(self) -> Mask:
        """The adjacency matrix of the graph."""
        return chordal.to_adjacency(self.graph)

    def scalars(self) -> dict[str, float]:
        """Nothing, since xi is integrated out."""
        return {}


class PrintedGraph(DecomposableGraph):
    """Section 5.4.1 as printed: xi is in the state, and the graph gets one proposal unless `graph_moves` is set."""

    def __init__(self, start: DecomposableGraph, settings: Settings, xi: float) -> None:
        self._log_counts, self._xi_max = log_graph_counts(len(start.covariance)), settings.xi_max
        super().__init__(start.covariance, start.pattern(), start.prior._replace(moves=settings.graph_moves or 1))
        self._set_xi(xi, log_graph_prior_at(self._log_counts, xi))

    def _set_xi(self, xi: float, log_by_edges: Array) -> None:
        self.xi, self.prior = xi, self.prior._replace(log_by_edges=log_by_edges)

    def step(self, errors: Array, data: Data, random: Random) -> None:
        """Move the graph, draw S, and move xi. S must follow the graph, since that move has S integrated out."""
        super().step(errors, data, random)
        log_step = random.generator.normal(0.0, 2.0 / len(errors))  # given a graph, log xi has a spread of about 1 / q
        proposal, accepted = self.xi * math.exp(log_step), False
        if proposal < self._xi_max:
            log_by_edges = log_graph_prior_at(self._log_counts, proposal)
            log_ratio = log_by_edges[self.edges] - self.prior.log_by_edges[self.edges] + log_step  # with the Jacobian
            if accepted := bool(-random.generator.exponential() < log_ratio):
                self._set_xi(proposal, log_by_edges)
        self.tally.add("xi proposals", accepted)

    def scalars(self) -> dict[str, float]:
        """The exponent xi, to trace."""
        return {"xi": self.xi}


def residual_prior(settings: Settings, q: int) -> ResidualAt:
    """The prior that `settings` asks for on q variables, as a function from a starting S to a state."""
    log_by_edges = log_graph_prior(log_graph_counts(q), settings.xi_max)
    prior = HiwPrior(settings.hiw_delta, settings.hiw_phi, log_by_edges, settings.graph_moves or default_moves(q))
    return partial(DecomposableGraph.near, prior=prior)
