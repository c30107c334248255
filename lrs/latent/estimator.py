"""`bayes-latent` as an entry of the registry."""

import numpy as np

from lrs.core.fit import Fit
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.latent.convergence import with_names
from lrs.latent.posterior import create_fit
from lrs.latent.sampling import GroupData, sample_posterior

__all__ = ["fit", "with_names"]


def fit(
    rows: Array,
    settings: Settings,
    seed: np.random.SeedSequence,
    progress: Progress,
    design: Array | None = None,
    subtracted: Array | None = None,
) -> Fit:
    """Fit n x q rows, in which NaN is a missing value. The fit is on their scale.

    `design` holds n x p covariates with mean squares near one, and no intercept. The rows are then what a regression on
    them has left, and `subtracted` has its p x q coefficients. The fit's coefficients are those that remain.
    """
    data = GroupData(rows, design, subtracted)
    return create_fit(sample_posterior([data], settings, seed, progress), 0, settings).rescaled(data.scale)
