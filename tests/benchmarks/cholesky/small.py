"""Rank and loss at q <= 200, beside `adaptive` on the same data.

Usage: envs/run python tests/benchmarks/cholesky/small.py [DATA SETS A STRUCTURE] [SEED]
"""

import sys

import numpy as np
from structures import quiet_fit

from lrs_study.config.schema import load_study
from lrs_study.simulation.simulate import simulate

FACTORS = {"kind": "orthonormal", "variances": [8, 8, 8], "scale": "q/n"}
BLOCKS = {"kind": "blocks", "size": 5, "correlation": 0.7}
OTHERS = {
    "no_factors": {"residual": BLOCKS},
    "five_factors": {"low_rank": FACTORS | {"variances": [8] * 5}, "residual": BLOCKS},
    "mixed_signs": {"low_rank": {"kind": "constant", "value": 0.3, "negative": 0.5}, "residual": BLOCKS},
    "ar1": {"low_rank": FACTORS, "residual": {"kind": "ar1", "correlation": 0.7}},
    "banded": {"low_rank": FACTORS, "residual": {"kind": "banded", "correlations": [0.45, 0.3, 0.15]}},
    "blocks_of_3": {"low_rank": FACTORS, "residual": BLOCKS | {"size": 3}},
}
SCENARIOS = {f"model{number}": None for number in (4, 5, 6)} | {
    name: parts | {"q": 60, "n": 50, "shuffle": True} for name, parts in OTHERS.items()
}
SETTINGS = {"center": False, "standardize": False}  # as in every simulation study


def cases(count, seed):
    for cell in load_study({"seed": seed, "scenarios": SCENARIOS}).cells:
        yield cell.key, [simulate(cell.recipe, cell.q, cell.n, cell.data_seed(each)) for each in range(count)]


def score(fit, truth):
    return fit.rank == truth.rank, np.linalg.norm(fit.covariance - truth.covariance)


def main(count=3, seed=2026):
    print(f"{'structure':24} true rank, ours and adaptive's; our loss over adaptive's")
    table = []
    for name, data in cases(count, seed):
        ours = np.mean([score(quiet_fit(rows, **SETTINGS), truth) for rows, truth in data], axis=0)
        fits = [(quiet_fit(rows, "adaptive", draws=1000, burn_in=500, **SETTINGS), truth) for rows, truth in data]
        rival = np.mean([score(*pair) for pair in fits], axis=0)
        table.append((ours[0], rival[0], ours[1] / rival[1]))
        print("{:24} {:5.0%} {:5.0%} {:6.2f}".format(name, *table[-1]), flush=True)
    print("{:24} {:5.0%} {:5.0%} {:6.3f}".format("all", *np.mean(table, axis=0)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
