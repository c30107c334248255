"""A move within one column that trades an edge to a member of a local factor for the membership itself, or back.

A draw of one candidate at a time seldom does that, because on the way it pays for both or has neither.
"""

import math

from lrs.core.numerics.compiler import outlined, subroutine
from lrs.core.numerics.distributions import Stream, below, uniform
from lrs.latent.edges import compute_edge_odds, get_edge_slab, shift_edge
from lrs.latent.memberships import Memberships, compute_joining_odds, shift_membership, write_membership_slab
from lrs.latent.model import EdgePrior, Graph
from lrs.latent.regression import Regression
from lrs.latent.slab import compute_probabilities, select_component


@subroutine
def _draw_member(stream: Stream, memberships: Memberships, c: int, j: int) -> int:
    """Return a random member of local factor `c`, other than `j`."""
    remaining, i = below(stream, memberships.sizes[c]), -1
    while remaining >= 0:
        i += 1
        remaining -= (memberships.factors.signs[c, i] != 0) & (i != j)
    return i


@outlined
def draw_swaps(
    stream: Stream,
    regression: Regression,
    prior: EdgePrior,
    graph: Graph,
    memberships: Memberships,
    j: int,
    backwards: bool,
) -> None:
    """Take a random member of each local factor. If `j` has either an edge to it or the membership, draw which."""
    m, isolated = len(memberships.sizes), True
    for component in graph.components[j]:
        isolated &= component < 0
    for step in range(m):
        c = m - 1 - step if backwards else step
        is_member = memberships.signs[c] != 0
        if memberships.sizes[c] == 0 or (isolated and not is_member):
            continue
        i = _draw_member(stream, memberships, c, j)
        if is_member == (graph.components[j, i] >= 0):
            continue
        if is_member:
            shift_membership(regression, prior, memberships, c, -1)
        else:
            shift_edge(regression, prior, graph, j, i, -1)
        graph.components[j, i], memberships.signs[c] = -1, 0

        slab = get_edge_slab(prior, graph)
        log_odds = compute_probabilities(
            regression, prior, slab, i, compute_edge_odds(regression, prior, graph, j, i), 0.0
        )
        edge = select_component(regression, slab, uniform(stream))
        write_membership_slab(memberships, c)
        odds = compute_joining_odds(memberships, c)
        log_odds -= compute_probabilities(regression, prior, memberships.slab, memberships.offset + c, odds, 0.0)
        pattern, side = select_component(regression, memberships.slab, uniform(stream))
        if uniform(stream) * (1.0 + math.exp(-log_odds)) < 1.0:
            graph.patterns[j, i], graph.components[j, i] = edge
            shift_edge(regression, prior, graph, j, i, 1)
            isolated = False
        else:
            memberships.patterns[c], memberships.signs[c] = pattern, 2 * side - 1
            shift_membership(regression, prior, memberships, c, 1)
