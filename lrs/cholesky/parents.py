"""The Gibbs update of each variable's parents, coefficients and noise. Given the errors, variables are independent.

With parents P, the coefficients of variable j are N(beta, V), where inv(V) = E_P E_P' / d + I / v and
beta = V E_P e_j / d. For a further candidate c, let g = E_P e_c / d, s = |e_c|^2 / d + 1 / v - g'V g and
t = e_c.e_j / d - g'beta. With the coefficients integrated out, its Bayes factor is exp(t^2 / 2s) / sqrt(v s).
"""

import math
from typing import NamedTuple

import numpy as np

from lrs.cholesky.model import Positions, Regressions, Screen
from lrs.cholesky.prefetch import prefetch, prefetch_row
from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, normal, uniform
from lrs.core.numerics.simd import WIDTH, add_multiple, load, multiply_add, repeat, total
from lrs.core.types import Array

ALWAYS_VISITED = 2  # of the strongest candidates


class Sweep(NamedTuple):
    """What is the same for all variables in one sweep."""

    odds: Array
    slab_variances: Array
    noise_rate: float  # a h
    period: int  # a weaker candidate is visited once in this many sweeps
    phase: int


class Regression(NamedTuple):
    """Room for one variable's regression on its parents."""

    parents: Positions
    covariance: Array  # V
    mean: Array  # beta
    cross: Array  # g
    shift: Array  # V g


@inner
def _dot(errors: Array, j: int, k: int) -> float:
    width, sums = errors.shape[1], repeat(0.0)
    for i in range(0, width, WIDTH):
        sums = multiply_add(load(errors, j * width + i), load(errors, k * width + i), sums)
    return total(sums)  # type: ignore[no-any-return]


@inner
def _weigh(
    fit: Regression, count: int, errors: Array, squares: Array, j: int, candidate: int, noise: float, slab: float
) -> tuple[float, float]:
    """s and t of a candidate. Leaves V g in `fit.shift`."""
    precision = 1.0 / noise
    s, t = squares[candidate] * precision, _dot(errors, j, candidate) * precision
    for i in range(count):
        fit.cross[i] = _dot(errors, fit.parents[i], candidate) * precision
    for i in range(count):
        shift = 0.0
        for k in range(count):
            shift += fit.covariance[i, k] * fit.cross[k]
        fit.shift[i] = shift
        s -= fit.cross[i] * shift
        t -= fit.cross[i] * fit.mean[i]
    return max(s, 0.0) + 1.0 / slab, t


@inner
def _add(fit: Regression, count: int, candidate: int, s: float, t: float) -> None:
    """Make the candidate that was just weighed a parent."""
    fit.parents[count], fit.shift[count], fit.mean[count] = candidate, -1.0, 0.0
    for i in range(count + 1):
        fit.covariance[i, count] = fit.covariance[count, i] = 0.0
    for i in range(count + 1):
        share = fit.shift[i] / s
        fit.mean[i] -= share * t
        for k in range(count + 1):
            fit.covariance[i, k] += share * fit.shift[k]


@inner
def _remove(fit: Regression, count: int, place: int) -> None:
    """Drop a parent, and move the last one into its place."""
    last, variance, coefficient = count - 1, fit.covariance[place, place], fit.mean[place]
    for i in range(count):
        fit.shift[i] = fit.covariance[i, place]
    for i in range(count):
        share = fit.shift[i] / variance
        fit.mean[i] -= share * coefficient
        for k in range(count):
            fit.covariance[i, k] -= share * fit.shift[k]
    fit.parents[place], fit.mean[place] = fit.parents[last], fit.mean[last]
    for i in range(count):
        fit.covariance[place, i] = fit.covariance[last, i]
    for i in range(count):
        fit.covariance[i, place] = fit.covariance[i, last]


@inner
def _next_slot(slot: int, sweep: Sweep) -> int:
    """The candidate that this sweep visits after the one in `slot`."""
    return slot + (1 if slot < ALWAYS_VISITED - 1 else sweep.period if slot >= ALWAYS_VISITED else 1 + sweep.phase)


@inner
def _prefetch_visits(
    graph: Regressions, screen: Screen, errors: Array, squares: Array, loadings: Array, j: int, sweep: Sweep
) -> None:
    """Start to load what the update of variable j will read of other variables, which lie anywhere in memory."""
    for i in range(graph.counts[j]):
        parent = screen.candidates[j, graph.slots[j, i]]
        prefetch_row(loadings, parent)
        if graph.slots[j, i] >= ALWAYS_VISITED:
            prefetch_row(errors, parent)
    slot = 0
    while slot < screen.candidates.shape[1] and screen.candidates[j, slot] >= 0:
        prefetch(squares, screen.candidates[j, slot])
        prefetch_row(errors, screen.candidates[j, slot])
        slot = _next_slot(slot, sweep)


@inner
def _draw_parents(
    stream: Stream,
    fit: Regression,
    graph: Regressions,
    screen: Screen,
    errors: Array,
    squares: Array,
    j: int,
    sweep: Sweep,
) -> int:
    """Draw, for each candidate whose turn it is, whether it is a parent. Returns how many changed."""
    count, noise, changes = graph.counts[j], graph.noise[j], 0
    for i in range(count):
        parent, slab = screen.candidates[j, graph.slots[j, i]], sweep.slab_variances[screen.kinds[j, graph.slots[j, i]]]
        s, t = _weigh(fit, i, errors, squares, j, parent, noise, slab)
        _add(fit, i, parent, s, t)
    slot = 0
    while slot < screen.candidates.shape[1] and screen.candidates[j, slot] >= 0:
        candidate, place = screen.candidates[j, slot], 0
        while place < count and fit.parents[place] != candidate:
            place += 1
        present, kind = place < count, screen.kinds[j, slot]
        odds, slab = sweep.odds[kind], sweep.slab_variances[kind]
        if present or count < len(fit.parents):
            if present:
                s = 1.0 / fit.covariance[place, place]
                t = s * fit.mean[place]
            else:
                s, t = _weigh(fit, count, errors, squares, j, candidate, noise, slab)
            u = uniform(stream)
            if (u * math.sqrt(slab * s) < (1.0 - u) * odds * math.exp(0.5 * t * t / s)) != present:
                changes += 1
                if present:
                    _remove(fit, count, place)
                    count -= 1
                    graph.slots[j, place] = graph.slots[j, count]
                else:
                    _add(fit, count, candidate, s, t)
                    graph.slots[j, count] = slot
                    count += 1
        slot = _next_slot(slot, sweep)
    graph.counts[j] = count
    return changes


@inner
def _draw_coefficients(stream: Stream, fit: Regression, count: int) -> None:
    """Replace beta by a draw from N(beta, V), one coefficient at a time given those before it."""
    for i in range(count):
        variance = max(fit.covariance[i, i], 1e-300)
        change = math.sqrt(variance) * normal(stream)
        fit.mean[i] += change
        for k in range(i + 1, count):
            share = fit.covariance[k, i] / variance
            fit.mean[k] += share * change
            for m in range(i + 1, k + 1):
                fit.covariance[k, m] -= share * fit.covariance[m, i]


@kernel
def update_block(
    stream: Stream,
    graph: Regressions,
    screen: Screen,
    errors: Array,
    squares: Array,
    loadings: Array,
    floors: Array,
    gammas: Array,
    sweep: Sweep,
    first: int,
    stop: int,
) -> tuple[Array, Array, Array, Array, Array]:
    """Update these variables, given Gamma(a + n / 2) draws for their noise. `loadings` is A.

    `floors` are a ridge on the errors' sums of squares, and `squares` includes them. Without it, parents that obey an
    exact relation would lose V to rounding.

    With R the errors and G the loadings, both multiplied by inv(sqrt(D)) (I - B), it returns these variables' part of
    G'G, G'R, each sample's |r|^2, each kind's count of parents and sum of squared coefficients, and the sums
    that `GraphSums` names.
    """
    most, width = graph.slots.shape[1], errors.shape[1]
    fit = Regression(np.zeros(most, np.int32), np.zeros((most, most)), np.zeros(most), np.zeros(most), np.zeros(most))
    residuals, whitened = errors[first:stop].copy(), loadings[first:stop].copy()
    sample_squares, by_kind, sums = np.zeros(width), np.zeros((2, len(sweep.odds))), np.zeros(4)
    for j in range(first, stop):
        row, ridge = j - first, floors[j]
        if j + 1 < stop:
            _prefetch_visits(graph, screen, errors, squares, loadings, j + 1, sweep)
        sums[0] += _draw_parents(stream, fit, graph, screen, errors, squares, j, sweep)
        _draw_coefficients(stream, fit, graph.counts[j])
        for i in range(graph.counts[j]):
            coefficient = graph.coefficients[j, i] = fit.mean[i]
            ridge += coefficient**2 * floors[fit.parents[i]]
            add_multiple(residuals, row * width, -coefficient, errors, fit.parents[i] * width, width)
            for k in range(whitened.shape[1]):
                whitened[row, k] -= coefficient * loadings[fit.parents[i], k]
            kind = screen.kinds[j, graph.slots[j, i]]
            by_kind[0, kind] += 1.0
            by_kind[1, kind] += coefficient**2
        noise = (sweep.noise_rate + 0.5 * (_dot(residuals, row, row) + ridge)) / gammas[j]
        graph.noise[j], scale = noise, 1.0 / math.sqrt(noise)
        sums[1] += 1.0 / noise
        sums[2] += math.log(noise)
        sums[3] += ridge / noise
        for i in range(width):
            residuals[row, i] *= scale
            sample_squares[i] += residuals[row, i] ** 2
        for k in range(whitened.shape[1]):
            whitened[row, k] *= scale
    return np.dot(whitened.T, whitened), np.dot(whitened.T, residuals), sample_squares, by_kind, sums


class GraphSums(NamedTuple):
    """Sums over all variables after a sweep."""

    changes: float
    inverse_noise: float
    log_noise: float
    ridge: float = 0.0  # the floors' part of the whitened squares
