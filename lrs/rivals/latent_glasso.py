"""The latent-variable graphical lasso (Chandrasekaran, Parrilo and Willsky, 2012).

The precision matrix is a sparse K minus a low-rank H. So Sigma = L + S, where S is the inverse of K and L has the rank
of H: the model of `bayes-glasso`, fitted by a penalised likelihood.
"""

import math

import numpy as np

from lrs.core.fit import Fit
from lrs.core.folds import random_folds
from lrs.core.settings import Settings
from lrs.core.types import Array, Progress
from lrs.rivals.penalties import tuned_fit

# The two penalties trade off against each other, so they move together and in opposition as well as alone.
_MOVES = ((1, 1), (1, 0), (0, 1), (1, -1))


def fit(rows: Array, settings: Settings, seed: np.random.SeedSequence, progress: Progress) -> Fit:
    """The fit at the `penalty` and `rank_penalty` with the best cross-validated likelihood, which `details` gives."""
    n, q = rows.shape
    # Half the orders of the noise in one correlation and in an eigenvalue. Both parts are then in play at the start,
    # which matters because the score is flat in the penalty of a part that has vanished.
    guess = [math.sqrt(math.log(q + 1) / n) / 2, math.sqrt(q / n) / 2]
    return tuned_fit(rows, random_folds(n, settings.folds, seed), guess, _MOVES, progress)
