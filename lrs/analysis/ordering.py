"""The order in which heat maps show the variables."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from lrs.core.types import Array, Indices

_MOST_OPTIMAL = 500  # variables; the best order of the leaves takes time as the cube of their number


def cluster_order(correlations: Array) -> Indices:
    """The leaves of the tree that average linkage builds on 1 - |r|, with like variables side by side."""
    if len(correlations) < 3:
        return np.arange(len(correlations))
    distances = squareform(1 - np.minimum(np.abs(np.nan_to_num(correlations)), 1), checks=False)
    order = leaves_list(linkage(distances, "average", optimal_ordering=len(correlations) <= _MOST_OPTIMAL))
    return np.asarray(order if order[0] < order[-1] else order[::-1], dtype=np.intp)


def module_order(nodes: pd.DataFrame, most: int) -> Indices:
    """The `most` strongest of the variables that have an edge, by module and hubs first. `nodes` is `fit.modules()`."""
    kept = nodes[nodes["module"] > 0].nlargest(most, "strength")
    return np.asarray(kept.sort_values("module", kind="stable").index, dtype=np.intp)
