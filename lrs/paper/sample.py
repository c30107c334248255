"""The sample covariance."""

import numpy as np

from lrs.core.fit import Fit, undecomposed
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The mean outer product. Centring has already cost one row, so the divisor is n - 1 then and n otherwise."""
    return undecomposed(rows.T @ rows / len(rows))
