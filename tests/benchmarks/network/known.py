"""Average precision on data whose network is known, as given and with three hidden factors added.

Usage: envs/run python tests/benchmarks/network/known.py FOLDER [DRAWS OF THE FACTORS] [METHOD]
The folder has NAME.csv.gz, with a sample in each row, and NAME.truth.csv, with a true pair in each row.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scoring import average_precision, quiet_fit

NAMES = [f"dream4_mf{number}" for number in range(1, 6)]
NAMES += ["bn_ecoli70", "bn_magic_niab", "netsim4", "sachs", "arabidopsis_cvicol"]


def scores(folder, name, draws, method):
    rows, pairs = pd.read_csv(folder / f"{name}.csv.gz"), pd.read_csv(folder / f"{name}.truth.csv", dtype=str)
    (n, q), (first, second) = rows.shape, (rows.columns.get_indexer(pairs[column]) for column in pairs.columns[:2])
    edges, standardised = np.zeros((q, q), bool), (rows - rows.mean()) / rows.std()
    edges[first, second] = edges[second, first] = True
    streams = (np.random.default_rng([2027, seed, *name.encode()]) for seed in range(draws))
    confounded = (standardised + rng.normal(size=(n, 3)) @ rng.normal(0, 0.55, (3, q)) for rng in streams)
    return [average_precision(quiet_fit(data, method), edges) for data in (rows, *confounded)]


def main(folder, draws=3, method="bayes-cholesky"):
    table = pd.DataFrame([scores(Path(folder), name, int(draws), method) for name in NAMES], NAMES)
    table.loc["mean"] = table.mean()
    print(table.assign(confounded=table.iloc[:, 1:].mean(axis=1)).rename(columns={0: "as given"}).round(3))


if __name__ == "__main__":
    main(*sys.argv[1:])
