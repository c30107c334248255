"""What a user should know about a chain's size, rank and tails. Internal."""

import numpy as np

from lrs.core.fit import Fit
from lrs.core.settings import Settings

SEED_DEPENDENT_MAX_Q = 100  # the dependence on the seed was measured up to this q
_FEW_DEGREES = 5
_RARE = 0.01  # of the draws


def size_warnings(q: int) -> list[str]:
    """Whether there are too few variables for the chain to tell factors from pairs."""
    if q > SEED_DEPENDENT_MAX_Q:
        return []
    return [
        f"With {SEED_DEPENDENT_MAX_Q} variables or fewer, the factors and edges of bayes-cholesky depend on the seed, "
        "even where they look certain. Use the method auto, which takes bayes-latent at this size."
    ]


def rank_warnings(fit: Fit, settings: Settings, most_factors: int, screened_ranks: list[int | None]) -> list[str]:
    """Whether a free rank was held down, or moved too late. `most_factors` is `max_rank`, or what the data allow."""
    ranks, factors, found = fit.traces["rank"], fit.details["factors"], []
    if factors and (share := np.mean(ranks == factors)) > _RARE:
        if factors == settings.max_rank:
            found.append(f"The rank reached its limit of {factors} in {share:.0%} of the draws; raise max_rank.")
        elif factors < most_factors:
            found.append(f"The rank was still growing, at {factors}, when the burn-in ended; raise burn_in.")
    for trace, screened in zip(ranks, screened_ranks, strict=True):
        if screened is not None and np.mean(trace == screened) < _RARE:
            found.append(
                f"The rank moved from {screened} to {np.median(trace):.0f} late in the burn-in or after it, so the "
                "chain may not have settled; raise burn_in."
            )
            break
    return found


def fixed_rank_warnings(rank: int, clear_factors: list[int]) -> list[str]:
    """Whether the draws' numbers of clear factors fall short of a fixed rank."""
    if (clear := round(np.median(clear_factors))) >= rank:
        return []
    return [f"The rank was fixed at {rank}, but the data support a rank of only {clear}; the other factors are noise."]


def tail_warnings(degrees: float) -> list[str]:
    """Whether these degrees of freedom leave the size of the covariance in doubt."""
    if degrees >= _FEW_DEGREES:
        return []
    return [
        f"The rows have very heavy tails (about {degrees:.1f} degrees of freedom). The overall size of the covariance "
        "rests on a few outliers, which count for little in the correlations. They have the lowest "
        "details['row_weights']."
    ]
