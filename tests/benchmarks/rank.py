"""How often the rank is found, on seeds that are not published: `envs/run python tests/benchmarks/rank.py`.

It takes about 20 CPU-minutes. Where the rank is kept local it hardly moves, so there the chains are short.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked
from lrs_study.config.schema import load_study
from lrs_study.simulation.simulate import draw_rows, draw_truth

SEED = 555
RUNS = 20

STRUCTURES = {  # Model 3 at q = 60, with one thing changed
    "shuffled variables": {"shuffle": True},
    "blocks of 3": {"residual": {"size": 3}},
    "blocks of 6": {"residual": {"size": 6}},
    "blocks of 10": {"residual": {"size": 10}},
    "blocks of 10, correlation 0.4": {"residual": {"size": 10, "correlation": 0.4}},
    "banded": {"residual": {"kind": "banded", "correlations": [0.4, 0.2]}},
    "no factors": {"low_rank": {"kind": "none"}},
    "five factors": {"low_rank": {"variances": [8] * 5}},
}


def data_sets(scenario, changes, runs):
    """The rows, the true rank and the scenario's Bayesian method, `runs` times."""
    cell = next(cell for cell in load_study({"scenarios": {scenario: changes}}).cells if cell.scenario == scenario)
    for run in range(runs):
        rng = np.random.default_rng([SEED, cell.q, cell.n, run])
        truth = draw_truth(cell.recipe, cell.q, rng)
        yield draw_rows(truth.covariance, cell.n, rng), truth.rank, next(iter(cell.estimators))


def ranks(scenario, changes, runs, draws, **settings):
    """The rank fitted to each of `runs` data sets, and the true ranks."""
    settings = Settings(center=False, standardize=False, draws=draws, burn_in=draws // 2, **settings)
    cases = enumerate(data_sets(scenario, changes, runs))
    return np.array([(fit_checked(rows, method, settings, run).rank, rank) for run, (rows, rank, method) in cases]).T


def ranks_with_missing_values(n, share):
    """As `ranks`, on Model 3 at q = 50 with this share of the values missing completely at random."""
    settings, found = Settings(center=False, standardize=False, draws=300, burn_in=150, missing="model"), []
    for run, (rows, rank, method) in enumerate(data_sets("model3", {"q": 50, "n": n}, RUNS // 2)):
        hidden = np.random.default_rng([SEED, run]).random(rows.shape) < share
        found.append((fit_checked(np.where(hidden, np.nan, rows), method, settings, run).rank, rank))
    return np.array(found).T


def report(name, found, expected):
    print(f"{name}: {np.sum(found == expected)} of {len(found)} (ranks {' '.join(map(str, found))})", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        for q in (50, 100):
            changes = {"q": q, "low_rank": {"variances": [8, 8, 8], "scale": 1}}
            default, true_rank = ranks("model1", changes, 10, 10_000)
            report(f"model1, q = {q}, D = 8: true rank", default, true_rank)
            for start in (0, 10):
                found = ranks("model1", changes, 10, 10_000, start_rank=start)[0]
                report(f"  from rank {start}: as the default start", found, default)
        for scenario in ("model2", "model3"):
            for q in (50, 100, 200):
                report(f"{scenario}, q = {q}", *ranks(scenario, {"q": q}, RUNS, 100))
        for scenario, n in (("model4", 100), ("model4", 300), ("model5", 300), ("model6", 300)):
            report(f"{scenario}, n = {n}", *ranks(scenario, {"n": n}, RUNS, 500))
        for name, changes in STRUCTURES.items():
            report(name, *ranks("model3", {"q": 60} | changes, RUNS, 300))
        for n, share in ((50, 0.1), (50, 0.2), (100, 0.2)):
            report(f"model3, n = {n}, {share:.0%} missing", *ranks_with_missing_values(n, share))
