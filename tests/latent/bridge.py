"""A small prior, and the translation between the oracle's draws and a chain's state."""

import numpy as np

from lrs.core.numerics.distributions import Random
from lrs.latent import prior
from lrs.latent.chain import LatentChain
from lrs.latent.model import FactorPrior, Graph, LocalFactors
from lrs.latent.rows import Rows
from tests.latent import oracle

FACTORS = FactorPrior(min_scale=0.03, slope_start=0.3, max_scale=5.0, odds=0.3)
COMMON_FACTOR = FactorPrior(min_scale=0.003, slope_start=0.03, max_scale=0.5, odds=0.5)
DEGREES_OF_FREEDOM = np.array([3.0, 8.0, 100.0])
LOCAL_FACTOR_COUNT, CONCENTRATION, PENALTIES = 2, 2.0, (1.0, -2.0)


def create_priors(q, groups):
    edges = prior.create_edge_prior(q, 100, groups)
    return edges, prior.create_local_prior(q, edges, CONCENTRATION, PENALTIES)._replace(common=COMMON_FACTOR)


def draw_prior(rng, count, q, k, groups):
    edges, local_prior = create_priors(q, groups)
    local = oracle.draw_local_factors(
        rng, count, q, LOCAL_FACTOR_COUNT, edges.members, local_prior, CONCENTRATION, PENALTIES
    )
    counts = np.full(len(edges.centres), prior.SLAB_COUNT), prior.get_pattern_counts(edges)
    return oracle.draw_prior(rng, count, q, k, edges, FACTORS, local, prior.EVENNESS, prior.CLUSTERING, *counts)


def create_chain(state, rows, rng):
    """Return a chain in this `state` of the oracle, given each group's `Rows`."""
    groups, k, q = state["u"].shape
    (edges, local_prior), random = create_priors(q, groups), Random.from_seed(rng.integers(2**63))
    chain = LatentChain(rows, edges, [FACTORS] * groups, local_prior, k, random)
    state = {name: np.array(values, order="C") if np.ndim(values) else float(values) for name, values in state.items()}
    for name in ("precision", "u", "tau", "covariance"):
        setattr(chain, name, state[name])
    state["degrees"] = np.sum(state["components"] >= 0, axis=1)
    chain.graph = Graph(*(state[name] for name in Graph._fields))
    chain.local = LocalFactors(*(state[name.replace("patterns", "local_patterns")] for name in LocalFactors._fields))
    return chain


def create_gaussian_rows(values):
    """Return rows of mean zero, whose weights stay at one."""
    return Rows(values, np.zeros((len(values), 0)), np.array([1e9]))


def get_state(chain):
    state = {name: getattr(chain, name) for name in ("precision", "u", "tau", "covariance")}
    state |= chain.local._asdict() | {"local_patterns": chain.local.patterns} | chain.graph._asdict()
    return {name: np.copy(values) for name, values in state.items() if name != "degrees"}
