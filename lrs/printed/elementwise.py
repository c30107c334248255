"""The paper's own kernel: each diagonal entry, and then each other entry by Metropolis (sections 2.3 and 5.4.2).

The symbols are those of `sweep.py`. With the diagonal held fixed, adding d to s_i turns gamma into
gamma - 2 d v_i - d^2 W_ii, and |r|^2 into |r|^2 - 2 d U_i.r + d^2 |U_i|^2. The likelihood is
gamma^(-n/2) exp(-|r|^2 / (2 gamma)) for a covariance, and gamma^(n/2) exp(-Lambda_ij s_i) for a precision.
"""

import math

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream
from lrs.core.numerics.simd import WIDTH, add_multiple, load, multiply_add, repeat, total
from lrs.core.types import Array
from lrs.paper.moves.sweep import (
    SweepGiven,
    SweepState,
    begin_column,
    begin_sweep,
    change_entry,
    draw_gamma,
    end_column,
    end_sweep,
    reach_entry,
)
from lrs.printed.histogram import EntryDensity, draw_entry, new_tables


@inner
def _sum_of_squares(values: Array) -> float:
    sums = repeat(0.0)
    for k in range(0, len(values), WIDTH):
        sums = multiply_add(load(values, k), load(values, k), sums)
    return float(total(sums))


@inner
def _draw_diagonal(stream: Stream, matrix: Array, state: SweepState, given: SweepGiven) -> None:
    """Draw each diagonal entry in turn. Each changes the inverse by a multiple of t t', t being its column there."""
    w, u, t, r = state.w, state.u, state.v, state.r
    q, width = u.shape
    for j in range(q):
        old = 1.0 / w[j, j]
        for k in range(q):
            t[k] = old * w[max(j, k), min(j, k)]
        for k in range(width):
            r[k] = old * u[j, k]
        squares = _sum_of_squares(r) + given.scatter[j, j] + given.ridge[j]
        new = draw_gamma(stream, width > 0, given.n, squares, given.rate)
        matrix[j, j] += new - old
        change = 1.0 / new - 1.0 / old
        for i in range(q):
            add_multiple(w, i * len(w), change * t[i], t, 0, i + 1)
            add_multiple(u, i * width, change * t[i], r, 0, width)


@kernel
def sweep(stream: Stream, matrix: Array, inverse: Array, given: SweepGiven, pair_odds: Array) -> tuple[float, int]:
    """Draw every entry of the q x q `matrix` once, in place, by the steps for S or for C.

    The lower triangle of `pair_odds` holds each pair's rho / (1 - rho). If it is empty, all pairs have `given.odds`.
    Returns entry (0, 0) of the running inverse, as `column.sweep` does, and the number of accepted proposals.
    """
    whitened, scatter, ridge, n, rate, common_odds = given
    state, previous_inverse, accepted = begin_sweep(inverse, whitened), 0.0, 0
    power = -0.5 * n if whitened.shape[1] else 0.5 * n
    tables = new_tables(power)
    _draw_diagonal(stream, matrix, state, given)
    for j in range(len(matrix) - 1, -1, -1):
        gamma_inverse = begin_column(state, j, previous_inverse)
        gamma, error_squares = 1.0 / gamma_inverse, _sum_of_squares(state.r) + ridge[j]
        for i in range(j):
            w, v, product, squares = reach_entry(state, i, previous_inverse, gamma_inverse)
            current, shift = matrix[j, i], v / w  # gamma is largest at current - shift
            top = gamma + shift * v
            half_width, central_product = math.sqrt(top / w), product + shift * squares
            constant = 0.5 * ((error_squares + shift * (product + central_product)) / top + squares / w)
            slope = half_width * central_product / top
            g = EntryDensity(current - shift, half_width, power, constant, slope, scatter[j, i], rate)
            entry, is_accepted = draw_entry(
                stream, tables, g, pair_odds[j, i] if len(pair_odds) else common_odds, current
            )
            accepted += is_accepted
            if entry != current:
                matrix[j, i] = entry
                gamma -= change_entry(state, i, entry - current)
                error_squares = _sum_of_squares(state.r) + ridge[j]
        end_column(state, j)
        previous_inverse = 1.0 / gamma
    end_sweep(matrix)
    return previous_inverse, accepted
