"""Studies with synthetic fits, derived from the truth in memory, so that no test of a table waits for a sampler."""

from fnmatch import fnmatch
from functools import cached_property

import numpy as np
import pandas as pd

from lrs.core.fit import Fit, leading_loadings
from lrs_study.config.schema import load_study
from lrs_study.design import Replicate
from lrs_study.selection import Selection
from lrs_study.simulation.simulate import simulate
from lrs_study.tables.diagnostics import diagnose_cell
from lrs_study.tables.summary import order_score_columns, score_cell, summarise

DEFAULTS = {"seed": 3, "replicates": 3, "draws": 40}
NO_PAPER = {"scenarios": {f"model{number}": None for number in range(1, 7)}, "datasets": None}
DATASET_RECIPE = {
    "low_rank": {"kind": "orthonormal", "variances": [9, 4]},
    "residual": {"kind": "ar1", "correlation": 0.5},
    "distribution": {"kind": "gaussian"},
    "shuffle": False,
}


def build_synthetic_fit(rows, truth, spec, seed):
    """Return a fit of `spec` with the true parts and support, a shrunk sample covariance, and white noise as traces."""
    rng, (n, q) = np.random.default_rng(seed), rows.shape
    support = truth.precision_support if spec.estimator.sparse == "precision" else truth.covariance_support
    covariance = rows.T @ rows / n
    fields = {}
    if spec.method != "sample":
        covariance += rng.uniform(0.3, 0.6) * (truth.covariance - covariance)
    if spec.estimator.sampler:
        shape, start = (spec.settings.chains, spec.settings.draws), spec.settings.start_rank
        traces = {name: rng.standard_normal(shape) for name in ("log_likelihood", "leading_eigenvalue", "pairs")}
        ranks = {"start_ranks": [truth.rank if start is None else start], "final_ranks": [max(truth.rank, start or 0)]}
        moves = {"rank_changes": [0], "rank_moves": [spec.settings.rank_moves.replace("auto", "local")]}
        fields = {
            "traces": traces | {"rank": np.full(shape, float(ranks["final_ranks"][0]))},
            "details": ranks | moves,
            "inclusion": 0.9 * support,
            "covariance_sd": np.full((q, q), 0.2),
        }
    loadings, names = leading_loadings(truth.low_rank, truth.rank), tuple(f"$gene_{j}^" for j in range(q))
    fields |= {"method": spec.method, "variables": names, "n": n, "settings": spec.estimator.used(spec.settings)}
    return Fit(covariance, truth.low_rank, truth.residual, truth.rank, loadings, support, seed=seed, **fields)


class SyntheticStudy:
    """The study of `overrides`, as data frames. A fit fails if `cell/label/replicate` matches one of `failing`."""

    def __init__(self, *overrides, paper=False, failing=()):
        self.study = load_study(DEFAULTS, {} if paper else NO_PAPER, *overrides)
        self.selection, self.failing = Selection(self.study), failing

    def iter_replicates(self, cell):
        for number in cell.replicate_numbers:
            rows, truth = simulate(cell.recipe, cell.q, cell.n, cell.get_data_seed(number))
            replicate = Replicate(number, truth, {}, {})
            for label, spec in cell.estimators.items():
                if any(fnmatch(f"{cell.name}/{label}/{number}", pattern) for pattern in self.failing):
                    replicate.failures[label] = "no luck"
                else:
                    replicate.fits[label] = build_synthetic_fit(rows, truth, spec, cell.get_fit_seed(label, number))
            yield replicate

    def tabulate_samplers(self, function):
        """Return the concatenated results of `function(cell, replicates)` on the samplers of each cell."""
        cells = [cell.select_samplers() for cell in self.selection.cells]
        frames = [function(cell, self.iter_replicates(cell)) for cell in cells if cell.estimators]
        return pd.concat(frames, ignore_index=True)

    @cached_property
    def scores(self):
        frames = [
            score_cell(cell, self.iter_replicates(cell), cell.scenario in self.selection.contaminated)
            for cell in self.selection.cells
        ]
        return order_score_columns(pd.concat(frames, ignore_index=True))

    @cached_property
    def summary(self):
        return summarise(self.scores)

    @cached_property
    def diagnostics(self):
        return self.tabulate_samplers(diagnose_cell)
