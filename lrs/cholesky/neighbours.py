"""Each variable's most correlated others.

The search is the only step of a fit whose time is quadratic in q. It holds one tile of the correlations at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lrs.cholesky.model import Positions
from lrs.cholesky.workers import BLOCK, Workers
from lrs.core.numerics.compiler import inner, kernel
from lrs.core.types import Array

Singles = NDArray[np.float32]

_TILE, _PIECE = 512, 1_024  # variables
_DEAR_Q = 5_000  # above this a search costs as much as dozens of iterations, so it is not repeated needlessly
_LEAST_KEPT = 0.85  # of the mean correlation with the neighbours that a search found, if they are to serve again


class Search(NamedTuple):
    """What a search among all pairs found."""

    neighbours: Positions
    mean_strength: float


@inner
def _offer(neighbours: Positions, strengths: Singles, weakest: Singles, j: int, k: int, strength: float) -> None:
    """Make k a neighbour of j, if it is stronger than the weakest."""
    if strength > weakest[j]:
        place = neighbours.shape[1] - 1
        while place > 0 and strengths[j, place - 1] < strength:
            strengths[j, place], neighbours[j, place] = strengths[j, place - 1], neighbours[j, place - 1]
            place -= 1
        strengths[j, place], neighbours[j, place] = strength, k
        weakest[j] = strengths[j, neighbours.shape[1] - 1]


@kernel
def _compare_pieces(
    unit: Singles, one: int, other: int, neighbours: Positions, strengths: Singles, weakest: Singles
) -> None:
    """Offer each pair j < k of these two pieces to both its ends.

    Few pairs matter to either end. They are flagged in a loop that the compiler can vectorise, and the flags are then
    read eight at a time.
    """
    flags = np.zeros(_TILE, np.bool_)
    words = flags.view(np.uint64)
    for first in range(one * _PIECE, min((one + 1) * _PIECE, len(unit)), BLOCK):
        for start in range(other * _PIECE, min((other + 1) * _PIECE, len(unit)), _TILE):
            tile, bars = np.dot(unit[first : first + BLOCK], unit[start : start + _TILE].T), weakest[start:]
            flags[:] = False
            for j in range(first, first + len(tile)):
                row, bar = tile[j - first], weakest[j]
                for i in range(len(row)):
                    flags[i] = (abs(row[i]) > bar) | (abs(row[i]) > bars[i])
                for word in range(len(words)):
                    if words[word]:
                        for i in range(8 * word, 8 * word + 8):
                            if flags[i] and start + i > j:
                                _offer(neighbours, strengths, weakest, j, start + i, abs(row[i]))
                                _offer(neighbours, strengths, weakest, start + i, j, abs(row[i]))


def _search(unit: Singles, count: int, workers: Workers) -> tuple[Positions, Singles]:
    """In one round, the numbers of two pieces that meet have the same sum, so no two threads write to one piece."""
    q, pieces = len(unit), -(-len(unit) // _PIECE)
    neighbours, strengths = np.zeros((q, count), np.int32), np.full((q, count), -1.0, np.float32)
    weakest = np.full(q, -1.0, np.float32)

    def run_round(total: int) -> None:
        meetings = [(one, other) for one in range(pieces) if (other := (total - one) % pieces) >= one]
        workers.map(lambda k: _compare_pieces(unit, *meetings[k], neighbours, strengths, weakest), len(meetings))

    for total in range(pieces):
        run_round(total)
    return neighbours, strengths


def _ranked_again(unit: Singles, known: Positions, workers: Workers) -> tuple[Positions, Singles]:
    neighbours, strengths = np.empty_like(known), np.empty(known.shape, np.float32)

    def rank(first: int, stop: int) -> None:
        sizes = np.abs(unit[known[first:stop]] @ unit[first:stop, :, None])[..., 0]
        order = np.argsort(-sizes, axis=1, kind="stable")
        neighbours[first:stop] = np.take_along_axis(known[first:stop], order, axis=1)
        strengths[first:stop] = np.take_along_axis(sizes, order, axis=1)

    workers.over_variables(rank, len(unit))
    return neighbours, strengths


def strongest_neighbours(
    errors: Array, count: int, workers: Workers, last: Search | None = None
) -> tuple[Positions, Singles, Search]:
    """For each row of `errors`, the `count` most correlated others, strongest first; each |r|; and their search.

    At large q, the neighbours of the `last` search are only ranked again if the errors have hardly changed since. Most
    of them owe their place to chance, so any real change in the errors shows as a fall in their correlations.
    """
    q, lengths = len(errors), np.sqrt(np.einsum("ji,ji->j", errors, errors))
    unit = np.divide(errors, np.maximum(lengths, 1e-300)[:, None], out=np.empty(errors.shape, np.float32))
    if last is not None and q > _DEAR_Q and count <= last.neighbours.shape[1]:
        neighbours, strengths = _ranked_again(unit, last.neighbours, workers)
        if strengths.mean() > _LEAST_KEPT * last.mean_strength:
            return neighbours[:, :count], strengths[:, :count], last
    neighbours, strengths = _search(unit, min(count, q - 1), workers)
    return neighbours, strengths, Search(neighbours, float(strengths.mean()))
