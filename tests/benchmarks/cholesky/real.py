"""Held-out density and imputation on real data, beside the usual tools on the same draws.

Usage: envs/run python tests/benchmarks/cholesky/real.py FOLDER [DRAWS] [SEED] [METHOD]
FOLDER holds the files that workflow/resources/real_data.py makes.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import sem
from sklearn.impute import IterativeImputer
from structures import quiet_fit

SETS = ("stocks", "fredmd", "leukemia", "metabolites", "bfi", "gasoline", "breast")
PEERS = {"ledoit-wolf": {}, "nonlinear-shrinkage": {}, "factor-analysis": {"max_rank": 20}, "glasso": {}}


def draws(folder, name, count, seed):
    """Training and test rows of at most 100 variables, both standardised by at most 80 training rows."""
    values = pd.read_csv(Path(folder, f"{name}.csv.gz")).select_dtypes("number").to_numpy(float)
    rng = np.random.default_rng([seed, SETS.index(name)])
    for _ in range(count):
        part = rng.permutation(values[:, rng.permutation(values.shape[1])[:100]])
        training, test = np.split(part[:380], [min(80, 2 * len(part) // 3)])
        yield tuple((rows - training.mean(axis=0)) / training.std(axis=0) for rows in (training, test))


def density(training, test, method="bayes-cholesky", **settings):
    return quiet_fit(training, method, **settings).log_density(test).mean()


def imputation_ratio(rows, rng):
    """Our root mean square error in a fifth of the entries, over that of scikit-learn's imputer."""
    hidden = np.where(rng.random(rows.shape) < 0.2, np.nan, rows)
    with warnings.catch_warnings(action="ignore"):
        theirs = IterativeImputer(random_state=0).fit_transform(hidden)
    return np.linalg.norm(quiet_fit(hidden).impute(hidden) - rows) / np.linalg.norm(theirs - rows)


def main(folder, count=3, seed=2026, method="bayes-cholesky"):
    print(f"{'data set':12} log density a row, less that of the best peer (standard error); imputation error ratio")
    for name in SETS:
        parts = list(draws(folder, name, int(count), int(seed)))
        peers = {peer: [density(*part, peer, **settings) for part in parts] for peer, settings in PEERS.items()}
        best = max(peers, key=lambda peer: np.mean(peers[peer]))
        gains = np.array([density(*part, method) for part in parts]) - peers[best]
        rng = np.random.default_rng(int(seed))
        ratio = imputation_ratio(parts[0][0], rng) if method == "bayes-cholesky" else np.nan
        print(f"{name:12} {gains.mean():+7.2f} ({sem(gains):.2f}) against {best:20} {ratio:.2f}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
