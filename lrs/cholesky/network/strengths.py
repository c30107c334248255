"""Each edge's strength, its partial correlation given the neighbours of both ends, with a 95% interval."""

import numpy as np
from scipy.sparse import csr_array
from scipy.special import logit, ndtr, ndtri

from lrs.cholesky.error_draws import ErrorDraws
from lrs.cholesky.network.errors import Errors, errors_of, pair_facts, unit_vectors
from lrs.core.types import Array, Indices

_TAIL = 0.025
_REACH = -ndtri(_TAIL)
_RIDGE = 1e-9  # keeps a variable that copies another from making a matrix singular
_ENTRIES_AT_ONCE = 1_000_000


def _given(ends: Indices, q: int) -> list[tuple[Indices, Indices]]:
    """The edges in batches of one size: their positions, and for each its two ends and then their other neighbours."""
    upper = csr_array((np.ones(len(ends), bool), tuple(ends.T)), shape=(q, q))
    graph = csr_array(upper + upper.T)
    around = graph[ends[:, 0]] + graph[ends[:, 1]]
    sizes, batches = np.diff(around.indptr), []
    for size in np.unique(sizes):
        edges = np.flatnonzero(sizes == size)
        members = around[edges].indices.reshape(-1, size)
        others = members[(members != ends[edges, :1]) & (members != ends[edges, 1:])].reshape(len(edges), size - 2)
        batches.append((edges, np.hstack([ends[edges], others])))
    return batches


def _fisher_z(vectors: Array, batches: list[tuple[Indices, Indices]]) -> Array:
    z = np.empty(sum(len(edges) for edges, _ in batches))
    for edges, members in batches:
        size = members.shape[1]
        step = max(_ENTRIES_AT_ONCE // (size * vectors.shape[1]), 1)
        for start in range(0, len(edges), step):
            rows = vectors[members[start : start + step, ::-1]]
            root = np.linalg.cholesky(rows @ rows.transpose(0, 2, 1) + _RIDGE * np.eye(size))
            z[edges[start : start + step]] = np.arcsinh(root[:, -1, -2] / root[:, -1, -1])
    return z


def _inner_limit(scores: Array, probabilities: Array) -> Array:
    """The limit that is nearer to zero, for estimates that lie `scores` standard errors from it.

    An edge that was only just found was probably helped by chance. So its score is taken as normal, given that it
    passed the score at which its probability would be one half. That moves the limit at most as far as zero.
    """
    needed = np.sqrt(np.maximum(scores**2 - 2 * logit(np.minimum(probabilities, 1.0)), 0.0))
    high = scores - _REACH
    low = np.minimum(high, 0.0)
    for _ in range(30):
        middle = (low + high) / 2
        too_low = ndtr(middle - scores) < _TAIL * (ndtr(middle - needed) + ndtr(-middle - needed))
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.asarray(low)


def strengths_of(ends: Indices, probabilities: Array, errors: Errors, draws: ErrorDraws) -> Array:
    """For the edges x 2 `ends`, all likelier than not, a 3 x edges array: the strengths and their two limits.

    Fisher's z has its usual variance, plus its variance among the draws of the factors and missing values (Rubin 1987).
    """
    if not len(ends):
        return np.zeros((3, 0))
    batches, given = _given(ends, len(errors.vectors)), np.empty(len(ends))
    for edges, members in batches:
        given[edges] = members.shape[1] - 2
    singles = (errors_of(draws.values, [draw])[0] for draw in draws.draws if draw.imputed is not None)
    each = [_fisher_z(unit_vectors([single]), batches) for single in singles]
    between = np.var(each, axis=0, ddof=1) if len(each) > 1 else 0.0
    complete, informed = (
        1 / np.maximum(errors.n * share - given - 2, 1) for share in (1, pair_facts(errors, ends).shares)
    )
    z, error = _fisher_z(errors.vectors, batches), np.sqrt(np.maximum(complete + between, informed))
    scores = np.abs(z) / error
    limits = np.copysign(error, z) * [_inner_limit(scores, probabilities), scores + _REACH]
    return np.asarray(np.tanh([z, limits.min(axis=0), limits.max(axis=0)]))
