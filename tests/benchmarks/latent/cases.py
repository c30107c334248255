"""The simulated data of the benchmarks of `bayes-latent`, and what they share."""

import sys
import time
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import lrs

sys.path.append(str(Path(__file__).parents[1] / "network"))
import families

SEED = 2031  # the sampler was developed on others


def clusters(q, rng):
    count = max(q // 20, 1)
    return families._shifted(families._weights(nx.planted_partition_graph(count, q // count, 0.2, 0, rng), rng))


def g_wishart(q, rng):
    """A draw with 3 degrees of freedom on a random graph, by Lenkoski's (2013) method. Many edges are very weak."""
    graph, rows = nx.gnm_random_graph(q, 3 * q // 2, rng), rng.normal(size=(q + 2, q))
    wanted = np.linalg.inv(rows.T @ rows)
    covariance = wanted.copy()
    for j in list(range(q)) * 100:
        near = list(graph[j])
        column = covariance[:, near] @ np.linalg.solve(covariance[np.ix_(near, near)], wanted[near, j])
        covariance[j] = covariance[:, j] = np.where(np.arange(q) == j, wanted[j, j], column)
    return np.linalg.inv(covariance) * (nx.to_numpy_array(graph) + np.eye(q))


def mixed_signs(q, rng):
    """A small world, whose many triangles have edges of both signs."""
    return families.OTHERS["small world"](q, rng)


def strong_dag(q, rng):
    """Each variable has one or two parents, with coefficients between 0.8 and 1.3 in size."""
    whitener = np.eye(q)
    for child in range(1, q):
        parents = rng.choice(child, min(child, rng.integers(1, 3)), replace=False)
        whitener[child, parents] = rng.uniform(0.8, 1.3, len(parents)) * rng.choice([-1, 1], len(parents))
    return whitener.T @ whitener


USUAL = {name: clusters if name == "clusters" else make for name, make in families.MAIN.items() if name != "noise"}
HARD = {"G-Wishart": g_wishart, "mixed signs": mixed_signs, "strong DAG": strong_dag, "weak factors": families.random}
GRAPHS = USUAL | HARD | {"noise": families.MAIN["noise"]}


def rows_of(precision, n, rank, rng, loading=0.55):
    """Residuals of variance one, and factors whose loadings have this standard deviation."""
    q, residual = len(precision), np.linalg.inv(precision)
    rows = rng.multivariate_normal(np.zeros(q), residual, n, method="cholesky") / np.sqrt(np.diag(residual))
    return rows + rng.normal(size=(n, rank)) @ rng.normal(0, loading, (rank, q))


def draw(family, q, n, rank, replicate=0):
    """The rows, and whether each pair of the upper triangle is an edge."""
    rng = np.random.default_rng([SEED, list(GRAPHS).index(family), q, n, rank, replicate])
    precision = GRAPHS[family](q, rng)
    rows = rows_of(precision, n, rank, rng, 0.25 if family == "weak factors" else 0.55)
    order = rng.permutation(q)
    return rows[:, order], upper(np.abs(precision[order][:, order]) > 1e-9)


def upper(matrix):
    return matrix[np.triu_indices(len(matrix), 1)]


def compute_weight_coverage(fit, covariance):
    """Return the percentage of the minimum-variance weights of `covariance` that the fit's 90% intervals cover."""
    weights, expected = fit.get_draws("precision").sum(axis=2), np.linalg.inv(covariance).sum(axis=1)
    lower, upper = np.quantile(weights / weights.sum(axis=1, keepdims=True), [0.05, 0.95], axis=0)
    return 100 * np.mean((lower <= expected / expected.sum()) & (expected / expected.sum() <= upper))


def timed(function, *arguments, **settings):
    """The result without its warnings, and the CPU seconds."""
    begun = time.process_time()
    with warnings.catch_warnings(action="ignore"), threadpool_limits(1):
        return function(*arguments, **settings), time.process_time() - begun


def load_kernels():
    for method in ("bayes-latent", "bayes-cholesky"):
        timed(lrs.fit, draw("random", 20, 50, 1)[0], method, draws=10, burn_in=20)


def run_cases(path, cases, score):
    """Return a table with a row for each of `cases`, which are dicts of the arguments of `score`.

    The file at `path` is rewritten after each row, and the rows that it already has are not computed again.
    """
    load_kernels()
    records = pd.read_csv(path).to_dict("records") if Path(path).exists() else []
    for case in cases:
        if not any(case.items() <= record.items() for record in records):
            records.append(case | score(**case))
            pd.DataFrame(records).round(4).to_csv(path, index=False)
    return pd.DataFrame(records)
