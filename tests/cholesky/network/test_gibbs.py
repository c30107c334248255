"""The sampler of the graph against an enumeration of all graphs, with every regression solved afresh."""

from itertools import combinations, product

import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.special import expit, gamma
from scipy.stats import norm

from lrs.cholesky.network.errors import unit_vectors
from lrs.cholesky.network.gibbs import BLOCK, MOST_ODDS, PairVisits, log_moment_factor, sweep
from lrs.cholesky.network.neighbourhoods import Neighbourhoods, Target
from lrs.cholesky.network.sampling import Schedule

CASES = ["table", "products", "block", "missing"]


def small_target(rng, q, case):
    """With so few rows that many graphs are plausible."""
    n, ends = 24, np.array(list(combinations(range(q), 2)))
    vectors = unit_vectors([rng.standard_normal((q, n)) + 0.8 * rng.standard_normal(n)])
    observed, within = (rng.random((q, n)) < 0.8) * 1.0, (ends.max(axis=1) < 3) & (case == "block")
    shares = np.prod(observed[ends], axis=1).mean(axis=1) if case == "missing" else np.ones(len(ends))
    return Target(
        vectors=vectors,
        correlations=np.zeros((0, 0)) if case == "products" else vectors @ vectors.T,
        observed=observed,
        n=float(n),
        ends=ends,
        shares=shares,
        incomplete=shares < 1,
        centres=0.3 * within,
        ridges=np.where(within, 1.5, 0.002),
        odds=np.array([0.3, 0.1, 0.45, 1.2]),
        slab=2.5,
        degree_shape=3.0,
    )


def regression(target, response, members, pairs, centres):
    """Least squares with a made-up row for each slab: the residuals, their penalised squares, and the log volume."""
    roots = np.sqrt(target.ridges[pairs])
    design, values = np.vstack([target.vectors[members].T, np.diag(roots)]), np.append(response, roots * centres)
    left = values - design @ np.linalg.lstsq(design, values)[0]
    return left[: len(response)], left @ left, np.linalg.slogdet(design.T @ design)[1]


def log_odds(target, present, pair):
    """The README's formula."""
    share, is_block, ends, around = target.shares[pair], target.centres[pair] != 0, target.ends[pair], []
    for j, k in (ends, ends[::-1]):
        pairs = [other for other in np.flatnonzero(present) if other != pair and j in target.ends[other]]
        members, both = [target.ends[other].sum() - j for other in pairs], [*pairs, pair]
        own, without, volume = regression(target, target.vectors[j], members, pairs, target.centres[pairs])
        _, noise, wider = regression(target, target.vectors[j], [*members, k], both, target.centres[both])
        square, degree = 1 - noise / without, np.sum(target.centres[pairs] == 0)
        if target.incomplete[pair]:
            rows = target.observed[j] * target.observed[k] > 0
            own, other = own[rows], regression(target, target.vectors[k], members, pairs, 0.0)[0][rows]
            square = (own @ other) ** 2 / (own @ own) / (other @ other)
        if is_block:
            evidence = (np.log(target.ridges[pair]) + volume - wider + target.n * np.log(without / noise)) / 2
        else:
            evidence = log_moment_factor(square, share * (target.n - degree), share * target.slab)
        around.append((set(members), evidence, noise * np.exp(wider - volume), 1 + degree / target.degree_shape))
    members, evidence, information, attractions = zip(*around, strict=True)
    odds = min(target.odds[min(len(members[0] & members[1]), 2)] * np.prod(attractions), MOST_ODDS)
    return np.log(target.odds[BLOCK] if is_block else odds) + np.average(evidence, weights=information)


def enumerated(target, schedule):
    """The exact stationary law of a round over all graphs, and the mean of the probabilities that it reports."""
    count = len(target.ends)
    graphs, bits = np.array(list(product([False, True], repeat=count))), 2 ** np.arange(count)[::-1]
    odds, states = (
        np.array([[log_odds(target, graph, pair) for pair in range(count)] for graph in graphs]),
        graphs @ bits,
    )

    def move(chance, taken, otherwise):
        matrix = np.zeros((len(graphs),) * 2)
        matrix[states, taken] += chance
        matrix[states, otherwise] += 1 - chance
        return matrix

    def flip(pair):
        return pair, move(expit(odds[:, pair]), states | bits[pair], states & ~bits[pair])

    def trade(one, other):
        neither, open_to_it = states & ~bits[one] & ~bits[other], graphs[:, one] != graphs[:, other]
        outcomes = (np.where(open_to_it, neither | bits[pair], states) for pair in (one, other))
        return None, move(expit(odds[neither, one] - odds[neither, other]), *outcomes)

    moves = [
        *map(flip, range(count)),
        *6 * [*(trade(*row) for row in schedule.alternatives), *map(flip, schedule.plausible)],
    ]
    law = np.linalg.matrix_power(np.linalg.multi_dot([matrix for _, matrix in moves]), 200)[0]
    seen, now = [[] for _ in range(count)], law
    for pair, matrix in moves:
        if pair is not None:
            seen[pair].append(now @ expit(odds[:, pair]))
        now = now @ matrix
    return graphs, law, np.array([np.mean(visits) for visits in seen])


@pytest.mark.parametrize("case", CASES)
def test_the_sampler_has_the_enumerated_law(rng, stream, case):
    target, schedule = small_target(rng, 4, case), Schedule(np.array([0, 2, 3, 4]), np.array([[2, 4], [4, 5]]))
    graphs, law, probabilities = enumerated(target, schedule)
    assert law.max() < 0.9
    graph, rounds = Neighbourhoods.of(target, np.zeros(6, bool), np.full(4, 3)), 6_000
    draws = np.array([(schedule.run(stream, target, graph).sums, graph.present.copy()) for _ in range(rounds)])

    batches = draws[:, 0].reshape(60, -1, 6).mean(axis=1)
    assert np.all(np.abs(batches.mean(axis=0) - probabilities) < 5 * batches.std(axis=0) / 60**0.5 + 1e-4)
    visits = (draws[::2, 1, None] == graphs).all(axis=2).sum(axis=0)
    assert np.all(np.abs(visits - law * rounds / 2) < 5 * np.sqrt(law * (1 - law) * rounds / 2) + 3)


@pytest.mark.parametrize("case", CASES)
def test_conditional_probabilities_stay_exact_through_many_updates(rng, stream, case):
    target = small_target(rng, 9, case)
    graph, pairs = Neighbourhoods.of(target, rng.random(36) < 0.5, np.full(9, 8)), np.arange(36)
    for pair in pairs:
        sweep(stream, target, graph, np.tile(pairs, 50), PairVisits.empty(36))
        expected, seen = expit(log_odds(target, graph.present, pair)), PairVisits.empty(36)
        sweep(stream, target, graph, np.array([pair]), seen)
        assert seen.sums[pair] == pytest.approx(expected, rel=1e-7)


def test_no_variable_gets_more_neighbours_than_it_has_room_for(rng, stream):
    target, capacities = small_target(rng, 9, "table"), rng.integers(1, 3, 9)
    graph = Neighbourhoods.of(target, np.ones(36, bool), capacities)
    for _ in range(50):
        Schedule(np.arange(36), np.array([[0, 1], [1, 8]])).run(stream, target, graph)
        assert np.all(np.bincount(target.ends[graph.present].ravel(), minlength=9) <= capacities)


def test_the_bayes_factor_is_that_of_the_moment_slab():
    correlation, rows, g = 0.55, 12, 3.0

    def integrand(effect, precision):  # the effect is the coefficient over the noise's standard deviation
        squares = precision - 2 * effect * correlation * precision**0.5 + effect**2
        return precision ** (rows / 2 - 1) * np.exp(-squares / 2) * effect**2 / g * norm.pdf(effect, scale=g**0.5)

    factor = dblquad(integrand, 0, 120, -9, 9, epsrel=1e-5)[0] / gamma(rows / 2) / 2 ** (rows / 2)
    assert log_moment_factor(correlation**2, float(rows), g) == pytest.approx(np.log(factor), abs=1e-4)
