"""How well the edges above 0.9 agree between two seeds, and between two halves of the rows.

Usage: envs/run python tests/benchmarks/network/stability.py FILE [VARIABLES]
The file is a CSV with a sample in each row, and its most variable columns are used.
"""

import sys

import numpy as np
import pandas as pd
from scoring import quiet_fit


def main(path, count=1_000):
    rows = pd.read_csv(path).select_dtypes("number")
    rows = rows[rows.var().nlargest(int(count)).index]
    halves = np.array_split(np.random.default_rng(2027).permutation(len(rows)), 2)
    for name, fits in (
        ("seeds", [quiet_fit(rows, seed=seed) for seed in (11, 12)]),
        ("halves", [quiet_fit(rows.iloc[half]) for half in halves]),
    ):
        one, other = (fit.pair_inclusion > 0.9 for fit in fits)
        ranks, jaccard = [fit.rank for fit in fits], (one * other).nnz / (one + other).nnz
        print(f"Two {name}: ranks {ranks}, {one.nnz} and {other.nnz} edges, Jaccard index {jaccard:.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
