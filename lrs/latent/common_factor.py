"""The common factor, which is the first column of V and moves all variables alike: its start, and its prior mean."""

import math

import numpy as np

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Stream, normal, uniform
from lrs.core.types import Array
from lrs.latent.model import LocalFactors, LocalPrior
from lrs.latent.scores import compute_scale_density

_STEP_SIZES = (3.0, 1.0, 0.3, 0.1, 0.03)  # of the random walk on the logarithm of the common factor's mean


def create_local_factors(groups: int, q: int, prior: LocalPrior) -> LocalFactors:
    """Return a negligible common factor, and no local factor."""
    mean = math.sqrt(prior.common.slope_start)
    signs, patterns = np.zeros((2, 0, q), np.intp)
    return LocalFactors(np.full((groups, 1, q), mean), signs, patterns, np.full(groups, mean))


@kernel
def draw_common_mean(
    stream: Stream,
    mean: float,
    v: Array,
    precision: Array,
    residual: Array,
    scatter: Array,
    n: float,
    prior: LocalPrior,
) -> float:
    """Return a new `mean` of the common factor `v`: drawn given `v`, and then with `v` scaled in proportion.

    The second move keeps K. It updates `v`, P (`precision`) and its inverse (`residual`) in place, and `scatter` is the
    matrix of equation (9).
    """
    q, image = len(v), residual @ v
    total, squares, variance, cost = 0.0, 0.0, 0.0, 0.0
    for i in range(q):
        total, squares, variance = total + v[i], squares + v[i] ** 2, variance + v[i] * image[i]
        for j in range(q):
            cost += v[i] * (scatter[i, j] + (i == j)) * v[j]

    proposal = mean * math.exp(2.0 * prior.variation / math.sqrt(q) * normal(stream))
    misfit = squares * (proposal**-2 - mean**-2) - 2.0 * total * (1.0 / proposal - 1.0 / mean)
    if _accept_mean(stream, prior, mean, proposal, q * math.log(mean / proposal) - 0.5 * misfit / prior.variation**2):
        mean = proposal

    ratio, log_likelihood = 1.0, 0.0
    for step_size in _STEP_SIZES:
        proposal = ratio * math.exp(step_size * normal(stream))
        growth = proposal**2 - 1.0  # P loses growth * vv'
        proposed = 0.5 * (n * math.log1p(-growth * variance) + growth * cost)  # NaN unless P stays positive definite
        if _accept_mean(stream, prior, mean * ratio, mean * proposal, proposed - log_likelihood):
            ratio, log_likelihood = proposal, proposed
    growth = ratio**2 - 1.0
    inverse_growth = growth / (1.0 - growth * variance)
    for i in range(q):
        for j in range(q):
            precision[i, j] -= growth * (v[i] * v[j])
            residual[i, j] += inverse_growth * (image[i] * image[j])
    for i in range(q):
        v[i] *= ratio
    return mean * ratio


@kernel
def _accept_mean(stream: Stream, prior: LocalPrior, mean: float, proposal: float, log_ratio: float) -> bool:
    prior_ratio = compute_scale_density(prior.common, proposal**2) / compute_scale_density(prior.common, mean**2)
    return math.log(uniform(stream)) < log_ratio + math.log(prior_ratio)
