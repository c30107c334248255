"""How many selected edges are false, how many true ones are found, and how often the intervals cover.

Usage: envs/run python tests/benchmarks/network/calibration.py main|others Q N [DATA SETS]
It prints a row of a Markdown table for each family. A false share is a mean over the data sets.
"""

import sys

import numpy as np
from families import MAIN, OTHERS, draw
from scoring import average_precision, quiet_fit, upper

from lrs.core.selection import likely_within_fdr


def measure(rows, strengths):
    fit, edges = quiet_fit(rows, fdr=0.1), np.abs(strengths) > 1e-8
    probabilities, true = upper(fit.inclusion), upper(edges)
    strict, loose = (likely_within_fdr(probabilities, fdr) for fdr in (0.1, 0.2))
    found = np.triu(fit.support & edges)
    covered = (fit.pair_lower.toarray() <= strengths) & (strengths <= fit.pair_upper.toarray())
    shares = [np.sum(selected & ~true) / max(selected.sum(), 1) for selected in (strict, loose)]
    counts = found.sum(), true.sum(), covered[found].sum(), np.sum(probabilities[~true] > 0.9)
    return *shares, average_precision(fit, edges), fit.rank, *counts, np.sum(probabilities > 0.9)


def main(group, q, n, count=5):
    print("| Family | q | n | False at 0.1 | False at 0.2 | Found at 0.1 | Average precision | Coverage | Rank |")
    totals = np.zeros(2)
    for family in {"main": MAIN, "others": OTHERS}[group]:
        streams = (np.random.default_rng([2027, q, n, seed, *family.encode()]) for seed in range(count))
        means = np.mean([measure(*draw(family, q, n, rng)) for rng in streams], axis=0)
        strict, loose, precision, rank, found, true, covered = means[:7]
        totals += count * means[7:]
        print(
            f"| {family} | {q} | {n} | {strict:.1%} | {loose:.1%} | {found / max(true, 1):.0%} | {precision:.2f} | "
            f"{covered / max(found, 1e-9):.1%} | {rank:.1f} |",
            flush=True,
        )
    print(f"Above 0.9: {totals[0]:.0f} false of {totals[1]:.0f}")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
