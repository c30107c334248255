"""A Gaussian likelihood exp(r'y - y'Qy / 2), from which coefficients are integrated one at a time.

y has a row for each group. It is a sum of *terms*: each is one position of y, a direction a among the groups, and a
coefficient with a normal prior. Integrating a term out, or setting it back to zero, changes Q by a matrix of rank one
(Tipping and Faul 2003). So Q is kept as h B in each group, less a list of such changes.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.core.numerics.compiler import kernel, outlined, subroutine
from lrs.core.numerics.distributions import Stream, normal
from lrs.core.numerics.simd import WIDTH, add_multiple, load, multiply_add, repeat, store
from lrs.core.types import Array, Indices


class Regression(NamedTuple):
    """The likelihood with some terms integrated out, and its workspace. The last axes are padded."""

    h: Array
    b: Array  # groups x positions x positions
    r: Array  # groups x positions
    diagonal: Array  # groups x groups x positions: the block of Q at each position
    length: Indices  # of the list; an array of one number, so that it can change
    changes: Array  # Q has lost weights[t] times the outer product of changes[t]
    weights: Array  # for a term, that is also its variance given the later ones
    positions: Indices
    directions: Array
    centres: Array  # a term's mean if the later ones are zero
    pair: Array  # one position's block of Q, with its r as a last column
    odds: Array  # of each pattern and component of a candidate
    exponents: Array
    common: Indices  # the neighbours that each variable has in common with this column's


@kernel
def create_regression(b: Array, q: int, patterns: int, components: int) -> Regression:
    """Allocate the workspace for a column in which every term enters, and then leaves and enters twice."""
    groups, size, width = b.shape
    max_length = 5 * size * (groups + 1)
    return Regression(
        np.zeros(groups),
        b,
        np.zeros((groups, width)),
        np.zeros((groups, groups, width)),
        np.zeros(1, np.intp),
        np.empty((max_length, groups, width)),
        np.empty(max_length),
        np.empty(max_length, np.intp),
        np.empty((max_length, groups)),
        np.empty(max_length),
        np.empty((groups, groups + 1)),
        np.empty((patterns, components)),
        np.empty((patterns, components)),
        np.zeros(q, np.intp),
    )


@subroutine
def fill(target: Array, start: int, factor: float, source: Array, source_start: int, length: int) -> None:
    """As `add_multiple`, but it overwrites the target."""
    for k in range(0, length, WIDTH):
        store(target, start + k, multiply_add(repeat(factor), load(source, source_start + k), repeat(0.0)))


@subroutine
def append(state: Regression, weight: float) -> None:
    """End the list with the change that has been written just beyond it."""
    (groups, width), t = state.r.shape, state.length[0]
    for block in range(groups * groups):
        left, right = (t * groups + block // groups) * width, (t * groups + block % groups) * width
        for k in range(0, width, WIDTH):
            scaled, index = multiply_add(repeat(-weight), load(state.changes, left + k), repeat(0.0)), block * width + k
            store(
                state.diagonal, index, multiply_add(scaled, load(state.changes, right + k), load(state.diagonal, index))
            )
    state.weights[t], state.length[0] = weight, t + 1


@outlined
def shift_term(state: Regression, i: int, mean: float, variance: float) -> None:
    """Add to the prior mean and variance of a term at position i, whose direction stands just beyond the list."""
    (groups, size, width), t, changes = state.b.shape, state.length[0], state.changes
    span = groups * width
    for g in range(groups):  # the change is Qa
        fill(changes, t * span + g * width, state.directions[t, g] * state.h[g], state.b, (g * size + i) * width, width)
    for earlier in range(t):
        overlap = 0.0
        for g in range(groups):
            overlap += state.directions[t, g] * changes[earlier, g, i]
        if overlap != 0.0:
            add_multiple(changes, t * span, -state.weights[earlier] * overlap, changes, earlier * span, span)
    information, score = 0.0, 0.0
    for g in range(groups):
        information += state.directions[t, g] * changes[t, g, i]
        score += state.directions[t, g] * state.r[g, i]
    weight = variance / (1.0 + variance * information)
    state.positions[t], state.centres[t] = i, mean + weight * (score - mean * information)
    add_multiple(state.r, 0, -state.centres[t], changes, t * span, span)
    append(state, weight)


@subroutine
def draw_terms(stream: Stream, state: Regression, first: int, y: Array) -> None:
    """Draw y, from the last term of the list back to `first`. None of these may have been set back to zero."""
    groups, width = y.shape
    fill(y, 0, 0.0, state.r, 0, groups * width)
    for t in range(state.length[0] - 1, first - 1, -1):
        overlap = 0.0
        for g in range(groups):
            for later in range(t + 1, state.length[0]):
                overlap += (
                    state.changes[t, g, state.positions[later]] * state.directions[later, g] * state.centres[later]
                )
        state.centres[t] += math.sqrt(state.weights[t]) * normal(stream) - state.weights[t] * overlap
        for g in range(groups):
            y[g, state.positions[t]] += state.directions[t, g] * state.centres[t]
