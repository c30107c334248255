"""The number of traits in simulated questionnaires, beside Horn's parallel analysis. Each cell has 10 data sets.

Usage: envs/run python tests/benchmarks/latent/questionnaires.py OUT.csv
There are 300 respondents and five answers. Loadings are between 0.5 and 0.8, and in every second data set a third of
the items are reversed. `listed` is the fraction of the traits that are a local factor with at most one wrong member.
"""

import sys

import numpy as np
from cases import SEED, run_cases, timed
from scipy.linalg import block_diag

import lrs

ROW_COUNT, REPLICATE_COUNT = 300, 10
CELLS = [(2, 4, 0.3), (2, 8, 0.0), (3, 6, 0.5), (4, 5, 0.3), (5, 4, 0.0), (5, 4, 0.4), (5, 8, 0.3), (8, 5, 0.3)]


def draw_answers(trait_count, item_count, correlation, reversed_fraction, rng):
    loadings = block_diag(*rng.uniform(0.5, 0.8, (trait_count, item_count))).T
    loadings *= np.where(rng.random((len(loadings), 1)) < reversed_fraction, -1, 1)
    covariance = loadings @ (correlation + (1 - correlation) * np.eye(trait_count)) @ loadings.T
    np.fill_diagonal(covariance, 1)
    values = rng.multivariate_normal(np.zeros(len(covariance)), covariance, ROW_COUNT)
    return np.clip(np.round(3 + 1.2 * values), 1, 5)


def run_parallel_analysis(rows, rng):
    """Return the number of leading eigenvalues that exceed their mean in permuted data."""
    tables = [rows, *(rng.permuted(rows, axis=0) for _ in range(100))]
    observed, *permuted = (np.linalg.eigvalsh(np.corrcoef(table.T))[::-1] for table in tables)
    return int(np.argmin(observed > np.mean(permuted, axis=0)))


def score(traits, items, correlation, replicate):
    rng = np.random.default_rng([SEED, traits, items, round(10 * correlation), replicate])
    rows = draw_answers(traits, items, correlation, replicate % 2 / 3, rng)
    fit, seconds = timed(lrs.fit, rows)
    factors = [set(factor["variables"]) for factor in fit.details["local_factors"]]
    expected = [set(range(first, first + items)) for first in range(0, traits * items, items)]
    return {
        "rank": fit.rank,
        "rank_right": fit.rank == traits,
        "parallel_right": run_parallel_analysis(rows, rng) == traits,
        "listed": np.mean([any(len(trait ^ factor) <= 1 for factor in factors) for trait in expected]),
        "seconds": seconds,
    }


if __name__ == "__main__":
    keys = ["traits", "items", "correlation", "replicate"]
    cases = [dict(zip(keys, (*cell, i), strict=True)) for i in range(REPLICATE_COUNT) for cell in CELLS]
    print(run_cases(sys.argv[1], cases, score).drop(columns="replicate").groupby(keys[:3]).mean().round(2))
