"""Decomposable (chordal) graphs, held as one bit set of neighbours for each vertex."""

from typing import Any

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from lrs.core.numerics.compiler import inner, kernel
from lrs.core.types import Mask

Graph = NDArray[np.int64]  # q x words
Vertices = NDArray[np.int64]
_lowest_bit: Any = trailing_zeros


def from_adjacency(adjacency: Mask) -> Graph:
    """The bit sets of a q x q adjacency matrix, whose diagonal is ignored."""
    q = len(adjacency)
    bits = np.zeros((q, -(-q // 64) * 64), dtype=bool)
    bits[:, :q] = adjacency & ~np.eye(q, dtype=bool)
    return np.packbits(bits, axis=1, bitorder="little").view("<i8").astype(np.int64)


def to_adjacency(graph: Graph) -> Mask:
    """The q x q adjacency matrix."""
    octets = graph.astype("<i8", copy=False).view(np.uint8)
    return np.unpackbits(octets, axis=1, count=len(graph), bitorder="little").view(bool)


@inner
def has_edge(graph: Graph, u: int, v: int) -> bool:
    """Whether u and v are neighbours."""
    return bool((graph[u, v >> 6] >> (v & 63)) & 1)


@inner
def toggle(graph: Graph, u: int, v: int) -> None:
    """Add the edge uv if it is absent, and delete it otherwise."""
    graph[u, v >> 6] ^= 1 << (v & 63)
    graph[v, u >> 6] ^= 1 << (u & 63)


@inner
def _append_bits(bits: int, word: int, found: Vertices, count: int) -> int:
    while bits:
        found[count] = 64 * word + _lowest_bit(bits)
        bits &= bits - 1
        count += 1
    return count


@inner
def common_neighbours(graph: Graph, u: int, v: int, found: Vertices) -> int:
    """Write the common neighbours of u and v to the start of `found`, and return their number."""
    count = 0
    for word in range(graph.shape[1]):
        count = _append_bits(graph[u, word] & graph[v, word], word, found, count)
    return count


@inner
def can_delete(graph: Graph, u: int, v: int, work: Vertices) -> bool:
    """Whether the graph stays decomposable without its edge uv: the common neighbours must be complete."""
    for index in range(common_neighbours(graph, u, v, work)):
        vertex = work[index]
        for word in range(graph.shape[1]):
            itself = 1 << (vertex & 63) if word == vertex >> 6 else 0
            if graph[u, word] & graph[v, word] & ~graph[vertex, word] != itself:
                return False
    return True


@inner
def can_add(graph: Graph, u: int, v: int, work: Vertices) -> bool:
    """Whether the graph stays decomposable with a new edge uv: the common neighbours must separate u from v.

    `work` has room for 2 q numbers.
    """
    q, words = graph.shape
    for word in range(words):
        work[q + word] = graph[u, word] & graph[v, word]  # vertices that the search may not enter
    work[q + (u >> 6)] |= 1 << (u & 63)
    work[0], waiting = u, 1
    while waiting:
        waiting -= 1
        vertex = work[waiting]
        for word in range(words):
            new = graph[vertex, word] & ~work[q + word]
            if new & graph[v, word]:
                return False
            work[q + word] |= new
            waiting = _append_bits(new, word, work, waiting)
    return True


@kernel
def perfect_ordering(graph: Graph) -> Vertices:
    """An order in which each vertex's earlier neighbours are complete, by maximum cardinality search."""
    q = len(graph)
    order, marks = np.empty(q, np.int64), np.zeros(q, np.int64)
    for position in range(q):
        best = 0
        for vertex in range(q):
            if marks[vertex] > marks[best]:
                best = vertex
        order[position], marks[best] = best, -q
        for vertex in range(q):
            marks[vertex] += has_edge(graph, best, vertex)
    return order
