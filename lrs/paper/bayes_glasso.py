"""`bayes-glasso`: the paper's factors with a sparse residual precision (section 5.3)."""

import numpy as np

from lrs.core.fit import Fit
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.paper.priors.precision import residual_prior
from lrs.paper.sampling import fit_model


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The posterior summary for these n x q rows, as `fit_model` takes them."""
    return fit_model(rows, residual_prior(settings, rows.shape[1]), settings, seed, progress, pilots=True)
