"""The prior on the graph, equation (4), and the moves of its hyperparameters."""

import numpy as np
from scipy.special import gammaln

from lrs.cholesky.rows import pick
from lrs.core.types import Array
from lrs.latent.model import EdgePrior, Graph
from lrs.latent.prior import CLUSTERING, EVENNESS, SLAB_COUNT, get_pattern_counts
from lrs.latent.triangles import compute_closure, compute_expected_closure


def create_empty_graph(q: int, prior: EdgePrior) -> Graph:
    """No edge, and no weight on any, so that none can enter before the hyperparameters are first drawn."""
    edges = np.full((q, q), -1), np.zeros((q, q), np.intp), np.zeros(q, np.intp)
    return Graph(*edges, float(EVENNESS[-1]), 1.0, np.zeros(len(prior.centres)), np.zeros(len(prior.members)))


def compute_log_prior_terms(graph: Graph, prior: EdgePrior) -> tuple[Array, Array]:
    """The log prior of these edges is, up to a constant, one term for each value of a plus one for each value of b."""
    q, edges = len(graph.degrees), int(graph.degrees.sum()) // 2
    ends = gammaln(EVENNESS[:, None] + graph.degrees).sum(axis=1) - q * gammaln(EVENNESS)
    urn = ends - gammaln(q * EVENNESS + 2 * edges) + gammaln(q * EVENNESS)
    count = gammaln(edges + 1) + edges * np.log(2) - prior.crowding * edges * (edges - 1) / 2
    return urn + count, compute_closure(graph.components) * np.log(CLUSTERING) - (
        CLUSTERING - 1
    ) * compute_expected_closure(q, edges)


def draw_hyperparameters(generator: np.random.Generator, prior: EdgePrior, graph: Graph) -> Graph:
    """The same edges, with new hyperparameters."""
    edges, (evenness_terms, clustering_terms) = graph.components >= 0, compute_log_prior_terms(graph, prior)
    components = np.bincount(graph.components[edges], minlength=len(prior.centres)) / 2
    patterns = np.bincount(graph.patterns[edges], minlength=len(prior.members)) / 2
    return graph._replace(
        evenness=float(EVENNESS[pick(generator, evenness_terms)]),
        clustering=float(CLUSTERING[pick(generator, clustering_terms)]),
        slab_weights=generator.dirichlet(components + SLAB_COUNT),
        pattern_weights=generator.dirichlet(patterns + get_pattern_counts(prior)),
    )
