"""Time, memory, rank and edges at large q: n = 100, three to five factors, blocks of 4 or 5, and `max_rank` 10.

Usage: envs/run python tests/benchmarks/cholesky/large.py Q [DATA SETS] [THREADS] [ITERATIONS]
Each line is one data set. A product is one of two float64 200 x 200 matrices, timed now and then during the fit.
"""

import resource
import sys
import time

import numpy as np
from structures import blocks, draw, edge_counts, quiet_fit
from threadpoolctl import threadpool_limits


class ProductClock:
    """A progress callback that times a few products, so that they share the machine's state with the fit."""

    def __init__(self):
        self.matrix, self.calls, self.times = np.random.default_rng(0).random((200, 200)), 0, []

    def __call__(self, share):
        self.calls += 1
        if self.calls % 20 == 0:
            for _ in range(5):
                start = time.thread_time()
                self.matrix @ self.matrix
                self.times.append(time.thread_time() - start)


def main(q, count=1, threads=1, iterations=1_000):
    quiet_fit(draw(blocks(300), 20, 1, np.random.default_rng(0))[0], draws=2, burn_in=2)  # loads the kernels
    settings = {"draws": iterations // 2, "burn_in": iterations // 2, "max_rank": 10, "threads": threads}
    for seed in range(count):
        rank, clock = 3 + seed % 3, ProductClock()
        rows, edges = draw(blocks(q, size=5 - seed % 2), 100, rank, np.random.default_rng([2026, q, seed]))
        started = time.perf_counter(), time.process_time()
        fit = quiet_fit(rows, progress=clock, **settings)
        wall, cpu = time.perf_counter() - started[0], time.process_time() - started[1]
        found, false = edge_counts(fit.pair_inclusion > 0.5, edges)
        print(
            f"q = {q}: {wall:.1f} s, {cpu:.1f} CPU-s, {cpu / iterations / np.median(clock.times):.1f} products an "
            f"iteration, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB; rank {fit.rank} of {rank}; "
            f"{found / edges.nnz:.2%} of edges found, {false / (found + false):.2%} false",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
