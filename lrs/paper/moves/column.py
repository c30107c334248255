"""The exact column kernel for a spike-and-Laplace prior on the covariance or on the precision.

The symbols are those of `sweep.py`. Given gamma, each s_i has a Gaussian likelihood exp(-a s_i^2 / 2 + b s_i), with
a = |U_i|^2 / gamma + h W_ii and b = U_i.r / gamma - h v_i - Lambda_ij + a s_i, where h = lambda + Lambda_jj.
A covariance has no Lambda terms, and a precision no U terms.
"""

from lrs.core.numerics.compiler import kernel
from lrs.core.numerics.distributions import Stream
from lrs.core.types import Array
from lrs.paper.moves.spike import spike_and_laplace
from lrs.paper.moves.sweep import (
    SweepGiven,
    begin_column,
    begin_sweep,
    change_entry,
    draw_gamma,
    end_column,
    end_sweep,
    reach_entry,
)


@kernel
def sweep(stream: Stream, matrix: Array, inverse: Array, given: SweepGiven) -> float:
    """Draw every entry of the q x q `matrix` once, in place, from its conditional under equation (10).

    Returns entry (0, 0) of the running inverse, which has been through every update and so shows how far rounding has
    drifted.
    """
    whitened, scatter, ridge, n, rate, odds = given
    state, previous_inverse = begin_sweep(inverse, whitened), 0.0
    for j in range(len(matrix) - 1, -1, -1):
        gamma_inverse = begin_column(state, j, previous_inverse)
        quadratic, h = matrix[j, j] - 1.0 / gamma_inverse, rate + scatter[j, j]
        for i in range(j):
            w, v, product, squares = reach_entry(state, i, previous_inverse, gamma_inverse)
            a = squares * gamma_inverse + h * w
            b = product * gamma_inverse - h * v - scatter[j, i] + a * matrix[j, i]
            entry = spike_and_laplace(stream, a, b, rate, odds, matrix[j, i])
            change = entry - matrix[j, i]
            if change != 0.0:
                matrix[j, i] = entry
                quadratic += change_entry(state, i, change)
        end_column(state, j)
        squares = scatter[j, j] + ridge[j]
        for error in state.r:
            squares += error * error
        gamma = draw_gamma(stream, len(state.r) > 0, n, squares, rate)
        matrix[j, j] = gamma + quadratic
        previous_inverse = 1.0 / gamma
    end_sweep(matrix)
    return previous_inverse
