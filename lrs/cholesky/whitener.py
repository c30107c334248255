"""The sparse matrix W = inv(sqrt(D)) (I - B), which makes the errors independent, and the two moves that run along it.

inv(S) = W'W, so the conditional law of one entry involves only its variable's column of W.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.cholesky.model import Positions, Regressions, Screen
from lrs.cholesky.prefetch import prefetch
from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, normal
from lrs.core.numerics.simd import add_multiple
from lrs.core.types import Array

_SWEEPS = 2
_AHEAD = 24  # entries of W


class Whitener(NamedTuple):
    """W by columns, in the order of scipy's `csc_array`. A column holds the variable itself and its children."""

    values: Array
    rows: Positions
    starts: Positions


@kernel
def whitener_of(graph: Regressions, screen: Screen) -> Whitener:
    """W for the present B and d."""
    q = len(graph.noise)
    starts = np.ones(q + 1, np.int32)
    starts[0] = 0
    for j in range(q):
        for i in range(graph.counts[j]):
            starts[screen.candidates[j, graph.slots[j, i]] + 1] += 1
    for j in range(q):
        starts[j + 1] += starts[j]
    values, rows, free = np.empty(starts[q]), np.empty(starts[q], np.int32), starts.copy()
    for j in range(q):
        scale = 1.0 / math.sqrt(graph.noise[j])
        for i in range(-1, graph.counts[j]):
            column = j if i < 0 else screen.candidates[j, graph.slots[j, i]]
            values[free[column]], rows[free[column]] = scale if i < 0 else -scale * graph.coefficients[j, i], j
            free[column] += 1
    return Whitener(values, rows, starts)


@inner
def _precision(whitener: Whitener, j: int) -> float:
    precision = 0.0
    for entry in range(whitener.starts[j], whitener.starts[j + 1]):
        precision += whitener.values[entry] ** 2
    return precision


@inner
def _look_ahead(rows: Positions, entry: int, of_standard: Array, of_target: Array) -> None:
    row = rows[min(entry + _AHEAD, len(rows) - 1)]
    prefetch(of_standard, row)
    prefetch(of_target, row)


@inner
def _draw_direction(
    stream: Stream, whitener: Whitener, standard: Array, target: Array, strength: float, whitened: Array
) -> None:
    """Gibbs sweeps, in place, over a vector z with precision strength W'W + I and linear term W'W target.

    W z and W target are added to the two rows of `whitened`.
    """
    values, rows, starts = whitener
    of_standard, of_target = whitened[0], whitened[1]
    for j in range(len(standard)):
        for entry in range(starts[j], starts[j + 1]):
            _look_ahead(rows, entry, of_standard, of_target)
            of_standard[rows[entry]] += values[entry] * standard[j]
            of_target[rows[entry]] += values[entry] * target[j]
    for _ in range(_SWEEPS):
        for j in range(len(standard)):
            slope, precision = -standard[j], 1.0
            for entry in range(starts[j], starts[j + 1]):
                _look_ahead(rows, entry, of_standard, of_target)
                slope += values[entry] * (of_target[rows[entry]] - strength * of_standard[rows[entry]])
                precision += strength * values[entry] ** 2
            change = (slope + math.sqrt(precision) * normal(stream)) / precision
            standard[j] += change
            for entry in range(starts[j], starts[j + 1]):
                of_standard[rows[entry]] += values[entry] * change


@kernel
def draw_directions(
    streams: Stream,
    whitener: Whitener,
    standard: Array,
    targets: Array,
    strengths: Array,
    whitened: Array,
    first: int,
    stop: int,
) -> None:
    """`_draw_direction` for these rows of each array."""
    for k in range(first, stop):
        whitened[k] = 0.0
        _draw_direction(streams[k], whitener, standard[k], targets[k], max(strengths[k], 0.0), whitened[k])


@kernel
def draw_missing(
    stream: Stream, whitener: Whitener, missing: Positions, values: Array, errors: Array, root_weights: Array
) -> None:
    """Draw each missing value given all others, and update its error to match."""
    entries, rows, starts = whitener
    residuals, width = np.zeros_like(errors), errors.shape[1]
    for j in range(len(errors)):
        for entry in range(starts[j], starts[j + 1]):
            add_multiple(residuals, rows[entry] * width, entries[entry], errors, j * width, width)
    for place in range(len(missing)):
        j, i = missing[place, 0], missing[place, 1]
        slope, precision = 0.0, _precision(whitener, j)
        for entry in range(starts[j], starts[j + 1]):
            slope -= entries[entry] * residuals[rows[entry], i]
        change = (slope + math.sqrt(precision) * normal(stream)) / precision
        errors[j, i] += change
        values[j, i] += change / root_weights[i]
        for entry in range(starts[j], starts[j + 1]):
            residuals[rows[entry], i] += entries[entry] * change
