"""The bookkeeping of a sweep over a sparse covariance or precision, which the column and element-wise kernels share.

For column j of the sparse matrix, s is its off-diagonal part, W the inverse of the matrix without row and column j,
v = W s, and gamma the diagonal entry less s'v. The matrix is positive definite exactly when gamma > 0 (Wang 2015).
For a covariance with errors E, U = W E[-j] and r = E[j] - U's. A precision has no U or r.

Columns go from last to first and each draws only its entries i < j. So every pair is visited once, and only the
lower triangle of the leading j x j block of W is ever needed again. Putting the previous column back and taking this
one out is one rank-two update, made as each row is reached. An entry thus costs O(q + n).
"""

from typing import NamedTuple

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.distributions import Stream, gig
from lrs.core.numerics.linalg import aligned_zeros, pad
from lrs.core.numerics.simd import WIDTH, add_multiple, load, multiply_add, padded, repeat, store, total
from lrs.core.types import Array


class SweepGiven(NamedTuple):
    """What the conditional law of the sparse matrix depends on."""

    whitened: Array  # inv(S) E for a covariance; it has no columns for a precision
    scatter: Array  # Lambda = E E' for a precision; zeros for a covariance
    ridge: Array  # added to each variable's sum of squares
    n: int
    rate: float  # lambda
    odds: float  # that a pair is not zero, under the prior


class SweepState(NamedTuple):
    """The running W and U, and the vectors of the present column and of the one before. All are padded for SIMD."""

    w: Array
    u: Array
    v_previous: Array
    v_start: Array  # as the column was found
    v: Array
    changes: Array  # to s, so far
    r_previous: Array
    r_start: Array
    r: Array


@kernel
def begin_sweep(inverse: Array, whitened: Array) -> SweepState:
    """The state before the last column, from the q x q inverse and the q x n `SweepGiven.whitened`."""
    q, size, width = len(inverse), padded(len(inverse)), padded(whitened.shape[1])
    long, short = aligned_zeros(4, size), aligned_zeros(3, width)
    w, u = pad(inverse, size, size), pad(whitened, q, width)
    return SweepState(w, u, long[0], long[1], long[2], long[3], short[0], short[1], short[2])


@inner
def begin_column(state: SweepState, j: int, previous_inverse: float) -> float:
    """Find v and r of column j, and return its 1 / gamma. `previous_inverse` is that of the column before, or zero."""
    w, u, v_previous, v_start, _, changes, r_previous, r_start, r = state
    carried = v_previous[j] * previous_inverse
    gamma_inverse = w[j, j] + carried * v_previous[j]
    gamma = 1.0 / gamma_inverse
    for k in range(j):
        v_start[k] = -gamma * (w[j, k] + carried * v_previous[k])
    for k in range(len(r)):
        r[k] = r_start[k] = gamma * (u[j, k] - carried * r_previous[k])
    for k in range(len(changes)):
        changes[k] = 0.0
    return gamma_inverse


@inner
def _update_row(
    matrix: Array, i: int, length: int, alpha: float, x: Array, beta: float, y: Array, other: Array
) -> tuple[float, float]:
    """Add alpha x + beta y to the start of row i. Returns its product with `other`, and with itself."""
    alphas, betas = repeat(alpha), repeat(beta)
    product = squares = repeat(0.0)
    start, k = i * matrix.shape[1], 0
    while k < length:
        row = multiply_add(betas, load(y, k), multiply_add(alphas, load(x, k), load(matrix, start + k)))
        store(matrix, start + k, row)
        product = multiply_add(row, load(other, k), product)
        squares = multiply_add(row, row, squares)
        k += WIDTH
    return total(product), total(squares)


@inner
def reach_entry(
    state: SweepState, i: int, previous_inverse: float, gamma_inverse: float
) -> tuple[float, float, float, float]:
    """Bring row i up to date, and return W_ii, v_i, U_i.r and |U_i|^2. `gamma_inverse` is from `begin_column`."""
    w, u, v_previous, v_start, v, changes, r_previous, r_start, r = state
    back, out = v_previous[i] * previous_inverse, v_start[i] * gamma_inverse
    v[i] = v_start[i] + _update_row(w, i, i + 1, back, v_previous, -out, v_start, changes)[0]
    product, squares = _update_row(u, i, len(r), -back, r_previous, out, r_start, r)
    return w[i, i], v[i], product, squares


@inner
def change_entry(state: SweepState, i: int, change: float) -> float:
    """Add `change` to s_i, the entry just reached. Returns what that adds to s'v."""
    w, u, _, _, v, changes, _, _, r = state
    changes[i] = change
    rise = change * (2.0 * v[i] + change * w[i, i])
    add_multiple(r, 0, -change, u, i * len(r), len(r))
    add_multiple(v, 0, change, w, i * len(w), i + 1)  # what spills past i is overwritten by `reach_entry`
    return rise


@inner
def end_column(state: SweepState, j: int) -> None:
    """Keep v and r, with which the next column puts this one back."""
    _, _, v_previous, v_start, v, _, r_previous, _, r = state
    for k in range(len(r)):
        r_previous[k] = r[k]
    for k in range(j):
        v_previous[k] = v[k]
    v_previous[j] = v_start[j] = 0.0


@inner
def end_sweep(matrix: Array) -> None:
    """Copy the lower triangle, which is all that a sweep writes, to the upper one."""
    for i in range(len(matrix)):
        for j in range(i + 1, len(matrix)):
            matrix[i, j] = matrix[j, i]


@inner
def draw_gamma(stream: Stream, is_covariance: bool, n: int, squares: float, rate: float) -> float:
    """Draw gamma, the free part of a diagonal entry (sections 2.3 and 5.4.2, "Sampling the diagonal elements").

    For a covariance it is GIG(1 - n / 2, |r|^2, lambda), and `squares` is |r|^2. For a precision it is Gamma(1 + n / 2,
    rate (lambda + Lambda_jj) / 2), and `squares` is Lambda_jj.
    """
    if is_covariance:
        return gig(stream, 1.0 - 0.5 * n, squares, rate)
    return gig(stream, 1.0 + 0.5 * n, 0.0, rate + squares)
