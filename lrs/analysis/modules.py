"""The modules of a fit's network: groups of variables that are joined more to each other than to the rest."""

import networkx as nx
import numpy as np
import pandas as pd

from lrs.analysis.network import listed_pairs, most_graph_edges, selects
from lrs.core.fit import Fit

_LEAST_WEIGHT = 1e-9  # a selected pair joins its variables even if its strength is zero or unknown


def modules(fit: Fit) -> pd.DataFrame:
    """See `Fit.modules`."""
    return pd.DataFrame({"variable": list(fit.names)}).join(node_numbers(fit))


def node_numbers(fit: Fit) -> pd.DataFrame:
    """The numeric columns of `modules`."""
    pairs, count = listed_pairs(fit), fit.pair_count if selects(fit) else 0
    first, second = pairs.first[:count], pairs.second[:count]
    weights = np.nan_to_num(np.abs(pairs.values[:count])) if fit.has_covariance else np.ones(count)
    graph = nx.Graph()
    strongest = (part[: most_graph_edges(fit)].tolist() for part in (first, second, weights + _LEAST_WEIGHT))
    graph.add_weighted_edges_from(zip(*strongest, strict=True))
    communities = nx.community.louvain_communities(graph, seed=0) if count else []
    # Louvain's method can leave a community in pieces.
    groups = [sorted(piece) for members in communities for piece in nx.connected_components(graph.subgraph(members))]
    module = np.zeros(fit.q, dtype=np.int64)
    for number, members in enumerate(sorted(groups, key=lambda members: (-len(members), members[0])), start=1):
        module[members] = number
    ends = np.concatenate([first, second])
    degree, strength = np.bincount(ends, minlength=fit.q), np.bincount(ends, np.tile(weights, 2), fit.q).astype(float)
    return pd.DataFrame({"module": module, "degree": degree, "strength": strength})
