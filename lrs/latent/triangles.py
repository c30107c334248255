"""How far a graph's edges close triangles: the t of equation (4).

An edge whose ends have c neighbours in common counts for c / (c + 2). A triangle then counts for one, and a clique for
its edges beyond a tree, so a large clique cannot run away as it would if triangles were simply counted.
"""

import numpy as np

from lrs.core.numerics.compiler import inner
from lrs.core.types import Indices


def compute_closure(components: Indices) -> float:
    """The t of a graph, given as in `Graph`."""
    edges = (components >= 0).astype(float)
    common = edges @ edges
    return float(np.sum(edges * common / (common + 2))) / 2


@inner
def compute_expected_closure(q: int, edges: int) -> float:
    """About the t of this many edges, if they fall at random."""
    common = (q - 2) * (2 * edges / max(q * (q - 1), 1)) ** 2
    return edges * common / (common + 3)


@inner
def count_neighbours(common: Indices, components: Indices, i: int, sign: int) -> None:
    """Keep the neighbours that each variable has in common with j, as j gains (sign 1) or loses its edge to i."""
    for other in range(len(common)):
        common[other] += sign * (components[i, other] >= 0)


@inner
def compute_added_closure(common: Indices, components: Indices, j: int, i: int) -> float:
    """What an edge from j to i would add to t. It is at most `common[i]`. Column j is out of date, and not used."""
    total = common[i] / (common[i] + 2)
    for third in range(len(common) * (common[i] > 0)):
        if third != i and components[j, third] >= 0 and components[i, third] >= 0:
            far = 0
            for other in range(len(common)):
                far += (components[i, other] >= 0) & (components[third, other] >= 0) & (other != j)
            total += 2 / ((common[third] + 2) * (common[third] + 3)) + 2 / ((far + 2) * (far + 3))
    return total
