"""Choosing an order of the variables, and each one's candidate parents, from the correlations of the errors."""

import heapq
import math

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from lrs.cholesky.model import FAR, KINDS, NEAR, NEAREST, Positions, Screen
from lrs.cholesky.neighbours import Singles, strongest_neighbours
from lrs.cholesky.workers import Workers
from lrs.core.numerics.compiler import kernel
from lrs.core.types import Array

NEIGHBOURS = 48
CANDIDATES = 24


def _prim_order(neighbours: Positions, strengths: Singles, generator: np.random.Generator) -> Positions:
    """The order in which Prim's algorithm, from a random root, grows the tree of the strongest correlations.

    In a chain, a tree or a set of blocks, no variable then has two parents that are not themselves joined.
    """
    q, count = neighbours.shape
    offsets = np.arange(q + 1, dtype=np.int32) * count  # older SciPy takes no other indices
    lengths = csr_array((2.0 - strengths.ravel(), neighbours.ravel(), offsets), shape=(q, q))
    tree = minimum_spanning_tree(lengths)
    tree = (tree + tree.T).tocsr()
    starts, edges = tree.indptr.tolist(), list(zip(tree.data.tolist(), tree.indices.tolist(), strict=True))
    reached: dict[int, None] = {}
    for root in generator.permutation(q).tolist():
        frontier = [(0.0, root)]
        while frontier:
            variable = heapq.heappop(frontier)[1]
            if variable not in reached:
                reached[variable] = None
                for edge in edges[starts[variable] : starts[variable + 1]]:
                    heapq.heappush(frontier, edge)
    return np.array(list(reached), np.int32)


@kernel
def _choose_candidates(
    neighbours: Positions,
    strengths: Singles,
    links: Positions,
    places: Positions,
    candidates: Positions,
    kinds: Positions,
) -> None:
    """Each variable's strongest earlier neighbours. Its first `links[j]` neighbours are linked to it.

    A candidate is near if it is linked, or if the two share a linked neighbour. The strongest is kept apart from the
    other near ones: along a chain only it is a parent, and under one rate it would carry them in with it.
    """
    linked_to = np.full(len(neighbours), -1)
    for j in range(len(neighbours)):
        for k in neighbours[j, : links[j]]:
            linked_to[k] = j
        slot = 0
        for k in neighbours[j][strengths[j] > 0]:  # two variables that share no row have no correlation at all
            if places[k] < places[j] and slot < candidates.shape[1]:
                near = linked_to[k] == j
                for shared in neighbours[k, : links[k]]:
                    near |= linked_to[shared] == j
                candidates[j, slot], kinds[j, slot] = k, FAR if not near else NEAR if slot else NEAREST
                slot += 1


def screen_errors(errors: Array, n: float, generator: np.random.Generator, workers: Workers) -> Screen:
    """The screen for errors that have a variable in each row, and n samples."""
    neighbours, strengths, _ = strongest_neighbours(errors, NEIGHBOURS, workers)
    return screen_neighbours(neighbours, strengths, n, generator)


def screen_neighbours(neighbours: Positions, strengths: Singles, n: float, generator: np.random.Generator) -> Screen:
    """The same, given each variable's `strongest_neighbours`. Internal."""
    q, order = len(neighbours), _prim_order(neighbours, strengths, generator)
    # The largest Fisher z among all pairs of independent variables is about sqrt(4 log q).
    least_link = math.tanh(math.sqrt(4 * math.log(q) / max(n - 3, 1)))
    links = np.count_nonzero(strengths > least_link, axis=1).astype(np.int32)
    candidates = np.full((q, min(CANDIDATES, q - 1)), -1, np.int32)
    kinds = np.full(candidates.shape, FAR, np.int32)
    _choose_candidates(neighbours, strengths, links, np.argsort(order).astype(np.int32), candidates, kinds)
    pairs = np.bincount(kinds.ravel(), minlength=len(KINDS)).astype(float)
    pairs[FAR] += q * (q - 1) / 2 - pairs.sum()
    return Screen(order, candidates, kinds, pairs)
