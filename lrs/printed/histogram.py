"""The paper's independence Metropolis step for one off-diagonal entry (section 2.3, step 7).

The matrix is positive definite while the entry is centre + half_width x, with |x| < 1. There the paper's g is

    log g = power log(1 - x^2) - (constant - slope x) / (1 - x^2) - linear entry - rate |entry|.

The proposal is the point mass at zero beside a histogram of g on 100 intervals. Their midpoints have the same x for
every entry, so the heights are a few SIMD operations on fixed tables. Their exponential is approximate, but the
acceptance ratio uses the very weights that were drawn from, so the step is exact.
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, uniform
from lrs.core.numerics.linalg import aligned_zeros
from lrs.core.numerics.simd import (
    WIDTH,
    absolute,
    add,
    largest,
    load,
    maximum,
    multiply_add,
    repeat,
    rough_exp,
    store,
    total,
)
from lrs.core.types import Array

INTERVALS = 100
_SLOTS = -(-INTERVALS // WIDTH) * WIDTH
# Where each table begins in the one array that holds them all.
_MIDPOINTS, _LOG_ROOM, _INVERSE_ROOM, _WEIGHTS, _RUNNING_SUMS = range(0, 5 * _SLOTS, _SLOTS)


class EntryDensity(NamedTuple):
    """The coefficients of log g, as at the top of this module."""

    centre: float
    half_width: float
    power: float
    constant: float
    slope: float
    linear: float
    rate: float


@kernel
def new_tables(power: float) -> Array:
    """The tables for densities with this power, and room for the weights."""
    tables = aligned_zeros(5, _SLOTS).ravel()
    for k in range(INTERVALS):
        x = (2 * k + 1) / INTERVALS - 1.0
        tables[_MIDPOINTS + k], tables[_INVERSE_ROOM + k] = x, 1.0 / (1.0 - x * x)
        tables[_LOG_ROOM + k] = power * math.log(1.0 - x * x)
    tables[_LOG_ROOM + INTERVALS : _LOG_ROOM + _SLOTS] = -math.inf
    return tables


@inner
def _log_g(g: EntryDensity, entry: float) -> float:
    x = (entry - g.centre) / g.half_width
    room = 1.0 - x * x
    if not room > 0.0:
        return -math.inf
    return g.power * math.log(room) - (g.constant - g.slope * x) / room - g.linear * entry - g.rate * abs(entry)


@inner
def _weigh_intervals(tables: Array, g: EntryDensity, log_zero: float) -> tuple[float, float]:
    """Fill in the weights, g / exp(peak). Returns their sum, and the peak, which is at least `log_zero`."""
    peaks = repeat(-math.inf)
    for k in range(0, _SLOTS, WIDTH):
        x = load(tables, _MIDPOINTS + k)
        entries = multiply_add(repeat(g.half_width), x, repeat(g.centre))
        logs = multiply_add(repeat(-g.linear), entries, load(tables, _LOG_ROOM + k))
        logs = multiply_add(repeat(-g.rate), absolute(entries), logs)
        numerators = multiply_add(repeat(g.slope), x, repeat(-g.constant))
        logs = multiply_add(numerators, load(tables, _INVERSE_ROOM + k), logs)
        store(tables, _WEIGHTS + k, logs)
        peaks = maximum(peaks, logs)
    peak, sums = max(largest(peaks), log_zero), repeat(0.0)
    for k in range(0, _SLOTS, WIDTH):
        weights = rough_exp(add(load(tables, _WEIGHTS + k), repeat(-peak)))
        sums = add(sums, weights)
        store(tables, _WEIGHTS + k, weights)
        store(tables, _RUNNING_SUMS + k, sums)
    return total(sums), peak


@inner
def _find_interval(tables: Array, position: float) -> int:
    """Invert the weights' distribution function, with the intervals taken in eight strands: k, k + 8, k + 16, ..."""
    strand, passed, running = 0, 0.0, 0.0
    for k in range(WIDTH - 1):
        running += tables[_RUNNING_SUMS + _SLOTS - WIDTH + k]
        strand += running < position
        passed = running if running < position else passed
    interval = strand
    for k in range(0, _SLOTS - WIDTH, WIDTH):
        interval += WIDTH * (tables[np.uintp(_RUNNING_SUMS + k + strand)] < position - passed)
    return interval


@inner
def draw_entry(stream: Stream, tables: Array, g: EntryDensity, odds: float, current: float) -> tuple[float, bool]:
    """The next value of an entry with these prior odds of not being zero, and whether the proposal was accepted."""
    log_zero, step = _log_g(g, 0.0), 2.0 * g.half_width / INTERVALS
    weight_sum, peak = _weigh_intervals(tables, g, log_zero)
    zero, slab = math.exp(log_zero - peak), 0.5 * odds * g.rate * step
    position, low = uniform(stream) * (zero + slab * weight_sum) - zero, g.centre - g.half_width
    if position < 0.0 and current == 0.0:
        return 0.0, True
    # Target over proposal is g / (exp(peak) weight) in an interval, and one at zero, whose weight is exact.
    proposal, log_ratio, weight_ratio = 0.0, 0.0, 1.0
    if not position < 0.0:
        interval = _find_interval(tables, position / slab)
        proposal = low + (interval + uniform(stream)) * step
        log_ratio, weight_ratio = _log_g(g, proposal) - peak, 1.0 / tables[_WEIGHTS + interval]
    if current != 0.0:
        log_ratio -= _log_g(g, current) - peak
        weight_ratio *= tables[_WEIGHTS + min(max(int((current - low) / step), 0), INTERVALS - 1)]
    return (proposal, True) if uniform(stream) < weight_ratio * math.exp(log_ratio) else (current, False)
