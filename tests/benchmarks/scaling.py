"""How time and memory grow with q, n and the number of draws: `envs/run python tests/benchmarks/scaling.py [PART]`."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise

import numpy as np
from speed import chosen_parts, model_rows, timed_fit
from threadpoolctl import threadpool_limits

from lrs.core.warm import compile_kernels
from lrs.paper.scatter import Data
from lrs.paper.start import find_decomposition


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def measure(q, n, draws, with_start):
    """Seconds of the start, seconds of an iteration, and the megabytes that the fit adds to its process."""
    with threadpool_limits(1):
        timed_fit(model_rows("model3", 10, 50), "bayes", burn_in=0, draws=20)
        before, rows, start = peak_megabytes(), model_rows("model3", q, n), np.nan
        if with_start:
            begun = time.process_time()
            find_decomposition(Data.from_rows(rows, 10), 10)
            start = time.process_time() - begun
        return start, timed_fit(rows, "bayes", burn_in=2, draws=draws, start_rank=3)[2], peak_megabytes() - before


def in_new_process(*case):
    with ProcessPoolExecutor(1) as pool:
        return np.array(pool.submit(measure, *case).result())


def variables():
    """A few CPU-minutes, most of them the start at q = 1,000."""
    results = {}
    for q in (200, 500, 1_000):
        start, seconds, megabytes = in_new_process(q, 50, max(4, 40_000_000 // q**2 // 10), True)
        results[q] = np.array([start, seconds, start + 15_000 * seconds, megabytes])
        print(f"q = {q}: start {start:.1f} s, iteration {seconds * 1e3:,.1f} ms, {megabytes:.0f} MB", flush=True)
    for small, large in (*pairwise(results), (200, 1_000)):
        with np.errstate(divide="ignore"):
            powers = np.log(results[large] / results[small]) / np.log(large / small)
        parts = "start {:.1f}, iteration {:.1f}, both at the paper's length {:.1f}, memory {:.1f}".format(*powers)
        print(f"power of q from {small} to {large}: {parts}")


def rows_and_draws():
    """The best of three rounds, since a shared processor's speed drifts."""
    cases = (50, 1_000), (50, 10_000), (200, 1_000), (10_000, 1_000)
    best = np.min([[in_new_process(50, *case, False)[1:] for case in cases] for _ in range(3)], axis=0)
    for (n, draws), (seconds, megabytes) in zip(cases, best, strict=True):
        print(f"q = 50, n = {n:,}, {draws:,} draws: iteration {seconds * 1e3:.2f} ms, {megabytes:.0f} MB")


if __name__ == "__main__":
    chosen = chosen_parts(__doc__, rows_and_draws, variables)
    with ProcessPoolExecutor(1) as compiler:
        compiler.submit(compile_kernels).result()
    for part in chosen:
        part()
