"""From rows to a fit: run the chains, and summarise their draws."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from lrs.cholesky.burn_in import burn_in
from lrs.cholesky.cautions import fixed_rank_warnings, rank_warnings, tail_warnings
from lrs.cholesky.error_draws import ErrorDraws
from lrs.cholesky.model import Prior
from lrs.cholesky.posterior import Posterior
from lrs.cholesky.start import start_chain
from lrs.cholesky.stored_draws import DrawRecorder
from lrs.cholesky.ties import least_degrees, with_least_degrees
from lrs.cholesky.units import chain_units
from lrs.cholesky.widening import HEAVY_TAILS, choose_share
from lrs.cholesky.workers import Workers
from lrs.core.errors import InputError
from lrs.core.fit import Fit
from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.result.factored import FactoredFit

_FOLD_BURN_IN, _FOLD_DRAWS = 100, 50  # at most
_FIXED_RANK_SD = 0.3  # no factor is spare, so none is shrunk towards nothing
_TIE_DECIMALS = 5  # of values that were rebuilt from rounded residuals


class _Run:
    """The chains of one fit, and what is kept of them."""

    def __init__(
        self,
        rows: Array,
        design: Array,
        settings: Settings,
        prior: Prior,
        seed: np.random.SeedSequence,
        progress: Progress,
    ) -> None:
        (n, q), turn, fixed = rows.shape, _turn(design, rows.shape[1]), settings.rank is not None
        self.most_factors = _most_factors(settings, n - len(turn), q)
        self.posterior, self._settings = Posterior(q, settings.chains, settings.draws, turn), settings
        self.error_draws = ErrorDraws(rows.T, settings.chains * settings.draws)
        self.recorder = DrawRecorder(settings)
        self.start_ranks: list[int] = []
        self._screened_ranks: list[int | None] = []
        self._clear_factors: list[int] = []
        screen, done, length = None, count(1), settings.chains * (settings.burn_in + settings.draws)
        new_chain = partial(
            start_chain,
            rows,
            self.most_factors,
            settings.center,
            prior,
            covariates=design @ turn,
            grows=not fixed,
            fixed_rank=fixed,
        )

        def advance() -> None:
            progress(next(done) / length)

        with closing(Workers(settings.threads)) as workers:
            for chain_seed in seed.spawn(settings.chains):
                start = partial(new_chain, Random.from_seed(chain_seed), workers)
                lean = None if fixed else partial(start, False)
                chain, screened_rank = burn_in(start, settings.burn_in, screen, advance, self.most_factors, lean)
                self.start_ranks.append(chain.start_rank)
                self._screened_ranks.append(screened_rank)
                screen = chain.screen if self.posterior.needs_one_screen else None
                for _ in range(settings.draws):
                    chain.step()
                    self.posterior.add(chain)
                    self.error_draws.add(chain)
                    self.recorder.add(chain)
                    self._clear_factors.append(chain.clear_factors)
                    advance()
        self._last = chain

    def to_fit(self, widening: float = 0.0) -> FactoredFit:
        fit = self.posterior.to_fit(self._last, widening)
        if self._settings.rank is None:
            warnings = rank_warnings(fit, self._settings, self.most_factors, self._screened_ranks)
        else:
            warnings = fixed_rank_warnings(fit.rank, self._clear_factors)
        return replace(fit, warnings=(*warnings, *tail_warnings(self.posterior.degrees_of_freedom)))


def _most_factors(settings: Settings, n: int, q: int) -> int:
    return max(min(settings.max_rank if settings.rank is None else settings.rank, q - 1, n - 1), 0)


def _turn(design: Array, q: int) -> Array:
    """The p x p matrix that takes the n x p design to the covariates of the chain.

    These are orthogonal, for the sake of mixing. They grow with q, or the priors of so many coefficients would together
    pass a part of their effects to the factors.
    """
    return np.asarray(np.linalg.eigh(design.T @ design)[1] * max(1, math.sqrt(q) / 10))


def _prior(rows: Array, settings: Settings) -> Prior:
    """The prior for these rows: its tails are no heavier than their ties allow."""
    prior = Prior() if settings.rank is None else Prior(global_sd=_FIXED_RANK_SD)
    return with_least_degrees(prior, least_degrees(rows))


def sample(
    rows: Array,
    settings: Settings,
    seed: np.random.SeedSequence,
    progress: Progress,
    design: Array | None = None,
    subtracted: Array | None = None,
) -> tuple[FactoredFit, ErrorDraws]:
    """The fit of n x q rows, on their scale and without edges; and the draws for the network stage. Internal.

    NaN is a missing value. `design` holds n x p covariates with mean squares near one, and no intercept. The rows are
    then what a regression on them has left, and `subtracted` has its p x q coefficients. The fit's coefficients are
    those that remain.
    """
    design = np.zeros((len(rows), 0)) if design is None else design
    prior = _prior(rows if subtracted is None else np.round(rows + design @ subtracted, _TIE_DECIMALS), settings)
    units = chain_units(rows, settings.standardize)
    rows, (chain_seed, fold_seed) = rows / units, seed.spawn(2)
    try:
        run = _Run(rows, design, settings, prior, chain_seed, progress)
        result, widening = run.to_fit(), 0.0
        if run.posterior.degrees_of_freedom < HEAVY_TAILS and not run.posterior.needs_one_screen:
            adjusted = rows if result.coefficients is None else rows - design @ result.coefficients
            widening = _widening(adjusted, result.rank, settings, prior, fold_seed)
            result = run.to_fit(widening)
    except np.linalg.LinAlgError as error:
        raise InputError(
            "bayes-cholesky lost its numerical precision on these data; look for values that are far larger than all "
            "others and for columns that repeat others, or use `margins: ranks`"
        ) from error
    details = {"start_ranks": run.start_ranks, "residual_shrinkage": widening}
    result = replace(result, details=result.details | details, posterior_draws=run.recorder.collect_draws(widening))
    return result.rescaled(units), run.error_draws


def _widening(rows: Array, rank: int, settings: Settings, prior: Prior, seed: np.random.SeedSequence) -> float:
    """The share by which the covariances of S are shrunk, from short chains on folds, which start at this rank."""
    length, draws = min(_FOLD_BURN_IN, settings.burn_in), min(_FOLD_DRAWS, settings.draws)

    def short_fit(training: Array) -> Fit:
        (n, q), random = training.shape, Random.from_seed(seed.spawn(1)[0])
        most, posterior = _most_factors(settings, n, q), Posterior(q, 1, draws)
        first = start_chain(training, min(rank, most), settings.center, prior, random, Workers(), generous=True)
        chain = burn_in(lambda _: first, length, None, lambda: None, most)[0]
        for _ in range(draws):
            chain.step()
            posterior.add(chain)
        return posterior.to_fit(chain)

    return choose_share(rows, short_fit, seed)
