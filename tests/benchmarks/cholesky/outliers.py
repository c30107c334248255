"""The loss of the correlations when 5% of the rows are multiplied by 5, over that on the same rows left clean.

Usage: envs/run python tests/benchmarks/cholesky/outliers.py
"""

import numpy as np
from structures import quiet_fit

from lrs.result.pairs import correlation
from lrs_study.config.schema import load_study
from lrs_study.simulation.simulate import simulate


def main(count=4):
    sizes = {f"model{number}": {"q": 50, "n": 100} for number in (1, 2, 3)}
    for cell in load_study({"seed": 2026, "scenarios": sizes}).cells[:3]:
        losses = []
        for replicate in range(count):
            rows, truth = simulate(cell.recipe, cell.q, cell.n, cell.data_seed(replicate))
            outlying = rows * np.where(np.arange(cell.n) < 0.05 * cell.n, 5, 1)[:, None]
            estimates = [correlation(quiet_fit(data).covariance) for data in (rows, outlying)]
            losses.append([np.linalg.norm(estimate - correlation(truth.covariance)) for estimate in estimates])
        clean, with_outliers = np.mean(losses, axis=0)
        print(f"{cell.key}: {with_outliers / clean:.2f}", flush=True)


if __name__ == "__main__":
    main()
