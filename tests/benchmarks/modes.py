"""Which mode of Model 2 at q = 50 has more mass: `envs/run python tests/benchmarks/modes.py` (5 CPU-minutes).

Long free chains start at the true rank, 1, and at rank 10, where each block is a factor. If they forget their start,
the time that they spend at each rank estimates its mass.
"""

import numpy as np
from rank import data_sets
from threadpoolctl import threadpool_limits

from lrs.core.settings import Settings
from lrs.fitting.api import fit_checked

ITERATIONS = 40_000

if __name__ == "__main__":
    with threadpool_limits(1):
        for run, (rows, _, method) in enumerate(data_sets("model2", {"q": 50}, 5)):
            for start in (1, 10):
                settings = Settings(center=False, standardize=False, draws=ITERATIONS, burn_in=0, start_rank=start)
                ranks = fit_checked(rows, method, settings, run).traces["rank"][0]
                late = ranks[ITERATIONS // 2 :]
                print(
                    f"data set {run + 1}, from rank {start}: ranks {ranks.min():.0f} to {ranks.max():.0f}; second half "
                    f"{np.mean(late <= 2):.0%} at 2 or below, {np.mean(late >= 8):.0%} at 8 or above",
                    flush=True,
                )
