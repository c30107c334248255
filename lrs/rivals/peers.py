"""Two standard estimators from scikit-learn, for comparison. They need the `peers` extra."""

import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np
lazy from sklearn.covariance import ledoit_wolf as shrink
lazy from sklearn.decomposition import FactorAnalysis
lazy from sklearn.exceptions import ConvergenceWarning

from lrs.core.errors import InputError
from lrs.core.fit import Fit, leading_loadings, undecomposed
from lrs.core.folds import random_folds
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress


def require_scikit_learn() -> None:
    """Refuse in one line if scikit-learn is missing. Does not import it."""
    if find_spec("sklearn") is None:
        raise InputError("ledoit-wolf and factor-analysis need the `peers` extra; run `pip install scikit-learn`")


def ledoit_wolf(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The sample covariance shrunk towards a multiple of the identity (Ledoit and Wolf, 2004)."""
    require_scikit_learn()
    covariance, shrinkage = shrink(rows, assume_centered=True)
    result = undecomposed(covariance)
    result.details["shrinkage"] = float(shrinkage)
    progress(1.0)
    return result


def _fit_factors(rows: Array, rank: int) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # reported for the final fit alone
        # scikit-learn always subtracts the mean. Mirrored rows have mean zero and the same second moments.
        return FactorAnalysis(rank, svd_method="lapack").fit(np.vstack([rows, -rows]))


def factor_analysis(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """Maximum likelihood with a diagonal S, at the rank up to `max_rank` with the best cross-validated likelihood."""
    require_scikit_learn()
    n, q = rows.shape
    # scikit-learn starts from unit residual variances and has an absolute floor for them, so it gets unit variances.
    scale = np.sqrt(np.mean(rows**2, axis=0))
    rows = rows / scale
    folds = random_folds(n, settings.folds, seed)
    scores = np.zeros(min(settings.max_rank, q - 1, n - len(folds[0]) - 1) + 1)
    for rank in range(len(scores)):
        for fold in folds:
            scores[rank] += _fit_factors(np.delete(rows, fold, axis=0), rank).score_samples(rows[fold]).sum()
        progress((rank + 1) / len(scores))
    model = _fit_factors(rows, int(scores.argmax()))
    loadings = model.components_.T * scale[:, None]
    low_rank, residual = loadings @ loadings.T, np.diag(model.noise_variance_ * scale**2)
    rank = int(np.count_nonzero(loadings.any(axis=0)))
    notes = []
    if model.n_iter_ == model.max_iter:
        notes.append(f"factor analysis had not converged after {model.max_iter:,} steps")
    if 0 < rank == settings.max_rank < q - 1:
        notes.append(f"factor analysis chose max_rank ({rank}) factors; a higher max_rank may predict better")
    support = np.zeros((q, q), dtype=bool)
    return Fit(
        low_rank + residual, low_rank, residual, rank, leading_loadings(low_rank, rank), support, warnings=(*notes,)
    )
