"""The pairs' probabilities: a burn-in that settles the candidates and the prior, and then the kept rounds."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lrs.cholesky.neighbours import Search
from lrs.cholesky.network.candidates import ALL_PAIRS_MAX_Q, Candidates, PairFinder, look_up
from lrs.cholesky.network.errors import Errors
from lrs.cholesky.network.gibbs import PairVisits, exchange, sweep
from lrs.cholesky.network.neighbourhoods import Neighbourhoods, Target
from lrs.cholesky.network.prior import GraphPrior
from lrs.cholesky.workers import Workers
from lrs.core.numerics.distributions import Random, Stream
from lrs.core.types import Array, Indices, Mask, Progress

_TABLE_MAX_Q = 1_000  # up to here the correlations are computed once
# Up to each q: the rounds of the burn-in, whose last third is averaged, and those that each chain keeps.
_ROUNDS = {1_000: (15, 10), 4_000: (12, 4), math.inf: (9, 2)}
_SCREENED_ROUNDS = (2, 5)
_CHAINS = 4
_SWEEPS = 6  # of the plausible pairs, in a round
_PLAUSIBLE, _LIKELY = 0.002, 0.05
_SPARE_PLACES = 12


class Schedule(NamedTuple):
    """The moves of a round. Most candidates are all but impossible, and are visited only once in it."""

    plausible: Indices
    alternatives: Indices

    def run(self, stream: Stream, target: Target, graph: Neighbourhoods) -> PairVisits:
        """One round. The `sums` are each pair's mean conditional probability."""
        visits = PairVisits.empty(len(target.ends))
        sweep(stream, target, graph, np.arange(len(target.ends)), visits)
        for _ in range(_SWEEPS):
            exchange(stream, target, graph, self.alternatives, visits)
            sweep(stream, target, graph, self.plausible, visits)
        visits.sums[self.plausible] /= _SWEEPS + 1
        return visits


class _Settled(NamedTuple):
    """What the burn-in leaves."""

    target: Target
    schedule: Schedule
    present: Mask  # its last graph


def _schedule(finder: PairFinder, candidates: Candidates, probabilities: Array) -> Schedule:
    return Schedule(
        np.flatnonzero(probabilities > _PLAUSIBLE), finder.alternatives(candidates, probabilities > _LIKELY)
    )


def _graph(target: Target, present: Mask) -> Neighbourhoods:
    """The graph of these pairs, with room for each variable's neighbours to more than double."""
    q = len(target.vectors)
    room = 2 * np.bincount(target.ends[present].ravel(), minlength=q) + _SPARE_PLACES
    return Neighbourhoods.of(target, present, np.minimum(room, min(q - 1, max(int(target.n * 2 / 3), 1))))


def _residuals(vectors: Array, graph: Neighbourhoods) -> Array:
    """What its neighbours leave of each variable."""
    q = len(vectors)
    used = np.arange(graph.starts[-1]) < np.repeat(graph.starts[:-1] + graph.counts, np.diff(graph.starts))
    regressions = csr_array((graph.coefficients * used, graph.neighbours, graph.starts), (q, q))
    return np.asarray(vectors - regressions @ vectors)


def _burn_in(errors: Errors, finder: PairFinder, rounds: int, stream: Stream, progress: Progress) -> _Settled:
    """Grow the graph from its blocks, the strongest correlations first, and refit the prior after each round."""
    vectors, q = errors.vectors, len(errors.vectors)
    correlations = vectors @ vectors.T if q <= _TABLE_MAX_Q else np.zeros((0, 0))
    given = vectors, correlations, errors.observed_entries(), errors.n
    candidates, prior = finder.candidates(), GraphPrior.first(q, errors.n)
    target = prior.target(*given, candidates)
    graph, visits, recent = _graph(target, candidates.centres != 0), PairVisits.empty(len(target.ends)), []
    sweep(stream, target, graph, np.argsort(-candidates.strengths, kind="stable"), visits)
    for done in range(rounds):
        present, probabilities = graph.present, visits.sums
        if done in _SCREENED_ROUNDS and q > ALL_PAIRS_MAX_Q:
            keys = candidates.keys
            candidates = finder.candidates(_residuals(vectors, graph), keys[present | (probabilities > _PLAUSIBLE)])
            present = look_up(candidates.keys, keys, present) > 0
            probabilities = look_up(candidates.keys, keys, probabilities)
        target = prior.target(*given, candidates)
        graph = _graph(target, present)
        visits = _schedule(finder, candidates, probabilities).run(stream, target, graph)
        prior = GraphPrior.fitted(target, graph, visits)
        if done >= rounds - rounds // 3:
            recent.append((prior, visits.sums))
        progress((done + 1) / rounds)
    priors, each_round = zip(*recent, strict=True)
    prior = GraphPrior._make(np.exp(np.mean(np.log(values), axis=0)) for values in zip(*priors, strict=True))
    probabilities = np.mean(each_round, axis=0)
    schedule = _schedule(finder, candidates, probabilities)
    return _Settled(prior.target(*given, candidates), schedule, graph.present)


def edge_probabilities(
    errors: Errors, seed: np.random.SeedSequence, workers: Workers, progress: Progress, search: Search | None = None
) -> tuple[Indices, Array]:
    """The candidates, as pairs x 2, and the probability of each. The chains are what the threads share."""
    streams = [Random.from_seed(child).stream for child in seed.spawn(_CHAINS + 1)]
    burn_in, rounds = next(lengths for most, lengths in _ROUNDS.items() if len(errors.vectors) <= most)
    target, schedule, present = _burn_in(errors, PairFinder(errors, workers, search), burn_in, streams.pop(), progress)

    def run_chain(chain: int) -> Array:
        graph, stream = _graph(target, present), streams[chain].copy()  # on the thread's own cache lines
        return np.asarray(sum(schedule.run(stream, target, graph).sums for _ in range(rounds)))

    return target.ends, np.asarray(sum(workers.map(run_chain, _CHAINS))) / (_CHAINS * rounds)
