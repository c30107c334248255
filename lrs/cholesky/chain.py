"""One iteration of the chain. Given its screen, every move keeps the posterior."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csc_array
from scipy.special import gammaln

from lrs.cholesky.loadings import draw_loadings, reshape_factors
from lrs.cholesky.model import FAR, KINDS, GraphScales, Loadings, Prior, Regressions, RowLatents, Screen
from lrs.cholesky.neighbours import Search, strongest_neighbours
from lrs.cholesky.parents import ALWAYS_VISITED, GraphSums, Sweep, update_block
from lrs.cholesky.rows import Projections, draw_rows, pick
from lrs.cholesky.screen import NEIGHBOURS, screen_neighbours
from lrs.cholesky.whitener import draw_missing, whitener_of
from lrs.cholesky.workers import BLOCK, Workers, new_streams
from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Random
from lrs.core.types import Array

_SETTLING_SWEEPS = 3
_NEW_SCALE = 0.02
_RIDGE = 1e-6  # of a variable's squares; without it, one that copies another has an improper posterior
_HANDICAP_A_ROW = 0.06  # the log likelihood that a partial correlation of about a third gains


@kernel
def _fill_errors(
    errors: Array, squares: Array, values: Array, roots: Array, matrix: Array, design: Array, first: int, stop: int
) -> None:
    """These variables' rows of sqrt(w) y - C'x, and their sums of squares. `matrix` is C'."""
    fitted = np.dot(matrix[first:stop], design)
    for j in range(first, stop):
        for i in range(len(roots)):
            errors[j, i] = values[j, i] * roots[i] - fitted[j - first, i]
        squares[j] = np.dot(errors[j], errors[j])


def _visiting_period(q: int) -> int:
    """A weaker candidate is visited once in this many iterations.

    At small q the visits are not what an iteration costs. At very large q each has to be fetched from main memory, and
    nearly all these candidates owe their place to chance.
    """
    return 2 if q <= 2 * BLOCK else max(5, round(math.sqrt(q) / 20))


def clear_strength(q: Any, n: float) -> Any:
    """The strength, or eigenvalue of A' inv(S) A, above which a factor counts.

    Below sqrt(q / n) it cannot be told from chance (Baik, Ben Arous and Peche 2005). A spare factor that follows the
    noise can exceed that, so the bar is higher.
    """
    return 2.5 * np.sqrt(q / n) + q / n / 2


class CholeskyChain:
    """The state of one chain, and its moves."""

    def __init__(
        self, rows: RowLatents, loadings: Loadings, scales: GraphScales, prior: Prior, random: Random, workers: Workers
    ) -> None:
        self.rows, self.loadings, self.scales, self.prior = rows, loadings, scales, prior
        self.random, self.workers = random, workers
        self.q = len(rows.values)
        self.errors, self._squares = np.zeros_like(rows.values), np.zeros(self.q)
        self._floors = _RIDGE * np.einsum("ji,ji->j", rows.values, rows.values)
        self._block_streams = new_streams(random.generator, -(-self.q // BLOCK))
        self._direction_streams = new_streams(random.generator, len(loadings.scales))
        self._period = _visiting_period(self.q)
        self.iteration, self.parent_changes = 0, 0.0
        self.strengths, self.log_likelihood = np.zeros(loadings.factors), math.nan
        self.gram = np.zeros((loadings.factors, loadings.factors))  # A' inv(S) A; `strengths` are its eigenvalues
        self.start_rank, self.rank_is_fixed = 0, False
        self.trusted_rows = float(rows.n)  # fewer than n, early in the burn-in: the graph then admits only strong pairs
        self.search: Search | None = None  # behind its own latest screen
        self.screen: Screen
        self.graph: Regressions

    def rescreen(self, screen: Screen | None = None) -> None:
        """Take this screen, or make one from the present errors. It changes the posterior, so it is for burn-in only.

        The graph grows again before the factors move, or they would take its place.
        """
        loadings = self._update_errors()
        self.screen = screen or self._new_screen()
        self.graph = Regressions.empty((self._squares + self._floors) / self.rows.n, self.prior.most_parents)
        for _ in range(_SETTLING_SWEEPS):
            self._draw_graph(loadings, period=1)

    def add_factors(self, count: int) -> None:
        """Add spare factors. It changes the posterior, so it is for burn-in only."""
        rows, loadings, generator = self.rows, self.loadings, self.random.generator
        place, scores = [loadings.factors] * count, np.zeros((count, rows.design.shape[1]))
        scores[:, : rows.n] = generator.standard_normal((count, rows.n))
        rows.design = np.insert(rows.design, place, scores, axis=0)
        loadings.standard = np.insert(loadings.standard, place, generator.standard_normal((count, self.q)), axis=0)
        loadings.scales = np.insert(loadings.scales, place, _NEW_SCALE)
        loadings.mixing = np.insert(loadings.mixing, place, _NEW_SCALE**2)
        self._direction_streams = np.vstack([self._direction_streams, new_streams(generator, count)])

    def step(self) -> None:
        """One iteration: loadings and mean, missing values, graph, and then the weights and scores."""
        rows, loadings, random = self.rows, self.loadings, self.random
        whitener = whitener_of(self.graph, self.screen)
        if len(loadings.scales):
            draw_loadings(loadings, rows, whitener, self.prior, random, self._direction_streams, self.workers)
        if loadings.factors:
            reshape_factors(loadings, rows, self.prior, random)
        factor_loadings = self._update_errors()
        if len(rows.gaps):
            draw_missing(random.stream, whitener, rows.gaps, rows.values, self.errors, rows.root_weights())
            self._squares = np.einsum("ji,ji->j", self.errors, self.errors)
        projections = self._draw_graph(factor_loadings, self._period)
        self.gram = projections.gram
        self.strengths, self.log_likelihood = draw_rows(rows, projections, self.prior, random.generator)
        self._trade_weights_for_scale()
        self.iteration += 1

    @property
    def rank(self) -> int:
        """The number of factors that count: all of them if the rank is fixed, and otherwise the clear ones."""
        return self.loadings.factors if self.rank_is_fixed else self.clear_factors

    @property
    def clear_factors(self) -> int:
        """The number of factors that stand clear of the noise. Missing values and covariates lower n."""
        rows = self.rows
        observed_share = 1 - len(rows.gaps) / (self.q * rows.n)
        n = observed_share * max(rows.n - max(len(rows.terms) - 1, 0), 1)
        return int(np.sum(self.strengths > clear_strength(self.q, n)))

    def leading_eigenvalue(self) -> float:
        """The largest eigenvalue of A A'."""
        loadings = self.loadings.matrix()[: self.loadings.factors]
        return float(np.linalg.eigvalsh(loadings @ loadings.T).max(initial=0.0))

    def visits(self) -> float:
        """How many candidates an iteration visits, on average."""
        counts = np.count_nonzero(self.screen.candidates >= 0, axis=0)
        return max(float(counts[:ALWAYS_VISITED].sum() + counts[ALWAYS_VISITED:].sum() / self._period), 1.0)

    def whitener(self) -> csc_array:
        """W = inv(sqrt(D)) (I - B), so that inv(S) = W'W."""
        return csc_array(tuple(whitener_of(self.graph, self.screen)), shape=(self.q, self.q))

    def _new_screen(self) -> Screen:
        errors = self._observed_errors()
        neighbours, strengths, self.search = strongest_neighbours(errors, NEIGHBOURS, self.workers, self.search)
        return screen_neighbours(neighbours, strengths, self.trusted_rows, self.random.generator)

    def _observed_errors(self) -> Array:
        """The errors, with zeros for those of imputed values, which only echo the present graph."""
        if not len(self.rows.gaps):
            return self.errors
        errors = self.errors.copy()
        errors[tuple(self.rows.gaps.T)] = 0.0
        return errors

    def _update_errors(self) -> Array:
        """Bring the errors up to date, and return A."""
        rows, matrix = self.rows, np.ascontiguousarray(self.loadings.matrix().T)
        given = self.errors, self._squares, rows.values, rows.root_weights(), matrix, rows.design
        self.workers.over_variables(lambda first, stop: _fill_errors(*given, first, stop), self.q)
        return np.ascontiguousarray(matrix[:, : self.loadings.factors])

    def _draw_graph(self, loadings: Array, period: int) -> Projections:
        """Draw B and d, and then their hyperparameters."""
        scales, streams = self.scales, self._block_streams
        rate = scales.noise_shape * scales.noise_level
        odds = scales.odds.copy()
        odds[FAR] *= math.exp(-min(_HANDICAP_A_ROW * (self.rows.n - self.trusted_rows), 600.0))
        sweep = Sweep(odds, scales.slab_variances, rate, period, self.iteration % period)
        gammas = self.random.generator.standard_gamma(scales.noise_shape + self.rows.n / 2, self.q)
        weights = self.rows.weights
        floors = self._floors * weights.mean()  # as if each value had a little noise of its own
        given = self.graph, self.screen, self.errors, self._squares + floors, loadings, floors, gammas, sweep
        parts = self.workers.over_variables(
            lambda first, stop: update_block(streams[first // BLOCK], *given, first, stop), self.q
        )
        gram, cross, squares, by_kind, totals = (sum(part[1:], part[0]) for part in zip(*parts, strict=True))
        sums = GraphSums(*totals)
        squares[: self.rows.n] += sums.ridge * weights / weights.sum()
        self.parent_changes = sums.changes
        self._draw_graph_scales(by_kind[0], by_kind[1], sums)
        return Projections(gram, cross, squares, sums.log_noise)

    def _draw_graph_scales(self, parents: Array, squared_coefficients: Array, sums: GraphSums) -> None:
        """The inclusion rates are Beta(1, q) for far pairs, candidates or not, and Beta(1, 1) for the other kinds."""
        scales, generator, q, shapes = self.scales, self.random.generator, self.q, self.prior.noise_shapes
        gamma, pairs = generator.standard_gamma, self.screen.pairs
        scales.odds = gamma(1 + parents) / gamma(np.where(np.equal(KINDS, FAR), q, 1) + pairs - parents)
        slab_rates = self.prior.slab_rates + squared_coefficients / 2
        scales.slab_variances = slab_rates / gamma(self.prior.slab_shape + parents / 2)
        # a with h integrated out, and then h.
        log_weights = gammaln(q * shapes + 1) - (q * shapes + 1) * np.log1p(shapes * sums.inverse_noise)
        log_weights += q * (shapes * np.log(shapes) - gammaln(shapes)) - shapes * sums.log_noise
        shape = scales.noise_shape = float(shapes[pick(generator, log_weights)])
        scales.noise_level = gamma(q * shape + 1) / (1 + shape * sums.inverse_noise)

    def _trade_weights_for_scale(self) -> None:
        """Multiply the weights and L + S by one number, which leaves the likelihood as it is.

        Under the priors that number is a gamma variable (Liu and Sabatti 2000). Without this move the weights and the
        variances would hold each other in place at large q.
        """
        rows, loadings, count = self.rows, self.loadings, self.loadings.factors
        shape, rate = rows.n * rows.degrees / 2 + 1, rows.degrees * rows.weights.sum() / 2 + self.scales.noise_level
        if count:
            shape += 1
            rate += (
                loadings.global_variance / self.prior.global_sd**2 + (loadings.centre / self.prior.centre_sd) ** 2
            ) / 2
        multiple = self.random.generator.standard_gamma(shape) / rate
        rows.weights *= multiple
        rows.design[count:] *= math.sqrt(multiple)
        self.graph.noise[:] *= multiple
        self.scales.noise_level *= multiple
        loadings.scales[:count] *= math.sqrt(multiple)
        loadings.centre *= math.sqrt(multiple)
        loadings.mixing *= multiple
        loadings.global_variance *= multiple
