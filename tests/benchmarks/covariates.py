"""The network with and without adjusting for a batch and an age, and the coverage of their effects.

There are three hidden factors, a random graph, four batches that each move a tenth of the variables, and an age that
moves a fifth of them. In every other data set a tenth of the values are missing.

Usage: envs/run python tests/benchmarks/covariates.py Q N [DATA SETS]
"""

import sys

import networkx as nx
import numpy as np
from scipy.stats import sem

from lrs.core.fitting import fit_bare
from lrs.core.settings import Settings


def draw(q, n, rng, missing):
    """The rows, their covariates, the true effects (terms x q) and the true graph."""
    edges = nx.to_numpy_array(nx.gnm_random_graph(q, 3 * q // 2, seed=int(rng.integers(2**31)))) > 0
    weights = np.triu(edges * rng.uniform(0.4, 1, (q, q)) * rng.choice([-1, 1], (q, q)))
    weights += weights.T
    residual = np.linalg.inv(weights + (0.2 - np.linalg.eigvalsh(weights)[0]) * np.eye(q))
    rows = rng.multivariate_normal(np.zeros(q), residual, n, method="cholesky") / np.sqrt(np.diag(residual))
    rows += rng.normal(size=(n, 3)) @ rng.normal(0, 0.55, (3, q))
    batch, age = np.arange(n) % 5, rng.normal(size=n)
    effects = rng.normal(0, 1.5, (5, q)) * (rng.random((5, q)) < np.c_[[0.1, 0.1, 0.1, 0.1, 0.2]])
    rows += np.column_stack([batch[:, None] == np.arange(1, 5), age]) @ effects
    rows[rng.random((n, q)) < missing] = np.nan
    return rows, {"batch": batch.astype(str), "age": age}, effects, edges


def main(q, n, count=10):
    results = []
    for seed in range(count):
        rows, covariates, effects, edges = draw(q, n, np.random.default_rng([2027, q, n, seed]), 0.1 * (seed % 2))
        found = {}
        for name, given in (("plain", None), ("adjusted", covariates)):
            fit = fit_bare(rows, "bayes-cholesky", Settings(fdr=0.1), seed, covariates=given)
            true = np.count_nonzero(fit.support & edges) // 2
            found[f"{name}: rank"] = fit.rank
            found[f"{name}: false share at fdr 0.1"] = (fit.pair_count - true) / max(fit.pair_count, 1)
            found[f"{name}: share of edges found"] = 2 * true / edges.sum()
        covered = np.abs(fit.coefficients - effects) < 1.96 * fit.coefficient_sd
        results.append(found | {"coverage": covered.mean(), "coverage, where not zero": covered[effects != 0].mean()})
    for key in results[0]:
        values = [found[key] for found in results]
        print(f"{key:35} {np.mean(values):.3f} (standard error {sem(values):.3f})")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
