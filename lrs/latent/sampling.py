"""From rows to draws: start the chains, burn them in together, and run them until they agree."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from lrs.cholesky.ties import least_degrees
from lrs.cholesky.workers import Workers
from lrs.core.errors import InputError
from lrs.core.numerics.distributions import Random
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.latent import prior
from lrs.latent.burn_in import grow_chains, run_burn_in
from lrs.latent.chain import LatentChain
from lrs.latent.convergence import check_agreement
from lrs.latent.draws import Draws
from lrs.latent.rows import Rows

_CHUNK_SIZE = 25  # draws between two reports of progress
_TIE_DECIMALS = 5  # of values that were rebuilt from rounded residuals
_INITIAL_DENSE_COUNT = 10
_MAX_SATURATION = 0.05  # the fraction of draws that may leave no column of U spare


class GroupData(NamedTuple):
    """One group's data, as `lrs.latent.estimator.fit` takes them."""

    rows: Array
    design: Array | None = None
    subtracted: Array | None = None

    @property
    def scale(self) -> Array:
        """The root mean square of each variable, by which the chain divides it."""
        return np.asarray(np.sqrt(np.nanmean(self.rows**2, axis=0)))

    def create_rows(self, center: bool) -> Rows:
        """Return the rows as a chain holds them. Their tails are no heavier than tied values allow."""
        terms, values = np.ones((len(self.rows), int(center))), self.rows
        if self.design is not None and self.subtracted is not None:
            terms = np.hstack([terms, self.design])
            values = np.round(values + self.design @ self.subtracted, _TIE_DECIMALS)
        grid = np.unique(np.maximum(prior.DEGREES_OF_FREEDOM, least_degrees(values)))
        return Rows(self.rows / self.scale, terms, grid)


def sample_posterior(
    groups: list[GroupData], settings: Settings, seed: np.random.SeedSequence, progress: Progress
) -> list[Draws]:
    """Return the draws of each chain."""
    rows = [group.create_rows(settings.center) for group in groups]
    # With more than q / 2 factors, any covariance would be low rank plus diagonal in many ways.
    max_count = min(settings.max_rank, groups[0].rows.shape[1] // 2, *(int(group.effective_count) for group in rows))
    dense_limits = (0, max_count) if settings.rank is None else (settings.rank, settings.rank)
    first = _create_chain(rows, settings, int(np.clip(_INITIAL_DENSE_COUNT, *dense_limits)), seed.spawn(1)[0])
    fraction = settings.burn_in / (settings.burn_in + settings.draws)
    try:
        with closing(Workers(settings.threads)) as workers:
            chains = run_burn_in(first, dense_limits, settings, seed, workers, lambda done: progress(fraction * done))
            return _run_chains(
                chains, dense_limits, settings, workers, lambda done: progress(fraction + (1 - fraction) * done)
            )
    except np.linalg.LinAlgError as error:
        raise InputError(
            "bayes-latent lost its numerical precision on these data; look for values that are far larger than all "
            "others and for columns that repeat others, or use `margins: ranks`"
        ) from error


def _create_chain(rows: list[Rows], settings: Settings, k: int, seed: np.random.SeedSequence) -> LatentChain:
    q, row_counts = rows[0].values.shape[1], [group.effective_count for group in rows]
    edges = prior.create_edge_prior(q, max(row_counts), len(rows))
    factors = [prior.create_factor_prior(q, n, settings.rank is not None) for n in row_counts]
    return LatentChain(rows, edges, factors, prior.create_local_prior(q, edges), k, Random.from_seed(seed))


def _run_chains(
    chains: list[LatentChain], dense_limits: tuple[int, int], settings: Settings, workers: Workers, progress: Progress
) -> list[Draws]:
    """Draw from `chains`, doubling their length up to `settings.max_draws` for as long as they disagree."""
    length, max_length = settings.draws, settings.max_draws or settings.draws
    draws = [Draws(chain, settings) for chain in chains]
    while True:
        while (count := min(_CHUNK_SIZE, length - draws[0].count)) > 0:
            _extend_chains(draws, count, workers)
            progress(min(draws[0].count / settings.draws, 1.0))
        saturation = np.mean([chain.saturated_count for chain in draws]) / length
        if saturation > _MAX_SATURATION and grow_chains(chains, dense_limits, settings.burn_in, workers):
            length, draws = settings.draws, [Draws(chain, settings) for chain in chains]
        elif length < max_length and not check_agreement(draws):
            length = min(2 * length, max_length)
            for chain in draws:
                chain.set_length(length)
        else:
            return draws


def _extend_chains(draws: list[Draws], count: int, workers: Workers) -> None:
    workers.map(lambda index: draws[index].extend(count), len(draws))
