"""Where a chain starts: at a penalised likelihood's split of Omega into a sparse K and a low-rank UU'.

A chain seldom trades a whole patch of edges for a factor, or back, because on the way it has to pay for both. The
convex problem of Chandrasekaran, Parrilo and Willsky (2012) has no such barrier. Two more rounds lift the penalties
from what is large (Candes, Wakin and Boyd 2008), which brings them nearer to the prior.
"""

import math

import numpy as np

from lrs.core.types import Array

_ROUNDS = (80, 40, 40)  # iterations of the method of alternating directions; a start need not have converged
_LARGE_EDGE, _LARGE_FACTOR = 0.15, 0.5  # in later rounds, the sizes at which a penalty is half of that at zero


def solve_penalized_split(covariance: Array, n: float, rank_penalty: float) -> tuple[Array, Array]:
    """K and UU', for a sample covariance in units in which the diagonal of K is near one.

    The first round's penalty is 1 / sqrt(n) on each entry of K off the diagonal, and `rank_penalty` sqrt(q / n) on the
    trace of UU'. So a group of variables becomes a factor if it has more than about `rank_penalty` sqrt(q) members.
    """
    q = len(covariance)
    sparse, (low_rank, dual), units = np.eye(q), np.zeros((2, q, q)), np.ones((q, q))
    edge_penalty, trace_penalty = (1 - np.eye(q)) / math.sqrt(n), rank_penalty * math.sqrt(q / n)
    on_edges, on_factors = edge_penalty, trace_penalty * np.eye(q)
    for iterations in _ROUNDS:
        for _ in range(iterations):
            values, axes = np.linalg.eigh(sparse - low_rank - dual - covariance * units)
            omega = axes * np.exp(np.arcsinh(values / 2)) @ axes.T  # the positive x with x - 1 / x = value
            sparse = omega + low_rank + dual
            sparse -= np.clip(sparse, -on_edges, on_edges)
            values, axes = np.linalg.eigh(sparse - omega - dual - on_factors)
            low_rank = axes * np.maximum(values, 0) @ axes.T
            dual += omega - sparse + low_rank
        change = np.sqrt(np.outer(*[np.diag(omega + low_rank)] * 2))
        sparse, low_rank, omega = sparse / change, low_rank / change, omega / change
        dual, units = dual * change, units * change
        values, axes = np.linalg.eigh(low_rank)
        on_edges = 2 * edge_penalty / (1 + np.abs(sparse) / _LARGE_EDGE)
        on_factors = axes * (1.5 * trace_penalty / (1 + values / _LARGE_FACTOR)) @ axes.T
    precision = (omega + low_rank) * units  # unlike `sparse`, this is sure to leave a positive definite Omega
    return (precision + precision.T) / 2, low_rank * units
