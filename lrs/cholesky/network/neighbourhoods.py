"""A graph, with each variable's regression on its neighbours kept up to date as pairs come and go."""

from typing import NamedTuple

import numpy as np

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.simd import WIDTH, load, multiply_add, repeat, total
from lrs.core.types import Array, Indices, Mask

LEAST_NOISE = 1e-12


class Target(NamedTuple):
    """All that the pairs' conditional probabilities depend on, besides the graph."""

    vectors: Array  # q x a multiple of eight: unit vectors, whose products are the correlations
    correlations: Array  # q x q, or empty if q is large
    observed: Array  # like the vectors: one where the value was observed, and else zero. Empty if all were.
    n: float  # their degrees of freedom
    ends: Indices  # pairs x 2: the candidates
    shares: Array  # the part of the n rows that informs each pair
    incomplete: Mask  # whether so many rows lack one of its ends that they must be left out of its evidence
    # Within a block, the mean of a pair's normal slab, and its precision over n in units of the regression's noise.
    # Elsewhere the centre is zero, and the ridge only keeps the regressions from being singular.
    centres: Array
    ridges: Array
    odds: Array  # the prior's, for each kind of pair, between ends that have no other edge
    slab: float  # g, the width of the moment slab
    degree_shape: float  # an end with d other edges outside blocks multiplies the odds by 1 + d / degree_shape


class Neighbourhoods(NamedTuple):
    """A graph, with each variable's regression. Variable j owns the places `starts[j]` to `starts[j + 1]`."""

    present: Mask  # of each candidate pair
    counts: Indices  # of each variable's neighbours
    degrees: Indices  # the same, less those in its block
    noise: Array  # the residual sum of squares, with the slab's penalty
    starts: Indices
    pairs: Indices  # at each place, the pair,
    neighbours: Indices  # its other end,
    coefficients: Array  # and that one's posterior mean coefficient
    corners: Indices  # where each variable's square of `inverses` begins
    inverses: Array  # of the neighbours' correlations plus their ridges

    @classmethod
    def of(cls, target: Target, present: Mask, capacities: Indices) -> Neighbourhoods:
        """The graph of the `present` pairs, in which no variable can have more neighbours than its capacity."""
        q, starts, corners = len(capacities), *(np.append(0, np.cumsum(capacities**power)) for power in (1, 2))
        graph = cls(
            present=np.zeros_like(present),
            counts=np.zeros(q, np.intp),
            degrees=np.zeros(q, np.intp),
            noise=np.ones(q),
            starts=starts,
            pairs=np.zeros(starts[-1], np.intp),
            neighbours=np.zeros(starts[-1], np.intp),
            coefficients=np.zeros(starts[-1]),
            corners=corners,
            inverses=np.zeros(corners[-1]),
        )
        _join_all(target, graph, np.flatnonzero(present))
        return graph


@inner
def _correlation(target: Target, j: int, k: int) -> float:
    if len(target.correlations):
        return float(target.correlations[j, k])
    vectors, width, sums = target.vectors, target.vectors.shape[1], repeat(0.0)
    for i in range(0, width, WIDTH):
        sums = multiply_add(load(vectors, j * width + i), load(vectors, k * width + i), sums)
    return float(total(sums))


@inner
def _layout(graph: Neighbourhoods, j: int) -> tuple[int, int, int, int]:
    """A variable's first place, its number of neighbours, and the corner and the side of its inverse."""
    return graph.starts[j], graph.counts[j], graph.corners[j], graph.starts[j + 1] - graph.starts[j]


@inner
def _place(graph: Neighbourhoods, j: int, pair: int) -> int:
    place = 0
    while graph.pairs[graph.starts[j] + place] != pair:
        place += 1
    return place


@inner
def pivot(target: Target, graph: Neighbourhoods, pair: int, end: int, work: Array) -> tuple[float, float, float]:
    """What a pair, present or not, does to the regression of one end.

    Returns the variance that the other neighbours leave of the other end, its coefficient, and the fall in the noise.
    `work[0]` receives its coefficients on the other neighbours, and -1 at its own place if it has one.
    """
    j, k = target.ends[pair, end], target.ends[pair, 1 - end]
    start, count, corner, side = _layout(graph, j)
    ridge, centre = target.ridges[pair], target.centres[pair]
    if graph.present[pair]:
        place = _place(graph, j, pair)
        variance, coefficient = 1 / graph.inverses[corner + place * side + place], graph.coefficients[start + place]
        for a in range(count):
            work[0, a] = -variance * graph.inverses[corner + place * side + a]
    else:
        variance, covariance = 1 + ridge, _correlation(target, j, k) + ridge * centre
        for a in range(count):
            work[1, a] = _correlation(target, graph.neighbours[start + a], k)
            covariance -= work[1, a] * graph.coefficients[start + a]
        for a in range(count):
            weight = 0.0
            for b in range(count):
                weight += graph.inverses[corner + a * side + b] * work[1, b]
            work[0, a] = weight
            variance -= weight * work[1, a]
        variance = max(variance, ridge)  # as it would be without rounding
        coefficient = covariance / variance
    return variance, coefficient, coefficient**2 * variance - ridge * centre**2


@inner
def observed_square(
    target: Target, graph: Neighbourhoods, pair: int, end: int, coefficient: float, work: Array
) -> float:
    """After `pivot`: a pair's squared partial correlation in the rows in which both its ends were observed.

    A value that the chain imputed would only echo the chain's own graph.
    """
    vectors, width, zero = target.vectors, target.vectors.shape[1], repeat(0.0)
    j, k, present = target.ends[pair, end], target.ends[pair, 1 - end], 1.0 * graph.present[pair]
    start, count, _, _ = _layout(graph, j)
    own_squares = other_squares = products = zero
    for i in range(0, width, WIDTH):
        own, other = load(vectors, j * width + i), multiply_add(repeat(1 - present), load(vectors, k * width + i), zero)
        for a in range(count):
            neighbour = load(vectors, graph.neighbours[start + a] * width + i)
            weight = graph.coefficients[start + a] + present * coefficient * work[0, a]
            own = multiply_add(repeat(-weight), neighbour, own)
            other = multiply_add(repeat(-work[0, a]), neighbour, other)
        both = multiply_add(load(target.observed, j * width + i), load(target.observed, k * width + i), zero)
        own, other = multiply_add(both, own, zero), multiply_add(both, other, zero)
        own_squares = multiply_add(own, own, own_squares)
        other_squares = multiply_add(other, other, other_squares)
        products = multiply_add(own, other, products)
    return float(total(products) ** 2 / (total(own_squares) * total(other_squares) + LEAST_NOISE**2))


@inner
def has_room(target: Target, graph: Neighbourhoods, pair: int) -> bool:
    j, k = target.ends[pair, 0], target.ends[pair, 1]
    return bool(graph.starts[j] + graph.counts[j] < graph.starts[j + 1]) and bool(
        graph.starts[k] + graph.counts[k] < graph.starts[k + 1]
    )


@inner
def flip(target: Target, graph: Neighbourhoods, pair: int, work: Array) -> None:
    """Add or remove a pair, and bring both regressions up to date."""
    sign, inverses = -1 if graph.present[pair] else 1, graph.inverses
    for end in range(2):
        j = target.ends[pair, end]
        start, count, corner, side = _layout(graph, j)
        variance, coefficient, fall = pivot(target, graph, pair, end, work)
        for a in range(count):
            graph.coefficients[start + a] -= sign * coefficient * work[0, a]
            for b in range(count):
                inverses[corner + a * side + b] += sign * work[0, a] * work[0, b] / variance
        if sign > 0:
            graph.pairs[start + count], graph.neighbours[start + count] = pair, target.ends[pair, 1 - end]
            graph.coefficients[start + count], inverses[corner + count * side + count] = coefficient, 1 / variance
            for a in range(count):
                inverses[corner + a * side + count] = inverses[corner + count * side + a] = -work[0, a] / variance
        else:  # the last neighbour takes the place
            place, last = _place(graph, j, pair), count - 1
            graph.pairs[start + place] = graph.pairs[start + last]
            graph.neighbours[start + place] = graph.neighbours[start + last]
            graph.coefficients[start + place] = graph.coefficients[start + last]
            for a in range(count):
                inverses[corner + place * side + a] = inverses[corner + last * side + a]
            for a in range(count):
                inverses[corner + a * side + place] = inverses[corner + a * side + last]
        graph.noise[j] -= sign * fall
        graph.counts[j] += sign
        graph.degrees[j] += sign * (target.centres[pair] == 0)
    graph.present[pair] = sign > 0


@kernel
def workspace(graph: Neighbourhoods) -> Array:
    most = 0
    for j in range(len(graph.counts)):
        most = max(most, graph.starts[j + 1] - graph.starts[j])
    return np.empty((2, most))


@kernel
def _join_all(target: Target, graph: Neighbourhoods, pairs: Indices) -> None:
    work = workspace(graph)
    for pair in pairs:
        if has_room(target, graph, pair):
            flip(target, graph, pair, work)
