"""The largest difference in a pair's probability among five seeds.

Usage: envs/run python tests/benchmarks/latent/stability.py FILE.csv...
"""

import sys

import numpy as np
import pandas as pd
from cases import load_kernels, timed

import lrs


def main(*files):
    load_kernels()
    for file in files:
        rows = pd.read_csv(file).select_dtypes("number")
        fits = [timed(lrs.fit, rows, "bayes-latent", seed=seed)[0] for seed in range(5)]
        ranks = np.concatenate([fit.traces["rank"].ravel() for fit in fits]).astype(int)
        print(file, f"largest difference {np.ptp([fit.inclusion for fit in fits], axis=0).max():.2f}")
        print("  edges", [fit.pair_count for fit in fits], "ranks", [fit.rank for fit in fits])
        print("  shares of the ranks from 0", (np.bincount(ranks) / len(ranks)).round(2))
        print("  fits that name a disputed pair", sum(bool(fit.details["disputed_pairs"]) for fit in fits), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
