"""The rank and the network on simulated graphs, at the default settings and `fdr` 0.1.

Usage: envs/run python tests/benchmarks/latent/accuracy.py OUT.csv [CELL...]
OUT.csv gets a row for each fit, and a run that was stopped goes on from there.
Each cell has 10 data sets, and takes its families in turn.
"""

import sys

import numpy as np
import pandas as pd
from cases import HARD, USUAL, draw, run_cases, timed, upper
from sklearn.metrics import average_precision_score

import lrs

GRAPHS = [name for name in (*USUAL, *HARD) if not name.startswith("blocks")]
BLOCKS = ["blocks of 5", "blocks of 10"]
CELLS = {  # q, n, factors, families, method
    "20": (20, 300, 3, GRAPHS, "bayes-latent"),
    "20-plain": (20, 100, 0, GRAPHS, "bayes-latent"),
    "30": (30, 2_000, 3, GRAPHS, "bayes-latent"),
    "50": (50, 100, 3, GRAPHS, "bayes-latent"),
    "100": (100, 100, 3, GRAPHS, "bayes-latent"),
    "200": (200, 200, 3, GRAPHS, "bayes-latent"),
    "200-cholesky": (200, 200, 3, GRAPHS, "bayes-cholesky"),
    "blocks": (60, 100, 3, BLOCKS, "bayes-latent"),
    "15-factors": (50, 500, 15, GRAPHS, "bayes-latent"),
    "noise": (30, 50, 0, ["noise"], "bayes-latent"),
    "factors-alone": (30, 100, 3, ["noise"], "bayes-latent"),
}
DATA_SET_COUNT = 10


def score(cell, index):
    q, n, rank, families, method = CELLS[cell]
    replicate, family = divmod(index, len(families))
    rows, edges = draw(families[family], q, n, rank, replicate)
    fit, seconds = timed(lrs.fit, rows, method, fdr=0.1)
    selected = upper(fit.support)
    return {
        "rank": fit.rank,
        "rank_right": fit.rank == rank,
        "rank_probability": fit.details["rank_probabilities"][fit.rank],
        "average_precision": average_precision_score(edges, upper(fit.inclusion)) if edges.any() else np.nan,
        "selected": selected.sum(),
        "false_fraction": np.sum(selected & ~edges) / max(selected.sum(), 1),
        "recall": np.sum(selected & edges) / max(edges.sum(), 1),
        "disputed": bool(fit.details.get("disputed_pairs")),
        "seconds": seconds,
    }


def main(path, *cells):
    cases = [{"cell": cell, "index": index} for cell in cells or CELLS for index in range(DATA_SET_COUNT)]
    table = run_cases(path, cases, score).drop(columns="index")
    print(table.groupby("cell", sort=False).mean().round(3).to_string())
    bins = pd.cut(table.rank_probability, [0, 0.8, 1])
    print(table.groupby(bins, observed=True)[["rank_probability", "rank_right"]].agg(["mean", "size"]).round(2))


if __name__ == "__main__":
    main(*sys.argv[1:])
