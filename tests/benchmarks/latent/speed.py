"""A sweep in products of two 200 x 200 matrices, and the CPU seconds and the memory of a default fit.

Usage: envs/run python tests/benchmarks/latent/speed.py
"""

import resource

import numpy as np
from cases import draw, load_kernels, timed

import lrs
from lrs.core.progress import silent
from lrs.core.settings import Settings
from lrs.latent.sampling import GroupData, sample_posterior


def measure_seconds(function, count=200):
    return timed(lambda: [function() for _ in range(count)])[1] / count


def main():
    load_kernels()
    left, right, out = np.random.default_rng(0).normal(size=(3, 200, 200))
    for q in (30, 100):
        rows = draw("random", q, 200, 3)[0]
        arguments = [GroupData(rows)], Settings(draws=1, burn_in=400), np.random.SeedSequence(0), silent
        (draws,), _ = timed(sample_posterior, *arguments)
        chain = draws.chain
        product = measure_seconds(lambda: np.matmul(left, right, out=out))
        sweep, iteration = measure_seconds(chain.move_columns) / product, measure_seconds(chain.step) / product
        seconds = timed(lrs.fit, rows, "bayes-latent")[1]
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(
            f"q = {q}: a sweep {sweep:.1f} and an iteration {iteration:.1f} products of {1e3 * product:.2f} ms;",
            end=" ",
        )
        print(f"a fit {seconds:.1f} s; {megabytes:.0f} MB")


if __name__ == "__main__":
    main()
