"""One candidate of the spike-and-slab regression, equation (8). It is an edge, or a membership of a local factor."""

import math
from typing import NamedTuple

from lrs.core.numerics.compiler import subroutine
from lrs.core.types import Array
from lrs.latent.model import EdgePrior
from lrs.latent.regression import Regression, shift_term


class Slab(NamedTuple):
    """The prior of a candidate that is included: a mixture of normal components, and a pattern among the groups."""

    centres: Array
    variances: Array
    weights: Array
    pattern_weights: Array


@subroutine
def shift_candidate(
    state: Regression, prior: EdgePrior, i: int, pattern: int, mean: float, variance: float, sign: int
) -> None:
    """Integrate out the terms of the candidate at position `i` (`sign` 1), or set them back to zero (`sign` -1).

    One term is shared by the pattern's members. If they are unequal, each has a second term for its deviation.
    """
    groups = len(state.h)
    for group in range(-1, groups * prior.unequal[pattern]):
        if group < 0 or prior.members[pattern, group]:
            for g in range(groups):
                state.directions[state.length[0], g] = g == group if group >= 0 else prior.members[pattern, g]
            term = (0.0, prior.deviation_variance) if group >= 0 else (mean, variance)
            shift_term(state, i, sign * term[0], sign * term[1])


@subroutine
def _load_candidate(state: Regression, i: int) -> None:
    groups = len(state.pair)
    for g in range(groups):
        state.pair[g, groups] = state.r[g, i]
        for other in range(groups):
            state.pair[g, other] = state.diagonal[g, other, i]


@subroutine
def _integrate_group(pair: Array, g: int, prior_precision: float) -> float:
    """Integrate a term of group `g` alone out of one candidate's likelihood; return what that adds to the exponent."""
    groups, precision = len(pair), pair[g, g] + prior_precision
    gain = 0.5 * pair[g, groups] ** 2 / precision
    for step in range(1, groups + 1):
        row = g + step - groups * (g + step >= groups)  # row g, which the others need, goes last
        ratio = pair[row, g] / precision
        for column in range(groups + 1):
            pair[row, column] -= ratio * pair[g, column]
    return gain


@subroutine
def compute_max_log_factor(state: Regression, i: int) -> float:
    """Return the log likelihood ratio of candidate `i` at its best values, which no log Bayes factor exceeds."""
    _load_candidate(state, i)
    total = 0.0
    for g in range(len(state.pair)):
        total += _integrate_group(state.pair, g, 0.0)
    return total


@subroutine
def compute_probabilities(state: Regression, prior: EdgePrior, slab: Slab, i: int, odds: float, spike: float) -> float:
    """Fill `state.odds` with the probability of each pattern and component of candidate `i`, given its prior `odds`.

    `spike` is 1, or 0 to condition on inclusion. Returns the log posterior odds of inclusion.
    """
    pair, members, groups, max_exponent = state.pair, prior.members, len(state.pair), 0.0
    for pattern in range(len(slab.pattern_weights)):
        _load_candidate(state, i)
        exponent, weight, information, score = 0.0, odds * slab.pattern_weights[pattern], 0.0, 0.0
        for g in range(groups):
            if prior.unequal[pattern] and members[pattern, g]:
                weight /= math.sqrt(1.0 + prior.deviation_variance * pair[g, g])
                exponent += _integrate_group(pair, g, 1.0 / prior.deviation_variance)
        for g in range(groups):
            score += members[pattern, g] * pair[g, groups]
            for other in range(groups):
                information += members[pattern, g] * members[pattern, other] * pair[g, other]
        for c in range(len(slab.centres)):
            mean, variance = slab.centres[c], slab.variances[c]
            shrinkage, residual = 1.0 / (1.0 + variance * information), score - mean * information
            state.odds[pattern, c] = weight * slab.weights[c] * math.sqrt(shrinkage)
            gain = 0.5 * (mean * (score + residual) + variance * shrinkage * residual**2)
            state.exponents[pattern, c] = exponent + gain
            max_exponent = max(max_exponent, exponent + gain)
    total = 0.0
    for pattern in range(len(slab.pattern_weights)):
        for c in range(len(slab.centres)):
            state.odds[pattern, c] *= math.exp(state.exponents[pattern, c] - max_exponent)
            total += state.odds[pattern, c]
    normalizer = 1.0 / (total + spike * math.exp(-max_exponent))
    for pattern in range(len(slab.pattern_weights)):
        for c in range(len(slab.centres)):
            state.odds[pattern, c] *= normalizer
    return math.log(total) + max_exponent


@subroutine
def select_component(state: Regression, slab: Slab, quantile: float) -> tuple[int, int]:
    """Return the pattern and the component at this `quantile` of `state.odds`, or (0, -1) for no inclusion."""
    for pattern in range(len(slab.pattern_weights)):
        for component in range(len(slab.centres)):
            quantile -= state.odds[pattern, component]
            if quantile < 0.0:
                return pattern, component
    return 0, -1
