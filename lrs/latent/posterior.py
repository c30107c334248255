"""From the draws of all chains to one group's fit."""

import numpy as np
from scipy.spatial.distance import squareform

from lrs.cholesky.cautions import fixed_rank_warnings, tail_warnings
from lrs.core.draws import collect_draws, select_draw_indices
from lrs.core.fit import Fit, leading_loadings
from lrs.core.selection import likely_within_fdr
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
from lrs.latent.convergence import find_disputed_pairs, get_limit_warnings
from lrs.latent.draws import Draws
from lrs.latent.matching import summarize_local_factors


def select_pairs(probability: Array, fdr: float) -> Mask:
    """Return the q x q pairs that are likelier than not, and whose expected false fraction is at most `fdr`."""
    return np.asarray(squareform(likely_within_fdr(squareform(probability, checks=False), fdr)))


def create_fit(draws: list[Draws], group: int, settings: Settings) -> Fit:
    """Return the posterior of one `group`, on the scale of its `Rows`. Its details give variables by their indices."""

    def get_mean(name: str) -> Array:
        return np.asarray(np.mean([chain.get_mean(group, name) for chain in draws], axis=0))

    def get_sd(name: str) -> Array:
        return np.asarray(np.sqrt(np.maximum(get_mean(f"squared {name}") - get_mean(name) ** 2, 0.0)))

    traces = {name: np.array([chain.traces[name] for chain in draws], float)[..., group] for name in draws[0].traces}
    if settings.rank is None:
        warnings = get_limit_warnings(traces["rank"], settings.max_rank)
    else:
        warnings = fixed_rank_warnings(settings.rank, traces["rank"].ravel().tolist())
    traces["rank"] = traces["rank"].clip(*draws[0].rank_limits)
    ranks, degrees_of_freedom = traces["rank"].astype(int), float(np.median(traces["degrees_of_freedom"]))
    rank_counts = np.bincount(ranks.ravel())
    rank = int(rank_counts.argmax())

    chain_inclusion = np.array([chain.get_inclusion(group) for chain in draws])
    inclusion = chain_inclusion.mean(axis=0)
    summaries = [summary[group] for chain in draws for summary in chain.summaries.items]
    correlations = np.array([summary.partial_correlations for summary in summaries])
    lower, upper = (squareform(limit) for limit in np.quantile(correlations, [0.025, 0.975], axis=0).astype(float))

    covariance, low_rank = ((matrix + matrix.T) / 2 for matrix in (get_mean("covariance"), get_mean("low_rank")))
    stored = [draw[group] for chain in draws for draw in chain.stored.items]
    constant = int(settings.center)
    adjusted = len(get_mean("coefficients")) > constant
    details = {
        "factors": draws[0].chain.u.shape[1],
        "rank_probabilities": (rank_counts / ranks.size).tolist(),
        "start_ranks": [chain.start_ranks[group] for chain in draws],
        "final_ranks": ranks[:, -1].tolist(),
        "rank_changes": np.count_nonzero(np.diff(ranks), axis=1).tolist(),
        "rank_moves": ["free"] * len(draws),
        "degrees_of_freedom": degrees_of_freedom,
        "row_weights": np.round(get_mean("weights"), 4).tolist(),
        "acceptance": {"columns": float(np.mean([chain.get_acceptance() for chain in draws]))},
        "disputed_pairs": find_disputed_pairs(chain_inclusion),
        "local_factors": summarize_local_factors([summary.local_factors for summary in summaries]),
    }
    return Fit(
        covariance=covariance,
        low_rank=low_rank,
        residual=covariance - low_rank,
        rank=rank,
        loadings=leading_loadings(low_rank, rank),
        support=select_pairs(inclusion, settings.fdr),
        inclusion=inclusion,
        covariance_sd=(get_sd("covariance") + get_sd("covariance").T) / 2,
        pair_strength=squareform(correlations.mean(axis=0, dtype=float)),
        pair_lower=lower,
        pair_upper=upper,
        mean=get_mean("coefficients")[:constant].sum(axis=0),
        coefficients=get_mean("coefficients")[constant:] if adjusted else None,
        coefficient_sd=get_sd("coefficients")[constant:] if adjusted else None,
        posterior_draws=collect_draws(
            stored[i] for i in select_draw_indices(settings, len(stored), draws[0].draw_bytes)
        ),
        traces=traces,
        details=details,
        warnings=(*warnings, *tail_warnings(degrees_of_freedom)),
        sparse="precision",
    )
