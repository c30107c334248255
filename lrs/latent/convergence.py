"""Whether the chains agree on the rank and on the edges, and what a user is told if they do not."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lrs.core.fit import Fit
from lrs.core.types import Array
from lrs.latent.draws import Draws

_MAX_RANGE = 0.5  # of a probability among the chains
# The tolerated fraction of disputed edges grows with draws * q, since each doubling of the draws costs more.
_MIN_TOLERANCE, _TOLERANCE_RATE = 0.03, 2e-6
_MAX_LIMITED_FRACTION = 0.05  # of the draws


def check_agreement(draws: list[Draws]) -> bool:
    """Return whether the chains agree, in every group, on the probability of each rank and of nearly every edge."""
    for group in range(len(draws[0].chain.rows)):
        ranks = np.array([chain.traces["rank"] for chain in draws])[..., group]
        if any(np.ptp(np.mean(ranks == rank, axis=1)) > _MAX_RANGE for rank in np.unique(ranks)):
            return False
        inclusion = np.array([chain.get_inclusion(group) for chain in draws])
        tolerance = max(_MIN_TOLERANCE, _TOLERANCE_RATE * draws[0].count * inclusion.shape[1])
        if len(find_disputed_pairs(inclusion)) > tolerance * inclusion.mean(axis=0).sum() / 2:
            return False
    return not find_disputed_pairs(np.array([chain.get_differences() for chain in draws]))


def find_disputed_pairs(probabilities: Array) -> list[list[Any]]:
    """Return the indices and the range of each pair whose `probabilities`, chains x q x q, differ among chains."""
    low, high = probabilities.min(axis=0), probabilities.max(axis=0)
    pairs = sorted(np.argwhere(np.triu(high - low > _MAX_RANGE)).tolist(), key=lambda pair: (low - high)[*pair])
    return [[*pair, round(float(low[*pair]), 2), round(float(high[*pair]), 2)] for pair in pairs]


def get_limit_warnings(ranks: Array, max_rank: int) -> list[str]:
    """Return a warning if `max_rank` limited the rank."""
    if max_rank > 0 and (fraction := np.mean(ranks >= max_rank)) > _MAX_LIMITED_FRACTION:
        return [f"The rank reached its limit of {max_rank} in {fraction:.0%} of the draws; raise max_rank."]
    return []


def name_pairs(pairs: list[list[Any]], names: Sequence[str]) -> list[list[Any]]:
    """Return the result of `find_disputed_pairs` with `names` instead of indices."""
    return [[names[first], names[second], *limits] for first, second, *limits in pairs]


def get_dispute_warnings(pairs: list[list[Any]], question: str) -> list[str]:
    """Return a warning that names the most disputed of these named `pairs`."""
    if not pairs:
        return []
    (first, second, low, high), more = pairs[0], len(pairs) - 1
    others = f", and likewise on {more:,} more {'pairs' if more > 1 else 'pair'}" if more else ""
    return [
        f"The chains disagree on whether {first!r} and {second!r} {question} (from {low:.2f} to {high:.2f}){others}. "
        "The probability given is their mean, and may change with the seed; raise chains and draws."
    ]


def with_names(fit: Fit) -> Fit:
    """Return `fit` with the variables' names in its disputed pairs, and with a warning on them."""
    pairs = name_pairs(fit.details["disputed_pairs"], fit.names)
    warnings = (*fit.warnings, *get_dispute_warnings(pairs, "are an edge"))
    return replace(fit, details=fit.details | {"disputed_pairs": pairs}, warnings=warnings)
