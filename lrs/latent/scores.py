"""The move that holds the factors' scores in place of U, equation (9), and the move of the factors' scales.

The sweep changes one row of U at a time, but where factors are strong a new edge has to move two. Given the scores,
P has a sweep of its own in which all the loadings follow it. The scores are then thrown away.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Stream, gamma, normal, uniform
from lrs.core.numerics.linalg import cholesky, invert, pad
from lrs.core.types import Array
from lrs.latent.model import FactorPrior


class Scatter(NamedTuple):
    """n rows of mean zero, as their scatter matrix T and as few rows as have the same one."""

    rows: Array
    n: float
    matrix: Array

    @classmethod
    def from_errors(cls, errors: Array, k: int) -> Scatter:
        (n, q), matrix = errors.shape, errors.T @ errors
        if n > q + k:  # the jitter lets columns repeat
            errors = np.asarray(np.linalg.cholesky(matrix + np.diag(1e-12 * np.diag(matrix) + 1e-300)).T, np.float64)
        return cls(np.ascontiguousarray(errors), float(n), matrix)


@kernel
def _add_noise(stream: Stream, matrix: Array) -> Array:
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            matrix[i, j] += normal(stream)
    return matrix


@kernel
def _compute_cholesky(matrix: Array) -> Array:
    """R with R'R = matrix."""
    return cholesky(matrix)[: len(matrix), : len(matrix)].copy()


@kernel
def _compute_inverse_sqrt(gram: Array) -> tuple[Array, Array]:
    """The symmetric inverse root of I + G, and the eigenvalues of G."""
    values, vectors = np.linalg.eigh(gram)
    scaled = vectors.copy()
    for a in range(len(gram)):
        for b in range(len(gram)):
            scaled[a, b] /= math.sqrt(1.0 + values[b])
    return scaled @ vectors.T, values


@kernel
def draw_scores(
    stream: Stream, scatter: Scatter, u: Array, covariance: Array, tau: Array
) -> tuple[Array, Array, Array]:
    """Draw the scores F given U' and Sigma, and integrate the k x q loadings out.

    Returns the scatter matrix that P then sees, and the mean and the covariance among factors of the loadings.
    """
    k, rows = len(u), scatter.rows
    scores = _add_noise(stream, pad(rows @ u.T, len(rows), k))
    unseen = np.zeros((k, k))  # the other rows have no data, so their scores' scatter is Wishart (Bartlett 1933)
    for a in range(k if scatter.n > len(rows) else 0):
        unseen[a, a] = math.sqrt(2.0 * gamma(stream, 0.5 * (scatter.n - len(rows) - a)))
        for b in range(a + 1, k):
            unseen[a, b] = normal(stream)
    rotation = _compute_inverse_sqrt(u @ covariance @ u.T)[0]
    scores, unseen = scores @ rotation, unseen @ rotation
    information, cross = scores.T @ scores + unseen.T @ unseen, scores.T @ rows
    for a in range(k):
        information[a, a] += 1.0 / tau[a]
    factor_covariance = invert(information)[0]
    mean = factor_covariance @ cross
    return scatter.matrix - cross.T @ mean, mean, factor_covariance


@kernel
def draw_factors(
    stream: Stream,
    mean: Array,
    factor_covariance: Array,
    precision: Array,
    residual: Array,
    tau: Array,
    prior: FactorPrior,
) -> tuple[Array, Array, Array]:
    """Draw the loadings given P and S, and then `tau` in place. Returns U', Sigma and the factors' strengths."""
    loadings = mean + _compute_cholesky(factor_covariance).T @ _add_noise(
        stream, np.zeros(mean.shape)
    ) @ _compute_cholesky(residual)
    weighted, q = loadings @ precision, len(precision)
    gram = weighted @ loadings.T
    for a in range(len(tau)):  # the proposal is the conditional under a flat prior on log tau
        proposal = gram[a, a] / (2.0 * gamma(stream, 0.5 * q))
        if uniform(stream) * compute_scale_density(prior, tau[a]) < compute_scale_density(prior, proposal):
            tau[a] = proposal
    rotation, strengths = _compute_inverse_sqrt(gram)
    return rotation @ weighted, residual + loadings.T @ loadings, strengths


@kernel
def compute_scale_density(prior: FactorPrior, tau: float) -> float:
    """The prior density of log tau, up to a constant."""
    if not prior.min_scale <= tau <= prior.max_scale:
        return 0.0
    return prior.odds ** min(max(math.log(tau / prior.slope_start) / 2.0, 0.0), 1.0)
