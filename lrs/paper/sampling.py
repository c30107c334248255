"""From rows to a fit: start the chains, burn them in, and summarise their draws."""

from collections.abc import Callable

import numpy as np

from lrs.core.draws import get_dense_draw_bytes, select_draw_indices
from lrs.core.fit import Fit
from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.paper.chain import PaperChain
from lrs.paper.moves.factors import FactorPrior
from lrs.paper.posterior import Summary
from lrs.paper.priors.residual import ResidualAt
from lrs.paper.scatter import Data
from lrs.paper.start import start_chain
from lrs.paper.tally import Tally
lazy from lrs.missing.start import start_with_missing_values
lazy from lrs.printed.chain import PrintedChain


def _rank_warnings(ranks: Array, changes: list[int], r: int, kernel: str) -> tuple[str, ...]:
    warnings = []
    at_limit = np.mean(ranks == r)
    if r and at_limit > 0.01:
        warnings.append(
            f"The rank reached its limit of {r} in {at_limit:.0%} of the draws; raise max_rank (q - 1 at most)."
        )
    if r and not any(changes):
        remedy = "another start_rank" if kernel == "printed" else "rank_moves to 'free', or another start_rank,"
        warnings.append(
            "The rank never left its start, which is not a posterior probability of one: the fit describes the mode "
            f"around that start. Set {remedy} to look for other modes."
        )
    return tuple(warnings)


def run_chains(
    start: Callable[[Random], PaperChain], settings: Settings, seed: np.random.SeedSequence, progress: Progress
) -> Fit:
    """Start and run `settings.chains` chains, and pool their draws."""
    length, summary, tally = settings.burn_in + settings.draws, None, Tally()
    start_ranks, changes, moves, failed_sweeps = [], [0] * settings.chains, [], 0
    for index, chain_seed in enumerate(seed.spawn(settings.chains)):
        chain = start(Random.from_seed(chain_seed))
        if summary is None:
            q, draw_count = len(chain.data.scatter), settings.chains * settings.draws
            stored_indices = select_draw_indices(settings, draw_count, get_dense_draw_bytes(q, chain.prior.max_rank))
            summary = Summary(q, settings.chains, settings.draws, stored_indices)
        chain.hand_over_tally(Tally())  # the moves of the start do not count
        rank = chain.rank
        start_ranks.append(rank)
        moves.append("fixed" if chain.prior.fixed else "free" if chain.select else "local")
        for iteration in range(length):
            chain.step()
            previous, rank = rank, chain.rank
            changes[index] += rank != previous
            if iteration >= settings.burn_in:
                summary.add(chain)
            progress((index * length + iteration + 1) / (settings.chains * length))
        failed_sweeps += chain.residual.failed_sweeps
        chain.hand_over_tally(tally)
    assert summary is not None
    details = {"start_ranks": start_ranks, "rank_changes": changes, "rank_moves": moves, "acceptance": tally.rates()}
    ranks, prior = summary.traces["rank"], chain.prior
    warnings = () if prior.fixed else _rank_warnings(ranks, changes, prior.max_rank, settings.kernel)
    if failed_sweeps:
        warnings += (
            f"{failed_sweeps} of {settings.chains * length} updates of S were undone, since rounding left it not "
            "positive definite. Look for variables that are nearly collinear, or standardize.",
        )
    return summary.to_fit(settings.fdr, details, warnings)


def fit_model(
    rows: Array,
    residual_at: ResidualAt,
    settings: Settings,
    seed: np.random.SeedSequence,
    progress: Progress,
    pilots: bool,
) -> Fit:
    """Fit the paper's factors together with a residual prior. `pilots` is as in `start_chain`.

    The rows have mean zero, unless they hold NaN. Those values are then sampled, as is the mean with `settings.center`.
    """
    prior = FactorPrior.from_settings(settings, rows.shape[1])

    def start(random: Random) -> PaperChain:
        if np.isnan(rows).any():
            found, missing = start_with_missing_values(
                rows, settings.center, prior.max_rank, settings.start_rank, random.stream, prior.fixed
            )
            chain = start_chain(missing.data, prior, residual_at, settings, pilots, random, missing, found)
        else:
            chain = start_chain(Data.from_rows(rows, prior.max_rank), prior, residual_at, settings, pilots, random)
        if settings.kernel == "printed":
            return PrintedChain.at_state_of(chain, settings)
        return chain

    return run_chains(start, settings, seed, progress)
