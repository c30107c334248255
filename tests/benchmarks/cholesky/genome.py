"""Held-out density on all of `leukemia`, and whether the estimate is overconfident: 100 rows to fit, and 28 to test.

Usage: envs/run python tests/benchmarks/cholesky/genome.py FOLDER [MAX_RANK...]
FOLDER holds the files that workflow/resources/real_data.py makes. Each fit is repeated with S multiplied by a constant;
an estimate that is not overconfident does best at 1.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from structures import quiet_fit

MULTIPLES = (1.0, 1.05, 1.1, 1.2, 1.3)


def main(folder, *max_ranks):
    values = pd.read_csv(Path(folder, "leukemia.csv.gz")).select_dtypes("number").to_numpy()
    training, test = np.split(np.random.default_rng(2026).permutation(values), [100])
    training, test = ((rows - training.mean(axis=0)) / training.std(axis=0) for rows in (training, test))
    print(f"max_rank, rank, parents a variable; log density a row at S times {MULTIPLES}")
    for max_rank in map(int, max_ranks or [50]):
        fit = quiet_fit(training, max_rank=max_rank, draws=150, burn_in=300)
        densities = [replace(fit, noise=fit.noise * multiple).log_density(test).mean() for multiple in MULTIPLES]
        print(max_rank, fit.rank, f"{fit.traces['parents'].mean() / fit.q:.1f};", *np.round(densities), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
