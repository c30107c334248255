"""The minimiser of |L + S - C|_F^2 / 2 + lam tr(L) + delta sum_{i != j} |S_ij| over positive semidefinite L.

Given L the best S is a soft threshold of C - L. What remains is smooth in L, so accelerated proximal gradient runs on L
alone, with step 1 and the gradient restart of O'Donoghue and Candes (2015).
"""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from math import isfinite, sqrt
from numbers import Real
from typing import Any

import numpy as np
from scipy.linalg import eigh

from lrs.core.errors import FitWarning, InputError
from lrs.core.matrices import check_symmetric
from lrs.core.types import Array

GAP_TOLERANCE = 1e-8
MAX_ITERATIONS = 20_000
_ROUNDING = 1e-14

# Given a symmetric matrix and a threshold, the eigenvalues above the threshold and their eigenvectors.
Eigensolver = Callable[[Array, float], tuple[Array, Array]]


@dataclass(frozen=True)
class Solution:
    low_rank: Array
    sparse: Array
    rank: int
    warnings: tuple[str, ...]


def eigenpairs_above(matrix: Array, threshold: float) -> tuple[Array, Array]:
    values, vectors = eigh(matrix, subset_by_value=(threshold, np.inf), check_finite=False)
    return values, vectors


def misfit(covariance: Array, low_rank: Array, delta: float) -> Array:
    """C - L - S at the best S for this L, which is also minus the gradient in L."""
    clipped = covariance - low_rank
    np.clip(clipped, -delta, delta, out=clipped)
    np.fill_diagonal(clipped, 0.0)
    return clipped


def descend(
    covariance: Array, lam: float, delta: float, start: Array, eigensolver: Eigensolver
) -> Iterator[tuple[Array, int, float]]:
    """Endless iterates: L, its rank, and the length of the proximal step that led to it."""
    current = ahead = start
    momentum = 1.0
    while True:
        values, vectors = eigensolver(ahead + misfit(covariance, ahead, delta), lam)
        loadings = vectors * np.sqrt(values - lam)
        following = loadings @ loadings.T
        step, change = following - ahead, following - current
        yield following, len(values), sqrt(np.vdot(step, step))
        if np.vdot(step, change) < 0:
            momentum = 1.0
        next_momentum = (1 + sqrt(1 + 4 * momentum**2)) / 2
        ahead = following + (momentum - 1) / next_momentum * change
        current, momentum = following, next_momentum


def _is_optimal(covariance: Array, low_rank: Array, lam: float, delta: float) -> bool:
    """Whether the duality gap is small. The misfit is dual feasible once scaled to have no eigenvalue above lam."""
    residual = misfit(covariance, low_rank, delta)
    squares = np.vdot(residual, residual)
    # The misfit is delta sign(S) wherever S is not zero, so this inner product is the penalty on S.
    primal = squares / 2 + lam * np.trace(low_rank) + np.vdot(residual, covariance - low_rank - residual)
    largest = np.linalg.eigvalsh(residual)[-1]
    shrink = lam / largest if largest > lam else 1.0
    dual = shrink * np.vdot(residual, covariance) - shrink**2 * squares / 2
    return bool(primal - dual <= GAP_TOLERANCE * primal)


def minimise(covariance: Array, lam: float, delta: float) -> Solution:
    """The solution for checked input, to a relative duality gap of `GAP_TOLERANCE` or to rounding error."""
    # A power of two changes no digit, and keeps squares from overflowing.
    unit = float(np.ldexp(0.5, np.frexp(np.abs(covariance).max())[1]))
    covariance, lam, delta = covariance / unit, min(lam / unit, 1e300), delta / unit
    iterates = descend(covariance, lam, delta, np.zeros_like(covariance), eigenpairs_above)
    notes: tuple[str, ...] = ()
    for count, iterate in enumerate(islice(iterates, MAX_ITERATIONS)):
        low_rank, rank, step = iterate
        stalled = step <= _ROUNDING * np.linalg.norm(low_rank)
        if stalled or (count % 4 == 3 and _is_optimal(covariance, low_rank, lam, delta)):
            break
    else:
        notes = (f"LOREC stopped short of its optimum after {MAX_ITERATIONS:,} steps; standardise or penalise more",)
    sparse = covariance - low_rank - misfit(covariance, low_rank, delta)
    return Solution(low_rank * unit, sparse * unit, rank, notes)


def _check_penalty(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value) or value < 0:
        raise InputError(f"{name} = {value!r}: expected a finite number, zero or more")
    return float(value)


def solve_lorec(covariance: Any, lam: float, delta: float) -> tuple[Array, Array]:
    """Split a symmetric matrix C into (L, S), with L positive semidefinite and of low rank, and S sparse.

    They minimise |L + S - C|_F^2 / 2 + lam tr(L) + delta sum_{i != j} |S_ij|. The diagonal of S is not penalised, and
    neither C nor L + S need be positive definite.
    """
    matrix = check_symmetric(covariance, "covariance")
    solution = minimise(matrix, _check_penalty("lam", lam), _check_penalty("delta", delta))
    for message in solution.warnings:
        warnings.warn(message, FitWarning, stacklevel=2)
    return solution.low_rank, solution.sparse
