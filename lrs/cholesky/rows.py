"""The draw of what is latent in each row: the degrees of freedom, then the weights, then the scores."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from lrs.cholesky.model import Prior, RowLatents
from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Stream, normal
from lrs.core.types import Array

_TERMS_A_LOGARITHM = 16
_LARGE_DISTANCE = 1e15  # the product of that many smaller terms cannot overflow


class Projections(NamedTuple):
    """All that the rows need to know of the rest. G and R are the loadings and the errors, after whitening."""

    gram: Array  # G'G
    cross: Array  # G'R
    squares: Array  # |r|^2 of each row
    log_det: float  # of S


def pick(generator: np.random.Generator, log_weights: Array) -> int:
    """A position, with probability in proportion to its weight."""
    return int(np.argmax(log_weights + generator.gumbel(size=len(log_weights))))


@kernel
def _log_sums(distances: Array, slopes: Array) -> Array:
    """For each slope s, the sum of log(1 + s d) over the distances. It takes logarithms of products, for speed."""
    sums, products = np.zeros(len(slopes)), np.ones(len(slopes))
    for i, distance in enumerate(distances):
        for k in range(len(slopes)):
            products[k] *= 1.0 + slopes[k] * distance
        if (len(distances) - 1 - i) % _TERMS_A_LOGARITHM == 0 or distance > _LARGE_DISTANCE:
            for k in range(len(slopes)):
                sums[k] += math.log(products[k])
                products[k] = 1.0
    return sums


@kernel
def _draw_scores(stream: Stream, projected: Array, shrinkage: Array, growth: Array) -> None:
    """Replace each row's projections by a draw of its scores, in the same basis. `growth` is that of sqrt(w)."""
    for k in range(len(projected)):
        spread = math.sqrt(shrinkage[k])
        for i in range(len(growth)):
            projected[k, i] = shrinkage[k] * projected[k, i] * growth[i] + spread * normal(stream)


def draw_rows(
    rows: RowLatents, given: Projections, prior: Prior, generator: np.random.Generator
) -> tuple[Array, float]:
    """Draw nu with the weights and scores integrated out, the weights with the scores integrated out, and the scores.

    Returns the eigenvalues of A' inv(S) A, and the log likelihood of the completed rows under the t distribution.
    """
    (count, _), q, n = given.gram.shape, len(rows.values), rows.n
    strengths, basis = np.linalg.eigh(given.gram)
    scores, cross, shrinkage = rows.design[:count, :n], given.cross[:, :n], 1 / (1 + strengths)
    projected, old_roots = cross + given.gram @ scores, np.sqrt(rows.weights)
    squares = given.squares[:n] + np.einsum("ki,ki->i", scores, cross) + np.einsum("ki,ki->i", scores, projected)
    projected = basis.T @ projected
    distances = np.maximum(squares - shrinkage @ projected**2, 0.0) / rows.weights  # Mahalanobis, by Woodbury

    nu = prior.degrees
    log_likelihoods = n * (gammaln((nu + q) / 2) - gammaln(nu / 2) - q / 2 * np.log(nu * math.pi))
    log_likelihoods -= (nu + q) / 2 * _log_sums(distances, 1 / nu)
    chosen = pick(generator, log_likelihoods)
    rows.degrees = float(nu[chosen])
    rows.weights = 2 * generator.standard_gamma((rows.degrees + q) / 2, n) / (rows.degrees + distances)

    roots = np.sqrt(rows.weights)
    _draw_scores(generator.integers(1, 2**64, 4, np.uint64), projected, shrinkage, roots / old_roots)
    rows.design[:count, :n] = basis @ projected
    rows.design[count:, :n] = rows.terms * roots
    return strengths, float(log_likelihoods[chosen] - n / 2 * (given.log_det + np.log1p(strengths).sum()))
