"""Splitting rows for cross-validation."""

import numpy as np
from numpy.typing import NDArray

from lrs.core.errors import InputError

Folds = list[NDArray[np.int64]]


def random_folds(n: int, count: int, seed: np.random.SeedSequence) -> Folds:
    """The rows held out by each of `count` folds of nearly equal size; one fold a row if there are fewer rows."""
    if n < 2:
        raise InputError("cross-validation needs at least 2 rows, or 3 with centring")
    return np.array_split(np.random.default_rng(seed).permutation(n), min(count, n))
