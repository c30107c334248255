"""The low-rank part, equation (9) of the paper, and its Gibbs updates.

Row k of `loadings` is A_k = tau_k M_k, so that scores have unit variance and L is the sum of A_k A_k' over the active
factors. A_k ~ N(0, tau_k^2 V_k) with V_k = (s_k^2 I + w 11') / q. The paper has s_k = 1 and w = 0. A learned centre,
sqrt(q) m_jk ~ N(mu_k, s_k^2) with mu_k ~ N(0, 1) integrated out, has w = 1 and an inverse-gamma s_k^2.
Scores are not part of the state: each move draws them afresh, or integrates them out.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Stream, gamma, normal, uniform
from lrs.core.numerics.linalg import cholesky, invert, solve_lower, solve_upper
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
from lrs.paper.scatter import Data


class IndicatorPrior(NamedTuple):
    """z_k ~ Bernoulli(p_k); p_k is Beta(a_p, b_p) with probability pi, and else zero; pi ~ Beta(a_pi, b_pi)."""

    a_p: float
    b_p: float
    a_pi: float
    b_pi: float

    @classmethod
    def from_settings(cls, settings: Settings, q: int, r: int) -> IndicatorPrior:
        """The prior that `settings` asks for on r candidate factors of q variables."""
        return cls(settings.a_p, float(settings.b_p or max(r, 1)), settings.a_pi or 1 / q, settings.b_pi or 1 - 1 / q)


class FactorPrior(NamedTuple):
    """Hyperparameters of the factors."""

    log_pattern: Array  # the log prior of one particular Z with 0, 1, ..., r ones
    a_tau: float
    b_tau: float
    centred: bool = False
    a_spread: float = 0.5
    b_spread: float = 0.01
    fixed: bool = False  # every candidate is active

    @property
    def max_rank(self) -> int:
        """r, the number of candidate factors."""
        return len(self.log_pattern) - 1

    @classmethod
    def from_settings(cls, settings: Settings, q: int, centred: bool = False) -> FactorPrior:
        """The prior that `settings` asks for on q variables. `centred` gives the loadings a learned centre."""
        if settings.rank is not None:
            log_pattern = np.append(np.full(settings.rank, -math.inf), 0.0)
            return cls(log_pattern, settings.a_tau, settings.b_tau, centred, fixed=True)
        r = min(settings.max_rank, q - 1)
        a_p, b_p, a_pi, b_pi = IndicatorPrior.from_settings(settings, q, r)
        return cls(log_pattern_prior(r, a_p / (a_p + b_p), a_pi, b_pi), settings.a_tau, settings.b_tau, centred)


class Factors(NamedTuple):
    """The r candidate factors. Inactive ones follow their prior, and are redrawn whenever they are needed."""

    loadings: Array  # r x q
    variances: Array  # tau_k^2
    spreads: Array  # s_k^2
    active: Mask  # z_k


def log_pattern_prior(r: int, share: float, a_pi: float, b_pi: float) -> Array:
    """log P(Z) by its number of ones, with p_k and pi integrated out. `share` is the mean of p_k where it is not 0."""
    log_pattern = np.empty(r + 1)
    for ones in range(r + 1):
        terms = [  # `spare` of the zeros have p_k > 0
            math.log(math.comb(r - ones, spare))
            + spare * math.log1p(-share)
            + _log_beta(a_pi + ones + spare, b_pi + r - ones - spare)
            for spare in range(r - ones + 1)
        ]
        log_pattern[ones] = ones * math.log(share) + np.logaddexp.reduce(terms) - _log_beta(a_pi, b_pi)
    return log_pattern


def _log_beta(a: float, b: float) -> float:
    return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)


@kernel
def _indices(active: Mask) -> NDArray[np.intp]:
    return np.nonzero(active)[0]


@kernel
def active_loadings(factors: Factors) -> Array:
    """The rows of the active factors, K x q."""
    slots = _indices(factors.active)
    loadings = np.empty((len(slots), factors.loadings.shape[1]))
    for k in range(len(slots)):
        for j in range(loadings.shape[1]):
            loadings[k, j] = factors.loadings[slots[k], j]
    return loadings


@kernel
def _projections(loadings: Array, precision: Array, data: Data) -> tuple[Array, Array]:
    """I + A' inv(S) A and A' inv(S) Y: all that the likelihood, and the scores, need to know of the loadings A."""
    weighted = np.dot(loadings, precision)
    gram = np.dot(weighted, loadings.T)
    for k in range(len(gram)):
        gram[k, k] += 1.0
    return gram, np.dot(weighted, data.columns)


@kernel
def _log_gain(gram: Array, signal: Array, active: Mask, n: int) -> float:
    """The log likelihood with the active factors less that with none, scores integrated out."""
    slots = _indices(active)
    block = np.empty((len(slots), len(slots)))
    for k in range(len(slots)):
        for m in range(len(slots)):
            block[k, m] = gram[slots[k], slots[m]]
    inverse, log_det = invert(block)
    explained = 0.0
    for k in range(len(slots)):
        for m in range(len(slots)):
            explained += inverse[k, m] * signal[slots[k], slots[m]]
    return -0.5 * n * log_det + 0.5 * explained


@kernel
def log_likelihood(loadings: Array, precision: Array, log_det: float, data: Data) -> float:
    """The log density of the data under Sigma = loadings' loadings + S."""
    gram, projected = _projections(loadings, precision, data)
    gain = _log_gain(gram, np.dot(projected, projected.T), np.ones(len(gram), np.bool_), data.n)
    squares = np.dot(precision.ravel(), data.scatter.ravel())
    return gain - 0.5 * (squares + data.n * (log_det + len(precision) * math.log(2.0 * math.pi)))


@kernel
def draw_from_prior(stream: Stream, factors: Factors, k: int, prior: FactorPrior) -> None:
    """Draw tau_k, s_k and the loadings of factor k from their prior."""
    q = factors.loadings.shape[1]
    factors.variances[k] = prior.b_tau / gamma(stream, prior.a_tau)
    factors.spreads[k] = prior.b_spread / gamma(stream, prior.a_spread) if prior.centred else 1.0
    centre = normal(stream) if prior.centred else 0.0
    scale, spread = math.sqrt(factors.variances[k] / q), math.sqrt(factors.spreads[k])
    for j in range(q):
        factors.loadings[k, j] = scale * (centre + spread * normal(stream))


@kernel
def select(stream: Stream, factors: Factors, prior: FactorPrior, precision: Array, data: Data) -> int:
    """The paper's move on the rank (section 2.3, "Sampling Z"). Returns how many indicators changed.

    With the scores, p_k and pi integrated out, each z_k is drawn in turn from P(z_k | rest), which is proportional to
    P(Z) N(Y | 0, sum_k z_k A_k A_k' + S). Inactive factors first get fresh loadings from their prior.
    """
    active, flips = factors.active, 0
    for k in range(len(active)):
        if not active[k]:
            draw_from_prior(stream, factors, k, prior)
    gram, projected = _projections(factors.loadings, precision, data)
    signal = np.dot(projected, projected.T)
    current = _log_gain(gram, signal, active, data.n) + prior.log_pattern[active.sum()]
    for k in range(len(active)):
        active[k] = not active[k]
        flipped = _log_gain(gram, signal, active, data.n) + prior.log_pattern[active.sum()]
        if uniform(stream) * (1.0 + math.exp(current - flipped)) < 1.0:
            current, flips = flipped, flips + 1
        else:
            active[k] = not active[k]
    return flips


@kernel
def draw_scores(stream: Stream, loadings: Array, precision: Array, data: Data) -> tuple[Array, Array]:
    """Draw the scores F given the rest (section 2.3, "Sampling f"). Returns them, and the errors Y - A F.

    With G = I + A' inv(S) A, the scores of row i are N(inv(G) A' inv(S) y_i, inv(G)). The zero rows of the data matter
    only through their scores' scatter matrix, so K columns of a Bartlett factor stand for them all.
    """
    (rank, q), kept = loadings.shape, data.columns.shape[1]
    gram, projected = _projections(loadings, precision, data)
    root = cholesky(gram)
    width = kept + rank if data.n > kept else kept
    scores, column = np.empty((rank, width)), np.empty(rank)
    for i in range(width):
        for k in range(rank):
            column[k] = projected[k, i] if i < kept else 0.0
        solve_lower(root, column)
        if i >= kept:
            column[i - kept] = math.sqrt(2.0 * gamma(stream, 0.5 * (data.n - i)))
        for k in range(max(i - kept + 1, 0), rank):
            column[k] += normal(stream)
        solve_upper(root, column)
        for k in range(rank):
            scores[k, i] = column[k]
    errors = np.dot(loadings.T, scores) if rank else np.zeros((q, width))
    for j in range(q):
        for i in range(width):
            errors[j, i] = (data.columns[j, i] if i < kept else 0.0) - errors[j, i]
    return scores, errors


@kernel
def loading_precision(precision: Array, squares: float, variance: float, spread: float, centred: bool) -> Array:
    """The conditional precision of one factor's loadings: P = |f|^2 inv(S) + inv(tau^2 V). `squares` is |f|^2."""
    q = len(precision)
    diagonal = q / (variance * spread)
    common = diagonal / (spread + q) if centred else 0.0
    matrix = np.empty((q, q))
    for i in range(q):
        for j in range(q):
            matrix[i, j] = squares * precision[i, j] - common
        matrix[i, i] += diagonal
    return matrix


@kernel
def draw_loadings(
    stream: Stream, precision: Array, target: Array, squares: float, variance: float, spread: float, centred: bool
) -> Array:
    """One factor's q loadings, from N(inv(P) inv(S) target, inv(P)) with P from `loading_precision`.

    `target` is E f, for the errors E that the other factors leave. The result is NaN if S is singular by rounding.
    """
    new = np.dot(precision, target)
    root = cholesky(loading_precision(precision, squares, variance, spread, centred))
    solve_lower(root, new)
    for j in range(len(new)):
        new[j] += normal(stream)
    solve_upper(root, new)
    return new


@kernel
def _draw_scales(stream: Stream, factors: Factors, k: int, prior: FactorPrior) -> None:
    """Draw tau_k^2 ~ IG(a_tau + q / 2, b_tau + A_k' inv(V_k) A_k / 2), and then s_k through the centre mu_k."""
    row, spread = factors.loadings[k], factors.spreads[k]
    q = len(row)
    mean, scatter = row.sum() / q, 0.0
    for value in row:
        scatter += (value - mean) ** 2
    form = q * (scatter / spread + q * mean**2 / (spread + q * prior.centred))
    variance = factors.variances[k] = (prior.b_tau + 0.5 * form) / gamma(stream, prior.a_tau + 0.5 * q)
    if prior.centred:
        mean, scatter = mean * math.sqrt(q / variance), scatter * q / variance
        centre = mean * q / (q + spread) + normal(stream) * math.sqrt(spread / (q + spread))
        scatter += q * (mean - centre) ** 2
        factors.spreads[k] = (prior.b_spread + 0.5 * scatter) / gamma(stream, prior.a_spread + 0.5 * q)


@kernel
def update(stream: Stream, factors: Factors, prior: FactorPrior, precision: Array, data: Data) -> Array:
    """Draw the scores, then each active factor's loadings and scales. Returns the errors that are left.

    These are the steps for M, f and D_tau of section 2.3.

    tau_k^2 is drawn twice: given the loadings, and as in the paper from IG(a_tau + n / 2, b_tau + |tau_k f|^2 / 2).
    Interweaving the two mixes well whichever of n and q is larger (Yu and Meng 2011).
    """
    scores, errors = draw_scores(stream, active_loadings(factors), precision, data)
    for index, k in enumerate(_indices(factors.active)):
        f, row = scores[index], factors.loadings[k]
        squares = np.dot(f, f)
        target = np.dot(errors, f)
        for j in range(len(row)):
            target[j] += squares * row[j]
        new = draw_loadings(stream, precision, target, squares, factors.variances[k], factors.spreads[k], prior.centred)
        if not math.isfinite(new[0]):
            continue
        for j in range(len(row)):
            change, row[j] = new[j] - row[j], new[j]
            for i in range(len(f)):
                errors[j, i] -= change * f[i]
        _draw_scales(stream, factors, k, prior)
        old = factors.variances[k]
        factors.variances[k] = (prior.b_tau + 0.5 * old * squares) / gamma(stream, prior.a_tau + 0.5 * data.n)
        for j in range(len(row)):
            row[j] *= math.sqrt(factors.variances[k] / old)
    return errors
