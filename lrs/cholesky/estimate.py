"""The point estimate of the covariance, as factors and a sparse Cholesky factor."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, solve_triangular
from scipy.sparse import csc_array, csr_array, diags_array, eye_array

from lrs.cholesky.chain import CholeskyChain
from lrs.cholesky.widening import towards_diagonal
from lrs.core.types import Array, Indices

_STORED_DRAWS = 50
_LEAST_INCLUSION = 0.05  # a parent that is rarer than this is left out of the mean, to keep it sparse


class Draw(NamedTuple):
    """One draw of the covariance of the rows: loadings' loadings + inv(W'W)."""

    loadings: Array
    whitener: csc_array
    noise: Array

    def get_regressions(self) -> csr_array:
        """Return B, where W = inv(sqrt(D)) (I - B) and `noise` is the diagonal of D."""
        regressions = csr_array(-diags_array(np.sqrt(self.noise)) @ self.whitener)
        regressions.setdiag(0.0)
        regressions.eliminate_zeros()
        return regressions


class Parts(NamedTuple):
    """The fields of a `FactoredFit` that hold its covariance."""

    factors: Array
    regressions: csr_array
    noise: Array
    order: Indices
    entry_sd: Array | None = None


def _leading(gram: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues, falling, and their vectors."""
    if count == 0:
        return np.zeros(0), np.zeros((len(gram), 0))
    values, vectors = eigh(gram, subset_by_index=(len(gram) - count, len(gram) - 1))
    return np.maximum(values[::-1], 0.0), vectors[:, ::-1]


def _signed(factors: Array) -> Array:
    return np.ascontiguousarray(factors * np.where(factors.sum(axis=0) < 0, -1.0, 1.0))


class ExactMean:
    """The posterior mean itself, with each entry's standard deviation. It needs q x q sums, so it is for small q."""

    def __init__(self, q: int) -> None:
        self._low_rank, self._total, self._squares = np.zeros((3, q, q))
        self._count = self._factors = 0

    def add(self, draw: Draw) -> None:
        low_rank, root = draw.loadings.T @ draw.loadings, np.linalg.inv(draw.whitener.toarray())
        covariance = low_rank + root @ root.T
        self._low_rank += low_rank
        self._total += covariance
        self._squares += covariance**2
        self._count += 1
        self._factors = max(self._factors, len(draw.loadings))

    def parts(self, last: CholeskyChain, widening: float) -> Parts:
        """L is the leading part of its mean. The rest of that mean is spread over all directions, and goes to S."""
        mean, q = self._total / self._count, last.q
        values, vectors = _leading(self._low_rank / self._count, self._factors)
        factors = _signed(vectors * np.sqrt(values))
        lower = np.linalg.cholesky(
            towards_diagonal(mean - factors @ factors.T, widening) + np.diag(1e-12 * np.diag(mean))
        )
        regressions = -np.tril(solve_triangular(lower / np.diag(lower), np.eye(q), lower=True), -1)
        spread = np.sqrt(np.maximum(self._squares / self._count - mean**2, 0.0))
        return Parts(factors, csr_array(regressions), np.diag(lower) ** 2, np.arange(q), spread[np.tril_indices(q)])


class FactoredMean:
    """The mean B and the leading part of the mean L, with d raised by the posterior spread that those leave out."""

    def __init__(self, expected: int) -> None:
        self._spacing, self._seen = max(1, expected // _STORED_DRAWS), 0
        self._loadings: list[Array] = []
        self._regressions: list[csr_array] = []
        self._noise: Array | float = 0.0

    def add(self, draw: Draw) -> None:
        if self._seen % self._spacing == 0:
            self._regressions.append(draw.get_regressions())
            self._loadings.append(draw.loadings.astype(np.float32))
            self._noise += draw.noise
        self._seen += 1

    def parts(self, last: CholeskyChain) -> Parts:
        """Given the mean B, each d is the posterior mean variance of what B and the kept factors do not explain."""
        count, errors = len(self._loadings), last.errors * np.mean(1 / last.rows.weights) ** 0.5
        shares = sum(draw.astype(bool).astype(float) for draw in self._regressions) / count
        mean = csr_array(sum(self._regressions) * (shares >= _LEAST_INCLUSION) / count)
        filtering = eye_array(last.q) - mean

        stacked = np.concatenate(self._loadings)
        stacked /= np.float32(count**0.5)
        vectors = _leading((stacked @ stacked.T).astype(float), max(map(len, self._loadings)))[1]
        factors = _signed((stacked.T @ vectors.astype(np.float32)).astype(float))

        noise = self._noise / count
        for regressions in self._regressions:
            noise += np.sum(((regressions - mean) @ errors) ** 2, axis=1) / (last.rows.n * count)
        spread = sum(np.sum((filtering @ loadings.T) ** 2, axis=1) for loadings in self._loadings) / count
        noise += np.maximum(spread - np.sum((filtering @ factors) ** 2, axis=1), 0.0)
        return Parts(factors, mean, noise, last.screen.order.astype(np.intp))
