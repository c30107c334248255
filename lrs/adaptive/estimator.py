"""`adaptive`, ours and not the paper's: centred loadings, and the three residual priors weighted by prediction."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from lrs.core.draws import collect_draws, count_stored_draws, get_dense_draw_bytes
from lrs.core.fit import Fit, leading_loadings
from lrs.core.folds import random_folds
from lrs.core.numerics.distributions import Random
from lrs.core.progress import part_of
from lrs.core.selection import likely_within_fdr
from lrs.core.settings import Settings
from lrs.core.types import Array, Mask, Progress
from lrs.missing.missing_values import MissingValues
from lrs.missing.start import start_with_missing_values
from lrs.paper.chain import PaperChain
from lrs.paper.em import Decomposition, decompose
from lrs.paper.moves.factors import FactorPrior
from lrs.paper.priors.covariance import SparseCovariance
from lrs.paper.priors.hiw import DecomposableGraph, HiwPrior, default_moves
from lrs.paper.priors.lasso import LassoPrior
from lrs.paper.priors.precision import SparsePrecision
from lrs.paper.priors.residual import Residual, ResidualAt
from lrs.paper.sampling import run_chains
from lrs.paper.scatter import Data
from lrs.paper.start import chain_at, find_decomposition, release_rank
from lrs.result.gaussian import DenseGaussian
from lrs.result.pairs import correlation

EDGE_LOG_ODDS = -1.5
_STANDARD_ERRORS = 2.0  # of a sample correlation
# Sixths for (covariance, precision, hiw). A sparse precision makes nearly all of S dense, so it gets a third at most.
_WEIGHTS = np.array([(first, second, 6 - first - second) for second in range(3) for first in range(7 - second)]) / 6
_UNWEIGHED = (
    "The three priors could not be weighed, so only the decomposable graph was used: in every fold, some variable had "
    "too few distinct values to train on. Drop the variables that are seldom observed, or raise folds."
)


class _CovarianceSupport:
    """A residual that reports the pairs that covary: its own, and those with a correlation that n rows could show.

    In a graph, any path makes a covariance differ from zero, however faintly. If that were enough, one chance edge
    between two blocks would vouch for all the pairs across them.
    """

    def __init__(self, residual: Residual, n: int) -> None:
        self._residual, self._least_correlation = residual, _STANDARD_ERRORS / math.sqrt(n)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._residual, name)

    def pattern(self) -> Mask:
        return self._residual.pattern() | (np.abs(correlation(self._residual.covariance)) > self._least_correlation)


def residual_priors(q: int) -> dict[str, ResidualAt]:
    """The three priors.

    One false edge between two components makes all their pairs covary, so such an edge has prior odds of 1 / q^2.
    """
    lasso = LassoPrior(a_lambda=1.0, b_lambda=1.0, a_rho=1.0, b_rho=q, shared_rate=True)
    log_by_edges = EDGE_LOG_ODDS * np.arange(q * (q - 1) // 2 + 1, dtype=np.float64)
    graph = HiwPrior(3.0, 1.0, log_by_edges, default_moves(q), log_join=-2 * math.log(q) - EDGE_LOG_ODDS)
    return {
        "covariance": partial(SparseCovariance, prior=lasso),
        "precision": partial(SparsePrecision.near, prior=lasso),
        "hiw": partial(DecomposableGraph.near, prior=graph),
    }


def _short_estimate(chain: PaperChain, length: int) -> tuple[Array, Array]:
    """The posterior means of Sigma and of mu, from a chain of this length."""
    burn_in, covariance, mean = length // 3, np.zeros_like(chain.data.scatter), np.zeros(len(chain.data.scatter))
    for iteration in range(length):
        chain.step()
        if iteration >= burn_in:
            covariance += chain.covariance()
            if chain.gaps:
                mean += chain.gaps.average
    return covariance / (length - burn_in), mean / (length - burn_in)


def _can_train(training: Array, has_missing: bool) -> bool:
    """Whether every variable has a variance to estimate in these rows."""
    if has_missing:
        return bool((np.fmax.reduce(training) > np.fmin.reduce(training)).all())
    return bool(training.any(axis=0).all())


def _held_out_scores(
    rows: Array, prior: FactorPrior, rank: int, settings: Settings, seed: np.random.SeedSequence, progress: Progress
) -> Array:
    """The log density of each row, under each weighted mean of three short chains that did not see it."""
    fold_seed, chain_seed = seed.spawn(2)
    folds, random = random_folds(len(rows), settings.folds, fold_seed), Random.from_seed(chain_seed)
    length = int(np.clip((settings.burn_in + settings.draws) // (4 * len(folds)), 30, 600))
    scores, has_missing = np.zeros((len(_WEIGHTS), len(rows))), bool(np.isnan(rows).any())
    for index, held_out in enumerate(folds):
        training = np.delete(rows, held_out, axis=0)
        if not _can_train(training, has_missing):
            continue
        if has_missing:  # The mean is then unknown even in a fold that is complete.
            start, completion = start_with_missing_values(
                training, settings.center, prior.max_rank, rank, random.stream
            )
            data = completion.data
        else:
            data, completion = Data.from_rows(training, prior.max_rank), None
            start = decompose(data, rank)
        chains = (
            chain_at(start, data, prior, at, random, completion) for at in residual_priors(rows.shape[1]).values()
        )
        covariances, means = map(np.array, zip(*(_short_estimate(chain, length) for chain in chains), strict=True))
        for row, weights in zip(scores, _WEIGHTS, strict=True):
            mixed = DenseGaussian(np.tensordot(weights, covariances, 1))
            row[held_out] = mixed.log_density(rows[held_out] - weights @ means)
        progress((index + 1) / len(folds))
    return scores


def _mix(fits: list[Fit], weights: list[float], fdr: float, unit: float) -> Fit:
    """The mixture of posteriors, with variances multiplied by `unit`.

    Traces are those of the heaviest, and a move's acceptance rate is that of the heaviest that makes the move. The
    stored draws are pooled, so each fit must have a number of them in proportion to its weight.
    """

    def mean(parts: list[Array | None]) -> Array:
        return np.tensordot(weights, np.array(parts), 1)

    low_rank, residual = mean([fit.low_rank for fit in fits]), mean([fit.residual for fit in fits])
    covariance, inclusion = low_rank + residual, mean([fit.inclusion for fit in fits])
    variance = mean([np.asarray(fit.covariance_sd) ** 2 + (fit.covariance - covariance) ** 2 for fit in fits])
    length = max(len(fit.details["rank_probabilities"]) for fit in fits)
    ranks = mean([np.append(fit.details["rank_probabilities"], np.zeros(length))[:length] for fit in fits])
    heaviest, rank = fits[int(np.argmax(weights))], int(ranks.argmax())
    rising = (fits[index] for index in np.argsort(np.negative(weights), kind="stable")[::-1])
    acceptance = {move: rate for fit in rising for move, rate in fit.details["acceptance"].items()}
    support = likely_within_fdr(np.triu(inclusion, 1).ravel(), fdr).reshape(inclusion.shape)
    draws = collect_draws(draw for fit in fits if fit.posterior_draws for draw in fit.posterior_draws.draws)
    return replace(
        heaviest,
        covariance=unit * covariance,
        low_rank=unit * low_rank,
        residual=unit * residual,
        rank=rank,
        loadings=leading_loadings(unit * low_rank, rank),
        support=support | support.T,
        inclusion=inclusion,
        covariance_sd=unit * np.sqrt(variance),
        mean=None if heaviest.mean is None else math.sqrt(unit) * mean([fit.mean for fit in fits]),
        details=heaviest.details | {"rank_probabilities": ranks.tolist(), "acceptance": acceptance},
        posterior_draws=draws and draws.rescaled(np.full(len(covariance), math.sqrt(unit))),
    )


def _started(
    start: Decomposition,
    data: Data,
    completion: MissingValues | None,
    prior: FactorPrior,
    settings: Settings,
    residual_at: ResidualAt,
    random: Random,
) -> PaperChain:
    chain = chain_at(start, data, prior, lambda at: _CovarianceSupport(residual_at(at), data.n), random, completion)
    return release_rank(chain, settings, start.residual, start.residual != 0.0)


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """Weigh the priors by cross-validation, then run those that have weight.

    The rows have mean zero, unless they hold NaN. Those values are then sampled, as is the mean with `settings.center`.
    """
    unit = float(np.nanmean(rows**2))  # the priors are meant for variances near one
    rows, q = rows / math.sqrt(unit), rows.shape[1]
    prior = FactorPrior.from_settings(settings, q, centred=True)
    priors = residual_priors(q)
    scoring_seed, *chain_seeds = seed.spawn(1 + len(priors))
    if np.isnan(rows).any():
        stream = Random.from_seed(seed).stream
        start, completion = start_with_missing_values(
            rows, settings.center, prior.max_rank, settings.start_rank, stream, prior.fixed
        )
        data = completion.data
    else:
        data, completion = Data.from_rows(rows, prior.max_rank), None
        start = find_decomposition(data, prior.max_rank, settings.start_rank, prior.fixed)
    scores = _held_out_scores(rows, prior, len(start.loadings), settings, scoring_seed, part_of(progress, 0, 2))
    weights = _WEIGHTS[scores.sum(axis=1).argmax()]
    used = [part for part in zip(weights, priors.values(), chain_seeds, strict=True) if part[0] > 0]
    used_weights = [part[0] for part in used]
    total_count = count_stored_draws(
        settings, settings.chains * settings.draws, get_dense_draw_bytes(q, prior.max_rank)
    )
    stored_counts = np.diff(np.rint(total_count * np.cumsum(used_weights)), prepend=0)
    fits = []
    for index, (_, residual_at, chain_seed) in enumerate(used):
        report = part_of(part_of(progress, 1, 2), index, len(used))
        start_chain = partial(_started, start, data, completion, prior, settings, residual_at)
        chain_settings = settings.model_copy(update={"stored_draws": int(stored_counts[index])})
        fits.append(run_chains(start_chain, chain_settings, chain_seed, report))
    mixed = _mix(fits, used_weights, settings.fdr, unit)
    details = mixed.details | {"weights": dict(zip(priors, weights.tolist(), strict=True))}
    return replace(mixed, details=details, warnings=mixed.warnings + (() if scores.any() else (_UNWEIGHED,)))
