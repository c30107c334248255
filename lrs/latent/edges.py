"""The edges of one variable, as candidates of the regression of its column."""

import math

from lrs.core.numerics.compiler import outlined, subroutine
from lrs.core.numerics.distributions import Stream, uniform
from lrs.core.types import Array
from lrs.latent.model import EdgePrior, Graph
from lrs.latent.regression import Regression
from lrs.latent.slab import Slab, compute_max_log_factor, compute_probabilities, select_component, shift_candidate
from lrs.latent.triangles import compute_added_closure, compute_expected_closure, count_neighbours


@subroutine
def get_edge_slab(prior: EdgePrior, graph: Graph) -> Slab:
    """Return the prior of an edge's value and pattern."""
    return Slab(prior.centres, prior.variances, graph.slab_weights, graph.pattern_weights)


@subroutine
def shift_edge(state: Regression, prior: EdgePrior, graph: Graph, j: int, i: int, sign: int) -> None:
    """Integrate out the edge from `j` to `i` (`sign` 1), or set it back to zero (`sign` -1)."""
    count_neighbours(state.common, graph.components, i, sign)
    component = graph.components[j, i]
    shift_candidate(state, prior, i, graph.patterns[j, i], prior.centres[component], prior.variances[component], sign)


@subroutine
def _draw_pair(
    stream: Stream, state: Regression, prior: EdgePrior, graph: Graph, j: int, i: int, odds: float, sums: Array
) -> tuple[int, int]:
    """Draw the pattern and the component of a pair whose prior odds, but for triangles, are `odds`.

    Each pattern's probability is added to `sums`. Most pairs are rejected by an upper bound on it; the others are
    weighted by the inverse of that bound, so the sums are unbiased.
    """
    bonus, quantile = math.log(graph.clustering) if state.common[i] else 0.0, uniform(stream)
    bound = odds * math.exp(compute_max_log_factor(state, i) + max(bonus, 0.0) * state.common[i])
    if quantile > bound:
        return 0, -1
    odds *= math.exp(bonus * compute_added_closure(state.common, graph.components, j, i))
    slab = get_edge_slab(prior, graph)
    compute_probabilities(state, prior, slab, i, odds, 1.0)
    for pattern in range(len(prior.members)):
        for component in range(len(prior.centres)):
            sums[pattern, j, i] += state.odds[pattern, component] / (bound if bound < 1.0 else 1.0)
    return select_component(state, slab, quantile)


@subroutine
def _compute_base_odds(prior: EdgePrior, graph: Graph, edge_count: int) -> float:
    """Return the prior odds of one more edge, without the factor a + degree of each end and without its triangles."""
    q = len(graph.degrees)
    urn = graph.evenness * q + 2 * edge_count
    expected = compute_expected_closure(q, edge_count + 1) - compute_expected_closure(q, edge_count)
    penalty = prior.crowding * edge_count + (graph.clustering - 1) * expected
    return 2 * (edge_count + 1) * math.exp(-penalty) / (urn * (urn + 1))


@subroutine
def _count_edges(graph: Graph, j: int) -> tuple[int, int]:
    """Return the number of proposed edges of variable `j`, and the number of edges among the other variables."""
    degree, ends = 0, 0
    for i in range(len(graph.degrees)):
        degree, ends = degree + (graph.components[j, i] >= 0), ends + graph.degrees[i]
    return degree, ends // 2 - graph.degrees[j]


@subroutine
def compute_edge_odds(state: Regression, prior: EdgePrior, graph: Graph, j: int, i: int) -> float:
    """Return the prior odds of adding the edge from `j` to `i` to the proposal."""
    degree, other_edges = _count_edges(graph, j)
    attraction = (graph.evenness + degree) * (graph.evenness + graph.degrees[i] - (graph.components[i, j] >= 0))
    closure = compute_added_closure(state.common, graph.components, j, i)
    return _compute_base_odds(prior, graph, other_edges + degree) * attraction * graph.clustering**closure


@subroutine
def include_edges(state: Regression, prior: EdgePrior, graph: Graph, j: int) -> None:
    """Integrate out all of variable `j`'s edges."""
    for i in range(len(graph.degrees)):
        state.common[i] = 0
    for i in range(len(graph.degrees)):
        if graph.components[j, i] >= 0:
            shift_edge(state, prior, graph, j, i, 1)


@outlined
def draw_edges(
    stream: Stream, state: Regression, prior: EdgePrior, graph: Graph, j: int, backwards: bool, sums: Array
) -> None:
    """Draw each of variable `j`'s pairs in turn, given the other candidates. Only row `j` of the graph changes."""
    components, patterns, degrees, q = graph.components, graph.patterns, graph.degrees, len(graph.degrees)
    degree, other_edges = _count_edges(graph, j)
    odds = _compute_base_odds(prior, graph, other_edges + degree) * (graph.evenness + degree)
    for step in range(2 * q):  # each pair loses its edge, and is then drawn
        i, sign = q - 1 - step // 2 if backwards else step // 2, 2 * (step % 2) - 1
        if sign > 0 and i != j:
            attraction = graph.evenness + degrees[i] - (components[i, j] >= 0)
            patterns[j, i], components[j, i] = _draw_pair(stream, state, prior, graph, j, i, odds * attraction, sums)
        if components[j, i] >= 0:
            shift_edge(state, prior, graph, j, i, sign)
            degree += sign
            odds = _compute_base_odds(prior, graph, other_edges + degree) * (graph.evenness + degree)


@subroutine
def commit_edges(graph: Graph, j: int, accepted: bool) -> None:
    """Keep row `j` of the graph, which is the proposal, if it was `accepted`; otherwise column `j`, the old state."""
    for i in range(len(graph.degrees)):
        source = (j, i) if accepted else (i, j)
        change = int(graph.components[source] >= 0) - int(graph.components[i, j] >= 0)
        graph.degrees[i] += change
        graph.degrees[j] += change
        graph.components[j, i] = graph.components[i, j] = graph.components[source]
        graph.patterns[j, i] = graph.patterns[i, j] = graph.patterns[source]
