"""The pairs that the sampler considers."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lrs.cholesky.neighbours import Search, strongest_neighbours
from lrs.cholesky.network.blocks import find_blocks
from lrs.cholesky.network.errors import Errors, PairFacts, pair_facts
from lrs.cholesky.workers import Workers
from lrs.core.types import Array, Indices, Mask

ALL_PAIRS_MAX_Q = 500
_FEWEST_SCREENED, _SCREENED_PAIRS = 12, 50_000  # a screen gives each variable this many, or all together that many
_MOST_LINKS = 24  # of each variable, from which blocks are found
_PIECES = 16  # of work for the threads
_NEARLY_COMPLETE = 0.9  # of a pair's rows; the few imputed values then do no harm
_LOOKALIKES, _LOOKALIKE_CORRELATION = 3, 0.4


class Candidates(NamedTuple):
    """Pairs j < k, in the order of their keys j q + k."""

    keys: Indices
    ends: Indices  # pairs x 2
    strengths: Array  # the size of each one's correlation
    shares: Array  # of the rows, which inform each
    incomplete: Mask
    centres: Array  # a pair's coefficient, if its block's correlations are equal; zero outside blocks
    block_noise: Array  # the variance that its block then leaves of either end


def _keys(first: NDArray[Any], second: NDArray[Any], q: int) -> Indices:
    return np.asarray(np.minimum(first, second).astype(np.intp) * q + np.maximum(first, second))


def look_up(keys: Indices, known: Indices, values: NDArray[Any]) -> NDArray[Any]:
    """The value of each key, given those of the sorted `known` keys. An unknown key has zero."""
    places = np.searchsorted(known, keys)
    return np.where(np.append(known, -1)[places] == keys, np.append(values, 0)[places], 0)


def _as_matrix(neighbours: NDArray[Any], strengths: NDArray[Any]) -> csr_array:
    q, count = neighbours.shape
    starts = np.arange(q + 1, dtype=np.int32) * count
    return csr_array((strengths.ravel().astype(float), neighbours.ravel().copy(), starts), shape=(q, q))


class PairFinder:
    """What the correlations of the errors say about the pairs, before any graph is drawn."""

    def __init__(self, errors: Errors, workers: Workers, search: Search | None = None) -> None:
        self._errors, self._workers, q = errors, workers, len(errors.vectors)
        self.q, self._count = q, max(_FEWEST_SCREENED, _SCREENED_PAIRS // q)
        neighbours, strengths, _ = strongest_neighbours(errors.vectors, max(self._count, _MOST_LINKS), workers, search)
        self._lookalikes = np.where(strengths > _LOOKALIKE_CORRELATION, neighbours, -1)[:, :_LOOKALIKES]
        nearest = _as_matrix(neighbours[:, :_MOST_LINKS], strengths[:, :_MOST_LINKS])

        ends, centres, noise = find_blocks(errors.vectors, errors.n * errors.observed.mean() ** 2, nearest)
        keys = _keys(ends[:, 0], ends[:, 1], q)
        order = np.argsort(keys)
        self._block_keys, self._centres, self._block_noise = keys[order], centres[order], noise[order]
        if q <= ALL_PAIRS_MAX_Q:
            self._first_keys = _keys(*np.triu_indices(q, 1), q)
        else:
            self._first_keys = np.concatenate([self._keys_of(neighbours[:, : self._count]), keys])

    def _keys_of(self, neighbours: NDArray[Any]) -> Indices:
        return _keys(np.arange(self.q)[:, None], neighbours, self.q).ravel()

    def candidates(self, residuals: Array | None = None, kept: Indices | None = None) -> Candidates:
        """The most correlated pairs, the `kept` keys, and the pairs whose q x n `residuals` are most correlated."""
        parts = [self._first_keys]
        if residuals is not None and kept is not None:
            parts += [self._keys_of(strongest_neighbours(residuals, self._count, self._workers)[0]), kept]
        keys = np.unique(np.concatenate(parts))
        ends = np.stack(np.divmod(keys, self.q), axis=1)
        pieces = np.array_split(ends, _PIECES)
        facts = PairFacts(*np.hstack(self._workers.map(lambda piece: pair_facts(self._errors, pieces[piece]), _PIECES)))
        informed = facts.shares > 0
        keys, ends, (observed, shares, strengths) = keys[informed], ends[informed], (part[informed] for part in facts)
        centres, noise = (look_up(keys, self._block_keys, values) for values in (self._centres, self._block_noise))
        return Candidates(keys, ends, strengths, shares, observed < _NEARLY_COMPLETE, centres, noise)

    def alternatives(self, candidates: Candidates, likely: Mask) -> Indices:
        """Rows of two candidates that share one end, and whose other ends are alike. One at least is `likely`."""
        pairs = np.flatnonzero(likely & (candidates.centres == 0))
        ends, count = candidates.ends[pairs], len(candidates.keys)
        others = self._lookalikes[ends[:, ::-1]]
        keys = np.where(others >= 0, _keys(ends[:, :, None], others, self.q), -2)
        places = look_up(keys, candidates.keys, np.arange(1, count + 1)) - 1
        found = np.unique(_keys(pairs[:, None, None], places, count)[places >= 0])
        return np.stack(np.divmod(found, max(count, 1)), axis=1)
