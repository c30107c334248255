"""POET (Fan, Liao and Mincheva, 2013): principal components for L, and the thresholded remainder for S."""

from collections.abc import Iterator

import numpy as np

from lrs.core.fit import Fit, leading_loadings, off_diagonal_support
from lrs.core.folds import random_folds
from lrs.core.matrices import is_positive_definite
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.result.density import log_density

# On the scale of correlations, so they run from a diagonal S to one that is all but untouched.
THRESHOLDS = np.linspace(1, 0, 40, endpoint=False) ** 2
_LEAST_VARIANCE = 1e-10  # of a variable's own: S stays positive where the components leave nothing


def soft_threshold(remainder: Array, threshold: float) -> Array:
    """`remainder` with each correlation moved towards zero by `threshold`, and its diagonal kept."""
    spread = np.sqrt(np.diag(remainder))
    limit = threshold * np.outer(spread, spread)
    np.fill_diagonal(limit, 0.0)
    return np.asarray(remainder - remainder.clip(-limit, limit))


def decompositions(rows: Array, max_rank: int, least_variances: Array) -> Iterator[tuple[Array, Array]]:
    """For each rank from 0 to `max_rank`: the leading principal components of the sample covariance, and the rest."""
    sample = rows.T @ rows / len(rows)
    components = leading_loadings(sample, max_rank)
    for rank in range(max_rank + 1):
        low_rank = components[:, :rank] @ components[:, :rank].T
        remainder = sample - low_rank
        np.fill_diagonal(remainder, np.maximum(np.diag(remainder), least_variances))
        yield low_rank, remainder


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The fit at the rank and `threshold` with the best cross-validated likelihood, if its S is positive definite."""
    n, q = rows.shape
    folds = random_folds(n, settings.folds, seed)
    max_rank = min(settings.max_rank, q - 1, n - len(folds[0]) - 1)
    least_variances = _LEAST_VARIANCE * np.mean(rows**2, axis=0)
    scores = np.zeros((max_rank + 1, len(THRESHOLDS)))
    for done, fold in enumerate(folds):
        for rank, parts in enumerate(decompositions(np.delete(rows, fold, axis=0), max_rank, least_variances)):
            scores[rank] += _path_scores(*parts, rows[fold])
        progress((done + 1) / len(folds))

    candidates = list(decompositions(rows, max_rank, least_variances))
    # The search always ends, because the largest threshold leaves a positive diagonal.
    for position in np.argsort(-scores, axis=None, kind="stable"):
        rank, column = divmod(int(position), len(THRESHOLDS))
        low_rank, remainder = candidates[rank]
        residual = soft_threshold(remainder, THRESHOLDS[column])
        if is_positive_definite(residual):
            break
    notes = []
    if 0 < rank == settings.max_rank < q - 1:
        notes.append(f"POET chose max_rank ({rank}) factors; a higher max_rank may predict better")
    return Fit(
        low_rank + residual,
        low_rank,
        residual,
        rank,
        leading_loadings(low_rank, rank),
        off_diagonal_support(residual),
        details={"threshold": float(THRESHOLDS[column])},
        warnings=(*notes,),
    )


def _path_scores(low_rank: Array, remainder: Array, held_out: Array) -> Array:
    """The held-out log density at each threshold; minus infinity from the first that loses positive definiteness."""
    scores = np.full(len(THRESHOLDS), -np.inf)
    for column, threshold in enumerate(THRESHOLDS):
        scores[column] = log_density(held_out, low_rank + soft_threshold(remainder, threshold)).sum()
        if scores[column] == -np.inf:
            break
    return scores
