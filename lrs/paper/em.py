"""A quick point estimate of K factors and a sparse residual covariance, by penalised EM."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from lrs.core.fit import off_diagonal_support
from lrs.core.numerics.linalg import invert_any_size
from lrs.core.numerics.refit import LEAST_SHARE, refit
from lrs.core.types import Array, Mask
from lrs.paper.scatter import Data

EM_STEPS = 25


class Decomposition(NamedTuple):
    """Sigma = loadings' loadings + residual, and its penalised log likelihood."""

    loadings: Array  # K x q
    residual: Array
    score: float

    @property
    def covariance(self) -> Array:
        """Sigma."""
        return self.loadings.T @ self.loadings + self.residual


def _shared_neighbours(support: Mask) -> Array:
    adjacency = support.astype(np.float32)
    return np.asarray(adjacency @ adjacency, dtype=float)


def _strong_pairs(errors: Array, n: int, floors: Array, threshold: float) -> Mask:
    """Pairs whose correlation has a Fisher z above `threshold`, or above 1.5 where they share two such neighbours.

    A variable keeps at most n / 4, so that its regression is stable.
    """
    unit = errors / np.sqrt(np.maximum(np.sum(errors**2, axis=1), floors))[:, None]
    strength = np.abs(unit @ unit.T)
    np.fill_diagonal(strength, 0.0)
    error = 1 / math.sqrt(max(n - 3, 1))
    support = strength > math.tanh(threshold * error)
    support |= (strength > math.tanh(1.5 * error)) & (_shared_neighbours(support) >= 2)
    for j in np.flatnonzero(support.sum(axis=1) > n // 4):
        support[j, np.argsort(-strength[j], kind="stable")[n // 4 :]] = False
    return support & support.T


def loading_cost(rank: int, q: int, n: int, degree: float = 0.0) -> float:
    """The penalty on `rank` factors, in log likelihood: 1.05 a free loading and 10 a factor.

    It grows like log n beyond 50 rows, and as the `degree` neighbours of a mean variable use up rows.
    """
    return (1.05 * (rank * q - rank * (rank - 1) / 2) + 10.0 * rank) * max(1.0, math.log(n, 50)) * n / (n - degree)


def _support_cost(support: Mask, n: int) -> float:
    """The penalty on a support: 1.5 a pair and 1 for each merger of components, growing like log n beyond 50 rows.

    A pair inside a large, nearly complete block costs half, since the block's other pairs all but imply it.
    """
    shared, degrees = _shared_neighbours(support), support.sum(axis=1)
    in_block = support & (shared >= 5) & (shared + 2 >= 0.8 * (np.add.outer(degrees, degrees) - shared))
    mergers = len(support) - connected_components(support)[0]
    return float(1.5 * support.sum() / 2 - 0.75 * in_block.sum() / 2 + mergers) * (1 + max(0, math.log(n / 50) / 2))


def penalty(rank: int, residual: Array, n: int) -> float:
    """What `rank` factors and the pairs of this S cost, in log likelihood."""
    support, q = off_diagonal_support(residual), len(residual)
    return loading_cost(rank, q, n, support.sum() / q) + _support_cost(support, n)


def decompose(data: Data, rank: int, residual: Array | None = None, least_z: float = 3.0) -> Decomposition:
    """Fit `rank` factors and a sparse S by EM, choosing the support of S anew at each step.

    S begins at `residual`, or else diagonal. A pair needs a Fisher z of `least_z`.
    """
    root = data.columns / math.sqrt(data.n)
    q, variances = len(root), np.sum(root**2, axis=1)
    floors, score = LEAST_SHARE * variances, -math.inf
    residual = np.diag(variances) if residual is None else residual
    threshold = max(least_z, math.sqrt(2 * math.log(q)))  # keeps chance pairs from linking up at large q
    precision, log_det = invert_any_size(residual)
    for step in range(EM_STEPS + 1):
        # The best loadings given S lie along the leading generalised eigenvectors of (sample covariance, S).
        values, vectors = np.linalg.eigh(root.T @ precision @ root)
        leading, vectors = np.maximum(values[::-1][:rank], 1.0), vectors[:, ::-1][:, :rank]
        directions = root @ vectors
        misfit = log_det + values.sum() + np.sum(np.log(leading) + 1.0 - leading)
        previous, score = score, -0.5 * data.n * misfit - penalty(rank, residual, data.n)
        if step == EM_STEPS or abs(score - previous) < 0.05:
            break
        errors = root - (directions * (1.0 - leading**-0.5)) @ vectors.T
        refitted = residual.copy()
        refit(refitted, precision, errors, _strong_pairs(errors, data.n, floors, threshold), floors)
        refitted += np.diag(floors)  # keeps S away from singular when variables are collinear
        precision, log_det = invert_any_size(refitted)
        if not math.isfinite(log_det):
            break
        residual = refitted
    loadings = np.zeros((rank, q))
    loadings[: len(leading)] = (directions * np.sqrt(1.0 - 1.0 / leading)).T
    return Decomposition(loadings, residual, float(score))


def has_diverged(found: Decomposition, data: Data) -> bool:
    """Whether a residual variance is far above its variable's own, as collinear variables can leave it."""
    return bool((np.diag(found.residual) > 2 * np.diag(data.scatter) / data.n).any())


def blur(data: Data) -> Data:
    """The data with a little variance added to each variable alone, so that none are collinear."""
    return data._replace(columns=np.hstack([data.columns, np.diag(np.sqrt(LEAST_SHARE * np.diag(data.scatter)))]))
