"""The rule that splits a draw of Sigma into L and S, and counts its rank. It is the same in every draw."""

from typing import NamedTuple

import numpy as np

from lrs.cholesky.chain import clear_strength
from lrs.core.types import Array, Mask
from lrs.latent.chain import LatentChain
from lrs.latent.model import LARGE, SMALL

_MIN_STRENGTH = 0.5  # however many rows there are; the data explain under a third of a weaker factor's variance


class Decomposition(NamedTuple):
    """One group's draw, in the chain's units. The inverse of S is Omega + W'W."""

    w: Array  # factors x q
    rank: int  # the number of strong directions, before any limit that the settings put on it
    members: Mask  # local factors x q
    in_rank: Mask  # for each local factor, whether it is part of L


def get_comembers(members: Mask) -> Mask:
    """Return the q x q pairs that share one of these local factors. The diagonal is false."""
    indicators = members.astype(np.float32)
    pairs = indicators.T @ indicators > 0
    np.fill_diagonal(pairs, False)
    return np.asarray(pairs)


def compute_loadings(covariance: Array, decomposition: Decomposition) -> Array:
    """Return the q x factors loadings A, for which L = AA', from the draw's Sigma (`covariance`)."""
    cross = decomposition.w @ covariance
    strengths, axes = np.linalg.eigh(cross @ decomposition.w.T)
    return np.asarray(cross.T @ axes / np.sqrt(1 + strengths))


def count_dense_factors(chain: LatentChain) -> int:
    """Return the largest number of dense factors that stand clear of the noise in any group."""
    thresholds = [[clear_strength(chain.u.shape[2], rows.effective_count)] for rows in chain.rows]
    return int(np.sum(chain.strengths > thresholds, axis=1).max())


def decompose(chain: LatentChain, group: int, min_rank: int, max_rank: int) -> Decomposition:
    """Split the current draw of `group`. L takes the strongest factors of either kind to stay within the limits."""
    (_, k, q), n, v = chain.u.shape, chain.rows[group].effective_count, chain.local.v[group]
    members = v[1:] != 0
    sizes = members.sum(axis=1)
    kinds = chain.local_prior.kinds[sizes]
    factors = np.concatenate([chain.u[group], v])
    gram = factors @ chain.covariance[group] @ factors.T
    dimensions = np.concatenate([np.full(k, q), [1 + q * chain.local_prior.variation**2], np.maximum(sizes, 1)])
    scales = np.maximum(clear_strength(dimensions, n), _MIN_STRENGTH) ** -0.5
    relative = gram * np.outer(scales, scales)
    included = np.concatenate([np.ones(k + 1, bool), kinds == LARGE])

    def count_directions() -> int:
        return int(np.count_nonzero(np.linalg.eigvalsh(relative[included][:, included]) > 1))

    rank = count_directions()
    if rank < min_rank:
        candidates = k + 1 + np.flatnonzero(kinds == SMALL)
        for index in sorted(candidates, key=lambda index: -gram[index, index]):
            included[index] = True
            if (rank := count_directions()) >= min_rank:
                break
    w = factors[included]
    if min_rank == max_rank or rank > max_rank:
        axes = np.linalg.eigh(gram[included][:, included])[1][:, ::-1][:, :max_rank]
        w = axes.T @ w
        included[included.copy()] = np.sum(axes**2, axis=1) > 1 / 3
    return Decomposition(w, rank, members, included[k + 1 :])
