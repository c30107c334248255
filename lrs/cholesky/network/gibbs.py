"""The Gibbs sampler of the graph, for fixed correlations, candidates and hyperparameters.

A pair's odds, given the rest of the graph, come from the regressions of its two ends on their neighbours. The README
has the formulas.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.cholesky.network.neighbourhoods import (
    LEAST_NOISE,
    Neighbourhoods,
    Target,
    flip,
    has_room,
    observed_square,
    pivot,
    workspace,
)
from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, uniform
from lrs.core.types import Array, Indices

# A pair outside blocks is of the kind that counts its ends' common neighbours, up to two.
OPEN, ONE_TRIANGLE, TRIANGLES, BLOCK = KINDS = (0, 1, 2, 3)
MOST_ODDS = 0.5  # of the prior, outside blocks; without a bound, degrees and triangles could feed on each other


class PairVisits(NamedTuple):
    """What the sweeps saw of each pair. All but `sums` are from its last visit."""

    sums: Array  # of its conditional probabilities
    kinds: Indices
    attractions: Array  # the factor by which its ends' degrees multiplied its odds
    squares: Array  # its squared partial correlation

    @classmethod
    def empty(cls, pairs: int) -> PairVisits:
        return cls(np.zeros(pairs), np.zeros(pairs, np.intp), np.ones(pairs), np.zeros(pairs))


@kernel
def log_moment_factor(square: float, degrees: float, g: float) -> float:
    """The log Bayes factor for one more coefficient, with this squared partial correlation, under the moment slab."""
    shrunk = square * g / (1 + g)
    moment = (1 + degrees * shrunk / (1 - shrunk)) / (1 + g)
    return math.log(moment / math.sqrt(1 + g)) - degrees / 2 * math.log1p(-shrunk)


@inner
def _evidence(
    target: Target, graph: Neighbourhoods, pair: int, end: int, kind: int, work: Array
) -> tuple[float, float, float]:
    """In the regression of one end: a pair's log Bayes factor, its squared partial correlation, and the information.

    That is Fisher's information, in one row, on the pair's entry of the precision matrix.
    """
    j, share = target.ends[pair, end], target.shares[pair]
    variance, coefficient, fall = pivot(target, graph, pair, end, work)
    noise_without = graph.noise[j] + fall * graph.present[pair]
    noise_with = max(noise_without - fall, LEAST_NOISE)
    square = 1 - noise_with / max(noise_without, LEAST_NOISE)
    if kind == BLOCK:
        log_factor = share * (math.log(target.ridges[pair] / variance) - target.n * math.log1p(-square)) / 2
    else:
        if target.incomplete[pair]:
            square = observed_square(target, graph, pair, end, coefficient, work)
        degrees = share * (target.n - graph.degrees[j] + graph.present[pair])
        log_factor = log_moment_factor(square, degrees, share * target.slab)
    return log_factor, square, noise_with * variance


@inner
def _kind(target: Target, graph: Neighbourhoods, pair: int) -> int:
    if target.centres[pair] != 0:
        return BLOCK
    j, k, common = target.ends[pair, 0], target.ends[pair, 1], 0
    for a in range(graph.starts[j], graph.starts[j] + graph.counts[j]):
        for b in range(graph.starts[k], graph.starts[k] + graph.counts[k]):
            common += graph.neighbours[a] == graph.neighbours[b]
    return min(common, TRIANGLES)


@inner
def _log_odds(target: Target, graph: Neighbourhoods, pair: int, visits: PairVisits, work: Array) -> float:
    """Of a pair, given all the others. Its ends' evidence is averaged, with their information as weights."""
    if not (graph.present[pair] or has_room(target, graph, pair)):
        return -math.inf
    kind, evidence, squares, weights, attraction = _kind(target, graph, pair), 0.0, 0.0, 0.0, 1.0
    for end in range(2):
        log_factor, square, weight = _evidence(target, graph, pair, end, kind, work)
        evidence, squares, weights = evidence + weight * log_factor, squares + weight * square, weights + weight
        if kind != BLOCK:
            attraction *= 1 + (graph.degrees[target.ends[pair, end]] - graph.present[pair]) / target.degree_shape
    visits.kinds[pair], visits.attractions[pair], visits.squares[pair] = kind, attraction, squares / weights
    odds = target.odds[kind] if kind == BLOCK else min(target.odds[kind] * attraction, MOST_ODDS)
    return float(math.log(odds) + evidence / weights)


@kernel
def sweep(stream: Stream, target: Target, graph: Neighbourhoods, pairs: Indices, visits: PairVisits) -> None:
    """Draw each of these pairs given the rest, and add its conditional probability to `visits.sums`."""
    work = workspace(graph)
    for pair in pairs:
        probability = 1 / (1 + math.exp(-_log_odds(target, graph, pair, visits, work)))
        visits.sums[pair] += probability
        if (uniform(stream) < probability) != graph.present[pair]:
            flip(target, graph, pair, work)


@kernel
def exchange(stream: Stream, target: Target, graph: Neighbourhoods, alternatives: Indices, visits: PairVisits) -> None:
    """For each row of two pairs of which just one is present, draw which it is.

    Two edges that explain the same correlation would otherwise have to pass through an unlikely state to trade places.
    """
    work = workspace(graph)
    for row in range(len(alternatives)):
        one, other = alternatives[row, 0], alternatives[row, 1]
        if graph.present[one] != graph.present[other]:
            flip(target, graph, one if graph.present[one] else other, work)
            against = _log_odds(target, graph, other, visits, work) - _log_odds(target, graph, one, visits, work)
            flip(target, graph, one if uniform(stream) < 1 / (1 + math.exp(against)) else other, work)
