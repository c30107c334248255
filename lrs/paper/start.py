"""Where a chain starts, and how far it may wander from there. Both follow from the data alone."""

import math
from collections.abc import Callable

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.core.numerics.linalg import invert_any_size
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask
from lrs.paper.chain import PaperChain, factors_at
from lrs.paper.em import Decomposition, blur, decompose, has_diverged, loading_cost
from lrs.paper.moves.factors import FactorPrior, draw_scores
from lrs.paper.priors.residual import ResidualAt
from lrs.paper.scatter import Data
lazy from lrs.missing.missing_values import MissingValues

PILOT_LENGTH = 600
DECISIVE_LOG_ODDS = 10.0
_SETTLING_STEPS = 30
_PATIENCE = 3  # ranks tried past the best, or on the way to a fixed one
_LEAST_LOCAL_Q = 10  # with fewer variables a factor and a few pairs are not distinct modes


def _estimates(data: Data, rank: int, below: Decomposition, plain: bool) -> tuple[Decomposition, list[Decomposition]]:
    """The EM estimate from which the next rank begins, and all those at this rank.

    There are two. From a diagonal S, factors may capture blocks; from the S of the rank below, pairs may hide
    a factor. `plain` adds one without pairs, since among nearly collinear variables both can settle on the wrong ones.
    """
    estimates = [decompose(data, rank), decompose(data, rank, below.residual)]
    better = max(estimates, key=lambda found: found.score)
    return better, [*estimates, decompose(data, rank, least_z=math.inf)] if plain else estimates


def best_over_ranks[Candidate](
    data: Data,
    max_rank: int,
    judge: Callable[[Decomposition], tuple[float, Candidate]],
    plain: bool,
    fixed: bool = False,
) -> Candidate:
    """The candidate with the best score, from EM estimates at ranks 0, 1, ..., or if `fixed` at `max_rank` alone."""
    below = decompose(data, 0)
    if fixed and max_rank:
        for rank in range(max(max_rank - _PATIENCE, 1), max_rank):
            below = _estimates(data, rank, below, plain=False)[0]
        return max(map(judge, _estimates(data, max_rank, below, plain)[1]), key=lambda judged: judged[0])[1]
    (best_score, best), best_rank = judge(below), 0
    for rank in range(1, min(max_rank, data.n // 3) + 1):
        if rank > best_rank + _PATIENCE:
            break
        below, estimates = _estimates(data, rank, below, plain)
        for score, candidate in map(judge, estimates):
            if score > best_score:
                best_score, best, best_rank = score, candidate, rank
    return best


def find_decomposition(data: Data, max_rank: int, start_rank: int | None = None, fixed: bool = False) -> Decomposition:
    """The EM estimate at `max_rank` if the rank is `fixed`, or at `start_rank`, or else the most parsimonious one."""

    def search(data: Data) -> Decomposition:
        if fixed or start_rank is None:
            return best_over_ranks(data, max_rank, lambda found: (found.score, found), plain=True, fixed=fixed)
        # The rank may be too low, and doubtful pairs would then hide the missing factors.
        return decompose(data, min(start_rank, max_rank), least_z=max(3.0, 2 * math.sqrt(math.log(len(data.scatter)))))

    best = search(data)
    return search(blur(data)) if has_diverged(best, data) else best


def chain_at(
    start: Decomposition,
    data: Data,
    prior: FactorPrior,
    residual_at: ResidualAt,
    random: Random,
    gaps: MissingValues | None = None,
) -> PaperChain:
    """A chain at this decomposition, with its rank held. With missing values, `gaps`, the `data` are completed."""
    residual = residual_at(start.residual)
    if not np.array_equal(residual.covariance, start.residual):
        # A graph starts without edges. It grows them before the factors move, or these would take their place.
        errors = draw_scores(random.stream, start.loadings, invert_any_size(start.residual)[0], data)[1]
        for _ in range(_SETTLING_STEPS):
            residual.step(errors, data, random)
    factors = factors_at(start.loadings, prior)
    return PaperChain(data, prior, factors, residual, random, select=False, birth_period=0, gaps=gaps)


def _pairs(pattern: Mask) -> int:
    return int(np.tril(pattern, -1).sum())


def _pilot(chain: PaperChain) -> tuple[float, PaperChain]:
    """Run a chain at its rank, and score its second half.

    A mean log likelihood falls short of the maximum by a half for each parameter, which the penalties allow for.
    """
    scores, q = [], len(chain.data.scatter)
    for iteration in range(PILOT_LENGTH):
        chain.step()
        if iteration >= PILOT_LENGTH // 2:
            scores.append(chain.log_likelihood() - 3.0 * _pairs(chain.residual.pattern()))
    free_loadings = chain.rank * q - chain.rank * (chain.rank - 1) / 2
    return float(np.mean(scores)) - loading_cost(chain.rank, q, chain.data.n) + 0.5 * free_loadings, chain


def _has_rival_modes(residual: Array, pairs: int, n: int) -> bool:
    """Whether S holds enough structure to pay for a factor or two, which could then take that structure over."""
    gain = 0.5 * n * (np.log(np.diag(residual)).sum() - invert_any_size(residual)[1]) - 2.0 * pairs
    return len(residual) >= _LEAST_LOCAL_Q and bool(gain > 2.0 * len(residual))


def release_rank(chain: PaperChain, settings: Settings, residual: Array, pattern: Mask) -> PaperChain:
    """Switch on the rank moves that suit a start with this S and these pairs.

    Local moves are the births and deaths with decisive odds, and no others.
    """
    local = settings.rank_moves == "local"
    if settings.rank_moves == "auto" and settings.start_rank is None:
        local = _has_rival_modes(residual, _pairs(pattern), chain.data.n)
    chain.select, chain.least_log_odds = not local, DECISIVE_LOG_ODDS * local
    chain.birth_period = 50 if local else 10
    # Within a few sweeps S takes up what a missing factor leaves, and a birth is then seldom accepted.
    chain.opening_births = 1 if local else 6 * chain.prior.max_rank
    return chain


def start_chain(
    data: Data,
    prior: FactorPrior,
    residual_at: ResidualAt,
    settings: Settings,
    pilots: bool,
    random: Random,
    gaps: MissingValues | None = None,
    start: Decomposition | None = None,
) -> PaperChain:
    """A chain that is ready to run.

    EM makes S sparse. For a prior that makes its inverse sparse, `pilots` lets short chains choose the rank instead.
    With missing values, `gaps` and `start` come from `lrs.missing.start`.
    """

    def at(start: Decomposition) -> PaperChain:
        return chain_at(start, data, prior, residual_at, random, gaps)

    if pilots and (prior.fixed or settings.start_rank is None):
        chain = best_over_ranks(data, prior.max_rank, lambda found: _pilot(at(found)), plain=False, fixed=prior.fixed)
    else:
        chain = at(start or find_decomposition(data, prior.max_rank, settings.start_rank, prior.fixed))
    return release_rank(chain, settings, chain.residual.covariance, chain.residual.pattern())
