"""Cholesky factors and inverses in 8 x 8 tiles. At q = 200 and below this is several times faster than LAPACK."""

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.numerics.simd import WIDTH, add_multiple, load, multiply_add, padded, repeat, store
from lrs.core.types import Array

LAPACK_FROM = 500  # the size at which its inverse overtakes the tiles


@inner
def _add_tile(
    target: Array, row: int, column: int, sign: float, left: Array, right: Array, low: int, high: int
) -> None:
    """Add sign * left[low:high]' right[low:high] to the tile of `target` at (row, column)."""
    size = target.shape[1]
    t0 = t1 = t2 = t3 = t4 = t5 = t6 = t7 = repeat(0.0)
    first = np.uintp(row)
    for k in range(low, high):
        values = load(right, k * size + column)
        factors = left[np.uintp(k), first:]
        t0 = multiply_add(repeat(factors[0]), values, t0)
        t1 = multiply_add(repeat(factors[1]), values, t1)
        t2 = multiply_add(repeat(factors[2]), values, t2)
        t3 = multiply_add(repeat(factors[3]), values, t3)
        t4 = multiply_add(repeat(factors[4]), values, t4)
        t5 = multiply_add(repeat(factors[5]), values, t5)
        t6 = multiply_add(repeat(factors[6]), values, t6)
        t7 = multiply_add(repeat(factors[7]), values, t7)
    offset = row * size + column
    for sums in (t0, t1, t2, t3, t4, t5, t6, t7):
        store(target, offset, multiply_add(repeat(sign), sums, load(target, offset)))
        offset += size


@inner
def _finish_row(target: Array, root: Array, block: int, i: int, low: int, high: int) -> None:
    """Subtract from row i of `target` what the earlier rows of its block contribute, in columns low to high."""
    size = len(root)
    for k in range(block, i):
        add_multiple(target, i * size + low, -root[k, i], target, k * size + low, high - low)


@inner
def _scale(values: Array, factor: float) -> None:
    for k in range(len(values)):
        values[k] *= factor


@kernel
def aligned_zeros(rows: int, columns: int) -> Array:
    """Zeros that begin on a cache line, so that no group of eight straddles two."""
    room = np.zeros(rows * columns + WIDTH)
    first = -np.intp(room.ctypes.data) // room.itemsize % WIDTH
    return room[first : first + rows * columns].reshape(rows, columns)


@kernel
def pad(matrix: Array, rows: int, columns: int) -> Array:
    """A copy in the corner of a larger matrix of zeros."""
    result = aligned_zeros(rows, columns)
    for i in range(len(matrix)):
        for j in range(matrix.shape[1]):
            result[i, j] = matrix[i, j]
    return result


@kernel
def cholesky(matrix: Array) -> Array:
    """Upper-triangular R with R'R = matrix, padded with the identity. It ends in NaN unless positive definite."""
    size = padded(len(matrix))
    root = pad(matrix, size, size)
    for i in range(len(matrix), size):
        root[i, i] = 1.0
    for block in range(0, size, WIDTH):
        for column in range(block, size, WIDTH):
            _add_tile(root, block, column, -1.0, root, root, 0, block)
        for i in range(block, block + WIDTH):
            _finish_row(root, root, block, i, block, size)
            _scale(root[i, block:], 1.0 / np.sqrt(root[i, i]))
            root[i, :i] = 0.0
    return root


@kernel
def solve_lower(root: Array, vector: Array) -> None:
    """Overwrite `vector` with inv(R') vector."""
    for i in range(len(vector)):
        vector[i] /= root[i, i]
        value, later, row = vector[i], vector[i + 1 :], root[i, i + 1 :]
        for k in range(len(later)):
            later[k] -= value * row[k]


@kernel
def solve_upper(root: Array, vector: Array) -> None:
    """Overwrite `vector` with inv(R) vector."""
    for i in range(len(vector) - 1, -1, -1):
        value, later, row = vector[i], vector[i + 1 :], root[i, i + 1 :]
        for k in range(len(later) - 1, -1, -1):
            value -= row[k] * later[k]
        vector[i] = value / root[i, i]


@kernel
def invert(matrix: Array) -> tuple[Array, float]:
    """The inverse and the log determinant, which is not finite unless the matrix is positive definite."""
    root = cholesky(matrix)
    q, size = len(matrix), len(root)
    lower = aligned_zeros(size, size)  # inv(R')
    log_det = 0.0
    for block in range(0, size, WIDTH):
        for column in range(0, block, WIDTH):
            _add_tile(lower, block, column, -1.0, root, lower, column, block)
        for i in range(block, block + WIDTH):
            lower[i, i] = 1.0
            _finish_row(lower, root, block, i, 0, block + WIDTH)
            _scale(lower[i, : i + 1], 1.0 / root[i, i])
            log_det += 2.0 * math.log(root[i, i])
    root[:] = 0.0
    for block in range(0, size, WIDTH):
        for column in range(0, block + WIDTH, WIDTH):
            _add_tile(root, block, column, 1.0, lower, lower, block, size)
    inverse = np.empty((q, q))
    for i in range(q):
        for j in range(i + 1):
            inverse[i, j] = inverse[j, i] = root[i, j]
    return inverse, log_det


def invert_any_size(matrix: Array) -> tuple[Array, float]:
    """What `invert` gives, by the quicker of the tiles and LAPACK. Kernels cannot call this."""
    if len(matrix) < LAPACK_FROM:
        return invert(matrix)
    root, failed = dpotrf(matrix.T, lower=True)  # the transpose is in Fortran's order
    if failed:
        return np.full(matrix.shape, math.nan), math.nan
    log_det = 2.0 * float(np.log(np.diag(root)).sum())
    inverse = dpotri(root, lower=True, overwrite_c=True)[0].T
    _mirror_upper(inverse)
    return inverse, log_det


@kernel
def _mirror_upper(matrix: Array) -> None:
    """Copy the upper triangle to the lower one, eight rows at a time so that each cache line is read once."""
    for first in range(0, len(matrix), WIDTH):
        last = min(first + WIDTH, len(matrix))
        for j in range(last):
            for i in range(max(first, j + 1), last):
                matrix[i, j] = matrix[j, i]
