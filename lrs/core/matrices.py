"""Checks of a matrix: its shape, its symmetry and its definiteness."""

from typing import Any

import numpy as np

from lrs.core.errors import InputError
from lrs.core.types import Array

_SKEW_TOLERANCE = 1e-6  # of the largest entry: lets single precision through


def check_matrix(value: Any, name: str, shape: tuple[int, int] | None = None) -> Array:
    """`value` as a finite float matrix of this shape, or of any square shape. `name` begins the error message."""
    try:
        matrix = np.asarray(value)
        if value is None or matrix.dtype.kind not in "biufO" or np.ma.is_masked(value):
            raise TypeError
        matrix = matrix.astype(np.float64)
    except TypeError, ValueError:
        raise InputError(f"{name} must be a matrix of real numbers, which this {type(value).__name__} is not") from None
    if shape is None and (matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0):
        raise InputError(f"{name} must be a square matrix, but has shape {matrix.shape}")
    if shape is not None and matrix.shape != shape:
        raise InputError(f"{name} must have shape {shape}, but has shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(f"{name} has {matrix[row, column]} at [{row}, {column}]; every entry must be finite")
    return matrix


def check_symmetric(value: Any, name: str, q: int | None = None) -> Array:
    """`value` as a finite and exactly symmetric matrix, of side `q` if that is given."""
    half = check_matrix(value, name, None if q is None else (q, q)) / 2
    skew = np.abs(half - half.T)
    if skew.max() > _SKEW_TOLERANCE * np.abs(half).max():
        row, column = np.argwhere(skew == skew.max())[0]
        raise InputError(f"{name} is not symmetric: entries [{row}, {column}] and [{column}, {row}] differ")
    return half + half.T


def is_positive_definite(matrix: Array, margin: float = 0.0) -> bool:
    """Whether the least eigenvalue of the correlations is above `margin`, and above rounding error.

    So the variables' units do not matter, and a singular matrix never passes by luck.
    """
    variances = np.diag(matrix)
    if not (np.isfinite(matrix).all() and (variances > 0).all()):
        return False
    scales = np.sqrt(variances)
    values = np.linalg.eigvalsh(matrix / np.outer(scales, scales))
    return bool(values[0] > max(margin, len(matrix) * np.finfo(float).eps * values[-1]))
