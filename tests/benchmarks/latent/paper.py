"""The default estimator on the first ten of the data sets behind each cell of Tables 1-3, at their `fdr` of 0.2.

Usage: envs/run python tests/benchmarks/latent/paper.py OUT.csv [Q...]
It prints the means beside those of the paper's estimators on the same data sets. `coverage` is the percentage of the
weights of the minimum-variance portfolio that are within their 90% intervals.
"""

import sys

import pandas as pd
from cases import compute_weight_coverage, run_cases, timed

import lrs
from lrs_study.config.schema import load_study
from lrs_study.location import ROOT
from lrs_study.metrics import score_scenario
from lrs_study.simulation.simulate import simulate

CELLS = {(cell.scenario, cell.q, cell.n): cell for cell in load_study({}).cells}
METRICS = ["rank_correct_percent", "fn", "fp", "kl", "frobenius"]
REPLICATE_COUNT = 10


def score(scenario, q, n, replicate):
    cell = CELLS[scenario, q, n]
    rows, truth = simulate(cell.recipe, q, n, cell.get_data_seed(replicate))
    fit, seconds = timed(lrs.fit, rows, center=False)
    scores = score_scenario(fit, truth, n)
    extra = {"coverage": compute_weight_coverage(fit, truth.covariance), "draws": fit.traces["rank"].shape[1]}
    return {name: scores[name] for name in METRICS} | extra | {"seconds": seconds}


def main(path, *sizes):
    cases = [
        {"scenario": scenario, "q": q, "n": n, "replicate": replicate}
        for replicate in range(1, REPLICATE_COUNT + 1)
        for scenario, q, n in CELLS
        if not sizes or str(q) in sizes
    ]
    scores, keys = run_cases(path, cases, score), ["scenario", "q", "n", "replicate"]
    published = pd.read_csv(ROOT / "results/reference/tables/metrics.csv").merge(scores[keys])
    table = pd.concat([scores.assign(estimator="auto"), published[[*keys, "estimator", *METRICS]]])
    print(table.drop(columns="replicate").groupby([*keys[:3], "estimator"]).mean().round(2).to_string())


if __name__ == "__main__":
    main(*sys.argv[1:])
