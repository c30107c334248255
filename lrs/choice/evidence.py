"""The log marginal likelihood of a Bayesian model, by sequential prediction.

The cells of the data are revealed a few at a time, row by row. Each stage's predictive density is an average over a
chain that has seen only the earlier cells, and the stages multiply to p(y). No prior's constant is needed. The next
stage starts from a draw picked in proportion to its density, as in waste-free SMC (Dau and Chopin 2022).
"""

import math
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from lrs.core.numerics.distributions import Random
from lrs.core.progress import part_of, silent
from lrs.core.types import Array, Progress
from lrs.paper.chain import PaperChain, factors_at
from lrs.paper.moves.factors import FactorPrior
from lrs.paper.priors.residual import ResidualAt
from lrs.paper.scatter import Data
from lrs.result.density import conditional_log_densities

_PRIOR_BURN_IN = 500


def stage_ends(n: int, q: int) -> list[int]:
    """The number of cells revealed after each stage. Early cells move the posterior most, so they come singly."""
    ends = [0]
    while ends[-1] < n * q:
        row = ends[-1] // q
        if row < 2 * q:
            ends.append(min(ends[-1] + 1 + row // 2, (row + 1) * q))
        else:
            ends.append(min(row + row // (2 * q), n) * q)
    return ends


def _root(chain: PaperChain) -> Array:
    covariance = chain.covariance()
    guarded = covariance + np.diag(1e-12 * np.diag(covariance))  # draws from the prior can be all but singular
    return np.asarray(np.linalg.cholesky(guarded), dtype=np.float64)


def _step(chain: PaperChain, rows: Array, revealed: int, lower: Array) -> None:
    """One iteration given the first `revealed` cells; the rest of an unfinished row is drawn from the model."""
    whole, part = divmod(revealed, rows.shape[1])
    if part or not whole:
        whitened = chain.random.generator.standard_normal(len(lower))
        whitened[:part] = np.linalg.solve(lower[:part, :part], rows[whole, :part])
        chain.data = Data.from_rows(np.vstack([rows[:whole], lower @ whitened]), chain.prior.max_rank)
    elif chain.iteration == 0:  # the stage has just begun
        chain.data = Data.from_rows(rows[:whole], chain.prior.max_rank)
    chain.step()


def _stages(chain: PaperChain, rows: Array, draws: int, progress: Progress) -> Array:
    """One run's estimate of the log predictive density of each stage."""
    (n, q), generator = rows.shape, chain.random.generator
    for _ in range(_PRIOR_BURN_IN):
        _step(chain, rows, 0, _root(chain))
    estimates = []
    ends = stage_ends(n, q)
    for begin, end in pairwise(ends):
        chain.iteration, picked, log_total = 0, chain, -math.inf
        window, offset = rows[begin // q : math.ceil(end / q)], begin % q
        for _ in range(draws):
            lower = _root(chain)
            log_weight = conditional_log_densities(window, lower).ravel()[offset : offset + end - begin].sum()
            log_total = float(np.logaddexp(log_total, log_weight))
            if -generator.exponential() < log_weight - log_total:
                picked = replace(chain, factors=deepcopy(chain.factors), residual=deepcopy(chain.residual))
            _step(chain, rows, begin, lower)
        chain = picked
        estimates.append(log_total - math.log(draws))
        progress(len(estimates) / (len(ends) - 1))
    return np.array(estimates)


def log_evidence(
    rows: Array,
    prior: FactorPrior,
    residual_at: ResidualAt,
    runs: int,
    draws: int,
    seed: np.random.SeedSequence,
    progress: Progress = silent,
) -> tuple[float, float]:
    """log p(rows) for rows of mean zero, over all ranks, and its Monte Carlo error.

    Independent runs are pooled stage by stage. The log of an average is biased downwards; the jackknife over runs
    removes most of that, and gives the error.
    """
    order_seed, *run_seeds = seed.spawn(runs + 1)
    rows, q = np.random.default_rng(order_seed).permutation(rows), rows.shape[1]  # sorted rows would make long steps
    stages = []
    for index, run_seed in enumerate(run_seeds):
        state = factors_at(np.zeros((0, q)), prior), residual_at(np.eye(q))
        chain = PaperChain(Data.from_rows(rows[:1], prior.max_rank), prior, *state, Random.from_seed(run_seed))
        stages.append(_stages(chain, rows, draws, part_of(progress, index, runs)))

    def pooled(estimates: Array) -> float:
        return float(np.sum(logsumexp(estimates, axis=0) - math.log(len(estimates))))

    without = np.array([pooled(np.delete(stages, index, axis=0)) for index in range(runs)])
    return float(runs * pooled(np.array(stages)) - (runs - 1) * without.mean()), math.sqrt((runs - 1) * without.var())
