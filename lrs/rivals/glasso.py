"""The graphical lasso (Friedman, Hastie and Tibshirani, 2008): a sparse precision matrix, and no factors."""

import math

import numpy as np

from lrs.core.fit import Fit
from lrs.core.folds import random_folds
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.rivals.penalties import tuned_fit


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The fit of rank 0 at the `penalty` with the best cross-validated likelihood, which `details` gives."""
    n, q = rows.shape
    noise = math.sqrt(math.log(q + 1) / n)  # the order of the largest chance correlation
    return tuned_fit(rows, random_folds(n, settings.folds, seed), [noise / 2], [(1,)], progress)
