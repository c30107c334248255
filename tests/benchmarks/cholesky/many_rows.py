"""Rank, edges and time with many rows, at the defaults: `bfi_gaps`, and 20,000 rows of 50 variables with three factors.

Usage: envs/run python tests/benchmarks/cholesky/many_rows.py FOLDER
FOLDER holds the files that workflow/resources/real_data.py makes.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from structures import blocks, draw, quiet_fit

from lrs.core.settings import Settings
from lrs.fitting.cost import expected_seconds


def main(folder):
    questionnaire = pd.read_csv(Path(folder, "bfi_gaps.csv.gz")).to_numpy(float)
    quiet_fit(questionnaire[:100], draws=10, burn_in=10)  # loads the kernels
    simulated = draw(blocks(50), 20_000, 3, np.random.default_rng(2026))[0]
    for name, rows in {"bfi_gaps": questionnaire, "blocks of 5": simulated}.items():
        start = time.process_time()
        fit = quiet_fit(rows)
        seconds, predicted = time.process_time() - start, expected_seconds("bayes-cholesky", *rows.shape, Settings())
        print(f"{name}: rank {fit.rank}, {fit.pair_count} edges, {seconds:.1f} CPU-s, {predicted:.1f} predicted")


if __name__ == "__main__":
    main(*sys.argv[1:])
