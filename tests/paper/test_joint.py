"""Geweke's (2004) test of whole chains: alternating a step with fresh data must leave the prior as it is.

Many short runs each start from an exact draw of the prior. They are independent and stationary from their first step,
so standard errors need no estimate of autocorrelation, and slow mixing can neither raise an alarm nor hide one.
"""

import os
import zlib
from functools import cache

import numpy as np
import pytest

from lrs.core.numerics.distributions import Random
from tests.paper import bridge, oracle
from tests.paper.oracle import Model

RUNS, STEPS, PRIOR_DRAWS = 250, 50, 40_000
MAX_Z = 5.0

PAPER = [Model("covariance", 4, 3), Model("precision", 4, 3), Model("hiw", 4, 3)]
ADAPTIVE = [
    Model("covariance", 4, 3, spread=(3.0, 0.8), shared_rate=True),
    Model("precision", 4, 3, spread=(0.5, 0.01), shared_rate=True),  # the spread that ships, which has no mean
    Model("hiw", 4, 3, spread=(3.0, 0.8), edge_log_odds=-0.6, log_join=0.8),
]
# With more than q + max_rank rows the chain works on a triangular factor of the data, and not on the rows.
FEW, MANY = 3, 11


def summaries(draws):
    """Scalar functions of parameters and data. They leave out inactive factors, which the chain does not keep."""
    active, residual, y = draws["active"], draws["residual"], draws["y"]
    low_rank = oracle.low_rank(draws)
    scatter, precision = y @ oracle.transpose(y), np.linalg.inv(residual)
    inverse, edges = np.linalg.inv(low_rank + residual), np.triu(draws["edges"], 1)
    found = {
        "rank": active.sum(axis=1),
        "first z": active[:, 0],
        "last z": active[:, -1],
        "tau": np.sum(active * draws["tau2"], axis=1),
        "spread": np.sum(active * draws["spread"], axis=1),
        "length of M": np.sum(active * np.sum(draws["loadings"] ** 2, axis=2), axis=1),
        "mean of M": np.sum(active * draws["loadings"].mean(axis=2) ** 2, axis=1),
        "trace of L": np.einsum("dii->d", low_rank),
        "corner of L": low_rank[:, 0, -1],
        "first variance": residual[:, 0, 0],
        "last variance": residual[:, -1, -1],
        "correlations": np.sum(np.log(np.einsum("dii,dii->di", residual, precision)), axis=1).round(9),
        "determinant": np.linalg.slogdet(residual)[1],
        "edges": edges.sum(axis=(1, 2)),
        "first edge": edges[:, 0, 1],
        "last edge": edges[:, -2, -1],
        "largest degree": (edges | oracle.transpose(edges)).sum(axis=1).max(axis=1),
        "corner of S": (residual[:, 0, -1] * edges[:, 0, -1]),
        "fit of Sigma": np.einsum("dij,dij->d", inverse, scatter),
        "fit of S": np.einsum("dij,dij->d", precision, scatter),
        "fit of L": np.einsum("dij,dij->d", inverse @ low_rank @ inverse, scatter),
    }
    if "lam" in draws:
        found |= {"lambda": draws["lam"], "lambda x S": draws["lam"] * residual[:, 0, 0]}
    if "pi" in draws:
        found |= {"pi": draws["pi"], "first p": draws["p"][:, 0], "p x z": np.sum(draws["p"] * active, axis=1)}
    if "xi" in draws:
        found |= {"xi": draws["xi"], "xi x edges": draws["xi"] * found["edges"]}
    return found


def generator_for(*key):
    """Random numbers for what several tests share. They do not depend on which test asks first."""
    return np.random.default_rng([int(os.environ.get("LRS_TEST_SEED", "0")), zlib.crc32(repr(key).encode())])


@cache
def prior_draws(model):
    return oracle.draw_prior(model, PRIOR_DRAWS, generator_for(model))


@cache
def exact_summaries(model, n, with_xi):
    """The summaries under the joint law of the parameters and n rows."""
    draws, rng = dict(prior_draws(model)), generator_for(model, n)
    draws["y"] = oracle.draw_data(draws, n, rng)
    if with_xi:
        draws["xi"] = oracle.draw_xi(model, draws["edges"], rng)
    return summaries(draws)


def alternate(model, n, starts, rng, settings, moves):
    """The RUNS x STEPS states after each step, stacked run by run, each with the data that the step saw."""
    priors, random = bridge.priors_of(model, **settings), Random.from_seed(rng.integers(2**63))
    each = ({name: values[run] for name, values in starts.items()} for run in range(RUNS))
    chains = [bridge.chain_at(model, priors, start, random, settings["kernel"], **moves) for start in each]
    states = [starts]
    for _ in range(STEPS):
        data, after = oracle.draw_data(states[-1], n, rng), []  # for all runs at once
        for chain, y in zip(chains, data, strict=True):
            chain.data = bridge.data_of(model, y)
            chain.step()
            if settings["kernel"] == "printed":  # only on the same data does a step use the scores of the last one
                chain.step()
            after.append(bridge.state_of(chain))
        states.append({name: np.array([state[name] for state in after]) for name in after[0]} | {"y": data})
    return {name: np.concatenate(np.stack([state[name] for state in states[1:]], axis=1)) for name in states[1]}


def z_scores(sampled, exact, steps=STEPS):
    """Differences in location and in spread, in standard errors. Values become prior quantiles, to tame tails."""
    scores = {}
    for name in sampled:
        if len(np.unique(np.append(sampled[name], exact[name]))) == 1:  # as the rank is when it is fixed
            continue
        grid = np.sort(exact[name])
        ours, theirs = (
            (np.searchsorted(grid, values, "left") + np.searchsorted(grid, values, "right")) / len(grid) - 1
            for values in (sampled[name], grid)
        )
        for power, aspect in ((1, "location"), (2, "spread")):
            run_means = np.mean(ours.reshape(RUNS, steps) ** power, axis=1)
            error = np.sqrt(run_means.var(ddof=1) / RUNS + np.var(theirs**power) / len(theirs))
            scores[f"{name} ({aspect})"] = (run_means.mean() - np.mean(theirs**power)) / error
    return scores


def assert_keeps_the_prior(model, n, rng, kernel="column", **moves):
    starts, with_xi = oracle.draw_prior(model, RUNS, rng), kernel == "printed" and model.residual == "hiw"
    starts["y"] = oracle.draw_data(starts, n, rng)
    if with_xi:
        starts["xi"] = oracle.draw_xi(model, starts["edges"], rng)
    settings = {"kernel": kernel, "graph_moves": 10}
    sampled = summaries(alternate(model, n, starts, rng, settings, {"birth_period": 1} | moves))
    scores = z_scores(sampled, exact_summaries(model, n, with_xi))
    name, z = max(scores.items(), key=lambda item: np.nan_to_num(abs(item[1]), nan=np.inf))
    print(f"largest z: {z:.1f} for {name}")
    assert abs(z) < MAX_Z, f"z = {z:.1f} for {name}"
    # A chain that stood still would keep the prior too.
    is_fixed = model.rank is not None
    assert set(sampled["rank"]) == ({model.rank} if is_fixed else set(range(model.max_rank + 1)))
    for name in ("edges", "trace of L", "determinant", *(() if is_fixed else ("rank",))):
        assert np.mean(np.diff(sampled[name].reshape(RUNS, STEPS)) != 0) > 0.05, f"{name} hardly moves"


def residual_name(model):
    return getattr(model, "residual", None)


@pytest.mark.parametrize("n", [FEW, MANY])
@pytest.mark.parametrize("model", PAPER, ids=residual_name)
def test_the_papers_chains(model, n, rng):
    assert_keeps_the_prior(model, n, rng, birth_period=3)


@pytest.mark.parametrize("n", [FEW, MANY])
@pytest.mark.parametrize("model", ADAPTIVE, ids=residual_name)
def test_the_adaptive_chains(model, n, rng):
    assert_keeps_the_prior(model, n, rng, birth_period=3)


@pytest.mark.parametrize("n", [FEW, MANY])
@pytest.mark.parametrize("model", [PAPER[0], ADAPTIVE[2]], ids=["paper", "centred"])
@pytest.mark.parametrize("moves", [{"birth_period": 0}, {"select": False}], ids=["selection", "birth"])
def test_each_rank_move_alone(moves, model, n, rng):
    assert_keeps_the_prior(model, n, rng, **moves)


def test_births_and_deaths_that_need_decisive_odds(rng):
    assert_keeps_the_prior(PAPER[0], MANY, rng, select=False, least_log_odds=0.8)


@pytest.mark.parametrize("model", PAPER[:2], ids=residual_name)
def test_the_elementwise_kernel(model, rng):
    assert_keeps_the_prior(model, 6, rng, kernel="elementwise", birth_period=0)


@pytest.mark.parametrize(("model", "n"), [(PAPER[0], MANY), (PAPER[1], FEW), (PAPER[2], FEW)], ids=residual_name)
def test_the_printed_sampler(model, n, rng):
    assert_keeps_the_prior(model, n, rng, kernel="printed")


@pytest.mark.parametrize("kernel", ["column", "printed"])
def test_a_fixed_rank(kernel, rng):
    assert_keeps_the_prior(Model("covariance", 4, 2, rank=2), MANY, rng, kernel)


@pytest.mark.parametrize(
    ("residual", "kernel"), [("covariance", "column"), ("precision", "column"), ("covariance", "elementwise")]
)
def test_matrices_wider_than_one_tile(residual, kernel, rng):
    """The kernels work on eight numbers at a time."""
    assert_keeps_the_prior(Model(residual, 10, 2, b_rho=14.0), 9, rng, kernel, birth_period=5)
