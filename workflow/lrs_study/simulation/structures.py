"""The kinds of L and S. Each builder takes `q`, `rng` and the keys that its `kind` has in config."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
lazy import networkx as nx
lazy from scipy import sparse
lazy from scipy.sparse.linalg import eigsh

from lrs.core.errors import InputError
from lrs.core.types import Array, Indices, Mask
from lrs_study.simulation.truth import MAX_DENSE_Q, find_ancestors, label_components

Generator = np.random.Generator
# Relative size below which an eigenvalue or a partial correlation of a user's matrix counts as rounding error.
ROUNDING_TOLERANCE = 1e-8
_CANCELLATION_TOLERANCE = 1e-9
_MIN_RANDOM_EIGENVALUE = 0.1


def build_part[Built](kinds: Mapping[str, Callable[..., Built]], part: dict[str, Any], q: int, rng: Generator) -> Built:
    """Return the matrices that `part` of a recipe describes at `q`, using its builder in `kinds`."""
    return kinds[part["kind"]](q, rng, **{key: value for key, value in part.items() if key != "kind"})


# Each low-rank part is given as q x rank loadings.


def build_no_factors(q: int, rng: Generator) -> Array:
    return np.zeros((q, 0))


def build_orthonormal(q: int, rng: Generator, variances: list[float]) -> Array:
    """Return random orthogonal loadings whose squared norms are `variances`."""
    directions, _ = np.linalg.qr(rng.standard_normal((q, len(variances))))
    return directions * np.sqrt(variances)


def build_constant(q: int, rng: Generator, value: float, negative: float) -> Array:
    """Return one factor with loadings sqrt(`value`), of which the fraction `negative` have a minus sign."""
    signs = np.where(rng.permutation(q) < round(negative * q), -1.0, 1.0)
    return np.sqrt(value) * signs[:, None]


def build_disjoint(q: int, rng: Generator, variances: list[float]) -> Array:
    """Return loadings with squared norms `variances`, each factor on a separate range of variables."""
    rank = len(variances)
    directions = np.zeros((q, rank))
    directions[np.arange(q), np.arange(q) * rank // q] = rng.standard_normal(q)
    return directions / np.linalg.norm(directions, axis=0) * np.sqrt(variances)


def factorize_low_rank(q: int, rng: Generator, matrix: Array, tolerance: float) -> Array:
    """Return the loadings of `matrix`, without eigenvalues below `tolerance` times the largest."""
    values, vectors = np.linalg.eigh(matrix)
    is_retained = values > tolerance * values[-1]
    return vectors[:, is_retained] * np.sqrt(values[is_retained])


LOW_RANK: dict[str, Callable[..., Array]] = {
    "none": build_no_factors,
    "orthonormal": build_orthonormal,
    "constant": build_constant,
    "disjoint": build_disjoint,
    "file": factorize_low_rank,
}


def _clear_diagonal(mask: Mask) -> Mask:
    return mask & ~np.eye(len(mask), dtype=bool)


@dataclass(frozen=True, eq=False)
class DenseResidual:
    """S, and the pairs that are not zero in S and in its inverse. All are q x q."""

    covariance: Array
    covariance_support: Mask
    precision_support: Mask


@dataclass(frozen=True, eq=False)
class SparseResidual:
    """The entries of S or of its inverse. It has the fields of a `DenseResidual` too, which are built when read."""

    sparse_in: str  # "covariance" or "precision"
    diagonal: Array
    pairs: Indices  # 2 x count, each pair once
    values: Array | float
    closed_form: Callable[[], Array] | None = None  # gives S, where that is more exact than inverting
    arrows: Indices | None = None  # 2 x count, parents above children, if this is the precision of a DAG

    def matrix(self) -> Any:
        """Return the entries as a sparse q x q array."""
        values = np.broadcast_to(self.values, self.pairs.shape[1])
        half = sparse.csr_array((values, tuple(self.pairs.astype(np.int32))), shape=(len(self.diagonal),) * 2)
        return sparse.csr_array(half + half.T + sparse.diags_array(self.diagonal))

    @cached_property
    def _dense(self) -> Array:
        dense, (first, second) = np.diag(self.diagonal), self.pairs
        dense[first, second] = dense[second, first] = self.values
        return dense

    @cached_property
    def _reachability(self) -> Mask:
        """The inverse of a sparse matrix is not zero wherever a path joins two variables, unless it is a DAG's."""
        if self.arrows is not None:
            ancestors = find_ancestors(len(self.diagonal), self.arrows)
            return np.asarray((ancestors @ ancestors.T).toarray())
        labels = label_components(len(self.diagonal), *np.nonzero(self._dense))
        return np.asarray(labels[:, None] == labels)

    @cached_property
    def _inverse_support(self) -> Mask:
        """Paths of equal weight can cancel. Such an entry is rounding error, until the weights are made unequal."""
        jitter = np.random.default_rng(0).uniform(0.99, 1, self._dense.shape)
        np.fill_diagonal(jitter, 1)
        exact, generic = (np.abs(np.linalg.inv(self._dense * factor)) for factor in (1, (jitter + jitter.T) / 2))
        cancels = exact < _CANCELLATION_TOLERANCE * generic
        return self._reachability & ~(cancels & cancels.T)

    @property
    def covariance(self) -> Array:
        if self.closed_form or self.sparse_in == "covariance":
            return self.closed_form() if self.closed_form else self._dense
        inverse = np.linalg.inv(self._dense)
        return np.asarray((inverse + inverse.T) / 2 * self._reachability)

    @property
    def covariance_support(self) -> Mask:
        return _clear_diagonal(self._dense != 0 if self.sparse_in == "covariance" else self._inverse_support)

    @property
    def precision_support(self) -> Mask:
        return _clear_diagonal(self._dense != 0 if self.sparse_in == "precision" else self._inverse_support)


def build_dense_residual(q: int, rng: Generator, matrix: Array, tolerance: float = ROUNDING_TOLERANCE) -> DenseResidual:
    """Return `matrix` as a residual. A partial correlation up to `tolerance` counts as zero."""
    precision = np.linalg.inv(matrix)
    scale = np.sqrt(np.abs(np.diag(precision)))
    partial = np.abs(precision + precision.T) / (2 * np.outer(scale, scale))
    return DenseResidual(matrix, _clear_diagonal(matrix != 0), _clear_diagonal(partial > tolerance))


def _validate_sparsity(
    q: int, key: str, count: float, limit: int = 20_000_000, unit: str = "entries that are not zero"
) -> None:
    """Raise `InputError` naming `key` if `q` needs a sparse Cholesky factor and `count` exceeds `limit`."""
    if q > MAX_DENSE_Q and count > limit:
        raise InputError(
            f"{key} gives {count:,.0f} {unit}, but above {MAX_DENSE_Q:,} variables S must be sparse enough to factor, "
            f"and at q = {q} the limit is {limit:,}; make it smaller"
        )


def _deduplicate_pairs(q: int, pairs: Any) -> Indices:
    """Return the distinct `pairs` of `q` variables as a 2 x count array, without loops."""
    first, second = np.sort(np.reshape(pairs, (-1, 2)).astype(int), axis=1).T
    return np.array(np.divmod(np.unique((first * q + second)[first != second]), q))


def _list_block_pairs(q: int, size: int) -> Indices:
    _validate_sparsity(q, "size", q * size)
    pairs = (np.arange(0, q, size)[:, None] + np.array(np.triu_indices(min(size, q), 1))[:, None]).reshape(2, -1)
    return pairs[:, pairs[1] < q]


def build_identity(q: int, rng: Generator) -> SparseResidual:
    return build_blocks(q, rng, 1, 0.0)


def build_blocks(q: int, rng: Generator, size: int, correlation: float) -> SparseResidual:
    """Return S with equal `correlation` within blocks of `size` variables."""
    return SparseResidual("covariance", np.ones(q), _list_block_pairs(q, size), correlation)


def build_banded(q: int, rng: Generator, correlations: list[float]) -> SparseResidual:
    """Return S with `correlations` at lags 1, 2, ..., and zero beyond."""
    by_lag = np.array([1.0, *correlations][:q])
    _validate_sparsity(q, "correlations", q * (2 * len(by_lag) - 1))
    pairs = np.hstack([[np.arange(q - lag), np.arange(lag, q)] for lag in range(len(by_lag))])[:, q:]
    return SparseResidual("covariance", np.ones(q), pairs, by_lag[pairs[1] - pairs[0]])


def build_ar1(q: int, rng: Generator, correlation: float) -> SparseResidual:
    """Return S with `correlation` to the power of the lag."""
    indices, scale = np.arange(q), 1 / (1 - correlation**2)
    diagonal = scale * np.where((indices > 0) & (indices < q - 1), 1 + correlation**2, 1.0)
    chain = SparseResidual("precision", diagonal, np.array([indices[:-1], indices[1:]]), -correlation * scale)
    return replace(chain, closed_form=lambda: correlation ** np.abs(indices[:, None] - indices).astype(float))


def _build_graph(q: int, rng: Generator, pairs: Indices, weight: Any, negative: float = 0.0) -> SparseResidual:
    """Return the precision I + `weight` A on `pairs`. Each edge changes sign with probability `negative`."""
    signs = np.where(rng.random(pairs.shape[1]) < negative, -1.0, 1.0) if negative else 1.0
    return SparseResidual("precision", np.ones(q), pairs, weight * signs)


def build_edge_list(q: int, rng: Generator, weight: float, edges: Any, negative: float = 0.0) -> SparseResidual:
    """Return the graph of `edges`, whose variables are numbered from 1."""
    return _build_graph(q, rng, _deduplicate_pairs(q, np.array(edges) - 1), weight, negative)


def list_clique_ring_edges(q: int, size: int) -> list[tuple[int, int]]:
    """Return the edges of a ring of cliques of `size` variables, in which neighbours share a variable."""
    _validate_sparsity(q, "size", q * (size + 1))
    cliques = ([(start + offset) % q + 1 for offset in range(size)] for start in range(0, q, size - 1))
    return [pair for clique in cliques for pair in combinations(clique, 2)]


def build_clique_ring(q: int, rng: Generator, weight: float, size: int) -> SparseResidual:
    return build_edge_list(q, rng, weight, list_clique_ring_edges(q, size))


def build_cycle(q: int, rng: Generator, weight: float) -> SparseResidual:
    return build_clique_ring(q, rng, weight, size=2)


def list_grid_edges(q: int, rows: int) -> list[tuple[int, int]]:
    """Return the edges of a lattice with `rows` rows, whose variables are numbered row by row."""
    columns = q // rows
    return [(j, j + 1) for j in range(1, q) if j % columns] + [(j, j + columns) for j in range(1, q - columns + 1)]


def build_grid(q: int, rng: Generator, weight: float, rows: int, negative: float = 0.0) -> SparseResidual:
    return build_edge_list(q, rng, weight, list_grid_edges(q, rows), negative)


def build_random_graph(
    q: int, rng: Generator, weight: float, probability: float, negative: float = 0.0
) -> SparseResidual:
    """Return a graph with independent edges of `probability`. The diagonal is raised if `weight` is too large."""
    _validate_sparsity(q, "probability", probability * q * (q - 1) / 2, q // 2 + 10_000, "edges")
    if q <= MAX_DENSE_Q:
        upper = np.triu(rng.random((q, q)) < probability, 1)
        graph, weights = _build_graph(q, rng, np.argwhere(upper).T, weight, negative), weight * (upper | upper.T)
        weights[upper] = weights.T[upper] = graph.values
        min_eigenvalue = np.linalg.eigvalsh(weights)[0]
    else:
        # Pairs arrive as a Poisson process, which has reached each with this probability, independently.
        count_rng, pairs_rng = rng.spawn(2)
        count = count_rng.poisson(-np.log1p(-probability) * q**2 / 2)
        graph = _build_graph(q, rng, _deduplicate_pairs(q, pairs_rng.integers(q, size=(count, 2))), weight, negative)
        weights, start = replace(graph, diagonal=np.zeros(q)).matrix(), np.random.default_rng(0).standard_normal(q)
        min_eigenvalue = eigsh(weights, 1, which="SA", v0=start, return_eigenvectors=False)[0] if weights.nnz else 0.0
    return replace(graph, diagonal=np.full(q, max(1.0, _MIN_RANDOM_EIGENVALUE - min_eigenvalue)))


def _draw_weights(rng: Generator, count: int) -> Array:
    return np.asarray(rng.uniform(0.4, 1.0, count) * rng.choice([-1.0, 1.0], count))


def _build_weighted_graph(q: int, rng: Generator, pairs: Indices, weight: float) -> SparseResidual:
    """Return a precision with random weights on `pairs`.

    Dividing by the square roots of the weighted degrees keeps every eigenvalue above 1 - `weight`.
    """
    weights = _draw_weights(rng, pairs.shape[1])
    degrees = np.bincount(pairs.ravel(), np.tile(np.abs(weights), 2), q)
    return _build_graph(q, rng, pairs, weight * weights / np.sqrt(degrees[pairs].prod(axis=0)))


def build_scale_free(q: int, rng: Generator, weight: float, links: int) -> SparseResidual:
    """Return a preferential attachment graph (Barabasi and Albert 1999) with `links` edges for each new variable."""
    _validate_sparsity(q, "links", q * links, q + 20_000, "edges")
    edges = nx.barabasi_albert_graph(q, links, int(rng.integers(2**32))).edges
    return _build_weighted_graph(q, rng, _deduplicate_pairs(q, list(edges)), weight)


def build_clustered(q: int, rng: Generator, weight: float, size: int, probability: float) -> SparseResidual:
    """Return a graph with independent edges of `probability` within clusters of `size` variables."""
    pairs = _list_block_pairs(q, size)
    return _build_weighted_graph(q, rng, pairs[:, rng.random(pairs.shape[1]) < probability], weight)


def build_random_dag(q: int, rng: Generator, weight: float, parents: float) -> SparseResidual:
    """Return the precision of a DAG in which each variable has about `parents` parents and unit noise."""
    _validate_sparsity(q, "parents", q * parents, q // 2 + 10_000, "arrows")
    parent, child = _deduplicate_pairs(q, rng.integers(q, size=(round(q * parents), 2)))
    slopes = weight * _draw_weights(rng, len(child)) / np.sqrt(np.bincount(child)[child])
    cholesky_factor = sparse.eye_array(q) - sparse.csr_array((slopes, (child, parent)), shape=(q, q))
    precision = cholesky_factor.T @ cholesky_factor
    upper = sparse.triu(precision, 1, format="coo")
    arrows = np.array([parent, child])[:, slopes != 0]
    return SparseResidual("precision", precision.diagonal(), np.array(upper.coords), upper.data, arrows=arrows)


RESIDUAL: dict[str, Any] = {
    "identity": build_identity,
    "blocks": build_blocks,
    "banded": build_banded,
    "ar1": build_ar1,
    "cycle": build_cycle,
    "grid": build_grid,
    "clique_ring": build_clique_ring,
    "random_graph": build_random_graph,
    "scale_free": build_scale_free,
    "clustered": build_clustered,
    "random_dag": build_random_dag,
    "edges": build_edge_list,
    "file": build_dense_residual,
}
