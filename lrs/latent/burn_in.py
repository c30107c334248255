"""The burn-in: try several splits into factors and edges, start the chains at the likeliest, and fix their prior.

Nothing here is part of the posterior, except the units and the numbers of columns at which it ends.
"""

from contextlib import suppress
from copy import deepcopy

import numpy as np
from scipy.linalg import eigh
from scipy.special import softmax

from lrs.cholesky.workers import Workers
from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.latent import adaptation
from lrs.latent.chain import LatentChain
from lrs.latent.clusters import replace_clusters
from lrs.latent.common_factor import create_local_factors
from lrs.latent.evidence import estimate_log_evidence
from lrs.latent.graph import create_empty_graph
from lrs.latent.start import solve_penalized_split

_RANK_PENALTIES = (None, 0.8, 1.0, 1.1, 1.2, 1.35, 1.7, 100.0)  # of each pilot chain; the first keeps the rough fit
_ROUGH_FIT, _PILOT_STAGE, _EVIDENCE = 0.05, 0.06, 0.1  # these are fractions of `burn_in`
_PILOT_STAGE_COUNT = 3
_ROUND_COUNT, _ROUND = 4, 0.1  # of agreeing on the prior
_EVIDENCE_ERROR = 6.0  # in its logarithm. Pilot chains that are about this close share the chains.


def run_burn_in(
    first: LatentChain,
    dense_limits: tuple[int, int],
    settings: Settings,
    seed: np.random.SeedSequence,
    workers: Workers,
    progress: Progress,
) -> list[LatentChain]:
    """Return `settings.chains` chains that have one posterior and are in it, starting from the new chain `first`.

    `dense_limits` holds the minimum and the maximum number of columns of U.
    """
    length = settings.burn_in
    penalties = _RANK_PENALTIES if dense_limits[1] else _RANK_PENALTIES[:1]
    _fit_roughly(first, dense_limits, length)
    pilots = [_copy_chain(first, child, copy_rows=False) for child in seed.spawn(len(penalties))]
    evidence = workers.map(lambda i: _run_pilot_chain(pilots[i], penalties[i], dense_limits, length), len(pilots))
    cumulative = softmax(np.array(evidence) / _EVIDENCE_ERROR).cumsum()
    chosen = np.searchsorted(cumulative, (np.arange(settings.chains) + 0.5) / settings.chains)
    chains = [_copy_chain(pilots[index], seed.spawn(1)[0], copy_rows=True) for index in chosen]
    for index in range(_ROUND_COUNT):
        progress((_ROUND_COUNT + index) / (2 * _ROUND_COUNT))
        if index < _ROUND_COUNT - 1:
            workers.map(lambda i: replace_clusters(chains[i]), len(chains))
        _adapt_chains(chains, dense_limits, length, workers)
    return chains


def grow_chains(chains: list[LatentChain], dense_limits: tuple[int, int], length: int, workers: Workers) -> bool:
    """Double the columns of U within `dense_limits`, and burn the chains in again. Return whether U has grown."""
    k = chains[0].u.shape[1]
    if k == dense_limits[1]:
        return False
    for _ in range(_ROUND_COUNT):
        _adapt_chains(chains, (min(2 * k, dense_limits[1]), dense_limits[1]), length, workers)
    return True


def _adapt_chains(chains: list[LatentChain], dense_limits: tuple[int, int], length: int, workers: Workers) -> None:
    """Run one round of a burn-in of `length` iterations, after which all `chains` have the same prior."""
    k = max(adaptation.choose_dense_count(chain, dense_limits) for chain in chains)
    m = max(adaptation.choose_local_count(chain) for chain in chains)
    for chain in chains:
        adaptation.resize_dense_factors(chain, k)
        adaptation.resize_local_factors(chain, m)
        chain.move_given_scores()
    iterations = _count_iterations(_ROUND, length)
    units = np.exp(np.mean(workers.map(lambda i: _estimate_log_units(chains[i], iterations), len(chains)), axis=0))
    for chain in chains:
        adaptation.normalize_weights(chain)
        adaptation.change_units(chain, units / chain.units)


def _count_iterations(fraction: float, length: int) -> int:
    return max(round(fraction * length), 1)


def _copy_chain(chain: LatentChain, seed: np.random.SeedSequence, copy_rows: bool) -> LatentChain:
    copy = deepcopy(chain, {} if copy_rows else {id(chain.rows): chain.rows})
    copy.random = Random.from_seed(seed)
    return copy


def _fit_roughly(chain: LatentChain, dense_limits: tuple[int, int], length: int) -> None:
    """Fit the dense factors, and then edges too. That gives units, weights and missing values which suit any split."""
    for edges in (False, True):  # a new chain has no edge until its hyperparameters are first drawn
        for _ in range(round(_ROUGH_FIT * length)):
            if edges:
                chain.move_hyperparameters()
            chain.move_columns()
            chain.move_given_scores()
            chain.move_rows()
            adaptation.normalize_weights(chain)
            adaptation.adapt_units(chain)
            if not edges and (k := adaptation.choose_dense_count(chain, dense_limits)) > chain.u.shape[1]:
                adaptation.resize_dense_factors(chain, k)
    chain.update_scatters()


def _run_pilot_chain(
    chain: LatentChain, rank_penalty: float | None, dense_limits: tuple[int, int], length: int
) -> float:
    """Initialize `chain` from the penalized fit at `rank_penalty`, let it converge, and return its log evidence."""
    if rank_penalty is None:
        return _converge(chain, dense_limits, length)
    with suppress(np.linalg.LinAlgError):  # edges cannot hold columns that repeat one another, and P becomes singular
        _initialize(chain, rank_penalty, dense_limits)
        if np.isfinite(evidence := _converge(chain, dense_limits, length)):
            return evidence
    return -np.inf


def _converge(chain: LatentChain, dense_limits: tuple[int, int], length: int) -> float:
    """Alternate the search for local factors with the chain's own moves, and return the log evidence at the end."""
    for stage in range(_PILOT_STAGE_COUNT):
        if stage:
            replace_clusters(chain)
            adaptation.resize_local_factors(chain, adaptation.choose_local_count(chain))
            chain.move_given_scores()
        adaptation.resize_dense_factors(chain, adaptation.choose_dense_count(chain, dense_limits))
        for iteration in range(_count_iterations(_PILOT_STAGE, length)):
            chain.step(rows=False)  # pilot chains can be compared only on the same rows
            if iteration % 3 == 2:
                adaptation.adapt_units(chain)
    return estimate_log_evidence(chain, _count_iterations(_EVIDENCE, length))


def _initialize(chain: LatentChain, rank_penalty: float, dense_limits: tuple[int, int]) -> None:
    q, factors = chain.u.shape[2], []
    for g, scatter in enumerate(chain.scatters):
        covariance = (scatter.matrix + np.eye(q)) / scatter.n  # the prior on P's diagonal lets columns repeat
        chain.precision[g], low_rank = solve_penalized_split(covariance, scatter.n, rank_penalty)
        values, axes = eigh(low_rank, chain.precision[g])  # on these axes, dropping a factor leaves the others whole
        factors.append((axes * np.sqrt(np.maximum(values, 0))).T[-dense_limits[1] :] @ chain.precision[g])
    chain.u = np.array(factors)
    chain.covariance = np.linalg.inv(chain.precision - chain.u.transpose(0, 2, 1) @ chain.u)
    chain.graph, chain.local = (
        create_empty_graph(q, chain.edge_prior),
        create_local_factors(len(factors), q, chain.local_prior),
    )
    adaptation.change_units(chain, np.sqrt(adaptation.get_diagonal(chain)))
    adaptation.align_factors(chain)
    adaptation.resize_dense_factors(chain, adaptation.choose_dense_count(chain, dense_limits))
    chain.update_scatters()
    for _ in range(4):  # this move draws every entry of P afresh, while the scores hold the factors
        chain.move_hyperparameters()
        chain.move_given_scores()


def _estimate_log_units(chain: LatentChain, iterations: int) -> Array:
    """Run `chain`, and return the logarithms of the units in which the diagonal of P was one on average."""
    log_units = []
    for _ in range(iterations):
        chain.step()
        weights = [[rows.weights.mean()] for rows in chain.rows]
        log_units.append(np.log(chain.units * np.sqrt(adaptation.get_diagonal(chain) * weights)))
    return np.asarray(np.mean(log_units, axis=0))
