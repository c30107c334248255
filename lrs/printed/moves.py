"""The steps of section 2.3 that only `kernel: printed` takes: those for the factors, one at a time, and for rho.

They use the paper's own parameters: loadings M_k ~ N(0, I / q), and scores f_k with variance tau_k^2.
"""

import math

import numpy as np

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, normal, uniform
from lrs.core.types import Array, Mask
from lrs.paper.moves.factors import FactorPrior, Factors, IndicatorPrior, draw_loadings


@inner
def _gamma(stream: Stream, shape: float) -> float:
    """`distributions.gamma` by Marsaglia and Tsang's (2000) method, which is quick enough to call for every pair."""
    d = shape + (shape < 1.0) - 1.0 / 3.0
    c = 1.0 / math.sqrt(9.0 * d)
    while True:
        x, u = normal(stream), uniform(stream)
        root = 1.0 + c * x
        v, square = root * root * root, x * x
        if v > 0.0 and (u < 1.0 - 0.0331 * square * square or math.log(u) < 0.5 * square + d * (1.0 - v + math.log(v))):
            return max(d * v * (math.exp(math.log(uniform(stream)) / shape) if shape < 1.0 else 1.0), 1e-100)


@inner
def _beta_odds(stream: Stream, a: float, b: float) -> float:
    """x / (1 - x) for x ~ Beta(a, b). The odds keep their precision where x would round to one."""
    return _gamma(stream, a) / _gamma(stream, b)


@kernel
def draw_pair_odds(stream: Stream, matrix: Array, a_rho: float, b_rho: float) -> Array:
    """Step 9: each pair's rho / (1 - rho), in the lower triangle of a q x q array."""
    odds = np.zeros(matrix.shape)
    for j in range(len(matrix)):
        for i in range(j):
            present = matrix[j, i] != 0.0
            odds[j, i] = _beta_odds(stream, a_rho + present, b_rho + (not present))
    return odds


@inner
def _add_factor(errors: Array, sign: float, loadings: Array, scores: Array) -> None:
    for j in range(len(loadings)):
        factor = sign * loadings[j]
        for i in range(len(scores)):
            errors[j, i] += factor * scores[i]


@kernel
def _draw_all_loadings(
    stream: Stream, loadings: Array, scores: Array, active: Mask, precision: Array, errors: Array
) -> None:
    """Step 1: each M_k given the others. That of an inactive factor follows its prior."""
    q = len(precision)
    for k in range(len(active)):
        if active[k]:
            _add_factor(errors, 1.0, loadings[k], scores[k])
            new = draw_loadings(
                stream, precision, np.dot(errors, scores[k]), np.dot(scores[k], scores[k]), 1.0, 1.0, False
            )
            if math.isfinite(new[0]):
                for j in range(q):
                    loadings[k, j] = new[j]
            _add_factor(errors, -1.0, loadings[k], scores[k])
        else:
            for j in range(q):
                loadings[k, j] = normal(stream) / math.sqrt(q)


@kernel
def update_factors(
    stream: Stream, factors: Factors, scores: Array, odds: Array, prior: FactorPrior, precision: Array, columns: Array
) -> tuple[Array, int]:
    """Steps 1, 2, 3 and 5, given the q x n data `columns`. Returns the errors, and how many indicators changed.

    `scores` is r x n and `odds` holds each p_k / (1 - p_k); if it is empty, Z stays. The conditional of z_k has f_k
    integrated out, so f_k is drawn straight after it. An inactive factor's scores are never read, so none are drawn.
    """
    loadings, variances, _, active = factors
    errors, n, flips = columns.copy(), columns.shape[1], 0
    for k in range(len(active)):
        loadings[k] /= math.sqrt(variances[k])  # `Factors` holds tau_k M_k
        if active[k]:
            _add_factor(errors, -1.0, loadings[k], scores[k])
    _draw_all_loadings(stream, loadings, scores, active, precision, errors)
    for k in range(len(active)):
        if active[k]:
            _add_factor(errors, 1.0, loadings[k], scores[k])
        weighted = np.dot(precision, loadings[k])
        sigma, signal = 1.0 / (np.dot(weighted, loadings[k]) + 1.0 / variances[k]), np.dot(weighted, errors)
        if len(odds):
            log_odds = np.log(odds[k]) + 0.5 * (n * math.log(sigma / variances[k]) + sigma * np.dot(signal, signal))
            is_active = uniform(stream) * (1.0 + math.exp(-log_odds)) < 1.0
            flips += is_active != active[k]
            active[k] = is_active
        if active[k]:
            for i in range(n):
                scores[k, i] = sigma * signal[i] + math.sqrt(sigma) * normal(stream)
            _add_factor(errors, -1.0, loadings[k], scores[k])
    for k in range(len(active)):
        count, squares = (n, np.dot(scores[k], scores[k])) if active[k] else (0, 0.0)
        variances[k] = (prior.b_tau + 0.5 * squares) / _gamma(stream, prior.a_tau + 0.5 * count)
        loadings[k] *= math.sqrt(variances[k])
    return errors, flips


@kernel
def update_indicator_odds(stream: Stream, odds: Array, active: Mask, pi_odds: float, prior: IndicatorPrior) -> float:
    """Step 4: draw each p_k / (1 - p_k) into `odds`, and return a new pi / (1 - pi).

    It shares no unknown with step 5, so the order of those two makes no difference.
    """
    a_p, b_p, a_pi, b_pi = prior
    spare_odds, positive = pi_odds * b_p / (a_p + b_p), 0  # the odds of the paper's pi*
    for k in range(len(active)):
        odds[k] = 0.0
        if active[k] or uniform(stream) * (1.0 + spare_odds) < spare_odds:
            odds[k] = _beta_odds(stream, a_p + active[k], b_p + (not active[k]))
            positive += 1
    return _beta_odds(stream, a_pi + positive, b_pi + len(active) - positive)
