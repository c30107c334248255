"""Time and edges beside scikit-learn's graphical lasso, at a size that it can still do: n = 100, no factors.

Usage: envs/run python tests/benchmarks/cholesky/peers.py [Q]
The lasso gets the best of a few penalties, judged by the true edges, and is timed at that one alone.
"""

import sys
import time
import warnings

import numpy as np
from scipy.sparse import csr_array
from sklearn.covariance import GraphicalLasso
from structures import blocks, draw, edge_counts, quiet_fit


def timed(select, edges):
    start = time.process_time()
    found, false = edge_counts(select(), edges)
    return (
        edges.nnz - found + false,
        f"{time.process_time() - start:.1f} CPU-s, {found} of {edges.nnz} found, {false} false",
    )


def main(q=1_000):
    rows, edges = draw(blocks(q), 100, 0, np.random.default_rng(2026))
    rows = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    quiet_fit(rows[:, :300], draws=2, burn_in=2)  # loads the kernels

    def lasso(penalty):
        with warnings.catch_warnings(action="ignore"):
            return csr_array(np.triu(GraphicalLasso(penalty).fit(rows).precision_, 1) != 0)

    print("bayes-cholesky:", timed(lambda: quiet_fit(rows).pair_inclusion > 0.5, edges)[1], flush=True)
    print("GraphicalLasso:", min(timed(lambda penalty=each: lasso(penalty), edges) for each in (0.35, 0.42, 0.5))[1])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
