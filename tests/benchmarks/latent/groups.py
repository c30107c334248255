"""Finding the edges that differ between two groups, at q = 30 and `fdr` 0.1, beside two usual tools.

Usage: envs/run python tests/benchmarks/latent/groups.py OUT.csv REAL.csv [CELL...]
REAL.csv has at least 800 rows, which are split at random. Each cell has 10 data sets.

Fisher's test compares partial correlations, with Benjamini and Hochberg's rule. The fused joint lasso of GGLasso has no
error rate, so it gets the penalties at which it does best on each data set, judged by the truth. With factors it is
tried with and without its latent variables.
"""

import contextlib
import io
import sys
from itertools import product

import numpy as np
import pandas as pd
from cases import SEED, families, rows_of, timed, upper
from gglasso.solver.admm_solver import ADMM_MGL
from scipy.stats import false_discovery_control, norm

import lrs

Q, CHANGES, REPLICATES = 30, 8, 10
CELLS = {  # the groups' sizes, each group's own factors, a changed edge's partial correlation in each group
    "strong": ((400, 400), 2, (0.35, 0.0)),
    "none": ((400, 400), 2, None),
    "none, real rows": ((400, 400), 0, None),
    "weak": ((400, 400), 2, (0.18, 0.0)),
    "strength": ((400, 400), 2, (0.4, 0.15)),
    "unequal": ((700, 100), 2, (0.35, 0.0)),
}


def precisions(values, rng):
    """Two matrices with a unit diagonal, and the pairs that differ. Each group has half of the larger values."""
    shared = families.random(Q, rng)
    shared, ends = 0.8 * shared / shared[0, 0] + 0.2 * np.eye(Q), rng.permutation(Q)[: 2 * CHANGES].reshape(-1, 2)
    both = np.array([shared, shared])
    for number, (i, j) in enumerate(ends if values else []):
        both[:, i, j] = both[:, j, i] = rng.choice([-1, 1]) * np.roll(values, number)
    return (both, upper(both[0] != both[1])) if np.linalg.eigvalsh(both).min() > 0.1 else precisions(values, rng)


def partial_correlations(precision):
    return upper(-precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision))))


def fisher(parts):
    first, second = (np.arctanh(partial_correlations(np.linalg.inv(np.cov(rows.T)))) for rows in parts)
    error = np.sqrt(sum(1 / (len(rows) - rows.shape[1] - 1) for rows in parts))
    return false_discovery_control(2 * norm.sf(np.abs(first - second) / error)) <= 0.1


def joint_lasso(parts, differs, factors):
    correlations, found = np.array([np.corrcoef(rows.T) for rows in parts]), []
    start = np.array([np.eye(len(each)) for each in correlations])
    for sparse, fused, low_rank in product((0.02, 0.06), (0.01, 0.02, 0.04, 0.07), (None, 0.2) if factors else (None,)):
        with contextlib.redirect_stdout(io.StringIO()):
            latent = {"latent": low_rank is not None, "mu1": low_rank}
            fitted = ADMM_MGL(correlations, sparse, fused, "FGL", start, tol=1e-4, rtol=1e-3, **latent)[0]["Theta"]
        gaps = upper(np.abs(fitted[0] - fitted[1]))
        found += [gaps > least for least in (1e-6, 0.05, 0.1, 0.2)]
    return min(found, key=lambda selected: np.sum(selected != differs))


def replicate(cell, number, real):
    (sizes, factors, values), rng = CELLS[cell], np.random.default_rng([SEED, list(CELLS).index(cell), number])
    both, differs = precisions(values, rng)
    parts = [rows_of(precision, n, factors, rng) for precision, n in zip(both, sizes, strict=True)]
    if cell == "none, real rows":
        parts, differs = np.split(rng.permutation(real)[: sum(sizes)], 2), upper(np.zeros((real.shape[1],) * 2, bool))
    result, seconds = timed(lrs.compare_groups, np.vstack(parts), np.repeat(["a", "b"], sizes), fdr=0.1, seed=number)
    found = {"lrs": upper(result.support), "Fisher": fisher(parts)}
    if differs.any():
        found["joint lasso"] = timed(joint_lasso, parts, differs, factors)[0]
    for method, selected in found.items():
        true, false = np.sum(selected & differs), np.sum(selected & ~differs)
        scores = {"found": true / CHANGES, "false": false, "false_share": false / max(true + false, 1)}
        yield (
            {"cell": cell, "method": method} | scores | {"any": selected.any(), "seconds": seconds * (method == "lrs")}
        )


def main(out, real, *cells):
    real, done = pd.read_csv(real).dropna().to_numpy(float), []
    for cell, number in product(cells or CELLS, range(REPLICATES)):
        done += replicate(cell, number, real)
        pd.DataFrame(done).round(4).to_csv(out, index=False)
    print(pd.DataFrame(done).groupby(["cell", "method"], sort=False).mean().round(2))


if __name__ == "__main__":
    main(*sys.argv[1:])
