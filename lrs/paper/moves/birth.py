"""Birth and death of a factor, with a proposal that looks at the data.

Given S and the errors E that the other factors leave, a factor's loadings integrate out. What remains of it is tau^2
and its scores f. For fixed tau^2 and |f| the direction u of f has the Bingham density exp(u'Gu / 2), which is proposed
from the nearest angular central Gaussian (Kent, Ganeiber and Mardia 2018). |f|^2 and s^2 come from their priors.
"""

import math

import numpy as np
from scipy.linalg.blas import dtrsm

from lrs.core.numerics.distributions import Random
from lrs.core.numerics.linalg import cholesky
from lrs.core.types import Array
from lrs.paper.moves.factors import (
    FactorPrior,
    Factors,
    active_loadings,
    draw_from_prior,
    draw_scores,
    loading_precision,
)
from lrs.paper.scatter import Data

_LOG_VARIANCE_SD = 1.5


class _Candidate:
    """A factor with given tau^2, s^2 and |f|^2, facing the errors that the other factors leave."""

    def __init__(
        self, errors: Array, n: int, precision: Array, squares: float, variance: float, spread: float, centred: bool
    ) -> None:
        q = len(errors)
        self.n, self.squares = n, squares
        self.lower = cholesky(loading_precision(precision, squares, variance, spread, centred))[:q, :q].T
        self.whitened = dtrsm(1.0, self.lower, precision @ errors, lower=True)
        prior_log_det = q * math.log(variance * spread / q) + math.log1p(q * centred / spread)
        self.log_occam = -np.log(np.diag(self.lower)).sum() - 0.5 * prior_log_det
        gram = squares * (self.whitened.T @ self.whitened)
        if not np.isfinite(gram).all():
            raise FloatingPointError
        values, self.vectors = np.linalg.eigh(gram)
        self.unseen = n - len(values)  # directions in which the errors are zero
        # The proposal's precision is kappa I - G, with the kappa that gives its inverse unit trace.
        self.kappa = values[-1] + 1.0
        for _ in range(8):
            inverse = 1.0 / (self.kappa - values)
            trace, slope = inverse.sum() + self.unseen / self.kappa, inverse @ inverse + self.unseen / self.kappa**2
            self.kappa += trace * (trace - 1.0) / slope
        self.eigenvalues = self.kappa - values  # of the proposal's precision

    def draw_scores(self, generator: np.random.Generator) -> Array:
        seen = self.vectors @ (generator.standard_normal(len(self.eigenvalues)) / np.sqrt(self.eigenvalues))
        length = seen @ seen + 2.0 * generator.gamma(self.unseen / 2) / self.kappa
        return seen * math.sqrt(self.squares / length)

    def log_weight(self, scores: Array) -> float:
        """The log Bayes factor of having this factor, less the log of its direction's proposal over its prior."""
        form = float(np.sum((self.whitened @ scores) ** 2))
        log_det = np.log(self.eigenvalues).sum() + self.unseen * math.log(self.kappa)
        return float(self.log_occam + 0.5 * (form - log_det + self.n * np.log(self.kappa - form)))

    def draw_loadings(self, scores: Array, generator: np.random.Generator) -> Array:
        noisy = self.whitened @ scores + generator.standard_normal(len(self.lower))
        return np.ravel(dtrsm(1.0, self.lower, noisy[:, None], lower=True, trans_a=True))


def _typical_log_variance(errors: Array, n: int) -> float:
    """A factor's variance lies between the mean and the sum of the errors' variances; this is half-way."""
    return math.log(np.sum(errors**2) / (n * math.sqrt(len(errors))))


def _log_variance_weight(variance: float, typical: float, prior: FactorPrior) -> float:
    """The log of prior over proposal for tau^2. The proposal is half the prior and half log-normal."""
    x = math.log(variance)
    log_prior = prior.a_tau * (math.log(prior.b_tau) - x) - math.lgamma(prior.a_tau) - prior.b_tau / variance
    log_normal = -0.5 * ((x - typical) / _LOG_VARIANCE_SD) ** 2 - math.log(_LOG_VARIANCE_SD * math.sqrt(2 * math.pi))
    return math.log(2.0) + log_prior - float(np.logaddexp(log_prior, log_normal))


def birth_or_death(
    random: Random, factors: Factors, prior: FactorPrior, precision: Array, data: Data, least_log_odds: float = 0.0
) -> tuple[str, bool] | None:
    """Propose, with equal chances, to switch one inactive factor on or one active factor off.

    This move is not in the paper; its target is the posterior of equations (8) and (9). With K other factors active, a
    birth is accepted with probability min(1, R) and a death with min(1, 1 / R). R is the product of the weights of the
    factor's direction and of its variance, the prior odds P(K + 1) / P(K) of the two patterns Z, and (r - K) / (K + 1).

    Two states whose log R is within `least_log_odds` of zero are not moved between. That holds in both directions, so
    detailed balance is kept.

    Returns "births" or "deaths" and whether the proposal was accepted, or None if there was no factor to switch.
    """
    generator, r = random.generator, len(factors.active)
    is_birth = generator.random() < 0.5
    slots = np.flatnonzero(factors.active != is_birth)
    if not len(slots):
        return None
    move, index = "births" if is_birth else "deaths", generator.integers(len(slots))
    k = slots[index]
    all_scores, errors = draw_scores(random.stream, active_loadings(factors), precision, data)
    others = len(all_scores) - (not is_birth)
    if not is_birth:
        errors += np.outer(factors.loadings[k], all_scores[index])
    typical = _typical_log_variance(errors, data.n)
    if is_birth:
        draw_from_prior(random.stream, factors, k, prior)
        if generator.random() < 0.5:
            factors.variances[k] = generator.lognormal(typical, _LOG_VARIANCE_SD)
    squares = generator.chisquare(data.n) if is_birth else all_scores[index] @ all_scores[index]
    try:
        with np.errstate(divide="raise", over="raise", invalid="raise"):
            scales = factors.variances[k], factors.spreads[k]
            candidate = _Candidate(errors, data.n, precision, squares, *scales, prior.centred)
            scores = candidate.draw_scores(generator) if is_birth else all_scores[index]
            log_odds = candidate.log_weight(scores)
    except FloatingPointError:  # beyond double precision, and refused in both directions
        return move, False
    log_odds += _log_variance_weight(factors.variances[k], typical, prior)
    log_odds += prior.log_pattern[others + 1] - prior.log_pattern[others] + math.log((r - others) / (others + 1))
    if not (abs(log_odds) >= least_log_odds and -generator.exponential() < (log_odds if is_birth else -log_odds)):
        return move, False
    factors.active[k] = is_birth
    if is_birth:
        factors.loadings[k] = candidate.draw_loadings(scores, generator)
    return move, True
