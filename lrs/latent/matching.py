"""From the unlabelled local factors of many draws to one list of them."""

from typing import Any

import numpy as np

from lrs.core.types import Indices, Mask
from lrs.latent.draws import LocalDraw
from lrs.latent.prior import MIN_LISTED_SIZE

_MIN_OVERLAP = 0.5  # the Jaccard index at which two sets of members are the same local factor


def summarize_local_factors(draws: list[LocalDraw]) -> list[dict[str, Any]]:
    """Return the local factors that most `draws` have, in the order of their first members.

    Each has `variables`, the indices of its members in most draws; their mean `loadings` and their `probabilities`; and
    `in_rank`, which is whether it is part of L in most of the draws that have it.
    """
    loadings, in_rank = (np.concatenate(values) for values in zip(*draws, strict=True))
    draw_indices = np.repeat(np.arange(len(draws)), [len(draw.in_rank) for draw in draws])
    members, available, summaries = loadings != 0, np.ones(len(loadings), bool), []
    sets, first_indices, counts = np.unique(members, axis=0, return_index=True, return_counts=True)
    for index in np.argsort(-counts, kind="stable"):
        if not available[first_indices[index]] or 2 * available.sum() <= len(draws):
            continue
        matches = _find_matches(members, sets[index], available, draw_indices)
        consensus = members[matches].mean(axis=0) > 0.5
        matches = _find_matches(members, consensus, available, draw_indices)
        available[matches] = False
        probabilities = members[matches].sum(axis=0) / len(draws)
        if len(variables := np.flatnonzero(probabilities > 0.5)) < MIN_LISTED_SIZE:
            continue
        values = loadings[np.ix_(matches, variables)].astype(float)
        signs = np.sign(values @ np.linalg.svd(values, full_matrices=False)[2][0])  # a factor's sign is arbitrary
        means = signs @ values / np.count_nonzero(values, axis=0)
        summaries.append(
            {
                "variables": variables.tolist(),
                "loadings": np.round(means if means.sum() >= 0 else -means, 4).tolist(),
                "probabilities": probabilities[variables].round(4).tolist(),
                "in_rank": bool(in_rank[matches].mean() > 0.5),
            }
        )
    return sorted(summaries, key=lambda summary: summary["variables"])


def _find_matches(members: Mask, reference: Mask, available: Mask, draw_indices: Indices) -> Indices:
    """Return for each draw the `available` row of `members` that is nearest to `reference`, if it is near enough."""
    shared = members[:, reference].sum(axis=1)
    candidates = np.flatnonzero(available & (shared > 1))
    overlaps = shared[candidates] / (members[candidates].sum(axis=1) + reference.sum() - shared[candidates])
    order = np.argsort(-overlaps, kind="stable")
    candidates = candidates[order[overlaps[order] >= _MIN_OVERLAP]]
    return candidates[np.unique(draw_indices[candidates], return_index=True)[1]]
