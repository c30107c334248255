"""Quadratic-inverse shrinkage (Ledoit and Wolf, 2022, Bernoulli 28, 1519-1547). It has nothing to tune."""

from dataclasses import replace
from typing import Any

import numpy as np

from lrs.core.fit import Fit, undecomposed
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress

NEAR = 5  # the breakdown goes by the difference of n and q, not by their ratio; README.md has the figures


def breaks_down(n: Any, q: Any) -> Any:
    """Whether the estimator cannot be trusted with n rows of known mean and q variables. Either may be an array."""
    return abs(n - q) <= NEAR


def shrink(eigenvalues: Array, n: int, q: int) -> Array:
    """All q shrunk eigenvalues, from the min(n, q) positive ones of a sample covariance. Both are in rising order."""
    ratio = q / n
    bandwidth = (min(ratio, 1 / ratio) ** 2 / q) ** 0.35
    inverses = 1 / eigenvalues
    # The real part is the smoothed Stein shrinker at each eigenvalue, and the imaginary part is its conjugate.
    stein = np.mean(inverses / (inverses * (1 - 1j * bandwidth) - inverses[:, None]), axis=1)
    if q <= n:
        shrunk = eigenvalues / np.abs(1 - ratio + ratio * stein) ** 2
    else:
        null = np.full(q - n, 1 / ((ratio - 1) * inverses.mean()))
        shrunk = np.concatenate([null, eigenvalues / np.abs(stein) ** 2])
    return np.asarray(shrunk * eigenvalues.sum() / shrunk.sum())


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The sample covariance with its eigenvectors and trace kept, and each eigenvalue drawn towards its neighbours."""
    n, q = rows.shape
    values, vectors = np.linalg.eigh(rows.T @ rows / n)
    positive = values[values > q * np.finfo(float).eps * values[-1]][-n:]
    rank = len(positive)
    # The formula divides by min(n, q) eigenvalues, so repeated rows or columns are left out of the count.
    if q > n:
        shrunk = shrink(positive, rank, q)
    else:
        shrunk = shrink(positive, n, rank)
        # Directions in which collinear columns never vary get a little variance, so that there is an inverse.
        shrunk = np.concatenate([np.full(q - rank, shrunk.min() / n), shrunk])
    factor = vectors * np.sqrt(shrunk * positive.sum() / shrunk.sum())
    progress(1.0)
    result = undecomposed(factor @ factor.T)
    if not breaks_down(n, q):
        return result
    warning = (
        f"nonlinear shrinkage breaks down when the number of rows is near that of the variables ({q}), as here: its "
        "smallest eigenvalues can be far too small, which spoils the inverse; use ledoit-wolf at this size"
    )
    return replace(result, warnings=(warning,))
