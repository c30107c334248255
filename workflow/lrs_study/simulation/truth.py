"""The truth behind a replicate: as q x q matrices, or above `MAX_DENSE_Q` variables as loadings and a sparse matrix."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
lazy from scipy import sparse
lazy from scipy.sparse.linalg import splu

from lrs.core.types import Array, Indices, Mask

MAX_DENSE_Q = 5_000  # above it, a truth is factored

_MAX_BLOCK_ENTRIES = 4_000_000


@dataclass(frozen=True, eq=False)
class Truth:
    """Sigma = L + S, and the pairs that are not zero in S and in its inverse. The supports' diagonals are false."""

    low_rank: Array
    residual: Array
    rank: int
    covariance_support: Mask
    precision_support: Mask

    @property
    def covariance(self) -> Array:
        return self.low_rank + self.residual

    @property
    def moments(self) -> tuple[Array, float]:
        """The variances, and the sum of the squares of all entries of Sigma."""
        return np.diag(self.covariance), float(np.sum(self.covariance**2))

    @property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.covariance)[1])

    def iter_column_blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield all of Sigma as one block of columns, after the slice that it covers."""
        yield slice(None), self.covariance

    def pair_count(self, graph: str) -> int:
        """Return the number of nonzero pairs in S if `graph` is "covariance", or in its inverse if "precision"."""
        return int(getattr(self, f"{graph}_support").sum()) // 2

    def has_pairs(self, graph: str, first: Indices, second: Indices) -> Mask:
        """Return whether each pair of `first` and `second` is among those that `pair_count` counts for `graph`."""
        return np.asarray(getattr(self, f"{graph}_support")[first, second])

    def to_arrays(self) -> dict[str, Any]:
        """Return the arrays to store."""
        return vars(self)

    def draw_gaussian_rows(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` rows with mean zero and this covariance."""
        return draw_gaussian_rows(self.covariance, n, rng)


def draw_gaussian_rows(covariance: Array, n: int, rng: np.random.Generator) -> Array:
    """Return `n` rows with mean zero and `covariance`."""
    return rng.standard_normal((n, len(covariance))) @ np.linalg.cholesky(covariance).T


def label_components(q: int, first: Indices, second: Indices) -> Indices:
    """Return for each of `q` variables the lowest index connected to it by the edges from `first` to `second`."""
    labels = np.arange(q)
    while (labels[first] != labels[second]).any():
        np.minimum.at(labels, np.maximum(labels[first], labels[second]), np.minimum(labels[first], labels[second]))
        while (labels != labels[labels]).any():
            labels = labels[labels]
    return labels


def find_ancestors(q: int, arrows: Indices) -> Any:
    """Return a sparse `q` x `q` mask whose row j marks j and its ancestors. `arrows` has parents above children.

    Two variables of a DAG covary only if their rows overlap. Two parents of one child need not, although the precision
    joins them.
    """
    parent, child = arrows
    reachable = sparse.eye_array(q, dtype=bool) + sparse.csr_array((np.ones(len(child), bool), (child, parent)), (q, q))
    while (extended := reachable @ reachable).nnz > reachable.nnz:
        reachable = extended
    return sparse.csr_array(reachable)


def _factorize(matrix: Any) -> Any:
    """Return a sparse LU of `matrix` without pivoting. If positive definite it is L D L', with D on U's diagonal."""
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def is_sparse_positive_definite(matrix: Any, tolerance: float = 1e-8) -> bool:
    """Return whether the smallest eigenvalue of the sparse symmetric `matrix` exceeds `tolerance`."""
    try:
        factorization = _factorize(matrix - tolerance * sparse.eye_array(matrix.shape[0]))
    except RuntimeError:  # it is singular
        return False
    return bool(np.array_equal(factorization.perm_r, factorization.perm_c) and (factorization.U.diagonal() > 0).all())


@dataclass(frozen=True, eq=False)
class FactoredTruth:
    """Sigma = F F' + S. `matrix` is S if `sparse_in` is "covariance", and its inverse if that is "precision".

    It has the interface of `Truth` that the metrics use.
    """

    loadings: Array
    matrix: Any
    sparse_in: str
    arrows: Indices | None = None  # parents above children, if `matrix` is the precision of a DAG

    @property
    def q(self) -> int:
        """The number of variables."""
        return len(self.loadings)

    @property
    def rank(self) -> int:
        """The number of factors."""
        return int(self.loadings.shape[1])

    @cached_property
    def _factorization(self) -> Any:
        return _factorize(self.matrix)

    @cached_property
    def _sources(self) -> Any:
        """Rows that overlap where the inverse of `matrix` is not zero: a variable's ancestors, or its component."""
        if self.arrows is not None:
            return find_ancestors(self.q, self.arrows)
        labels = label_components(self.q, *self.matrix.nonzero())
        return sparse.csr_array((np.ones(self.q, bool), (np.arange(self.q), labels)), (self.q, self.q))

    def columns(self, indices: Indices) -> Array:
        """Return the columns `indices` of Sigma."""
        if self.sparse_in == "covariance":
            residual = self.matrix[indices].toarray().T
        else:
            residual = self._factorization.solve(np.equal.outer(np.arange(self.q), indices).astype(float))
        return np.asarray(self.loadings @ self.loadings[indices].T + residual)

    def iter_column_blocks(self) -> Iterator[tuple[slice, Array]]:
        """Yield all of Sigma in blocks of columns, each after the slice that it covers."""
        width = max(1, _MAX_BLOCK_ENTRIES // self.q)
        for start in range(0, self.q, width):
            yield (block := slice(start, start + width)), self.columns(np.arange(self.q)[block])

    @cached_property
    def log_determinant(self) -> float:
        """The log determinant of Sigma, by the matrix determinant lemma."""
        inverted = self.sparse_in == "precision"
        weighted = self.matrix @ self.loadings if inverted else self._factorization.solve(self.loadings)
        residual_term = np.log(self._factorization.U.diagonal()).sum() * (-1 if inverted else 1)
        return float(residual_term + np.linalg.slogdet(np.eye(self.rank) + self.loadings.T @ weighted)[1])

    @cached_property
    def moments(self) -> tuple[Array, float]:
        """The variances, and the sum of the squares of all entries of Sigma."""
        variances, squares = np.empty(self.q), 0.0
        for block, columns in self.iter_column_blocks():
            variances[block], squares = np.diag(columns[block]), squares + float(np.vdot(columns, columns))
        return variances, squares

    def pair_count(self, graph: str) -> int:
        """Return the number of nonzero pairs in S if `graph` is "covariance", or in its inverse if "precision"."""
        if graph == self.sparse_in:
            return int(self.matrix.nnz - self.q) // 2
        if self.arrows is None:
            sizes = np.bincount(self._sources.indices)
            return int(sizes @ (sizes - 1)) // 2
        width, columns = max(1, _MAX_BLOCK_ENTRIES // self.q), sparse.csr_array(self._sources.T)
        overlaps = sum((self._sources[start : start + width] @ columns).nnz for start in range(0, self.q, width))
        return int(overlaps - self.q) // 2

    def has_pairs(self, graph: str, first: Indices, second: Indices) -> Mask:
        """Return whether each pair of `first` and `second` is among those that `pair_count` counts for `graph`."""
        if graph == self.sparse_in and len(first):
            return np.asarray(self.matrix[first, second] != 0)
        return np.asarray((self._sources[first] * self._sources[second]).sum(axis=1) > 0)

    def draw_gaussian_rows(self, n: int, rng: np.random.Generator) -> Array:
        """Return `n` rows with mean zero and this covariance."""
        scores, noise = np.hsplit(rng.standard_normal((n, self.rank + self.q)), [self.rank])
        factorization = self._factorization
        residuals = (factorization.L @ (np.sqrt(factorization.U.diagonal())[:, None] * noise.T))[factorization.perm_c]
        # These have the covariance `matrix`. Multiplying by its inverse gives them that inverse as their covariance.
        return np.asarray(
            scores @ self.loadings.T
            + (factorization.solve(residuals) if self.sparse_in == "precision" else residuals).T
        )

    def to_arrays(self) -> dict[str, Any]:
        """Return the arrays to store."""
        upper = sparse.triu(self.matrix, format="coo")
        stored = {"loadings": self.loadings, "sparse_in": self.sparse_in, "pairs": upper.coords, "entries": upper.data}
        return stored if self.arrows is None else stored | {"arrows": self.arrows}

    @classmethod
    def from_arrays(
        cls, loadings: Array, pairs: Indices, entries: Array, sparse_in: Any, arrows: Indices | None = None
    ) -> FactoredTruth:
        """Return the truth for which `to_arrays` gave these arguments."""
        upper = sparse.csr_array((entries, tuple(pairs)), shape=(len(loadings),) * 2)
        return cls(loadings, sparse.csr_array(upper + sparse.triu(upper, 1).T), str(sparse_in), arrows)
