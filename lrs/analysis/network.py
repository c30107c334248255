"""The selected pairs as a network: its edges and its modules."""

from typing import Any

import numpy as np
lazy import pandas as pd

from lrs.core.fit import Fit
from lrs.core.types import Array
from lrs.result.pairs import Pairs, entries, selected_pairs


def selects(fit: Fit) -> bool:
    """False if a user's estimator gave scores of the pairs, and selected none."""
    return bool(fit.details.get("selects", True))


def most_graph_edges(fit: Fit) -> int:
    """The most edges that are worked on as a graph. It spares a sparse one, and cuts down that of, say, `sample`."""
    return max(50_000, 10 * fit.q)


def listed_pairs(fit: Fit) -> Pairs:
    """The selected pairs, or all if the method selects none. Without a covariance or a selection, they go by score."""
    if fit.has_covariance and selects(fit):
        return selected_pairs(fit)
    measures: dict[str, Any] = {"edge score": fit.edge_scores, "inclusion": fit.inclusion, "selected": fit.support}
    measure, strength = next((name, matrix) for name, matrix in measures.items() if matrix is not None)
    first, second = np.nonzero(np.triu(fit.support | (not selects(fit)), 1))
    order = np.argsort(-entries(strength, first, second), kind="stable")
    first, second = first[order], second[order]
    inclusion = None if fit.inclusion is None else entries(fit.inclusion, first, second)
    return Pairs(measure, strength, first, second, inclusion)


def edge_numbers(fit: Fit, pairs: Pairs) -> dict[str, Array]:
    """The numeric columns of the fit's edge list, by name."""
    scores = {} if fit.edge_scores is None else {"edge_score": entries(fit.edge_scores, pairs.first, pairs.second)}
    return pairs.numbers() | scores


def edges(fit: Fit) -> pd.DataFrame:
    """See `Fit.edges`."""
    pairs, names = listed_pairs(fit), np.array(fit.names, dtype=object)
    ends = {"variable_1": names[pairs.first], "variable_2": names[pairs.second]}
    return pd.DataFrame(ends | edge_numbers(fit, pairs))
