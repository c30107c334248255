"""From the chain's draws to the network of a fit."""

from contextlib import closing
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lrs.cholesky.error_draws import ErrorDraws
from lrs.cholesky.network.errors import pool
from lrs.cholesky.network.sampling import edge_probabilities
from lrs.cholesky.network.strengths import strengths_of
from lrs.cholesky.workers import Workers
from lrs.core.selection import likely_within_fdr
from lrs.core.settings import Settings
from lrs.core.types import Array, Indices, Mask, Progress


class Network(NamedTuple):
    """Upper triangles of q x q matrices, named as the fields of a `FactoredFit`."""

    pair_inclusion: csr_array
    pair_support: csr_array
    pair_strength: csr_array
    pair_lower: csr_array
    pair_upper: csr_array


def _matrix(ends: Indices, values: Array | Mask, q: int) -> csr_array:
    return csr_array((values, tuple(ends.T.astype(np.int32))), shape=(q, q))


def find_network(draws: ErrorDraws, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Network:
    """The pairs' probabilities, the edges that are selected at `fdr`, and their strengths."""
    errors, q = pool(draws), len(draws.values)
    with closing(Workers(settings.threads)) as workers:
        ends, probabilities = edge_probabilities(
            errors, seed, workers, lambda share: progress(0.7 * share), draws.search
        )
    # The strengths are given all likely edges, so that they do not depend on `fdr`.
    likely, selected = probabilities > 0.5, likely_within_fdr(probabilities, settings.fdr)
    strengths = strengths_of(ends[likely], probabilities[likely], errors, draws)[:, selected[likely]]
    progress(1.0)
    of_edges = (_matrix(ends[selected], values, q) for values in (selected[selected], *strengths))
    return Network(_matrix(ends, probabilities, q), *of_edges)
